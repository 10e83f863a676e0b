"""From a table to an assignment, beside an export to boosting and scipy."""
import io
import json
from functools import partial

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from measure import Timing, heading, in_turns, report, time_once, time_query
from peers import has_peers, peer_python
from servers import Session

ROWS, TESTED, WORKERS = 1_000_000, 10_000, 1000
COLUMNS = ", ".join(f"x{k}" for k in range(20))
TRUTH, FITTED = f"SELECT truth, worker, {COLUMNS} FROM tickets WHERE id <= 0", "id > 0"

LIGHTGBM = """
import io, json, sys, time
import lightgbm, numpy as np, pandas as pd, psycopg2
from scipy.optimize import linear_sum_assignment
cursor = psycopg2.connect(**json.loads(sys.argv[1])).cursor()

def export(query):
    file = io.BytesIO()
    cursor.copy_expert(f"COPY ({query}) TO STDOUT", file, 1 << 20)
    file.seek(0)
    return pd.read_csv(file, sep="\\t", header=None).to_numpy(float)

began = time.perf_counter()
table = export(sys.argv[2])
early, late = (lightgbm.Dataset(rows[:, 1:], rows[:, 0], categorical_feature=[0, 17, 18, 19, 20])
               for rows in np.split(table, [len(table) * 9 // 10]))
model = lightgbm.train({"num_threads": 1, "verbose": -1}, early, 1500, [late],
                       callbacks=[lightgbm.early_stopping(10, verbose=False)])
fitting, test = time.perf_counter() - began, export(sys.argv[3])
error = np.sqrt(np.mean((model.predict(test[:, 1:], num_threads=1) - test[:, 0]) ** 2))
began = time.perf_counter()
pairs = np.c_[np.tile(np.arange(200), 2000), test[:2000, 2:].repeat(200, axis=0)]
scores = model.predict(pairs, num_threads=1).reshape(2000, 200)
linear_sum_assignment(scores.repeat(10, axis=1), maximize=True)
print(json.dumps([fitting, error, time.perf_counter() - began]))"""


def load_tickets(db: Session) -> None:
    """Sixteen numbers of four digits and four categories, of which five columns matter."""
    values = [f"round(random()::numeric, 4) AS x{k}" for k in range(16)] + [
        f"floor(6 * random())::text AS x{k}" for k in range(16, 20)]
    db.rows(f"""SELECT setseed(0); CREATE UNLOGGED TABLE tickets AS
        SELECT *, truth + 2 * (random() - 0.5) AS reward FROM (
            SELECT *, sin(worker) / 2 + sin(3 * x0) + (x1 > 0.5)::int * x2 * sin(3 * worker)
                   + sign((x0 - 0.5) * (x3 - 0.5)) * cos(5 * worker) / 2
                   + (x16 < '2')::int * sin(7 * worker) AS truth
            FROM (SELECT id, floor({WORKERS} * random())::int AS worker, {', '.join(values)}
                  FROM generate_series(1 - {TESTED}, {ROWS}) id) t) t""")


def log_of(condition: str) -> str:
    return f"SELECT reward, worker, {COLUMNS} FROM tickets WHERE {condition}"


def export(db: Session, query: str) -> np.ndarray:
    file = io.StringIO()
    db.copy(f"COPY ({query}) TO STDOUT", file)
    file.seek(0)
    return np.loadtxt(file)


def boosting(db: Session) -> HistGradientBoostingRegressor:
    """A category may have only 255 values there, so the worker is a number."""
    table = export(db, log_of(FITTED))
    return HistGradientBoostingRegressor(
        max_iter=1500, early_stopping=True, categorical_features=range(17, 21),
        random_state=0).fit(table[:, 1:], table[:, 0])


def fit(db: Session, rows: int) -> Timing:
    return time_query(db, f"""DROP TABLE IF EXISTS routing; CREATE UNLOGGED TABLE routing AS
                              SELECT fit(t) FROM ({log_of(f'id BETWEEN 1 AND {rows}')}) t""")


def assign(db: Session, workers: int, jobs: int) -> Timing:
    db.rows(f"""DROP TABLE IF EXISTS waiting; CREATE UNLOGGED TABLE waiting AS
                SELECT id, {COLUMNS} FROM tickets WHERE id <= {jobs - TESTED}""")
    timing = time_query(db, f"""SELECT count(worker) FROM assign((TABLE routing),
        (SELECT jsonb_agg(w) FROM generate_series(0, {workers - 1}) w),
        (SELECT jsonb_agg(waiting) FROM waiting))""")
    assert timing.result == [(jobs,)]
    return timing


def forecast(db: Session) -> None:
    db.rows(f"""CREATE UNLOGGED TABLE typed AS {log_of('id BETWEEN 1 AND 100000')};
                CREATE UNLOGGED TABLE stored AS
                SELECT worker, to_jsonb(typed) - '{{worker,reward}}'::text[] AS c FROM typed""")
    ours, theirs = in_turns(*(partial(time_query, db, query) for query in (
        "SELECT sum(high) FROM typed, forecast((TABLE routing), typed)",
        "SELECT sum(predict((TABLE routing), worker, 'new', c)) FROM stored")))
    report("`forecast`, 100,000 rows", ours, "`predict` with stored contexts", theirs, at_most=2)


def run(db: Session) -> None:
    heading("A table")
    load_tickets(db)
    test = export(db, TRUTH)
    with threadpool_limits(1):
        theirs, tenth, ours = in_turns(partial(time_once, partial(boosting, db)),
                                       partial(fit, db, ROWS // 10), partial(fit, db, ROWS))
    their_error = np.sqrt(np.mean((theirs.result.predict(test[:, 1:]) - test[:, 0]) ** 2))
    error = db.value(f"""SELECT sqrt(avg((estimate - truth) ^ 2))
                         FROM ({TRUTH}) t, forecast((TABLE routing), t)""")
    report(f"`fit`, a million rows: error {error:.3f}", ours,
           f"scikit-learn: error {their_error:.3f},", theirs, faster=2.5)
    report("the same", ours, "a tenth of the rows", tenth, at_most=12)
    if has_peers():
        fitting, their_error, assigning = json.loads(
            peer_python(LIGHTGBM, json.dumps(db.settings), log_of(FITTED), TRUTH))
        report("the same", ours, f"LightGBM: error {their_error:.3f},", Timing(fitting, None), 1)
        report("`assign`, 200 x 2,000", assign(db, 200, 2000), "LightGBM and scipy",
               Timing(assigning, None), faster=10)
    report("`assign`, 1,000 x 50,000", assign(db, 1000, 50_000), "a tenth of the jobs",
           assign(db, 1000, 5000), at_most=15, megabytes=500)
    forecast(db)
