"""LEMON and HiGHS on a market of listed pairs: rows of (worker, job, reward)."""
import contextlib
import subprocess

import numpy as np

from local_markets import Listed, by_highs
from measure import Timing, best_of, time_call
from servers import ROOT


def sides_of(cells: np.ndarray) -> tuple[int, int]:
    return int(cells[:, 0].max()) + 1, int(cells[:, 1].max()) + 1


def arcs_of(*columns) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(*columns))


def time_flow(supplies: np.ndarray, cells: np.ndarray, pair_capacity: int,
              *seat_arcs: np.ndarray) -> Timing:
    """The faster of network simplex and cost scaling. Jobs' nodes follow the workers'."""
    unit = 1 if np.all(cells[:, 2] % 1 == 0) else 2 ** 36  # the solvers need whole costs
    pairs = arcs_of(cells[:, 0], sides_of(cells)[0] + cells[:, 1], pair_capacity,
                    np.round(-cells[:, 2] * unit))
    numbers = np.r_[supplies, np.vstack([*seat_arcs, pairs]).ravel()].astype(float).tobytes()

    def timed(solver: str, timeout: float = None) -> Timing:
        command = [ROOT / "build" / "lemon-flow", solver, str(len(supplies))]
        return best_of(lambda: Timing(*map(float, subprocess.run(
            command, input=numbers, capture_output=True, check=True,
            timeout=timeout).stdout.split())))
    best = timed("simplex")
    with contextlib.suppress(subprocess.TimeoutExpired):
        best = min(best, timed("scaling", best.seconds + 5))
    return best._replace(result=-best.result / unit)


def time_lemon(cells: np.ndarray, seats: int, least: int, needs: int) -> Timing:
    """Every worker gets `needs` jobs, and every job `least` to `seats` workers."""
    workers, jobs = sides_of(cells)
    supplies = np.r_[np.full(workers, needs), np.full(jobs, -least), jobs * least - workers * needs]
    return time_flow(supplies, cells, 1,
                     arcs_of(workers + np.arange(jobs), workers + jobs, seats - least, 0))


def time_lemon_on_part(cells: np.ndarray, seats: np.ndarray, matches: int) -> Timing:
    """`seats` are the workers' and then the jobs'. The peer is told how many can be filled."""
    workers, source = sides_of(cells)[0], len(seats)
    nodes = np.arange(source)
    return time_flow(np.r_[np.zeros(source), matches, -matches], cells, seats.max(),
                     arcs_of(source, nodes[:workers], seats[:workers], 0),
                     arcs_of(nodes[workers:], source + 1, seats[workers:], 0))


def time_highs(market: Listed) -> Timing:
    """The faster of dual simplex and interior point."""
    timing = min((time_call(by_highs(market, method)) for method in ("highs-ds", "highs-ipm")),
                 key=lambda timing: timing.seconds)
    return timing._replace(result=timing.result.x @ market.cells[:, 2])
