"""The public logs with columns or dates, each scored on its test rows."""
from functools import partial
from typing import Callable

import numpy as np

from servers import SHARED_DATA, Session


def held_out(db: Session, log: str, splits: dict[str, str]) -> np.ndarray:
    """Rewards and estimates. `splits` maps a condition for training to one for testing."""
    db.rows(f"DROP TABLE IF EXISTS log; CREATE TABLE log AS {log}")
    found = []
    for training, test in splits.items():
        db.rows(f"""DROP TABLE IF EXISTS fitted; CREATE TABLE fitted AS
            SELECT complete(history(worker, job, reward, at, context)) AS m
            FROM log WHERE {training}""")
        found += db.rows(f"""SELECT reward, coalesce(predict(m, worker, job, context),
                                    (SELECT avg(reward) FROM log WHERE {training}))
                             FROM fitted, log WHERE {test}""")
    return np.array(found, dtype=float).T


def load_file(db: Session, table: str, name: str, texts: str) -> None:
    """All other columns are numbers."""
    path = SHARED_DATA / name
    with open(path) as file:
        columns = file.readline().strip().split(",")
    db.rows(f"DROP TABLE IF EXISTS {table}")
    db.load_csv(table, ", ".join(f'"{column}" {"text" if column in texts.split() else "float8"}'
                                 for column in columns), path)


TRAIN_AND_TEST = {"split <> 'test'": "split = 'test'"}
FOLDS = {f"fold <> {fold}": f"fold = {fold}" for fold in range(1, 11)}
LOGGED = {"split <> 'test' AND logged = 1": "split = 'test'"}


def solver_runs(name: str, splits: dict[str, str], db: Session) -> np.ndarray:
    load_file(db, "runs", f"{name}/runs.csv", "solver instance")
    load_file(db, "instances", f"{name}/instances.csv", "instance split")
    return held_out(db, f"""
        SELECT runs.*, {'fold' if splits is FOLDS else 'split'}, solver AS worker, instance AS job,
               solved AS reward, NULL::int AS at,
               to_jsonb(instances) - '{{instance,split,fold}}'::text[] AS context
        FROM runs JOIN instances USING (instance)""", splits)


def solvers(name: str, splits: dict[str, str], db: Session) -> float:
    return np.mean(np.subtract(*solver_runs(name, splits, db)) ** 2)


def trial(db: Session, name: str, reward: str) -> np.ndarray:
    load_file(db, "people", f"{name}.csv", "id arm split sex gender ethnicity lunch area school")
    return held_out(db, f"""SELECT split, arm AS worker, id AS job, {reward} AS reward,
        NULL::int AS at, to_jsonb(people) - '{{id,arm,split,{reward}}}'::text[] AS context
        FROM people""", TRAIN_AND_TEST)


def voting(db: Session) -> float:
    rewards, estimates = trial(db, "voting", "voted")
    return -np.mean(np.log(np.abs(1 - rewards - estimates)))


def star(db: Session) -> float:
    return np.sqrt(np.mean(np.subtract(*trial(db, "star", "score")) ** 2))


def football(db: Session) -> float:
    load_file(db, "games", "football.csv", "day team opponent venue split")
    goals, estimates = held_out(db, """SELECT split, team AS worker, opponent AS job,
        goals AS reward, day::date AS at, jsonb_build_object('venue', venue) AS context
        FROM games""", TRAIN_AND_TEST)
    return 2 * np.mean(goals * np.log(np.maximum(goals, 1) / estimates) - goals + estimates)


def f1(db: Session) -> float:
    load_file(db, "results", "f1.csv", "driver circuit team day split")
    return np.sqrt(np.mean(np.subtract(*held_out(db, """
        SELECT driver AS worker, team AS job, place AS reward, day::date AS at,
               NULL::jsonb AS context FROM results""", {
        f"at < '{year}-08-01'": f"at BETWEEN '{year}-08-01' AND '{year}-12-31'"
        for year in range(2006, 2026)})) ** 2))


REAL_LOGS: dict[str, tuple[Callable[[Session], float], str]] = {
    "sat11, Brier score": (partial(solvers, "sat11", FOLDS), "random forest 0.106"),
    "qbf11, Brier score": (partial(solvers, "qbf11", TRAIN_AND_TEST), "boosting 0.060"),
    "qbf11, from the logged runs": (partial(solvers, "qbf11", LOGGED), "boosting 0.114"),
    "csp10, Brier score": (partial(solvers, "csp10", TRAIN_AND_TEST), "boosting 0.050"),
    "csp10, from the logged runs": (partial(solvers, "csp10", LOGGED), "boosting 0.057"),
    "voting, log loss": (voting, "boosting 0.6036"),
    "star, RMSE": (star, "a ridge for each arm 62.08"),
    "football, Poisson deviance": (football, "a regression with a tuned decay 1.201"),
    "f1 place, RMSE": (f1, "a ridge with a tuned decay 4.867"),
}
