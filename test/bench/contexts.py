"""Logs with columns beside an export to gradient boosting, and what times and draws cost."""
import io
from functools import partial

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from families import history
from measure import Timing, heading, in_turns, report, time_once, time_query
from servers import Session

ROWS, TESTED, WORKERS = 1_000_000, 10_000, 1000
COLUMNS = [f"x{k}" for k in range(20)]
# Ways to a context, the first as in the guide.
SOURCES = {
    "named columns": f"tickets, LATERAL (SELECT {', '.join(COLUMNS)}) known, "
                     "LATERAL (SELECT to_jsonb(known) AS context) c",
    "the whole row less four keys":
        "tickets t, LATERAL (SELECT to_jsonb(t) - '{id,worker,truth,reward}'::text[] AS context) c",
    "a jsonb column": "log"}


def load_tickets(db: Session) -> None:
    """Sixteen numbers of four digits and four categories, of which five columns matter."""
    values = [f"round(random()::numeric, 4) AS {name}" for name in COLUMNS[:16]] + [
        f"floor(6 * random())::text AS {name}" for name in COLUMNS[16:]]
    db.rows(f"""SELECT setseed(0); CREATE UNLOGGED TABLE tickets AS
        SELECT *, truth + 2 * (random() - 0.5) AS reward FROM (
            SELECT *, sin(worker) / 2 + sin(3 * x0) + (x1 > 0.5)::int * x2 * sin(3 * worker)
                   + sign((x0 - 0.5) * (x3 - 0.5)) * cos(5 * worker) / 2
                   + (x16 < '2')::int * sin(7 * worker) AS truth
            FROM (SELECT id, floor({WORKERS} * random())::int AS worker, {', '.join(values)}
                  FROM generate_series(1 - {TESTED}, {ROWS}) id) t) t""")
    db.rows(f"""CREATE UNLOGGED TABLE log AS
                SELECT id, worker, reward, truth, context FROM {SOURCES['named columns']}""")


def export(db: Session, condition: str, target: str) -> np.ndarray:
    file = io.StringIO()
    db.copy(f"COPY (SELECT {target}, worker, {', '.join(COLUMNS)} FROM tickets WHERE {condition})"
            " TO STDOUT", file)
    file.seek(0)
    return np.loadtxt(file)


def boosting(db: Session) -> HistGradientBoostingRegressor:
    """A category may have only 255 values there, so the worker is a number."""
    table = export(db, "id > 0", "reward")
    return HistGradientBoostingRegressor(
        max_iter=1500, early_stopping=True, categorical_features=range(17, 21),
        random_state=0).fit(table[:, 1:], table[:, 0])


def fit_tickets(db: Session, source: str, rows: int) -> Timing:
    return time_query(db, f"""DROP TABLE IF EXISTS routing; CREATE UNLOGGED TABLE routing AS
        SELECT complete(history(worker, id, reward, NULL, context)) AS m
        FROM {source} WHERE id BETWEEN 1 AND {rows}""")


def contexts(db: Session) -> None:
    load_tickets(db)
    test = export(db, "id <= 0", "truth")
    with threadpool_limits(1):
        theirs, tenth, *ours = in_turns(
            partial(time_once, partial(boosting, db)), partial(fit_tickets, db, "log", ROWS // 10),
            *(partial(fit_tickets, db, source, ROWS) for source in SOURCES.values()))
    their_error = np.sqrt(np.mean((theirs.result.predict(test[:, 1:]) - test[:, 0]) ** 2))
    error = db.value("""SELECT sqrt(avg((predict(m, worker, id, context) - truth) ^ 2))
                        FROM routing, log WHERE id <= 0""")
    for name, timing in zip(SOURCES, ours):
        report(f"a million rows, from {name}: error {error:.3f}", timing,
               f"boosting: error {their_error:.3f},", theirs, faster=2, megabytes=2048)
    report("the last", ours[-1], "a tenth of the rows", tenth, at_most=12)
    for name, source in list(SOURCES.items())[:-1]:
        report(f"the server's `to_jsonb` alone, from {name}",
               time_query(db, f"SELECT count(context) FROM {source}"), "boosting", theirs)
    context = db.value("SELECT context::text FROM log LIMIT 1")
    ranking = ("SELECT w FROM routing, generate_series(0, 999) w "
               "ORDER BY predict(m, w, 'new'{}) DESC LIMIT 1;")
    report("100 times the best of 1,000 workers, in a context",
           time_query(db, 100 * ranking.format(f", '{context}'")), "without",
           time_query(db, 100 * ranking.format("")), at_most=10)


def times_and_draws(db: Session) -> None:
    for size in [(100, 100, 20_000), (10_000, 1000, 1_000_000)]:
        db.rows("DROP TABLE IF EXISTS dated")
        db.load_rows("dated", *history("normal", *size))
        db.rows("ALTER TABLE dated ADD day int DEFAULT 400 * random()")
        report("times on {:,} x {:,}, {:,} rows".format(*size), time_query(
            db, "SELECT complete(history(worker, job, reward, day, NULL)) IS NULL FROM dated"),
            "without", time_query(db, "SELECT fit(worker, job, reward) IS NULL FROM dated"),
            at_most=3)
    db.rows("CREATE TABLE wide AS SELECT fit(worker, job, reward) AS m FROM dated")
    drawing, reading = (time_query(db, 100 * f"SELECT {function}(m) IS NULL FROM wide;")
                        for function in ("draw", "info"))
    report("`draw` of that model, 100 times", drawing, "`info`", reading, at_most=2)


def run(db: Session) -> None:
    heading("Logs")
    contexts(db)
    times_and_draws(db)
