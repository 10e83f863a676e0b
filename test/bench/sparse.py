"""Sparse markets whose chains are long, beside LEMON and HiGHS, and at four times the size."""
import json
from typing import Callable

import numpy as np

from flow_peers import sides_of, time_highs, time_lemon_on_part
from local_markets import Listed, band, neighbours
from matching import check_totals, store_pairs
from measure import Timing, heading, report, time_query
from servers import Session


def solve(db: Session, market: Listed) -> Timing:
    workers = sides_of(market.cells)[0]
    store_pairs(db, *market.cells[:, :2].T, -market.cells[:, 2])
    db.rows("DROP TABLE IF EXISTS seats")
    db.rows("CREATE TABLE seats AS SELECT %s::jsonb AS workers, %s::jsonb AS jobs", *(
        json.dumps(dict(enumerate(seats.tolist(), 1)) if np.ptp(seats) else int(seats[0]))
        for seats in np.split(market.seats, [workers])))
    return time_query(db, """SELECT -sum(reward * quantity), sum(quantity) FROM scores, seats,
        optimal_matching(value, workers, jobs, minimize => true, pair_capacity => NULL)""")


def compare(db: Session, name: str, draw: Callable[[int], Listed], count: int) -> None:
    quarter, market = solve(db, draw(count // 4)), draw(count)
    ours, work = solve(db, market), f"{name}, {count:,} a side"
    peers = {"LEMON": time_lemon_on_part(market.cells, market.seats, ours.result[0][1]),
             "HiGHS": time_highs(market)}
    for peer, theirs in peers.items():
        check_totals(work, ours, theirs.result)
        report(work if peer == "LEMON" else "the same", ours, peer, theirs, faster=1)
    report("the same", ours, "a quarter of the ids", quarter, at_most=6)


def run(db: Session) -> None:
    heading("Sparse markets")
    compare(db, "a band of 5 jobs a worker, up to a million seats each", band, 40_000)
    compare(db, "neighbours on a map", neighbours, 60_000)
