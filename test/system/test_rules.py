"""Matching under rules, against brute force and linear programs."""
import json
from dataclasses import replace

import numpy as np
import pytest
from psycopg2 import errors

from rules import (Market, arguments_of, by_brute_force, by_linprog, merits, pairs_where,
                   random_market, solve)


def random_scores(db, random, shape, missing):
    """Whole, tied, fractional or from an adjusted model; and the model's SQL, if any."""
    kind, model = random.integers(4), ""
    scores = [random.integers(-9, 20, shape), random.integers(2, size=shape),
              random.normal(size=shape), None][kind]
    if scores is None:
        changes = pairs_where(random.random(shape) < 0.2, random.normal(size=shape))
        model = f"adjust(random_market({shape[0]}, {shape[1]}, {random.integers(1, 4)}), {changes})"
        # Id 0 is a newcomer, which has changes too.
        scores = np.reshape(db.rows(f"""SELECT reward FROM optimal_matching({model},
            '{json.dumps(dict.fromkeys(range(shape[0]), 999))}',
            '{json.dumps(dict.fromkeys(range(shape[1]), 999))}')"""), shape)
    return np.where(random.random(shape) < missing, np.nan, scores), model


def test_small_markets_against_brute_force(db):
    refused = short = 0
    for seed in range(700):
        random = np.random.default_rng(seed)
        scores, model = random_scores(db, random, [(3, 3), (2, 4), (4, 2), (1, 3)][seed % 4], 0.2)
        market = random_market(random, scores, 2)
        best = by_brute_force(market)
        del db.connection.notices[:]
        if not best[0]:
            refused += 1
            with pytest.raises(errors.InvalidParameterValue, match="required pair .* cannot be"):
                solve(db, market, model)
            continue
        assert merits(market, solve(db, market, model)[None])[0] == pytest.approx(best), seed
        is_short = best[1] < market.minimums().sum()
        assert is_short == ("minimum seats" in str(db.connection.notices)), seed
        short += is_short
    assert refused > 50 and short > 50


def test_medium_markets_against_linprog(db):
    for seed in range(40):
        random = np.random.default_rng(seed)
        scores, model = random_scores(db, random, [(60, 25), (30, 50)][seed % 2], seed % 3 * 0.45)
        market = random_market(random, scores, 5)
        if np.isnan(scores[market.required > 0]).any() or not (best := by_linprog(market)):
            market.required[:] = 0
            best = by_linprog(market)
        legal, minimums, matches, worst, total = merits(market, solve(db, market, model)[None])[0]
        if market.worst:
            higher = by_linprog(market, np.nextafter(worst, np.inf))
            pinned = (-scores if market.minimize else scores)[market.required > 0]
            assert worst in pinned or np.round(higher[:2]).tolist() < np.round(best[:2]).tolist()
            best[2] = by_linprog(market, worst)[2]
        assert [legal, minimums, matches, total] == pytest.approx([1, *best], abs=1e-6), seed


@pytest.mark.parametrize("pair_capacity, workers_seats", [(1, 1), (1, 2), (2, 3)])
def test_markets_large_enough_for_a_guess_against_linprog(db, pair_capacity, workers_seats):
    model, seats = "random_market(261, 45)", 9 * workers_seats
    scores = db.matrix(model)[:-1, :-1]
    scores = np.pad(scores, [(1, 0), (1, 0)], constant_values=np.nan)  # id 0 can have no partner
    required = np.zeros(scores.shape, dtype=int)
    required[[3, 4, 200], [7, 7, 9]] = 1
    jobs = [{"id": j, "seats": seats, "min_seats": seats // 3 * (j > 0), "group": j % 4,
             "group_seats": 8 * seats, "group_min_seats": 8 * seats * (j % 4 == 1)}
            for j in range(45)]
    market = Market(scores, [[{"id": i, "seats": workers_seats} for i in range(261)], jobs],
                    required, pair_capacity=pair_capacity)
    legal, minimums, matches, _, total = merits(market, solve(db, market, model)[None])[0]
    assert [legal, minimums, matches, total] == pytest.approx([1, *by_linprog(market)], abs=1e-6)


def reason_by_definition(market, table, side, index):
    loads = [table.sum(axis=1), table.sum(axis=0)]
    full = [loads[each] >= market.column(each, "seats", 1) for each in (0, 1)]
    in_full_group = [sum((members for members, seats, _ in market.groups(each)
                          if loads[each][members].sum() >= seats), np.zeros_like(full[each]))
                     for each in (0, 1)]
    left = (~np.isnan(market.scores) & (table < (market.pair_capacity or np.inf))).take(index, side)
    return (None if full[side][index] else "no allowed pair" if not left.any()
            else "group is full" if in_full_group[side][index]
            else "partners are full" if (full[1 - side] | in_full_group[1 - side])[left].all()
            else "not worth it")


def test_explanations_against_solving_again(db):
    reasons = set()
    for seed in range(120):
        random = np.random.default_rng(seed)
        shape = [(3, 4), (5, 3), (30, 20)][seed % 2 if seed % 12 else 2]
        scores, model = random_scores(db, random, shape, 0.25)
        market = replace(random_market(random, scores, 3), worst=False)
        if not merits(market, market.required[None])[0, 0]:
            market.required[:] = 0
        table = solve(db, market, model)
        rows = db.rows(f"SELECT * FROM explain_matching({arguments_of(market, model)})")
        assert len(rows) == sum(shape)
        for name, index, seats, filled, reason, value in rows:
            side, index = int(name == "job"), int(index)
            assert (seats, filled, reason) == (market.rows[side][index]["seats"],
                                               table.take(index, side).sum(),
                                               reason_by_definition(market, table, side, index))
            again = solve(db, market.with_another_seat(side, index), model)
            assert value == pytest.approx(np.nansum((again - table) * scores), abs=1e-7), seed
            reasons.add(reason)
    assert len(reasons) == 5


@pytest.mark.parametrize("loss", [-1e18, -1e40, -1e99])
@pytest.mark.parametrize("unit", [1, 0.1, 1e-200])
def test_a_huge_loss_does_not_blur_small_scores(db, loss, unit):
    random = np.random.default_rng(0)
    scores = np.where(random.random((12, 12)) < 0.3, np.nan, random.integers(50, size=(12, 12)))
    market = Market(scores, [[{"id": i, "min_seats": 1} for i in range(12)]] * 2,
                    np.zeros((12, 12), dtype=int))
    table = solve(db, replace(market, scores=np.nan_to_num(unit * scores, nan=loss)))
    assert merits(market, table[None])[0, 4] == pytest.approx(by_linprog(market)[2])


def test_a_seat_that_would_force_a_huge_loss(db):
    def value(loss):
        scores = np.array([[1, loss]])
        return db.value(f"""SELECT seat_value FROM explain_matching(
            {pairs_where(scores != 0, scores)}) WHERE side = 'worker'""")
    assert value(-1e18) == -1e18
    with pytest.raises(errors.NumericValueOutOfRange, match="too many digits"):
        value(-1e99)


def test_tie_break_is_as_if_the_ids_were_in_that_order(db):
    for seed in range(60):
        random = np.random.default_rng(seed)
        scores = random.integers(3, size=(2, 40, 30)).astype(float)
        present = random.random((40, 30)) < [0.4, 1][seed % 2]
        lots = [random.integers(-5, 5, count) for count in (40, 30)]
        seats = [random.integers(3, size=count) for count in (40, 30)]

        def stable(orders, tie_breaks):
            cells = np.ix_(*orders)
            rows = [json.dumps([{"id": i, "seats": int(seats[side][k]),
                                 "tie_break": int(lots[side][k]) if tie_breaks else None}
                                for i, k in enumerate(orders[side])]) for side in (0, 1)]
            both = ", ".join(pairs_where(present[cells], side[cells]) for side in scores)
            return {(orders[0][w], orders[1][j]) for w, j in db.rows(
                f"SELECT worker::int, job::int FROM stable_matching({both}, %s, %s, "
                "proposer => %s)",
                *rows, ["workers", "jobs"][seed // 2 % 2])}
        assert (stable([np.arange(40), np.arange(30)], True)
                == stable([np.argsort(lot, kind="stable") for lot in lots], False))


@pytest.mark.parametrize("rule", ["minimums", "groups"])
@pytest.mark.slow
def test_wpi_against_linprog(db, data, rule):
    folder = data / "wpi" / "2017-2018"
    cells, centres = (np.loadtxt(folder / name, delimiter=",", skiprows=1)
                      for name in ("pairs.csv", "capacity.csv"))
    scores = np.full(cells[:, :2].max(axis=0).astype(int), np.nan)
    scores[tuple(cells[:, :2].astype(int).T - 1)] = cells[:, 2] + cells[:, 3]
    seats = (1.3 * centres[:, 1]).astype(int).tolist()
    rows = [{"id": i, "seats": seats[i]} for i in range(len(seats))]
    plain = Market(scores, [[{"id": i} for i in range(len(scores))], rows],
                   np.zeros(scores.shape, dtype=int))
    unbound = merits(plain, solve(db, plain)[None])[0, 4]
    for i, row in enumerate(rows):
        row.update({"min_seats": seats[i] * 2 // 3} if rule == "minimums" else
                   {"group": i % 5, "group_seats": sum(seats[i % 5::5]) * 4 // 5})
    legal, minimums, matches, _, total = merits(plain, solve(db, plain)[None])[0]
    assert [legal, minimums, matches, total] == pytest.approx([1, *by_linprog(plain)], rel=1e-9)
    assert total < unbound
