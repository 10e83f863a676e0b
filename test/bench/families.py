"""What families, pair effects and links cost, beside an earlier commit on the same rows."""
from functools import partial
from typing import Callable

import numpy as np
from scipy.special import expit

from earlier import LATEST_RELEASE, earlier_database
from measure import heading, in_turns, report, time_query
from servers import Session

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]

DRAWS: dict[str, Callable[[np.random.Generator, np.ndarray], np.ndarray]] = {
    "normal": lambda random, scores: random.normal(scores, 0.5),
    "binary": lambda random, scores: random.random(len(scores)) < expit(scores),
    "bounded": lambda random, scores: random.beta(8 * expit(scores), 8 * expit(-scores)),
    "positive": lambda random, scores: random.poisson(np.exp(0.8 * scores)),
}


def history(family: str, workers: int, jobs: int, pairs: int, repeats: int = 1,
            seed: int = 0) -> Rows:
    """Effects and rank 3; pairs that repeat have effects of their own."""
    random = np.random.default_rng(seed)
    left, right = (random.normal(size=(count, 4)) for count in (workers, jobs))
    rows, columns = (random.integers(count, size=pairs) for count in (workers, jobs))
    scores = (np.sum(left[rows, 1:] * right[columns, 1:], axis=1) / 3 ** 0.5
              + (left[rows, 0] + right[columns, 0] + (repeats > 1) * random.normal(size=pairs)) / 2)
    rows, columns, scores = (np.repeat(values, repeats) for values in (rows, columns, scores))
    return rows, columns, DRAWS[family](random, scores)


def load(databases: list[Session], rows: Rows) -> str:
    """Returns the family that the first database chose."""
    for db in databases:
        db.rows("DROP TABLE IF EXISTS history, fitted")
        db.load_rows("history", *rows)
        db.rows("CREATE TABLE fitted AS SELECT fit(worker, job, reward) AS m FROM history")
    return databases[0].value("SELECT info(m) ->> 'family' FROM fitted")


def compare(databases: list[Session], work: str, query: str, at_most: float) -> None:
    ours, theirs = in_turns(*(partial(time_query, db, query) for db in databases))
    report(work, ours, LATEST_RELEASE, theirs, at_most=at_most)


def run(db: Session) -> None:
    heading("Families")
    fit = "SELECT fit(worker, job, reward) IS NULL FROM history"
    with earlier_database() as earlier:
        both = [db, earlier]
        for family in DRAWS:
            for size in [(100, 100, 6000), (10_000, 1000, 1_000_000), (4000, 4000, 200_000, 5)]:
                chosen = load(both, history(family, *size))
                compare(both, "`{}` fit, {:,} x {:,}, {:,} pairs".format(family, *size)
                        + " seen 5 times" * (len(size) > 3)
                        + f", taken as `{chosen}`" * (chosen != family), fit, 1.3)
            assert db.value("SELECT count(*) FROM fitted, pair_effects(m)") > 100_000
            for name, arguments in [("optimal", "m"), ("stable", "m, m")]:
                compare(both, f"{name} matching on that model",
                        f"SELECT count(*) FROM fitted, {name}_matching({arguments})", 3)
