"""assign, against scipy and brute force."""
import itertools
import json

import numpy as np
import pytest
from psycopg2 import errors
from scipy.optimize import linear_sum_assignment

from sized_markets import TOTALS, best_known, load_instance, read_instance

COLUMNS = "job, worker, estimate, std_error, size, best_worker, best_estimate, reason, gap"


def as_pairs(values, present=True):
    cells = np.argwhere(np.broadcast_to(present, np.shape(values)))
    rows = ", ".join(f"({w}, {j}, {float(values[w][j])!r}::float8)" for w, j in cells)
    return f"(SELECT pairs(w, j, v) FROM (VALUES {rows}) t (w, j, v))" if rows else "NULL"


def assign(db, rewards, workers, jobs, options=""):
    rows = db.rows(f"SELECT {COLUMNS} FROM assign({rewards}, %s, %s {options})",
                   json.dumps(workers), json.dumps(jobs))
    return [dict(zip(COLUMNS.split(", "), row)) for row in rows]


def best_by_brute_force(scores, is_open, fits):
    """The most jobs, and the best total of as many. A plan has -1 for a job that stays open."""
    choices = [[-1, *np.flatnonzero(column)] for column in is_open.T]
    return max((sum(w >= 0 for w in plan), sum(scores[w, j] for j, w in enumerate(plan) if w >= 0))
               for plan in itertools.product(*choices) if fits(plan))


@pytest.mark.parametrize("sized", [False, True])
def test_small_markets_by_brute_force(db, sized):
    for seed in range(120):
        g = np.random.default_rng(seed)
        shape = g.integers(1, 4), g.integers(1, 7)
        scores, forbidden = g.normal(size=shape).round(g.choice([0, 3])), g.random(shape) < 0.2
        seats, holders = g.integers(0, 5, shape[0]), g.integers(-1, shape[0], shape[1])
        tenths, room = g.integers(0, 9, shape), g.integers(0, 16, shape[0])
        in_group, move_cost, sign = g.random(shape[1]) < 0.5, g.choice([0, 0.4]), g.choice([1, -1])
        workers = [{"id": w, "seats": int(seats[w])} for w in range(shape[0])]
        jobs = [{"job": j, "worker": int(w) if w >= 0 else None} for j, w in enumerate(holders)]
        options = (f", forbidden => {as_pairs(scores, forbidden)}, move_cost => {move_cost}, "
                   f"minimize => {sign < 0}")
        if sized:
            options += f", sizes => {as_pairs(tenths / 10)}"
            for worker, hours in zip(workers, room):
                worker["capacity"] = hours / 10
        else:
            for job in itertools.compress(jobs, in_group):
                job.update(group="east", group_seats=2)

        def fits(plan):
            has = np.array(plan) == np.arange(shape[0])[:, None]
            return (has.sum(1) <= seats).all() and (
                ((has * tenths).sum(1) <= room).all() if sized else (has * in_group).sum() <= 2)

        net = sign * scores - move_cost * ((holders >= 0) & (holders != np.indices(shape)[0]))
        rows = sorted(assign(db, as_pairs(scores), workers, jobs, options),
                      key=lambda row: int(row["job"]))
        plan = [int(row["worker"] or -1) for row in rows]
        placed = [(w, j) for j, w in enumerate(plan) if w >= 0]
        count, total = best_by_brute_force(net, ~forbidden, fits)
        assert len(rows) == shape[1] and fits(plan) and len(placed) == count, seed
        assert not any(forbidden[pair] for pair in placed)
        assert sum(net[pair] for pair in placed) == pytest.approx(total, abs=1e-5), seed
        assert all(row["gap"] >= 0 if sized else row["gap"] == 0 for row in rows)
        assert all((row["reason"] is None) == (row["worker"] == row["best_worker"] is not None)
                   for row in rows), seed


@pytest.fixture
def desk(db):
    db.rows("""
        SELECT setseed(0.1);
        CREATE TABLE log AS
        SELECT worker, job, at, topic, words,
               (worker % 3 - 1) * (topic = 'a')::int + worker * words / 2e3 + random() AS reward
        FROM (SELECT n AS job, (random() * 9)::int AS worker, (random() * 300)::int AS words,
                     (ARRAY['a', 'b', 'c'])[1 + n % 3] AS topic,
                     timestamptz '2026-01-01' + n * interval '37 min' AS at
              FROM generate_series(1, 2040) n) t;
        UPDATE log SET reward = NULL, worker = NULL WHERE job > 2000;
        CREATE TABLE m AS SELECT fit(log) FROM log""")
    return db.value("SELECT jsonb_agg(log ORDER BY job) FROM log WHERE job > 2000")


@pytest.mark.parametrize("model", ["(TABLE m)", "draw((TABLE m), 3)",
                                   "adjust((TABLE m), (SELECT pairs(2, 2005, 9)))"])
def test_a_model_against_scipy(db, desk, model):
    scores = np.reshape(db.rows(f"""
        SELECT (forecast({model}, t)).estimate
        FROM (SELECT w AS worker, job, at, topic, words FROM log, generate_series(1, 10) w
              WHERE job > 2000 ORDER BY w, job) t"""), (10, 40))
    seats = np.repeat(scores, 4, axis=0)
    rows = assign(db, model, list(range(1, 11)), desk)
    assert sum(row["estimate"] for row in rows) == pytest.approx(
        seats[linear_sum_assignment(seats, maximize=True)].sum(), rel=1e-6)
    for row in rows:
        column = scores[:, int(row["job"]) - 2001]
        assert row["estimate"] == pytest.approx(column[int(row["worker"]) - 1], abs=1e-5)
        assert row["best_estimate"] == pytest.approx(column.max(), abs=1e-5)


def test_equal_sizes_are_seats(db, desk):
    by_size = assign(db, "(TABLE m)", [{"id": w, "capacity": 0.3} for w in range(10)],
                     [{**job, "size": 0.1} for job in desk])
    by_seats = assign(db, "(TABLE m)", [{"id": w, "seats": 3} for w in range(10)], desk)
    assert [row["worker"] for row in by_size] == [row["worker"] for row in by_seats]
    assert sum(row["reason"] == "workers are full" for row in by_size) == 10


def test_ties_stay_and_spread(db):
    flat = as_pairs(np.ones((3, 9)))
    jobs = [{"id": j, "worker": 2 if j < 3 else None} for j in range(9)]
    rows = assign(db, flat, [{"id": w, "seats": 9} for w in range(3)], jobs)
    assert {row["worker"] for row in rows if int(row["job"]) < 3} == {"2"}
    assert np.bincount([int(row["worker"]) for row in rows]).tolist() == [3, 3, 3]


def test_loads_are_as_even_as_the_pairs_permit(db):
    present = np.ones((3, 9), bool)
    present[0, 1:] = False
    rows = assign(db, as_pairs(np.indices((3, 9))[0], present), [0, 1, 2], list(range(9)))
    assert np.bincount([int(row["worker"]) for row in rows]).tolist() == [1, 4, 4]


def test_every_open_job_has_its_reason(db):
    scores = as_pairs([[3, 2, 1, 1]], [[True, True, True, False]])
    rows = assign(db, scores, [{"id": 0, "capacity": 8}],
                  [{"id": j, "size": size} for j, size in enumerate([5, 6, 9, 1])])
    assert {row["job"]: row["reason"] for row in rows} == {
        "0": None, "1": "workers are full", "2": "too large", "3": "no allowed worker"}


def test_a_column_that_no_job_has_is_named(db, desk):
    assign(db, "(TABLE m)", [1, 2], [{**job, "topic": None} for job in desk])
    assert "topic" in db.connection.notices[-1]


@pytest.mark.parametrize("workers, jobs, options", [
    ([0, 0], [0], ""), ([0], [0, {"id": 0}], ""), ([0], [{"size": 1}], ""),
    ([0], [0], ", move_cost => -1"), ([{"id": 0, "seat": 1}], [0], ""),
    ([{"id": 0, "capacity": 1}], [0], ""), ([0], [{"id": 0, "size": 1}], ""),
    ([{"id": 0, "capacity": 1}], [{"id": 0, "size": -1}], ""),
    ([{"id": 0, "capacity": 1}], [{"id": 0, "size": "NaN"}], ""),
    ([{"id": 0, "capacity": 3, "min_seats": 1}], [{"id": 0, "size": 1}, {"id": 1, "size": 2}], ""),
])
def test_refusals(db, workers, jobs, options):
    with pytest.raises((errors.DataError, errors.FeatureNotSupported)):
        assign(db, as_pairs([[1, 2]]), workers, jobs, options)


def test_known_optima(db, data):
    best = {name: total for name, total in best_known().items() if name.endswith("-0")}
    hits = 0
    for name, optimum in best.items():
        load_instance(db, *read_instance(name))
        (total, left_open, gap), = db.rows(TOTALS)
        assert left_open == 0 and total - gap <= optimum <= total
        hits += total == optimum
    assert hits >= len(best) - 1
