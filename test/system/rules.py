"""Random markets with every rule, and two solvers that share nothing with the extension."""
import itertools
import json
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from servers import Session


@dataclass
class Market:
    scores: np.ndarray  # NaN: the pair cannot be made
    rows: list[list[dict]]  # the row form of the workers, and of the jobs
    required: np.ndarray
    minimize: bool = False
    most_pairs: bool = True
    pair_capacity: Optional[int] = 1
    worst: bool = False

    def column(self, side: int, key: str, default: int) -> np.ndarray:
        return np.array([row.get(key, default) for row in self.rows[side]])

    def groups(self, side: int) -> list[tuple[np.ndarray, int, int]]:
        """Each group's members, as a mask, its seats and its minimum."""
        rows = {row["group"]: row for row in self.rows[side] if "group" in row}
        return [(self.column(side, "group", -1) == group, row.get("group_seats", 10 ** 6),
                 row.get("group_min_seats", 0)) for group, row in rows.items()]

    def minimums(self) -> np.ndarray:
        """Those of all ids, and then of all groups."""
        return np.r_[self.column(0, "min_seats", 0), self.column(1, "min_seats", 0),
                     [group[2] for side in (0, 1) for group in self.groups(side)]]

    def with_another_seat(self, side: int, index: int) -> "Market":
        rows = [[dict(row) for row in each] for each in self.rows]
        rows[side][index]["seats"] += 1
        return replace(self, rows=rows)


def random_market(random: np.random.Generator, scores: np.ndarray, most_seats: int) -> Market:
    rows = []
    for count in scores.shape:
        quotas = random.integers(most_seats * (count // 4 + 1) + 1, size=2).tolist()
        limits = [[{"group_seats": seats}, {"group_min_seats": seats},
                   {"group_seats": seats, "group_min_seats": int(random.integers(seats + 1))}
                   ][random.integers(3)] for seats in quotas]
        minimums, groups = random.random(2) < 0.5
        rows.append([{"id": i, "seats": int(random.integers(random.random() < 0.8, most_seats + 1))}
                     for i in range(count)])
        for row in rows[-1]:
            if minimums:
                row["min_seats"] = int(random.integers(row["seats"] + 1))
            if groups and (group := int(random.integers(3))) < 2:
                row.update(group=group, **limits[group])
    required = np.zeros(scores.shape, dtype=int)
    for _ in range(random.choice([0, 0, 1, 2])):
        required[tuple(random.integers(scores.shape))] = 1
    most_pairs = random.random() < 0.65
    return Market(scores, rows, required, random.random() < 0.3, most_pairs,
                  [1, 1, 2, None][random.integers(4)], most_pairs and random.random() < 0.4)


def merits(market: Market, tables: np.ndarray) -> np.ndarray:
    """For each table of quantities: whether it is legal, and then the aims in their order."""
    gains = -market.scores if market.minimize else market.scores
    legal = ((tables >= market.required) & (tables <= (market.pair_capacity or np.inf))
             & ~(np.isnan(gains) & (tables > 0))).all(axis=(1, 2))
    minimums = 0
    for side in (0, 1):
        loads = tables.sum(axis=2 - side)
        legal &= (loads <= market.column(side, "seats", 1)).all(axis=1)
        for members, seats, least in market.groups(side):
            legal &= loads[:, members].sum(axis=1) <= seats
            minimums += np.minimum(loads[:, members].sum(axis=1), least)
        minimums += np.minimum(loads, market.column(side, "min_seats", 0)).sum(axis=1)
    gains = np.nan_to_num(gains)
    worst = np.where(tables > 0, gains, 1e300).min(axis=(1, 2))
    return np.c_[legal, minimums, market.most_pairs * tables.sum(axis=(1, 2)),
                 market.worst * worst, (tables * gains).sum(axis=(1, 2))]


def by_brute_force(market: Market) -> np.ndarray:
    """The best merits."""
    most = np.minimum.outer(market.column(0, "seats", 1), market.column(1, "seats", 1))
    most = np.where(np.isnan(market.scores), 0, np.minimum(most, market.pair_capacity or 99))
    tables = np.array(list(itertools.product(*(range(top + 1) for top in most.flat))))
    found = merits(market, tables.reshape(-1, *most.shape))
    return found[np.lexsort(found.T[::-1])[-1]]


def by_linprog(market: Market, floor: float = -np.inf) -> Optional[list[float]]:
    """Minimums filled, matches and total, each held while the next is sought."""
    gains = -market.scores if market.minimize else market.scores
    cells = np.nonzero((gains >= floor) | (market.required > 0))
    count, (workers, jobs) = len(cells[0]), gains.shape
    loads = sparse.csr_matrix((np.ones(2 * count), (np.r_[cells[0], workers + cells[1]],
                                                    np.tile(np.arange(count), 2))),
                              shape=(workers + jobs, count))
    seats = [market.column(0, "seats", 1), market.column(1, "seats", 1)]
    parts = [loads[:workers], loads[workers:]]
    for side in (0, 1):
        for members, most, _ in market.groups(side):
            parts.append(sparse.csr_matrix(members * 1.0) @ parts[side])
            seats.append([most])
    loads, minimums = sparse.vstack(parts), market.minimums()
    matrix = sparse.bmat([[loads, None], [-loads, sparse.eye(len(minimums))]])
    found, none = [], np.zeros(len(minimums))
    right = np.concatenate([*seats, none])
    bounds = [(least, market.pair_capacity) for least in market.required[cells]] + [
        (0, minimum) for minimum in minimums]
    for aim in (np.r_[np.zeros(count), none + 1],
                np.r_[np.full(count, 1.0 * market.most_pairs), none],
                np.r_[gains[cells], none]):
        result = linprog(-aim, matrix, right, bounds=bounds)
        if not result.success:
            return None
        found.append(-result.fun)
        matrix, right = sparse.vstack([matrix, -aim]), np.r_[right, round(result.fun)]
    return found


def pairs_where(mask: np.ndarray, values: Optional[np.ndarray] = None) -> str:
    workers, jobs = (index.tolist() for index in np.nonzero(mask))
    rewards = (mask * 1.0 if values is None else values)[mask].tolist()
    return (f"(SELECT pairs(w, j, r) FROM unnest(ARRAY{workers}::int[], ARRAY{jobs}::int[], "
            f"ARRAY{rewards}::float8[]) cells (w, j, r))")


def arguments_of(market: Market, model: str = "") -> str:
    """A model must give the market's scores where it has any."""
    absent = np.isnan(market.scores)
    workers, jobs = map(json.dumps, market.rows)
    return (f"{model or pairs_where(~absent, market.scores)}, '{workers}', '{jobs}', NULL, "
            f"{pairs_where(absent) if model else 'NULL'}, {market.minimize}, {market.most_pairs}, "
            f"{market.pair_capacity or 'NULL'}, {pairs_where(market.required > 0)}")


def solve(db: Session, market: Market, model: str = "") -> np.ndarray:
    """The extension's table of quantities."""
    table = np.zeros(market.scores.shape, dtype=int)
    for worker, job, quantity in db.rows(
            f"SELECT worker::int, job::int, quantity FROM optimal_matching("
            f"{arguments_of(market, model)}, '{'worst' if market.worst else 'total'}')"):
        table[worker, job] += quantity
    return table
