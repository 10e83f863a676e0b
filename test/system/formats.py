"""The binary form of a model, written from docs/formats.md alone."""
import struct

import numpy as np


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 8)


def model_bytes(workers: np.ndarray, jobs: np.ndarray, lower: float = -np.inf,
                upper: float = np.inf) -> bytes:
    """From a row (effect, factors) for each id; ids count from 1."""
    data = b"MMCm" + struct.pack("<I7Q8d", 1, len(workers), len(jobs), workers.shape[1] - 1,
                                 4, 1, 0, 1, 0, lower, upper, -1, -1, -1, 0, 0)
    for side in (workers, jobs):
        ids = [str(i + 1).encode() for i in range(len(side))]
        values = np.vstack([side, side.mean(axis=0)]).astype("<f8")
        data += padded(np.cumsum([0, *map(len, ids)]).astype("<u4").tobytes())
        data += padded(b"".join(ids)) + values.tobytes() + bytes(values.nbytes)
    return data


def estimates_of(workers: np.ndarray, jobs: np.ndarray, lower: float = -np.inf,
                 upper: float = np.inf) -> np.ndarray:
    return (workers[:, :1] + jobs[:, 0] + workers[:, 1:] @ jobs[:, 1:].T).clip(lower, upper)
