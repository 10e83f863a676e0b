"""Matching beside scipy, POT, LEMON and NumPy. A peer's solve is timed, and our whole call."""
import numpy as np
import ot
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from flow_peers import time_lemon
from formats import estimates_of, model_bytes
from measure import Timing, heading, report, time_call, time_query
from servers import Session

RANDOM = np.random.default_rng(1)


def uniform(count: int, rank: int) -> np.ndarray:
    return np.c_[np.zeros(count), RANDOM.random((count, rank))]


def gaussian(count: int, rank: int) -> np.ndarray:
    return np.c_[np.zeros(count), RANDOM.normal(size=(count, rank))]


def store_model(db: Session, *model) -> None:
    db.rows("DROP TABLE IF EXISTS scores")
    db.load_value("scores", "model", model_bytes(*model))


def store_pairs(db: Session, workers: np.ndarray, jobs: np.ndarray, rewards: np.ndarray) -> None:
    db.load_rows("cells", workers + 1, jobs + 1, rewards)
    db.rows("""DROP TABLE IF EXISTS scores;
               CREATE TABLE scores AS SELECT pairs(worker, job, reward) AS value FROM cells;
               DROP TABLE cells""")


def solve(db: Session, seats: int = 1) -> Timing:
    return time_query(db, f"""SELECT sum(reward)
        FROM optimal_matching((SELECT value FROM scores), jobs => '{seats}')""")


def check_totals(work: str, ours: Timing, theirs: float) -> None:
    if abs(ours.result[0][0] - theirs) > 1e-9 * max(abs(theirs), 1):
        raise SystemExit(f"{work}: the totals differ: {ours.result[0][0]} and {theirs}")


def beside_dense_peers(db: Session, work: str, rewards: np.ndarray, *forms: np.ndarray,
                       faster: float = 1) -> None:
    """Each form is costs with the rewards' best matching. The fastest peer and form is reported."""
    ours, timings, ones = solve(db), [], np.ones(len(rewards))
    for costs in forms:
        timings.append((time_call(lambda: linear_sum_assignment(costs)), "scipy"))
        check_totals(work, ours, rewards[timings[-1][0].result].sum())
        if costs.shape[0] == costs.shape[1]:
            timings.append((time_call(lambda: ot.emd(ones, ones, costs, 10 ** 9)), "POT"))
            check_totals(work, ours, np.sum(timings[-1][0].result * rewards))
    theirs, peer = min(timings, key=lambda entry: entry[0].seconds)
    report(work, ours, peer, theirs, faster)


def reduced_costs(rewards: np.ndarray) -> np.ndarray:
    """Where everyone is matched, a constant for each row or column changes nothing."""
    costs = rewards.max(axis=1, keepdims=True) - rewards
    if costs.shape[0] == costs.shape[1]:
        costs -= costs.mean(axis=0)
    return costs - costs.min()


def model_beside_peers(db: Session, work: str, workers: np.ndarray, jobs: np.ndarray,
                       *bounds: float, faster: float = 1) -> None:
    """On a square market without bounds, the peers do best on squared distances."""
    store_model(db, workers, jobs, *bounds)
    rewards = estimates_of(workers, jobs, *bounds)
    if bounds or len(workers) != len(jobs):
        forms = [reduced_costs(rewards), rewards.max() - rewards]
    else:
        forms = [cdist(workers[:, 1:], jobs[:, 1:], "sqeuclidean")]
    beside_dense_peers(db, work, rewards, *forms, faster=faster)


def pairs_beside_peers(db: Session, work: str, rewards: np.ndarray) -> None:
    store_pairs(db, *np.indices(rewards.shape).reshape(2, -1), rewards.ravel())
    beside_dense_peers(db, work, rewards, rewards.max() - rewards)


def beside_lemon(db: Session, work: str, cells: np.ndarray, seats: int) -> None:
    ours, theirs = solve(db, seats), time_lemon(cells, seats, seats, 1)
    check_totals(work, ours, theirs.result)
    report(work, ours, "LEMON", theirs, faster=1)


def cells_of(rewards: np.ndarray) -> np.ndarray:
    return np.c_[np.indices(rewards.shape).reshape(2, -1).T, rewards.ravel()]


def seats_and_sparse(db: Session) -> None:
    model = uniform(20000, 3), uniform(200, 3)
    store_model(db, *model)
    beside_lemon(db, "20,000 into 200 x 100 seats, rank 3", cells_of(estimates_of(*model)), 100)
    cells = cells_of(RANDOM.random((20000, 200)))
    store_pairs(db, *cells.T)
    beside_lemon(db, "the same, uniform `pairs`", cells, 100)

    # Each worker's first job comes from a permutation, so that a full matching exists.
    count = 100000
    steps = np.c_[np.zeros(count), RANDOM.integers(1, count // 20, (count, 19)).cumsum(axis=1)]
    jobs = (RANDOM.permutation(count)[:, None] + steps) % count
    cells = np.c_[np.arange(count).repeat(20), RANDOM.permutation(count)[jobs.astype(int).ravel()],
                  RANDOM.random(20 * count)]
    store_pairs(db, *cells.T)
    beside_lemon(db, "sparse 100,000 x 100,000, 20 pairs a worker", cells, 1)


def stable(db: Session) -> None:
    for name, draw, rank in [("rank 3", uniform, 3), ("Gaussian rank 10", gaussian, 10)]:
        models = [(draw(5000, rank), draw(5000, rank)) for _ in range(2)]
        store_model(db, *models[0])
        db.load_value("job_scores", "model", model_bytes(*models[1]))
        ours = time_query(db, """SELECT count(*) FROM stable_matching(
            (SELECT value FROM scores), (SELECT value FROM job_scores))""")
        db.rows("DROP TABLE job_scores")
        matrices = estimates_of(*models[0]), np.ascontiguousarray(estimates_of(*models[1]).T)
        theirs = time_call(lambda: [np.argsort(matrix).shape for matrix in matrices])
        report(f"stable 5,000 x 5,000, {name}", ours, "NumPy argsort", theirs, 1, megabytes=200)


def run(db: Session) -> None:
    heading("Matching")
    n = 4000
    model_beside_peers(db, "4,000 x 4,000, rank 3", uniform(n, 3), uniform(n, 3), faster=60)
    model_beside_peers(db, "Gaussian rank 10", gaussian(n, 10), gaussian(n, 10))
    pairs_beside_peers(db, "uniform `pairs`", RANDOM.random((n, n)))
    model_beside_peers(db, "ties: rank 0", *RANDOM.normal(size=(2, n, 1)))
    model_beside_peers(db, "ties: rank 3 clipped to 0.4-1", uniform(n, 3), uniform(n, 3), 0.4, 1)
    model_beside_peers(db, "ties: Gaussian rank 3 clipped to +/-1", gaussian(n, 3), gaussian(n, 3),
                       -1, 1)
    pairs_beside_peers(db, "ties: scores 1-5", RANDOM.integers(1, 6, (n, n)).astype(float))
    model_beside_peers(db, "1,000 x 8,000, rank 3", uniform(1000, 3), uniform(8000, 3))
    pairs_beside_peers(db, "1,000 x 8,000, uniform `pairs`", RANDOM.random((1000, 8000)))
    seats_and_sparse(db)
    stable(db)
