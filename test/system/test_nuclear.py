"""The paper's estimators against NumPy and scipy, and their accuracy."""
import numpy as np
import pytest
from scipy.optimize import minimize

from markets import load_ratings, paper_accuracy


@pytest.mark.slow
@pytest.mark.parametrize("rounds, limit", [(20, 0.25), (40, 0.165), (60, 0.13), (100, 0.10)])
def test_error_on_the_papers_market(db, rounds, limit):
    assert paper_accuracy(db, rounds, 20, "'nuclear'").frobenius <= limit


@pytest.mark.parametrize("name, limit", [("insteval", 1.21), ("jester", 4.57)])
def test_error_on_real_ratings(db, data, name, limit):
    load_ratings(db, data, name)
    db.rows(f"CREATE TABLE fitted AS SELECT complete(train, 'nuclear') m, test FROM {name}_split")
    assert db.value("SELECT rmse(m, test) FROM fitted") <= limit
    jobs = db.value("SELECT info(m) -> 'jobs' FROM fitted")
    assert db.value("SELECT count(DISTINCT worker) FROM fitted, optimal_matching(m)") == jobs


@pytest.mark.parametrize("seed", range(3))
def test_bounds_are_a_constraint(db, seed):
    random = np.random.default_rng(seed)
    rewards = random.normal(size=(7, 2)) @ random.normal(size=(2, 6))
    seen = (random.random(rewards.shape) < 0.8) | np.eye(7, 6, dtype=bool)
    db.load_matrix("history", np.where(seen, rewards, np.nan))
    fit = ("(SELECT complete(pairs(worker, job, reward), 'nuclear', 6, 0.4, false {})"
           " FROM history)")

    def objective(theta):
        return np.sum((seen * (theta - rewards)) ** 2) / 2 + 0.4 * np.linalg.norm(theta, "nuc")

    def product(x):
        return x[:42].reshape(7, 6) @ x[42:].reshape(6, 6)

    oracle = minimize(
        lambda x: np.sum((seen * (product(x) - rewards)) ** 2) / 2 + 0.2 * x @ x,
        0.3 * random.normal(size=78), method="SLSQP", options={"maxiter": 2000, "ftol": 1e-12},
        constraints={"type": "ineq",
                     "fun": lambda x: np.r_[1 - product(x), product(x) + 1].ravel()})
    bounded = db.matrix(fit.format(", -1, 1"))
    assert objective(bounded) == pytest.approx(objective(product(oracle.x)), rel=1e-4)
    assert objective(bounded) < objective(db.matrix(fit.format("")).clip(-1, 1)) - 0.01


def algorithm_1(first_stage, rank, rows):
    """The paper's Algorithm 1 from its SVD step on, as printed."""
    u, _, vt = np.linalg.svd(first_stage)
    u, v = u[:, :rank], vt[:rank].T
    worker, job, reward = rows[:, 0].astype(int) - 1, rows[:, 1].astype(int) - 1, rows[:, 2]
    u_tilde = np.array([np.linalg.lstsq(v[job[worker == i]], reward[worker == i], rcond=None)[0]
                        for i in range(len(u))])
    v_tilde = np.array([np.linalg.lstsq(u[worker[job == j]], reward[job == j], rcond=None)[0]
                        for j in range(len(v))])
    u1, _, q1 = np.linalg.svd(u_tilde, full_matrices=False)
    return u1 @ q1 @ v_tilde.T


@pytest.mark.parametrize("effects", [False, True])
@pytest.mark.parametrize("workers, jobs", [(20, 20), (12, 25), (25, 12)])
def test_enhance_equals_algorithm_1(db, workers, jobs, effects):
    db.rows("CREATE TABLE history AS SELECT * FROM sample_matches(random_market(%s, %s), 120, 0.1)",
            workers, jobs)
    db.rows("""CREATE TABLE stages AS
               SELECT complete(pairs(worker, job, reward) FILTER (WHERE round <= 60),
                               'nuclear', 3, 0.2, %s) AS first,
                      pairs(worker, job, reward) FILTER (WHERE round > 60) AS second
               FROM history""", effects)
    first_stage = db.matrix("(SELECT first FROM stages)")
    rows = np.array(db.rows("SELECT worker::int, job::int, reward FROM history WHERE round > 60"))
    expected = algorithm_1(first_stage, np.linalg.matrix_rank(first_stage, 1e-9), rows)
    assert db.matrix("(SELECT enhance(first, second) FROM stages)") == pytest.approx(
        expected, abs=1e-7)


def test_enhanced_learns_more_than_naive(db):
    enhanced, naive = (paper_accuracy(db, 100, 3, f"'{name}'") for name in ("enhanced", "naive"))
    assert enhanced.frobenius < 0.14 and enhanced.gain > naive.gain
