"""Fitting beside libFM and cmfrec, and at scale beside PostgreSQL's own scan and export."""
import importlib.util
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import coo_matrix

from markets import load_ratings
from measure import Timing, heading, in_turns, report, time_call, time_query
from servers import SHARED_DATA, Session

# Each solver is timed at whichever of these suits it best on the test rows.
LAMBDAS = [10, 20, 30, 50, 70, 100, 150, 200]
PLAIN_SCAN = "SELECT sum(reward), count(worker), count(job) FROM {}"


def split_rows(db: Session, name: str) -> list[np.ndarray]:
    return [np.array(db.rows(f"SELECT worker, job, reward FROM {name} WHERE split = %s", split))
            for split in ("train", "test")]


def time_libfm(train: np.ndarray, test: np.ndarray) -> Timing:
    """MCMC, rank 10, 200 sweeps, one prior a side. It is timed with a single test row."""
    workers, jobs = np.r_[train, test].max(axis=0)[:2].astype(int) + 1
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "groups").write_text("0\n" * workers + "1\n" * jobs)
        for file, rows in [("train", train), ("test", test), ("one", test[:1])]:
            (folder / file).write_text("".join(
                f"{reward} {worker:.0f}:1 {workers + job:.0f}:1\n" for worker, job, reward in rows))

        def run(test_file: str) -> None:
            subprocess.run([shutil.which("libFM"), "-task", "r", "-train", "train", "-test",
                            test_file, "-meta", "groups", "-dim", "1,1,10", "-iter", "200",
                            "-method", "mcmc", "-seed", "1", "-out", "out"],
                           cwd=folder, check=True, capture_output=True)
        timing = time_call(lambda: run("one"))
        run("test")
        return timing._replace(result=rmse(np.loadtxt(folder / "out"), test))


def time_cmfrec(train: np.ndarray, test: np.ndarray) -> Timing:
    from cmfrec import CMF
    shape = np.r_[train, test].max(axis=0)[:2].astype(int) + 1
    ratings = coo_matrix((train[:, 2], tuple(train[:, :2].T.astype(int))), shape=shape)

    def fit(penalty: float) -> CMF:
        return CMF(k=10, lambda_=float(penalty), nthreads=1, verbose=False,
                   precompute_for_predictions=False).fit(ratings)

    def error(penalty: float) -> float:
        estimates = fit(penalty).predict(*test[:, :2].T.astype(int))
        return rmse(estimates.clip(train[:, 2].min(), train[:, 2].max()), test)
    best = min(LAMBDAS, key=error)
    return time_call(lambda: fit(best))._replace(result=error(best))


def rmse(estimates: np.ndarray, test: np.ndarray) -> float:
    return float(np.sqrt(np.mean((estimates - test[:, 2]) ** 2)))


def beside_peer(db: Session, name: str, work: str, fit: str, peer: str, theirs: Timing,
                faster: float) -> None:
    model = f"(SELECT {fit} FROM {name} WHERE split = 'train')"
    error = db.value(f"SELECT rmse({model}, test) FROM {name}_split")
    report(f"{name}, {work}: RMSE {error:.4f}", time_query(db, f"SELECT {model} IS NULL"),
           f"{peer}: RMSE {theirs.result:.4f},", theirs, faster)


def real_ratings(db: Session) -> list[str]:
    """Returns what could not be measured."""
    if not SHARED_DATA.is_dir():
        return ["../shared/data is absent"]
    has_libfm, has_cmfrec = shutil.which("libFM"), importlib.util.find_spec("cmfrec")
    for name in ("insteval", "jester"):
        load_ratings(db, SHARED_DATA, name)
        train, test = split_rows(db, name)
        if has_libfm:
            beside_peer(db, name, "default", "fit(worker, job, reward)", "libFM",
                        time_libfm(train, test), 10)
        if has_cmfrec:
            best = db.value(f"""SELECT lambda FROM {name}_split, unnest(%s) lambda
                ORDER BY rmse(complete(train, 'nuclear', 10, lambda), test)""", LAMBDAS)
            beside_peer(db, name, f"`nuclear` at lambda {best}",
                        f"complete(pairs(worker, job, reward), 'nuclear', 10, {best})", "cmfrec",
                        time_cmfrec(train, test), 1)
    return (["libFM is not on the PATH"] * (not has_libfm)
            + ["cmfrec is not installed for /usr/bin/python3"] * (not has_cmfrec))


def load_history(db: Session, table: str, rows: int) -> None:
    """Rank 5 with noise, in random order, with 100 rows a worker and 1,000 a job."""
    random = np.random.default_rng(2)
    workers, jobs = (random.integers(rows // each, size=rows) for each in (100, 1000))
    left, right = random.normal(size=(rows // 100, 5)), random.normal(size=(rows // 1000, 5))
    db.load_rows(table, workers, jobs, random.normal(np.sum(left[workers] * right[jobs], axis=1)))
    db.rows(f"VACUUM ANALYZE {table}")


def time_export(db: Session) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        return time_call(lambda: subprocess.run(
            ["psql", "-qX", db.connection.dsn, "-c", f"\\copy history TO '{folder}/out' csv"],
            check=True))


def collecting(db: Session) -> None:
    collect = "SELECT pairs(worker, job, reward) IS NULL FROM other"
    for work, worker, job, at_most in [
            ("`pairs`, 10 million rows, integer ids", "worker", "job", 2.5),
            ("the same, text ids", "'id-' || worker", "'id-' || job", 4),
            ("the same, uuid ids", "md5(worker::text)::uuid", "md5(job::text)::uuid", 4),
            ("the same, 100,000 distinct pairs", "worker % 1000", "job % 100", None)]:
        db.rows(f"""CREATE UNLOGGED TABLE other AS
                    SELECT {worker} AS worker, {job} AS job, reward FROM history""")
        db.rows("VACUUM ANALYZE other")
        serial, scan = in_turns(partial(time_query, db, collect),
                                partial(time_query, db, PLAIN_SCAN.format("other")))
        report(work, serial, "plain scan", scan, at_most=at_most)
        db.rows("SET max_parallel_workers_per_gather = 1")
        if "Gather" in str(db.rows(f"EXPLAIN {collect}")):  # otherwise it is the same plan
            report("the same, in a parallel plan on two cores", time_query(db, collect, 1),
                   "a serial one", serial, at_most=1)
        db.rows("DROP TABLE other")


def at_scale(db: Session) -> None:
    load_history(db, "history", 10_000_000)
    load_history(db, "tenth", 1_000_000)
    collecting(db)
    fit = "SELECT fit(worker, job, reward) IS NULL FROM {}"
    whole = time_query(db, fit.format("history"))
    report("`fit`, 10 million rows", whole, "`\\copy` to CSV", time_export(db), at_most=4,
           megabytes=1024)
    report("the same", whole, "a tenth of the rows and ids", time_query(db, fit.format("tenth")),
           at_most=13)
    db.rows("CREATE TABLE fitted AS SELECT fit(worker, job, reward) AS model FROM tenth")
    report("`predict`, a million rows",
           time_query(db, "SELECT sum(predict(model, worker, job)) FROM tenth, fitted"),
           "plain scan", time_query(db, PLAIN_SCAN.format("tenth")), at_most=3)


def one_prediction_a_statement(db: Session) -> None:
    db.rows("CREATE TABLE large AS SELECT random_market(100000, 10000, 10) AS model")

    def repeated(query: str) -> Timing:
        db.rows(query)
        return time_call(lambda: [db.rows(query) for _ in range(5000)])
    report("5,000 statements of one `predict`, 110,000 ids",
           repeated("SELECT predict(model, 7, 8) FROM large"), "`SELECT 1`", repeated("SELECT 1"),
           at_most=5)


def run(db: Session) -> None:
    heading("Fitting")
    skipped = real_ratings(db)
    one_prediction_a_statement(db)
    at_scale(db)
    for reason in skipped:
        print(f"\nSome rows are skipped: {reason}.")
