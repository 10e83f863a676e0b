"""Logs of other shapes than those of test/inputs/histories.py, in the same form."""
from functools import partial
from typing import Callable

import numpy as np
from scipy.special import expit

IDS = 100  # workers, and jobs in the next day's market
COLUMNS = 8
# A job's columns, and from them its level and three needs.
Shape = Callable[[np.random.Generator, int], tuple[np.ndarray, np.ndarray]]


def smooth(random: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    columns = random.normal(size=(COLUMNS, count))
    a, b, c, d, *_ = columns
    return columns, 1.3 * np.array([np.sin(1.5 * a) + b * c / 2, np.tanh(a + d),
                                    2 * np.exp(-(b * b + c * c) / 2) - 1, np.cos(b + d)])


def steps(random: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    columns = random.normal(size=(COLUMNS, count))
    a, b, c, d, e, *_ = columns
    return columns, np.array([a + (b > 0) * c, np.sign(a * d), np.sign(e) * b,
                              2. * ((c > 0) & (e < 0)) - 0.5])


def clusters(random: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Jobs come in 60 kinds that no column names, and each kind has needs of its own."""
    kinds = random.integers(60, size=count)
    return (random.normal(random.normal(size=(COLUMNS, 60))[:, kinds], 0.25),
            random.normal(size=(4, 60))[:, kinds])


def log_of(shape: Shape, random: np.random.Generator, rows: int = 20_000, rotated: bool = False,
           outcomes: bool = False) -> dict:
    columns, (level, *needs) = shape(random, rows + IDS)
    if rotated:
        columns = np.linalg.qr(random.normal(size=(COLUMNS, COLUMNS)))[0] @ columns
    columns[1::2] = np.exp(columns[1::2])
    skills = random.normal(0, 0.5, (IDS, 4))
    truth = 0.7 * level + skills[:, :1] + skills[:, 1:] @ needs
    truth = expit(1.5 * truth) if outcomes else truth

    def part(workers: np.ndarray, jobs: np.ndarray) -> dict:
        return {"w": workers, "j": jobs, "at": None,
                "context": {f"x{k}": column[jobs] for k, column in enumerate(columns)}}

    past = part(random.integers(IDS, size=rows), np.arange(rows))
    means = truth[past["w"], past["j"]]
    past["r"] = random.binomial(1, means) if outcomes else random.normal(means, 0.5)
    workers, jobs = np.indices((IDS, IDS)).reshape(2, -1)
    return {"past": past, "next": part(workers, rows + jobs), "truth": truth[:, rows:]}


def with_noise(history: dict, random: np.random.Generator) -> dict:
    """Twenty more columns of each job, which say nothing; every fourth is a category."""
    jobs = history["next"]["j"].max() + 1
    for k in range(20):
        column = random.normal(size=jobs) if k % 4 else random.choice(list("abcde"), jobs)
        for rows in (history["past"], history["next"]):
            rows["context"][f"noise{k}"] = column[rows["j"]]
    return history


SHAPES = {
    "smooth": partial(log_of, smooth),
    "smooth, rotated": partial(log_of, smooth, rotated=True),
    "the same, as 0/1": partial(log_of, smooth, rotated=True, outcomes=True),
    "steps, rotated": partial(log_of, steps, rotated=True),
    "clusters, 4,000 rows": partial(log_of, clusters, rows=4000),
}
