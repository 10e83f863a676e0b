"""What rules and explanations cost, beside the same market without them."""
import json
from functools import partial

import numpy as np

from flow_peers import time_lemon
from formats import estimates_of
from matching import gaussian, store_model, uniform
from measure import Timing, heading, in_turns, report, time_query
from servers import Session

RANDOM = np.random.default_rng(2)


def store_market(db: Session, shape: tuple[int, int], seats: tuple[int, int],
                 least: tuple[int, int], conflicts: np.ndarray) -> None:
    """Each form of the market is a column. Groups of 10 jobs share four fifths of their seats."""
    def rows(side: int, keys=lambda i: {}) -> str:
        return json.dumps([{"id": i + 1, "seats": seats[side], **keys(i)}
                           for i in range(shape[side])])
    db.rows("DROP TABLE IF EXISTS conflicts, market")
    db.load_rows("conflicts", *conflicts + 1, np.ones(conflicts.shape[1]))
    db.rows("""CREATE TABLE market AS SELECT %s::jsonb AS workers, %s::jsonb AS jobs,
        %s::jsonb AS least_workers, %s::jsonb AS least_jobs, %s::jsonb AS grouped_jobs,
        (SELECT pairs(worker, job) FROM conflicts) AS conflicts,
        (SELECT pairs(i, i) FROM generate_series(1, 100) i
         WHERE (i, i) NOT IN (SELECT worker, job FROM conflicts)) AS pinned""",
            rows(0), rows(1),
            *(rows(side, lambda i: {"min_seats": least[side]}) for side in (0, 1)),
            rows(1, lambda i: {"group": i // 10, "group_seats": 8 * seats[1]}))


def solve(db: Session, arguments: str, call: str = "sum(reward) FROM optimal_matching") -> Timing:
    total, function = call.split(" FROM ")
    return time_query(db, f"""SELECT {total}
        FROM scores, market, {function}(value, {arguments}, forbidden => conflicts)""")


def compare_rules(db: Session, name: str) -> Timing:
    """Returns the timing with minimums."""
    rules = [("no rule", "workers, jobs", None),
             (f"{name}: minimums", "least_workers, least_jobs", 3),
             ("the same: groups", "workers, grouped_jobs", 3),
             ("the same: 100 required pairs", "workers, jobs, required => pinned", 3),
             ("the same: `'worst'`", "workers, jobs, objective => 'worst'", 10)]
    *matched, explained, explained_bounded = in_turns(
        *(partial(solve, db, arguments) for _, arguments, _ in rules),
        *(partial(solve, db, arguments, "sum(seat_value) FROM explain_matching")
          for _, arguments, _ in rules[:2]))
    for (work, _, at_most), timing in zip(rules[1:], matched[1:]):
        report(work, timing, "no rule", matched[0], at_most=at_most)
    for work, ours, theirs in zip(["no rule", "minimums"], [explained, explained_bounded], matched):
        report(f"the same: `explain_matching`, {work}", ours, "its matching", theirs, at_most=3)
    return matched[1]


def conference(db: Session) -> None:
    model, shape = (gaussian(10000, 10), gaussian(5000, 10)), (10000, 5000)
    conflicts = np.array([RANDOM.integers(count, size=100_000) for count in shape])
    store_model(db, *model)
    store_market(db, shape, (3, 8), (3, 2), conflicts)
    ours = compare_rules(db, "10,000 papers x 3, 5,000 reviewers x 2-8, Gaussian rank 10")
    scores = estimates_of(*model)
    scores[tuple(conflicts)] = -np.inf
    papers = np.arange(shape[0]).repeat(200)
    best = np.argpartition(-scores, 200)[:, :200].ravel()
    # Some reviewers are among no paper's best, so the peer is spared their minimums.
    least = 2 * (np.bincount(best, minlength=shape[1]).min() > 20)
    theirs = time_lemon(np.c_[papers, best, scores[papers, best]], 8, least, 3)
    report("the same: minimums", ours, "LEMON on each paper's best 200"
           + ("" if least else ", without minimums,"), theirs, faster=1, megabytes=300)


def run(db: Session) -> None:
    heading("Rules")
    conference(db)
    model = uniform(4000, 3), uniform(1000, 3)
    store_model(db, *model)
    store_market(db, (4000, 1000), (1, 6), (0, 2), np.zeros((2, 1), dtype=int))
    compare_rules(db, "4,000 into 1,000 x 2-6 seats, rank 3")
