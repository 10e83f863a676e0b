"""Logs with times and contexts, in the form of test/inputs/histories.py, and fits of them."""
import io
import json
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from servers import Session

Rows = dict[str, Any]  # arrays w, j, r and at, the last two optional, and a dict `context` of more


def load_log(db: Session, table: str, rows: Rows) -> None:
    """A table (n, worker, job, reward, at, context), where n counts from 0."""
    columns = {name: np.asarray(values).tolist() for name, values in rows["context"].items()}
    count, file = len(rows["w"]), io.StringIO()
    rewards, times = (["\\N"] * count if rows.get(key) is None else rows[key]
                      for key in ("r", "at"))
    for n, fields in enumerate(zip(rows["w"], rows["j"], rewards, times)):
        context = json.dumps({name: values[n] for name, values in columns.items()})
        print(n, *fields, context, sep="\t", file=file)
    db.rows(f"""DROP TABLE IF EXISTS {table}; CREATE UNLOGGED TABLE {table}
                (n int, worker int, job int, reward float8, at float8, context jsonb)""")
    file.seek(0)
    db.copy(f"COPY {table} FROM STDIN", file)


def fit_log(db: Session, rows: Rows, options: str = "'auto'") -> dict:
    """Returns info() of the model, which stays in the table `fitted`; the rows stay in `log`."""
    load_log(db, "log", rows)
    db.rows("DROP TABLE IF EXISTS fitted")
    del db.connection.notices[:]
    db.rows(f"""CREATE TABLE fitted AS
                SELECT complete(history(worker, job, reward, at, context), {options}) AS m
                FROM log""")
    return db.value("SELECT info(m) FROM fitted")


def forecasts(db: Session, rows: Rows) -> np.ndarray:
    """The estimates and the standard errors of `fitted` for rows, which stay in `coming`."""
    load_log(db, "coming", rows)
    return np.array(db.rows("""
        SELECT predict(m, worker, job, context), std_error(m, worker, job, context)
        FROM fitted, coming ORDER BY n"""), dtype=float).T


def warnings_of(db: Session) -> list[str]:
    return [notice for notice in db.connection.notices if notice.startswith("WARNING")]


class Trial(NamedTuple):
    error: float  # over the truth's standard deviation
    coverage: float
    surprise: float  # by how many of its errors `evaluate` misses the matching's real gain
    half_life: float  # infinite without drift


def history_trial(db: Session, history: dict) -> Trial:
    truth, info = history["truth"], fit_log(db, history["past"])
    estimates, errors = forecasts(db, history["next"]).reshape(2, *truth.shape)
    workers, jobs = linear_sum_assignment(estimates, maximize=True)
    others = np.roll(jobs, 1)
    chosen = "(SELECT history(worker, job, 1, NULL, context) FROM coming WHERE n = ANY(%s))"
    (total, error), = db.rows(f"SELECT e.* FROM fitted, evaluate(m, {chosen}, {chosen}) e",
                              *((workers * truth.shape[1] + j).tolist() for j in (jobs, others)))
    real = truth[workers, jobs].sum() - truth[workers, others].sum()
    return Trial(np.sqrt(np.mean((estimates - truth) ** 2)) / truth.std(),
                 np.mean(np.abs(estimates - truth) < 1.96 * errors), (total - real) / error,
                 info["half_life"] or np.inf)
