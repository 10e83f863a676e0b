"""backtest beside the true gain, where the rewards are made up."""
from collections import namedtuple
from typing import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from real_logs import Log
from servers import Session

Period = namedtuple("Period",
                    "since until rows forecast actual skill promised_gain gain gain_std_error")


def backtest(db: Session, arguments: str) -> list[Period]:
    return [Period(*row) for row in db.rows(f"SELECT * FROM backtest({arguments})")]


def true_gain(db: Session, periods: list[Period], workers: np.ndarray, truth: Callable,
              log: str = "log", sign: int = 1) -> float:
    """Of matching each 100 rows anew by the earlier rows' fit. `log` is (n, w, j, r, at, c)."""
    total, first = 0.0, len(workers) - sum(period.rows for period in periods)
    order = np.ravel(db.rows(f"SELECT n FROM {log} t ORDER BY at, md5(n::text)"))
    for period in periods:
        db.rows(f"""DROP TABLE IF EXISTS m; CREATE TABLE m AS
                    SELECT complete(history(w, j, r, at, c)) AS m FROM {log} t
                    WHERE n = ANY (%s)""", order[:first].tolist())
        for rows in np.array_split(order[first:first + period.rows],
                                   max(round(period.rows / 100), 1)):
            rows = np.sort(rows)
            names, had = np.unique(workers[rows], return_inverse=True)
            scores = np.array(db.rows(f"""
                SELECT predict((TABLE m), name, j, c || jsonb_build_object('at', at))
                FROM {log} t, unnest(%s) WITH ORDINALITY u (name, place)
                WHERE n = ANY (%s) ORDER BY n, place""", names.tolist(), rows.tolist()))
            scores = scores.reshape(len(rows), -1)
            seats = linear_sum_assignment(sign * scores[:, had], maximize=True)[1]
            total += sign * (truth(workers[rows][seats], rows) - truth(workers[rows], rows)).sum()
        first += period.rows
    return total / sum(period.rows for period in periods)


def made_up_trial(db: Session, log: Log, seed: int, size: float) -> tuple[Period, float]:
    rewards, truth = log.made_up(np.random.default_rng(seed), size)
    log.load(db.connection.cursor(), rewards)
    *periods, whole = backtest(db, f"""(SELECT history(w, j, r, at, c) FROM log),
                                       minimize => {not log.higher_is_better}""")
    return whole, size and true_gain(db, periods, log.rows[log.worker].astype(str).to_numpy(),
                                     truth, sign=1 if log.higher_is_better else -1)
