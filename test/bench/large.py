"""Large markets on a model, beside the same with a quarter of the ids."""
import os
from typing import Callable

from formats import model_bytes
from matching import gaussian, store_model, uniform
from measure import heading, report, time_query
from servers import Session

OPTIMAL = "SELECT sum(reward) FROM scores, optimal_matching(value)"


def growth(db: Session, work: str, count: int, rank: int, query: str = OPTIMAL,
           draw: Callable = uniform) -> None:
    timings = []
    for ids in count, count // 4:
        store_model(db, draw(ids, rank), draw(ids, rank))
        db.rows("DROP TABLE IF EXISTS job_scores")
        db.load_value("job_scores", "model", model_bytes(draw(ids, rank), draw(ids, rank)))
        timings.append(time_query(db, query))
    report(f"{count:,} a side, {work}", timings[0], "a quarter of the ids", timings[1], at_most=16)


def run(db: Session) -> None:
    heading("Large markets")
    growth(db, "rank 3", 64_000, 3)
    growth(db, "Gaussian rank 10", 50_000, 10, draw=gaussian)
    growth(db, "rank 3, stable", 64_000, 3,
           "SELECT count(*) FROM stable_matching((TABLE scores), (TABLE job_scores))")
    growth(db, "rank 10, `recommend`", 64_000, 10, "SELECT count(*) FROM scores, recommend(value)")
    if os.environ.get("LONG"):
        growth(db, "rank 3", 10 ** 6, 3)
