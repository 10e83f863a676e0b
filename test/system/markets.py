"""The markets on which accuracy is measured."""
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from servers import Session

PAPER_NOISE_SD = 0.1 ** 0.5


class Accuracy(NamedTuple):
    frobenius: float  # relative errors
    entrywise: float
    gain: float  # 0 for a random matching, 1 for the best
    coverage: float  # of estimate +/- 1.96 std_error


def matching_value(estimates: np.ndarray, truth: np.ndarray) -> float:
    return truth[linear_sum_assignment(estimates, maximize=True)].sum()


def accuracy(db: Session, model: str, truth: np.ndarray) -> Accuracy:
    """Of the SQL expression `model`, against a truth whose ids count from 1."""
    estimates, errors = np.array(db.rows(
        f"""WITH fitted AS MATERIALIZED (SELECT {model} AS m)
            SELECT predict(m, w, j), std_error(m, w, j)
            FROM fitted, generate_series(1, %s) w, generate_series(1, %s) j ORDER BY w, j""",
        *truth.shape), dtype=float).T.reshape(2, *truth.shape)
    random = truth.mean() * min(truth.shape)
    room = matching_value(truth, truth) - random
    return Accuracy(np.linalg.norm(estimates - truth) / np.linalg.norm(truth),
                    np.abs(estimates - truth).max() / np.abs(truth).max(),
                    (matching_value(estimates, truth) - random) / room if room > 1e-9 else 0,
                    np.mean(np.abs(estimates - truth) <= 1.96 * errors))


def sampled_accuracy(db: Session, truth: str, rounds: int, trial: int, options: str) -> Accuracy:
    """Of complete(history, options) on random matchings under the SQL model `truth`."""
    history = (f"(SELECT pairs(worker, job, reward) "
               f"FROM sample_matches({truth}, {rounds}, {PAPER_NOISE_SD}, {trial}))")
    return accuracy(db, f"complete({history}, {options})", db.matrix(truth))


def paper_accuracy(db: Session, rounds: int, trials: int, options: str) -> Accuracy:
    """The mean over trials of the paper's synthetic market."""
    return Accuracy(*np.mean([
        sampled_accuracy(db, f"random_market(100, 100, 3, {trial})", rounds, trial, options)
        for trial in range(trials)], axis=0))


def load_ratings(db: Session, data: Path, name: str) -> None:
    """A table of that name, and one row (train, test) of pairs in NAME_split."""
    db.load_csv(name, "worker int, job int, reward float8, split text", data / f"{name}.csv")
    db.rows(f"""CREATE TABLE {name}_split AS
                SELECT pairs(worker, job, reward) FILTER (WHERE split = 'train') AS train,
                       pairs(worker, job, reward) FILTER (WHERE split = 'test') AS test
                FROM {name}""")
