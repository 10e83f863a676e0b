"""Histories whose rewards are not Gaussian, and fits of them."""
from typing import NamedTuple, Optional

import numpy as np

import worlds
from servers import SHARED_DATA, Session


class Fit(NamedTuple):
    estimates: np.ndarray  # workers by jobs
    errors: np.ndarray
    info: dict
    warnings: list[str]


def fit_rows(db: Session, workers: np.ndarray, jobs: np.ndarray, rewards: np.ndarray,
             weights: Optional[np.ndarray] = None, options: str = "") -> Fit:
    """Ids count from 0. The model stays in the table `fitted`."""
    db.rows("DROP TABLE IF EXISTS sample, fitted")
    db.load_rows("sample", workers, jobs, rewards, weights)
    columns = "worker, job, reward" + ("" if weights is None else ", weight")
    call = f"complete(pairs({columns}), {options})" if options else f"fit({columns})"
    del db.connection.notices[:]
    db.rows(f"CREATE TABLE fitted AS SELECT {call} AS m FROM sample")
    warnings = [notice for notice in db.connection.notices if notice.startswith("WARNING")]
    shape = int(workers.max()) + 1, int(jobs.max()) + 1
    cells = db.rows("""SELECT predict(m, w, j), std_error(m, w, j)
        FROM fitted, generate_series(0, %s - 1) w, generate_series(0, %s - 1) j ORDER BY w, j""",
                    *shape)
    return Fit(*np.array(cells, dtype=float).T.reshape(2, *shape),
               db.value("SELECT info(m) FROM fitted"), warnings)


def every_pair(workers: int, jobs: int, times: int = 1) -> np.ndarray:
    """The columns worker, job and repeat."""
    return np.indices((workers, jobs, times)).reshape(3, -1)


def world_trial(db: Session, kind: str, seed: int, **size: object) -> dict[str, float]:
    """The error and the gain of the default fit, of plain averages and of the limit."""
    random = np.random.default_rng(seed)
    market = worlds.world(kind, random, **size)
    rows, truth = (market["w"], market["j"], market["r"]), market["truth"]
    default = fit_rows(db, *rows)
    found = {"coverage": np.mean(np.abs(default.estimates - truth) <= 1.96 * default.errors)}
    with np.errstate(over="ignore", invalid="ignore"):  # its sampler rejects such steps
        limit = worlds.limit(market, random)
    for name, estimates in [("fit", default.estimates), ("limit", limit),
                            ("naive", fit_rows(db, *rows, options="'naive'").estimates)]:
        found[f"{name} error"] = worlds.error(estimates, truth)
        found[f"{name} gain"] = worlds.gain(estimates, truth)
    return found


REAL_REWARDS = {
    "wheat": "worker text, job text, year int, reward float8, split text",
    "verbagg": "worker text, job text, reward float8, anger int, gender text, behaviour text, "
               "situation text, mode text, split text",
    "f1": "worker text, job text, team text, day date, place float8, reward float8, split text",
    "jester": "worker text, job text, reward float8, split text",
}


def real_scores(db: Session, name: str, options: str = "'auto'") -> dict:
    """info() of a fit of the training rows, with its scores on the test rows."""
    db.rows("DROP TABLE IF EXISTS sample, fitted")
    db.load_csv("sample", REAL_REWARDS[name], SHARED_DATA / f"{name}.csv")
    db.rows(f"""CREATE TABLE fitted AS SELECT complete(pairs(worker, job, reward), {options}) AS m
                FROM sample WHERE split = 'train'""")
    rewards, estimates, covered = np.array(db.rows("""
        SELECT reward, predict(m, worker, job), (reward BETWEEN low AND high)::int
        FROM sample, fitted, reward_interval(m, worker, job)
        WHERE split = 'test' AND low IS NOT NULL"""), dtype=float).T
    scores = db.value("SELECT info(m) FROM fitted")
    if scores["family"] == "binary":
        scores["log_loss"] = -np.mean(np.log(np.abs(1 - rewards - estimates)))
    return scores | {"rmse": np.sqrt(np.mean((rewards - estimates) ** 2)),
                     "coverage": covered.mean()}
