"""The markets on which accuracy is measured."""
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from servers import SHARED_DATA, Session

PAPER_NOISE_SD = 0.1 ** 0.5


class Accuracy(NamedTuple):
    frobenius: float  # relative errors
    entrywise: float
    gain: float  # 0 for a random matching, 1 for the best
    coverage: float  # of estimate +/- 1.96 std_error


def rms(values: np.ndarray) -> float:
    return np.sqrt(np.mean(values ** 2))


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


def jester_groups() -> np.ndarray:
    """Mean ratings, scaled to [0, 1], of 50 groups of users and 50 of jokes with like tastes."""
    rows = np.loadtxt(SHARED_DATA / "jester.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2))
    ratings = rows[np.lexsort((rows[:, 1], rows[:, 0])), 2].reshape(-1, 100)
    centred = ratings - ratings.mean(axis=0) - ratings.mean(axis=1)[:, None] + ratings.mean()
    left, _, right = np.linalg.svd(centred, full_matrices=False)
    sign = np.sign(right[0].max() + right[0].min())
    users, jokes = (np.array_split(np.argsort(sign * taste), 50)
                    for taste in (left[:, 0], right[0]))
    return np.array([[ratings[np.ix_(u, j)].mean() for j in jokes] for u in users]) / 20 + 0.5


def load_baseball(db: Session, data: Path) -> None:
    """One row (train, test) of pairs in baseball_split: the seasons 2001 and 2002."""
    for year in (2001, 2002):
        db.load_csv(f"season_{year}", "batter text, pitcher text, pa int, on_base float8, "
                    "strikeouts int, total_bases int", data / f"baseball_{year}.csv")
    season = "(SELECT pairs(batter, pitcher, on_base / pa, pa) FROM season_{} WHERE pa > 0)"
    db.rows(f"""CREATE TABLE baseball_split AS
                SELECT {season.format(2001)} AS train, {season.format(2002)} AS test""")


class Market(NamedTuple):
    workers: int
    jobs: int
    rank: int
    rows: int
    noise_sd: float = PAPER_NOISE_SD
    gaussian: bool = False  # factors; otherwise uniform on [0, 1]
    binary: bool = False
    skew: float = 1  # an id's index is a uniform number to this power


OTHER_MARKETS = {
    "50 x 400, rank 3": Market(50, 400, 3, 8000),
    "400 x 50, Gaussian rank 5": Market(400, 50, 5, 8000, 1, gaussian=True),
    "100 x 100, rank 1": Market(100, 100, 1, 3000),
    "300 x 300, Gaussian rank 20": Market(300, 300, 20, 45000, 1, gaussian=True),
    "0/1 rewards": Market(100, 100, 3, 20000, binary=True),
    "popular pairs sampled more": Market(100, 100, 3, 6000, skew=2.5),
    "pure noise": Market(100, 100, 0, 4000, 1),
}


def other_accuracy(db: Session, name: str, trials: int, method: str) -> tuple[Accuracy, float]:
    """The means over trials of the accuracy, and of the rank found."""
    market, results = OTHER_MARKETS[name], []
    for trial in range(trials):
        random = np.random.default_rng(trial)
        draw = random.standard_normal if market.gaussian else random.random
        truth = draw((market.workers, market.rank)) @ draw((market.rank, market.jobs))
        truth = truth / market.rank if market.binary else truth + (market.rank == 0)
        workers, jobs = ((count * random.random(market.rows) ** market.skew).astype(int)
                         for count in truth.shape)
        means = truth[workers, jobs]
        db.load_rows("sample", workers + 1, jobs + 1, random.random(market.rows) < means
                     if market.binary else random.normal(means, market.noise_sd))
        db.rows("CREATE TABLE sample_fit AS "
                "SELECT complete(pairs(worker, job, reward), %s) AS m FROM sample", method)
        results.append([*accuracy(db, "(TABLE sample_fit)", truth),
                        db.value("SELECT info(m) -> 'rank' FROM sample_fit")])
        db.rows("DROP TABLE sample, sample_fit")
    *means, rank = np.mean(results, axis=0)
    return Accuracy(*means), rank
