"""Generalised assignment problems: OR-Library's and Yagiura's from ../shared, and made-up ones."""
import csv
import json

import numpy as np

from servers import SHARED_DATA, Session

ASSIGN = """assign((SELECT costs FROM market), (SELECT workers FROM market),
                   (SELECT jobs FROM market), minimize => true,
                   sizes => (SELECT sizes FROM market))"""
TOTALS = f"SELECT sum(estimate), count(*) - count(worker), max(gap) FROM {ASSIGN}"


def best_known() -> dict[str, float]:
    with open(SHARED_DATA / "sizes" / "best.csv") as file:
        return {row["instance"]: float(row["best"]) for row in csv.DictReader(file)}


def read_instance(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Costs and sizes by worker and job, and capacities."""
    workers, jobs, *rest = map(int, (SHARED_DATA / "sizes" / name).read_text().split())
    costs, sizes = np.reshape(rest[:2 * workers * jobs], (2, workers, jobs))
    return costs, sizes, np.array(rest[2 * workers * jobs:])


def load_instance(db: Session, costs: np.ndarray, sizes: np.ndarray,
                  capacities: np.ndarray) -> None:
    workers, jobs = np.indices(costs.shape).reshape(2, -1).tolist()
    db.rows("""DROP TABLE IF EXISTS market;
               CREATE TABLE market AS
               SELECT pairs(w, j, cost) AS costs, pairs(w, j, size) AS sizes,
                      %s::jsonb AS workers, jsonb_agg(DISTINCT j) AS jobs
               FROM unnest(%s, %s, %s::float8[], %s::float8[]) t (w, j, cost, size)""",
            json.dumps([{"id": w, "capacity": c} for w, c in enumerate(capacities.tolist())]),
            workers, jobs, costs.ravel().tolist(), sizes.ravel().tolist())
