"""One trial of each experiment. A trial returns {(measure, series, x): value}."""
import numpy as np

from markets import PAPER_NOISE_SD, accuracy
from servers import Session

Results = dict[tuple[str, str, int], float]

MATCHINGS = [20, 40, 60, 80, 100]
HORIZONS = [200, 400, 600, 800, 1000]
METHODS = ["bayes", "nuclear", "enhanced", "naive"]


class Trial:
    """The truth is the paper's synthetic market, or the given matrix."""

    def __init__(self, db: Session, seed: int, matrix: np.ndarray = None):
        self.db, self.seed = db, seed
        self.noise_sd = PAPER_NOISE_SD if matrix is None else float(matrix.std())
        self.truth = db.matrix(f"random_market(100, 100, 3, {seed})") if matrix is None else matrix
        # As in the paper, five trials share one ranking of the workers by each job.
        ranks = np.random.default_rng(seed // 5).random(self.truth.shape).argsort(axis=0)
        db.rows(f"CREATE SCHEMA trial_{db.pid}; SET search_path = trial_{db.pid}, matchmc")
        db.load_matrix("truth_rows", self.truth)
        db.load_matrix("rank_rows", ranks.astype(float))
        db.rows("""CREATE TABLE market AS
                   SELECT pairs(worker, job, reward) AS truth, jsonb_agg(DISTINCT worker) AS ids,
                          (SELECT pairs(worker, job, reward) FROM rank_rows) AS job_scores
                   FROM truth_rows""")

    def offline(self) -> Results:
        results = {}
        for rounds in MATCHINGS:
            history = f"""(SELECT pairs(worker, job, reward) FROM market,
                           sample_matches(truth, {rounds}, {self.noise_sd}, {self.seed}))"""
            for method in METHODS:
                found = accuracy(self.db, f"complete({history}, '{method}')", self.truth)
                results.update({(measure, method, rounds): value
                                for measure, value in found._asdict().items()})
        return results

    def simulate(self, algorithm: str, stable: bool, horizon: int) -> list[tuple]:
        job_scores = "job_scores" if stable else "NULL"
        return self.db.rows(f"""
            SELECT regret, max_worker_regret FROM market, simulate(
                policy(ids, ids, %s, %s, NULL, %s, {job_scores}, seed => {self.seed}),
                truth, %s, {self.noise_sd}, {self.seed})""", algorithm, horizon, stable, horizon)

    def online(self) -> Results:
        results = {}
        for stable, algorithms in [(False, ["thompson", "comb_lrb", "cucb", "cts"]),
                                   (True, ["thompson", "comp_lrb", "comp_b"])]:
            for algorithm in algorithms:
                # One run serves every horizon unless the algorithm plans by it.
                run = None if algorithm.startswith("com") else self.simulate(
                    algorithm, stable, max(HORIZONS))
                for horizon in HORIZONS:
                    regret, worst = (run or self.simulate(algorithm, stable, horizon))[horizon - 1]
                    results["stable" if stable else "regret", algorithm, horizon] = regret
                    if stable:
                        results["worst", algorithm, horizon] = worst
        return results
