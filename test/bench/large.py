"""Large markets on a model, beside an earlier commit on the same stored value."""
import os
from typing import Optional

import numpy as np

from earlier import COMMIT, LATEST_RELEASE, earlier_database
from formats import model_bytes
from matching import check_totals, gaussian, store_model, uniform
from measure import Timing, heading, report, time_query
from servers import Session

OPTIMAL = "SELECT sum(reward) FROM scores, optimal_matching(value)"


def store(databases: list[Session], workers: np.ndarray, jobs: np.ndarray) -> None:
    for db in databases:
        store_model(db, workers, jobs)


def store_fitted(databases: list[Session], count: int, rank: int) -> None:
    """From 100 rewards a worker, of factors that fade. The earlier fit is one that both read."""
    db, earlier = databases
    random = np.random.default_rng(3)
    left, right = random.normal(size=(2, count, rank)) * 0.93 ** np.arange(rank)
    workers, jobs = random.integers(count, size=(2, 100 * count))
    earlier.load_rows("history", workers, jobs,
                      random.normal(np.sum(left[workers] * right[jobs], axis=1), 0.5))
    text, found = earlier.rows("""SELECT m::text, info(m) -> 'rank'
        FROM (SELECT fit(worker, job, reward) AS m FROM history) fitted""")[0]
    assert found == rank
    for each in databases:
        each.rows("DROP TABLE scores; CREATE TABLE scores AS SELECT %s::model AS value", text)


def compare(databases: list[Session], work: str, query: str, faster: float,
            peer: str = COMMIT, megabytes: Optional[float] = None) -> Timing:
    ours, theirs = (time_query(db, query) for db in databases)
    check_totals(work, ours, theirs.result[0][0])
    report(work, ours, peer, theirs, faster, megabytes=megabytes)
    return ours


def growth(databases: list[Session]) -> None:
    db = databases[0]
    store_model(db, uniform(16_000, 3), uniform(16_000, 3))
    quarter = time_query(db, OPTIMAL)
    store(databases, uniform(64_000, 3), uniform(64_000, 3))
    ours = compare(databases, "64,000 a side, rank 3", OPTIMAL, 5)
    report("the same", ours, "a quarter of the ids", quarter)


def a_million(db: Session) -> None:
    with earlier_database(LATEST_RELEASE) as earlier:
        store([db, earlier], uniform(10 ** 6, 3), uniform(10 ** 6, 3))
        compare([db, earlier], "1,000,000 a side, rank 3", OPTIMAL, 2, LATEST_RELEASE, 1536)


def stable(databases: list[Session]) -> None:
    store(databases, uniform(64_000, 3), uniform(64_000, 3))
    job_scores = model_bytes(uniform(64_000, 3), uniform(64_000, 3))
    for db in databases:
        db.load_value("job_scores", "model", job_scores)
    compare(databases, "stable, 64,000 a side, rank 3", """SELECT sum(worker_score + job_score)
        FROM stable_matching((TABLE scores), (TABLE job_scores))""", 5)


def run(db: Session) -> None:
    heading("Large markets")
    with earlier_database() as earlier:
        both = [db, earlier]
        growth(both)
        for name, draw in [("uniform", uniform), ("Gaussian", gaussian)]:
            store(both, draw(50_000, 10), draw(50_000, 10))
            compare(both, f"50,000 a side, {name} rank 10", OPTIMAL, 2.5)
        store_fitted(both, 50_000, 10)
        compare(both, "50,000 a side, rank 10 fitted from data", OPTIMAL, 2.5)
        store(both, uniform(16_000, 1), uniform(16_000, 1))
        compare(both, "16,000 a side, rank 1", OPTIMAL, 20)
        store(both, uniform(10 ** 6, 3), uniform(1000, 3))
        compare(both, "1,000,000 into 1,000 x 1,000 seats, rank 3",
                OPTIMAL.replace("value", "value, jobs => '1000'"), 4)
        stable(both)
        store(both, uniform(64_000, 10), uniform(64_000, 10))
        compare(both, "`recommend`, 64,000 a side, rank 10",
                "SELECT sum(estimate) FROM scores, recommend(value)", 3)
    if os.environ.get("LONG"):
        a_million(db)
