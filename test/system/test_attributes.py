"""Attributes: what they teach, what they must not harm, and what is refused."""
import csv
import json

import numpy as np
import pytest
from psycopg2 import errors

from markets import rms
from rewards import REAL_REWARDS, fit_rows


def literal(attributes):
    return "'" + json.dumps(attributes).replace("'", "''") + "'"


def of_numbers(table):
    return {i: {f"x{k}": x for k, x in enumerate(row)} for i, row in enumerate(table.tolist())}


def estimates(db, workers, jobs):
    cells = db.rows("""SELECT predict(m, w, j), std_error(m, w, j)
        FROM fitted, generate_series(0, %s - 1) w, generate_series(0, %s - 1) j ORDER BY w, j""",
                    workers, jobs)
    return np.array(cells, dtype=float).T.reshape(2, workers, jobs)


KINDS = {
    "category": lambda sign, random: "abcd"[random.integers(2) + 2 * (sign > 0)],
    "boolean": lambda sign, random: bool(sign > 0),
    "skewed number": lambda sign, random: 1e9 * np.exp(8 * sign + random.normal()),
    "tags": lambda sign, random: ["up" if sign > 0 else "down", f"t{random.integers(9)}"],
    "vector": lambda sign, random: (sign + 0.2 * random.normal(size=6)).tolist(),
}
FAMILIES = {
    "normal": (lambda score: score, lambda random, mean: random.normal(mean, 0.5)),
    "binary": (lambda score: 1 / (1 + np.exp(-score)),
               lambda random, mean: random.binomial(1, mean)),
    "positive": (np.exp, lambda random, mean: random.poisson(mean)),
}


@pytest.mark.parametrize("kind, family", [*((kind, "normal") for kind in KINDS),
                                          ("category", "binary"), ("vector", "positive")])
def test_each_kind_informs_effects_and_factors(db, kind, family):
    random = np.random.default_rng(1)
    signs, (link, draw) = random.choice([-1, 1], 260), FAMILIES[family]
    truth = link(0.6 * signs + np.outer(np.resize([-1, 1], 30), signs))
    attributes = {j: {"a": KINDS[kind](sign, random), "name": f"job {j}", "same": 1}
                  for j, sign in enumerate(signs)}
    workers, jobs = random.integers(30, size=3000), random.integers(200, size=3000)
    fit = fit_rows(db, workers, jobs, draw(random, truth[workers, jobs]),
                   options=f"job_attributes => {literal(attributes)}")
    assert (fit.info["family"], fit.info["jobs"]) == (family, 260)
    assert rms((estimates(db, 30, 260)[0] - truth)[:, 200:]) < 0.35 * truth.std()
    found = {name: sizes for name, *sizes in db.rows(
        "SELECT attribute, on_level, on_fit FROM fitted, attribute_effects(m) WHERE side = 'job'")}
    assert found.pop("a") == pytest.approx([0.6, 1], abs=0.2)
    assert found == {"name": [0, 0], "same": pytest.approx([0, 0], abs=1e-9)}


def test_strange_newcomers_get_sane_estimates(db):
    random = np.random.default_rng(2)
    sizes = random.normal(size=200)
    attributes = {j: {"size": size, "kind": "ab"[j % 2]} for j, size in enumerate(sizes)}
    attributes |= {200: {"size": 0, "kind": "a"}, 201: {"size": 1e90, "kind": "a"},
                   202: {"size": 0, "kind": "never seen"}, 203: {"size": None}, 204: None,
                   205: {"size": "large", "kind": [1, 2]}}
    workers, jobs = random.integers(20, size=2000), random.integers(200, size=2000)
    fit = fit_rows(db, workers, jobs, random.normal(sizes[jobs] + 2 * (jobs % 2), 0.5),
                   options=f"job_attributes => {literal(attributes)}")
    values, doubts = estimates(db, 20, 206)[:, :, 200:].mean(axis=1)
    assert values[[0, 2, 3, 4, 5]] == pytest.approx([0, 1, 1, 1, 1], abs=0.25)
    assert 1.5 < values[1] < 1.5 * fit.estimates.max()
    assert doubts[0] < 0.3 and all(doubts[2:] > 0.8)


def one_off_jobs(db, seed):
    """The error on new jobs, that of the best ridge for each worker, and the coverage."""
    random = np.random.default_rng(seed)
    known = random.normal(size=(3500, 10))
    hidden = known @ random.normal(size=(10, 4)) / 10 ** 0.5 + 0.1 * random.normal(size=(3500, 4))
    truth = (random.normal(size=(100, 3)) @ hidden[:, 1:].T / 3 ** 0.5
             + (hidden[:, 0] + random.normal(size=(100, 1))) / 2)
    workers, jobs = random.integers(100, size=3000), np.arange(3000)
    rewards = random.normal(truth[workers, jobs], 0.5)
    fit_rows(db, workers, jobs, rewards, options=f"job_attributes => {literal(of_numbers(known))}")
    values, doubts = estimates(db, 100, 3500)[:, :, 3000:]
    design, new = np.c_[known, np.ones(3500)], truth[:, 3000:]

    def ridge(worker, penalty):
        rows = design[jobs[workers == worker]]
        return design[3000:] @ np.linalg.solve(rows.T @ rows + penalty * np.eye(11),
                                               rows.T @ rewards[workers == worker])
    rival = min(rms(np.array([ridge(w, penalty) for w in range(100)]) - new)
                for penalty in (0.3, 1, 3, 10))
    return rms(values - new), rival, np.mean(np.abs(values - new) < 1.96 * doubts)


@pytest.mark.slow
def test_jobs_seen_once_beat_a_ridge_for_each_worker(db):
    error, rival, coverage = np.mean([one_off_jobs(db, seed) for seed in range(5)], axis=0)
    assert error < rival and 0.90 <= coverage <= 0.99


@pytest.mark.slow
def test_attributes_that_carry_nothing_cost_little(db):
    found = []
    for seed in range(3):
        random = np.random.default_rng(seed)
        left, right = random.normal(size=(2, 100, 4))
        truth = left[:, 1:] @ right[:, 1:].T / 3 ** 0.5 + (left[:, :1] + right[:, 0]) / 2
        workers, jobs = random.integers(100, size=(2, 4000))
        rows = workers, jobs, random.normal(truth[workers, jobs], 0.5)
        found.append([rms(fit_rows(db, *rows, options=options).estimates - truth) for options in [
            "", *(f"worker_attributes => {literal(make())}, job_attributes => {literal(make())}"
                  for make in (lambda: of_numbers(random.normal(size=(100, 50))),
                               lambda: {i: {"name": f"n{i}"} for i in range(100)}))]])
    plain, *others = np.mean(found, axis=0)
    assert max(others) < 1.05 * plain


@pytest.mark.slow
def test_sat11(db, data):
    with open(data / "sat11" / "instances.csv") as file:
        instances = list(csv.DictReader(file))
    folds = {row["instance"]: row.pop("fold") for row in instances}
    attributes = {row["instance"]: {key: float(text) if text else None
                                    for key, text in row.items() if key != "instance"}
                  for row in instances}
    db.load_csv("runs", "solver text, instance text, seconds float8, solved float8",
                data / "sat11" / "runs.csv")
    (solved, brier), = db.rows("""
        WITH folded AS (SELECT runs.*, %s::jsonb ->> instance AS fold FROM runs),
        models AS MATERIALIZED (
            SELECT held_out, complete(pairs(solver, instance, solved), job_attributes => %s) AS m
            FROM folded, generate_series(1, 10) held_out WHERE fold <> held_out::text GROUP BY 1),
        guessed AS MATERIALIZED (SELECT instance, solved, predict(m, solver, instance) AS chance
                                 FROM folded JOIN models ON fold = held_out::text)
        SELECT (SELECT sum(solved) FROM (SELECT DISTINCT ON (instance) solved FROM guessed
                                         ORDER BY instance, chance DESC) chosen),
               avg((chance - solved) ^ 2) FROM guessed""",
                               json.dumps(folds), json.dumps(attributes))
    assert solved >= 190 and brier <= 0.115


def test_f1_by_driver_team_and_season(db, data):
    db.load_csv("f1", REAL_REWARDS["f1"], data / "f1.csv")
    assert db.value("""
        WITH entries AS (SELECT concat_ws('/', worker, team, season) AS entry, *
                         FROM f1, extract(year FROM day) season),
        described AS (SELECT jsonb_object_agg(entry, jsonb_build_object(
            'driver', worker, 'team', team, 'season', season, 'car', team || season)) FROM entries)
        SELECT rmse(complete(pairs(entry, job, place) FILTER (WHERE split = 'train'),
                             worker_attributes => (TABLE described)),
                    pairs(entry, job, place) FILTER (WHERE split = 'test'))
        FROM entries""") <= 5.335


@pytest.mark.parametrize("attributes, error, words", [
    ([1], errors.InvalidParameterValue, "must be an object"),
    ({"7": 3}, errors.InvalidParameterValue, '"7" must have an object'),
    ({"7": {"a": {"b": 1}}}, errors.InvalidParameterValue, '"a" of "7"'),
    ({"7": {"a": [1, "b"]}}, errors.InvalidParameterValue, '"a" of "7"'),
    ({"7": {f"k{k}": 1 for k in range(1001)}}, errors.ProgramLimitExceeded, "1000"),
    ({"7": {"a": [0] * 4097}}, errors.ProgramLimitExceeded, "4096"),
    ({i: {key: [f"t{k}" for k in range(9000)] * (i < 3) for key in "abcdef"} for i in (1, 2, 3)},
     errors.ProgramLimitExceeded, "50000"),
])
def test_refusals(db, attributes, error, words):
    with pytest.raises(error, match=words):
        db.rows("SELECT complete(pairs(i, i / 4, i), worker_attributes => %s)"
                " FROM generate_series(1, 7) i", json.dumps(attributes))
