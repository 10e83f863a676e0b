"""Matchings whose answers are published, or computed by other solvers."""
import csv
import json

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from local_markets import band, by_highs, neighbours


def read(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_assignment_optima(db, data):
    for number, case in enumerate(read(data / "assignment" / "optima.csv")):
        db.load_matrix(f"costs_{number}", np.loadtxt(data / "assignment" / case["file"],
                                                     delimiter=","))
        size, total = db.rows(f"""SELECT count(*), sum(reward) FROM optimal_matching(
            (SELECT pairs(worker, job, reward) FROM costs_{number}), minimize => true)""")[0]
        if case["min_cost"] == "infeasible":
            assert size < int(case["rows"])
        else:
            assert (size, total) == (int(case["rows"]),
                                     pytest.approx(float(case["min_cost"]), rel=1e-9))


def test_textbook_stable_matchings(db, data):
    db.load_csv("preferences", "instance text, side text, agent int, partner int, rank int",
                data / "stable" / "preferences.csv")
    db.load_csv("capacities", "instance text, side text, agent int, capacity int",
                data / "stable" / "capacities.csv")
    found = db.rows("""
        SELECT instance, optimal_for, worker, job
        FROM (SELECT instance, pairs(agent, partner, -rank) FILTER (WHERE side = 'left') AS lefts,
                     pairs(partner, agent, -rank) FILTER (WHERE side = 'right') AS rights
              FROM preferences GROUP BY 1) p
        JOIN (SELECT instance, jsonb_object_agg(agent, capacity) FILTER (WHERE side = 'left') AS w,
                     jsonb_object_agg(agent, capacity) FILTER (WHERE side = 'right') AS j
              FROM capacities GROUP BY 1) c USING (instance),
        (VALUES ('left', 'workers'), ('right', 'jobs')) s (optimal_for, proposer),
        stable_matching(lefts, rights, w, j, proposer => proposer)""")
    assert set(found) == {tuple(row.values()) for row in read(data / "stable" / "solutions.csv")}


@pytest.mark.parametrize("year", ["2017-2018", "2018-2019"])
def test_student_projects(db, data, year):
    folder = data / "wpi" / year
    answer = next(row for row in read(data / "wpi" / "answers.csv") if row["year"] == year)
    db.load_csv("utilities", "student int, project int, own float8, theirs float8",
                folder / "pairs.csv")
    db.load_csv("capacities", "project int, capacity int", folder / "capacity.csv")
    seats = "jobs => (SELECT jsonb_object_agg(project, capacity) FROM capacities)"
    for reward, column in [("own", "max_student_utility"), ("own + theirs", "max_sum_utility")]:
        total = db.value(f"""SELECT sum(reward) FROM optimal_matching(
            (SELECT pairs(student, project, {reward}) FROM utilities), {seats})""")
        assert total == pytest.approx(float(answer[column]), rel=1e-9)

    market = f"""(SELECT pairs(student, project, own) FROM utilities WHERE own > 0),
                 (SELECT pairs(student, project, theirs) FROM utilities), {seats}"""
    for proposer, name in [("workers", "student"), ("jobs", "project")]:
        matching = f"stable_matching({market}, proposer => '{proposer}')"
        expected = [tuple(row.values()) for row in read(folder / f"stable_{name}_optimal.csv")]
        assert db.rows(f"SELECT worker, job FROM {matching}") == expected
        assert not db.rows(f"""SELECT * FROM blocking_pairs(
            (SELECT pairs(worker, job) FROM {matching}), {market})""")


@pytest.mark.parametrize("workers, jobs, rank", [(600, 600, 1), (600, 600, 3), (300, 900, 10)])
def test_low_rank_totals_equal_scipy(db, workers, jobs, rank):
    model = f"random_market({workers}, {jobs}, {rank})"
    rewards = db.matrix(model)
    assert db.value(f"SELECT sum(reward) FROM optimal_matching({model})") == pytest.approx(
        rewards[linear_sum_assignment(rewards, maximize=True)].sum(), rel=1e-9)


@pytest.mark.parametrize("draw", [band, neighbours])
def test_local_markets_equal_highs(db, draw):
    market = draw(2000)
    db.load_rows("cells", *market.cells.T)
    seats = [json.dumps(dict(enumerate(side.tolist())))
             for side in np.split(market.seats, [int(market.cells[:, 0].max()) + 1])]
    quantities = by_highs(market)().x
    assert db.rows("""SELECT sum(quantity), sum(reward * quantity) FROM optimal_matching(
        (SELECT pairs(worker, job, reward) FROM cells), %s, %s, pair_capacity => NULL)""", *seats
                   )[0] == pytest.approx((quantities.sum(), quantities @ market.cells[:, 2]), 1e-9)
