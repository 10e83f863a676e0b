"""Sparse markets in which a worker can only take nearby jobs. A reward is a cost, negated."""
from typing import Callable, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, linprog
from scipy.sparse import coo_matrix
from scipy.spatial import cKDTree


class Listed(NamedTuple):
    cells: np.ndarray  # rows of (worker, job, reward)
    seats: np.ndarray  # the workers', and then the jobs'
    bonus: float  # for each match: enough that a linear program makes as many as it can


def band(count: int) -> Listed:
    random = np.random.default_rng(count)
    workers = np.arange(count).repeat(5)
    jobs = workers + np.tile(np.arange(-2, 3), count)
    cells = np.c_[workers, jobs, -random.integers(1, 1001, len(jobs))]
    return Listed(cells[(jobs >= 0) & (jobs < count)].astype(float),
                  np.r_[random.integers(1, 10 ** 6 + 1, count), np.full(count, 500_000)], 1e6)


def neighbours(count: int) -> Listed:
    """Points at 2.5 a unit of area; pairs within distance 1."""
    random = np.random.default_rng(count)
    workers, jobs = (cKDTree(random.random((count, 2)) * (count / 2.5) ** 0.5) for _ in range(2))
    near = workers.sparse_distance_matrix(jobs, 1, output_type="ndarray")
    return Listed(np.c_[near["i"], near["j"], -near["v"]],
                  np.ones(near["i"].max() + near["j"].max() + 2, dtype=int), 1e3)


def by_highs(market: Listed, method: str = "highs-ds") -> Callable[[], OptimizeResult]:
    """The solve, ready to run."""
    cells = market.cells
    ends = np.r_[cells[:, 0], cells[:, 0].max() + 1 + cells[:, 1]].astype(int)
    uses = coo_matrix((np.ones(len(ends)), (ends, np.tile(np.arange(len(cells)), 2))),
                      (len(market.seats), len(cells))).tocsr()
    return lambda: linprog(-cells[:, 2] - market.bonus, uses, market.seats, method=method)
