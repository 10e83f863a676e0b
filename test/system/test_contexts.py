"""Contexts: what they teach, what they must not harm, and that every function agrees on them."""
import json

import numpy as np
import pytest
from psycopg2 import errors
from scipy.special import expit, ndtr

import histories
from logs import fit_log, forecasts, history_trial, load_log, warnings_of
from markets import rms
from public_logs import REAL_LOGS, TRAIN_AND_TEST, solver_runs
from shapes import SHAPES, clusters

FAMILIES = {
    "normal": (lambda score: score, lambda random, mean: random.normal(mean, 0.5)),
    "binary": (expit, lambda random, mean: random.binomial(1, mean)),
    "positive": (lambda score: np.exp(score / 2), lambda random, mean: random.poisson(mean)),
}


def tickets(random, count, family="normal", first=0):
    """Rows of one-off jobs, and their expected rewards. Two columns matter only together."""
    link, draw = FAMILIES[family]
    workers, size, topic = random.integers(10, size=count), *random.normal(size=(2, count))
    truth = link(np.sin(2 * size) + np.resize([-1, 1], 10)[workers] * np.sign(size * topic))
    context = {"size": size, "topic": np.where(topic > 0, "billing", "outage")}
    return {"w": workers, "j": first + np.arange(count), "r": draw(random, truth),
            "context": context}, truth


@pytest.mark.parametrize("family", FAMILIES)
def test_columns_that_matter_only_together(db, family):
    random = np.random.default_rng(0)
    past, _ = tickets(random, 2500, family)
    assert fit_log(db, past)["family"] == family and not warnings_of(db)
    coming, truth = tickets(random, 1000, family, first=10_000)
    estimates, doubts = forecasts(db, coming)
    assert rms(estimates - truth) < (0.2 if family == "normal" else 0.45) * truth.std()
    assert np.mean(np.abs(estimates - truth) < 1.96 * doubts) > 0.85
    assert db.value("SELECT avg(predict(m, worker, job)) FROM fitted, coming") == pytest.approx(
        truth.mean(), abs=0.15 * truth.std())
    assert db.value("""SELECT rmse(m, (SELECT history(worker, job, reward, at, context)
                                       FROM coming)) FROM fitted""") == pytest.approx(
        rms(estimates - coming["r"]))
    assert db.rows("SELECT side, attribute, on_fit > 0.2 FROM fitted, attribute_effects(m)") == [
        ("context", "size", True), ("context", "topic", True)]


@pytest.mark.slow
def test_many_rows_of_few_workers(db):
    """The columns are learned from samples, and a category's sums are long enough for their
    rounding to matter. Rules fit the curve by steps that no chain moves."""
    random = np.random.default_rng(4)
    assert fit_log(db, tickets(random, 100_003)[0])["converged"]
    coming, truth = tickets(random, 2000, first=200_000)
    estimates, doubts = forecasts(db, coming)
    assert rms(estimates - truth) < 0.15 * truth.std()
    assert np.mean(np.abs(estimates - truth) < 1.96 * doubts) > 0.85


@pytest.mark.slow
def test_many_rows_that_are_alike_and_nearly_exact(db):
    db.rows("""SELECT setseed(0); CREATE TABLE log AS
        SELECT *, truth + (random() - 0.5) / 30 AS reward FROM (
            SELECT i, i % 8 AS worker,
                   jsonb_build_object('a', i % 7 = 0, 'b', i % 3 = 0) AS context,
                   (i % 3 = 0)::int * sin(i % 8 + 1) + (i % 7 = 0)::int + cos(i % 8) AS truth
            FROM generate_series(1, 300000) i) t""")
    assert db.value("""
        WITH fitted AS MATERIALIZED (
            SELECT complete(history(worker, i, reward, NULL, context)) AS m FROM log)
        SELECT max(abs(predict(m, worker, 'new', context) - truth))
        FROM fitted, log WHERE i <= 168""") < 0.002


def test_a_number_is_read_more_finely_than_its_bins(db):
    """Rounding to 255 bins would miss this line by up to 0.2."""
    random = np.random.default_rng(0)

    def rows(sizes, first):
        return {"w": np.arange(len(sizes)) % 2, "j": first + np.arange(len(sizes)),
                "r": random.normal(sizes, 0.05), "context": {"size": sizes}}

    fit_log(db, rows(random.uniform(0, 100, 3000), 0))
    sizes = np.linspace(20, 80, 1000)
    assert rms(forecasts(db, rows(sizes, 10_000))[0] - sizes) < 0.04


def standing_jobs(random, count, family="normal"):
    """The shift suits some jobs, a job's kind suits some workers, and pairs have quirks."""
    link, draw = FAMILIES[family]
    workers, jobs, night = (random.integers(top, size=count) for top in (12, 30, 2))
    quirks = np.random.default_rng(0).normal(0, 0.4, (12, 30))
    truth = link(quirks[workers, jobs] + np.sin(workers) * (jobs % 2 * 2 - 1)
                 + night * (np.cos(jobs) - 0.5))
    return {"w": workers, "j": jobs, "r": draw(random, truth),
            "context": {"night": night > 0, "kind": np.where(jobs % 2, "odd", "even")}}, truth


@pytest.mark.parametrize("family", FAMILIES)
def test_every_function_agrees_on_a_context(db, family):
    random = np.random.default_rng(1)
    info = fit_log(db, standing_jobs(random, 4000, family)[0])
    coming, truth = standing_jobs(random, 500, family)
    estimates, doubts = forecasts(db, coming)
    assert np.mean(np.abs(estimates - truth) < 1.96 * doubts) > 0.88
    if family == "normal":
        assert info["pair_sd"] == pytest.approx(0.4, abs=0.08) and rms(estimates - truth) < 0.2
    context = '{"night": true, "kind": "odd"}'
    for function in ("predict", "std_error"):
        fixed, given, plain, empty, null = np.array(db.rows(f"""
            SELECT {function}(in_context(m, %s), w, j), {function}(m, w, j, %s),
                   {function}(m, w, j), {function}(m, w, j, '{{}}'), {function}(m, w, j, NULL)
            FROM fitted, generate_series(0, 11) w, generate_series(0, 31) j""",
                                                            context, context)).T
        assert np.array_equal(fixed, given) and not np.array_equal(given, plain)
        assert np.array_equal(plain, empty) and np.array_equal(plain, null)
    (fixed_total, fixed_error), (total, error) = db.rows("""
        SELECT e.* FROM fitted, evaluate(in_context(m, %s), (
            SELECT pairs(w, w) FROM generate_series(0, 11) w)) e
        UNION ALL SELECT e.* FROM fitted, evaluate(m, (
            SELECT history(w, w, 1, NULL, %s) FROM generate_series(0, 11) w)) e""",
                                                         context, context)
    assert total == pytest.approx(fixed_total) and error == pytest.approx(fixed_error, rel=0.3)
    assert db.rows("""SELECT e.* FROM fitted, (SELECT history(worker, job, 1, NULL, context) AS h
                                               FROM coming) h, evaluate(m, h, h) e""") == [(0, 0)]
    assert not warnings_of(db)


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_long_burn_in_on_few_ids_does_not_run_away(db, seed):
    """With one column of two values, all rules are alike, and may grow while they cancel."""
    rows, truth = standing_jobs(np.random.default_rng(1), 4000, "binary")
    fit_log(db, rows, f"seed => {seed}")
    assert rms(forecasts(db, rows)[0] - truth) < 0.1


def test_a_key_that_is_fixed_for_a_job_describes_a_new_one(db):
    fit_log(db, standing_jobs(np.random.default_rng(2), 4000)[0])
    gaps = np.array(db.rows("""
        SELECT predict(m, w, 'new', '{"kind": "odd"}') - predict(m, w, 'new', '{"kind": "even"}')
        FROM fitted, generate_series(0, 11) w ORDER BY w""")).ravel()
    assert rms(gaps - 2 * np.sin(np.arange(12))) < 0.35


def test_extend_reads_each_row_in_its_context(db):
    random = np.random.default_rng(3)
    fit_log(db, tickets(random, 2500)[0])
    later, _ = tickets(random, 1000, first=5000)
    load_log(db, "later", later)
    db.rows("""UPDATE fitted SET m = extend(m, (
        SELECT history(99, job, reward, at, context) FROM later WHERE worker = 3))""")
    coming, truth = tickets(random, 1000, first=10_000)
    estimates, _ = forecasts(db, coming | {"w": np.full(1000, 99)})
    assert rms((estimates - truth)[coming["w"] == 3]) < 0.3


def test_ids_and_free_text_do_no_harm(db):
    found = []
    for untidy in (False, True):
        random = np.random.default_rng(4)
        (past, _), (coming, truth) = tickets(random, 2500), tickets(random, 1000, first=10_000)
        for rows in (past, coming) * untidy:
            rows["context"] |= {"id": rows["j"], "agent": rows["w"] * (rows is past),
                                "text": [f"ticket {j} " * 20 for j in rows["j"]]}
        fit_log(db, past)
        found.append(rms(forecasts(db, coming)[0] - truth))
    assert found[1] < found[0] + 0.04 and not warnings_of(db)


@pytest.mark.parametrize("family, leak", [("normal", np.exp), ("binary", lambda won: won > 0)])
def test_a_key_that_gives_the_reward_away_is_named(db, family, leak):
    past, _ = tickets(np.random.default_rng(5), 300, family)
    past["context"]["closed"] = leak(past["r"])
    fit_log(db, past)
    assert sum('"closed" gives the reward away' in warning for warning in warnings_of(db)) == 1


def test_an_unknown_key_warns_once(db):
    fit_log(db, tickets(np.random.default_rng(6), 200)[0])
    db.rows("""SELECT predict(m, 1, 'new', jsonb_build_object('Size', i))
               FROM fitted, generate_series(1, 50) i""")
    assert len(warnings_of(db)) == 1 and '"Size"' in warnings_of(db)[0]


@pytest.mark.parametrize("context, error, words", [
    ([1], errors.InvalidParameterValue, "must be an object"),
    ({"a": {"b": 1}}, errors.InvalidParameterValue, '"a" must be'),
    ({"a": [1, "b"]}, errors.InvalidParameterValue, '"a" must be'),
    ({f"k{k}": 1 for k in range(1001)}, errors.ProgramLimitExceeded, "1000"),
    ({"a": [0] * 4097}, errors.ProgramLimitExceeded, "4096"),
])
def test_refusals(db, context, error, words):
    for call in ("history(1, 1, 1, NULL, %s)", "predict(random_market(2, 2), 1, 1, %s)",
                 "in_context(random_market(2, 2), %s)"):
        with pytest.raises(error, match=words):
            db.rows(f"SELECT {call}", json.dumps(context))


def test_a_history_is_the_same_however_it_was_collected(db):
    rows, _ = standing_jobs(np.random.default_rng(7), 3000)
    load_log(db, "log", rows | {"at": np.arange(3000) % 7})
    db.rows("UPDATE log SET context = NULL WHERE n < 1500")
    for at in ("at", "NULL"):
        collect = f"history(worker, job, reward, {at}, context, 1 + n % 3)"
        whole = db.value(f"SELECT {collect} FROM log")
        assert db.value(f"SELECT {collect} FROM (SELECT * FROM log ORDER BY -n) t") == whole
        assert whole == db.value(
            f"SELECT merge(h) FROM (SELECT {collect} h FROM log GROUP BY n % 5) t")
        db.rows("""SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
                   SET min_parallel_table_scan_size = 0; SET max_parallel_workers_per_gather = 2""")
        assert "Partial Aggregate" in str(db.rows(f"EXPLAIN SELECT {collect} FROM log"))
        assert db.value(f"SELECT {collect} FROM log") == whole
        db.rows("SET max_parallel_workers_per_gather = 0")


def test_numbers_are_read_to_the_last_bit(db):
    random = np.random.default_rng(0)
    texts = ["1", "-10000", "0.0001", "9007199254740993", "4503599627370496.5",
             "4503599627370497.5", "4503599627370496.50000001", "1e-24", "1e-25", "1e-70", "1e90"]
    for length in random.integers(1, 28, size=900):
        digits = "".join(map(str, [random.integers(1, 10), *random.integers(10, size=length - 1)]))
        texts.append(f"{random.choice(['', '-'])}{digits}e{random.integers(-30, 6)}")
    stored = bytes(db.value("SELECT pairs_send(history(1, 1, 1, NULL, %s))",
                            "{" + ", ".join(f'"{k:04}": {text}'
                                            for k, text in enumerate(texts)) + "}"))
    assert np.array([*map(float, texts)], dtype="<f8").tobytes() in stored


def test_keys_may_change_from_row_to_row(db):
    contexts = [{"a": 1, "b": 2, "c": 3}, {"b": 4}, {}, {"a": 5, "c": 6}, {"bb": 7, "c": 8}]
    collect = "history(1, n, 1, NULL, context)"
    log = "jsonb_array_elements(%s) WITH ORDINALITY log (context, n)"
    assert db.value(f"SELECT {collect} FROM {log}", json.dumps(contexts)) == db.value(
        f"SELECT merge(h) FROM (SELECT {collect} h FROM {log} GROUP BY n) t", json.dumps(contexts))


def likely_runs(random, count, solvers, gaps, first=0):
    """Runs that mostly succeed, and their chances. A share `gaps` of jobs lack their column."""
    size, jobs = random.normal(size=count), np.repeat(np.arange(count), solvers)
    workers, lacking = np.resize(np.arange(solvers), len(jobs)), random.random(count) < gaps
    truth = expit(4 + 5 * size[jobs] + np.linspace(-1, 1, solvers)[workers])
    columns = {"size": np.where(lacking, None, size)[jobs]}
    return {"w": workers, "j": first + jobs, "r": random.binomial(1, truth),
            "context": columns}, truth, lacking[jobs]


@pytest.mark.parametrize("solvers", [1, 5], ids=["contexts", "attributes"])
def test_new_jobs_succeed_as_often_as_is_predicted(db, solvers):
    random = np.random.default_rng(0)
    past, _, lacked = likely_runs(random, 2000, solvers, 0.3)
    fit_log(db, past)
    coming, truth, lacking = likely_runs(random, 500, solvers, 0.3, first=10_000)
    estimates, doubts = forecasts(db, coming)
    assert estimates[~lacking].mean() == pytest.approx(truth[~lacking].mean(), abs=0.02)
    assert estimates[lacking].mean() == pytest.approx(past["r"][lacked].mean(), abs=0.03)
    assert doubts[lacking].mean() > 2 * doubts[~lacking].mean()


@pytest.mark.parametrize("seed", range(3))
def test_a_product_of_steps_is_not_taken_for_one_of_lines(db, seed):
    def rows(count, first):
        workers, columns = random.integers(40, size=count), random.normal(size=(8, count))
        truth = skills[workers] * np.sign(columns[0] * columns[1])
        return {"w": workers, "j": first + np.arange(count), "r": random.normal(truth, 0.5),
                "context": dict(zip("abcdefgh", columns))}, truth

    random = np.random.default_rng(seed)
    skills = random.normal(size=40)
    fit_log(db, rows(6000, 0)[0])
    coming, truth = rows(1000, 10_000)
    assert rms(forecasts(db, coming)[0] - truth) < 0.35 * truth.std()


def slanting_rows(random, skills, count, first, repeats=1):
    """Whom a job suits turns on the difference of two columns, and on a step in their sum with a
    third, which comes as a size."""
    columns, jobs = random.normal(size=(6, count)), np.repeat(np.arange(count), repeats)
    workers, (a, b, c, *_) = random.integers(len(skills), size=len(jobs)), columns[:, jobs]
    truth = skills[workers, 0] * np.sign(a - b) + skills[workers, 1] * (a + b + c > 0.5)
    columns[2] = np.exp(columns[2])
    return {"w": workers, "j": first + jobs, "r": random.normal(truth, 0.5),
            "context": dict(zip("abcdef", columns[:, jobs]))}, truth


@pytest.mark.parametrize("repeats", [1, 4], ids=["contexts", "attributes"])
def test_steps_that_lie_aslant_to_the_columns(db, repeats):
    """Rules on single columns leave an error of 0.33, and in contexts cover 80%."""
    random = np.random.default_rng(0)
    skills = random.normal(size=(30, 2))
    fit_log(db, slanting_rows(random, skills, 8000 // repeats, 0, repeats)[0])
    coming, truth = slanting_rows(random, skills, 3000, 10_000)
    estimates, doubts = forecasts(db, coming)
    assert rms(estimates - truth) < 0.28 * truth.std()
    assert np.mean(abs(estimates - truth) < 1.96 * doubts) > 0.9

    on_fit = dict(db.rows("SELECT attribute, on_fit FROM fitted, attribute_effects(m)"))
    assert min(on_fit[name] for name in "abc") > 2 * max(on_fit[name] for name in "def")

    # Without b, the difference is above 0 with the chance Phi(a), and so on.
    a, c = coming["context"]["a"], np.log(coming["context"]["c"])
    expected = (skills[coming["w"]] * np.c_[2 * ndtr(a) - 1, ndtr(a + c - 0.5)]).sum(axis=1)
    del coming["context"]["b"]
    assert rms(forecasts(db, coming)[0] - expected) < 0.18 * truth.std()


def test_rows_that_are_alike_in_many_columns(db):
    """Jobs come in kinds that no few columns tell apart. Without landmarks, the error is 0.35."""
    def rows(part):
        return {"w": np.zeros(len(jobs[part]), int), "j": jobs[part],
                "r": random.normal(truth[part], 0.3),
                "context": {f"x{k}": column[part] for k, column in enumerate(columns)}}

    random, jobs = np.random.default_rng(0), np.arange(1600)
    columns, (truth, *_) = clusters(random, len(jobs))
    columns = np.r_[columns, random.normal(size=(6, len(jobs)))]
    fit_log(db, rows(slice(600)))
    estimates, doubts = forecasts(db, rows(slice(600, None)))
    assert rms(estimates - truth[600:]) < 0.4 * truth.std()
    assert np.mean(abs(estimates - truth[600:]) < 1.96 * doubts) > 0.85

    on_level = dict(db.rows("SELECT attribute, on_level FROM fitted, attribute_effects(m)"))
    assert (np.median([on_level[f"x{k}"] for k in range(8)])
            > 3 * np.median([on_level[f"x{k}"] for k in range(8, 14)]))
    for keys in (["x0"], [f"x{k}" for k in range(1, 14)]):
        assert db.value("SELECT avg(predict(m, worker, job, context - %s)) FROM fitted, log",
                        keys) == pytest.approx(truth[:600].mean(), abs=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_past_the_edge_an_error_bar_follows_the_last_slope(db, sign):
    """One column's slope goes on, and another's has long ended."""
    random = np.random.default_rng(0)
    far, size = random.random((2, 400))
    fit_log(db, {"w": random.integers(4, size=400), "j": np.arange(400),
                 "r": random.normal(2 * far + 2 * (size > 0.5), 0.1),
                 "context": {"far": sign * far, "size": sign * size}})
    (rising, level), (wide, narrow) = forecasts(db, {
        "w": [0, 0], "j": [400, 401],
        "context": {"far": sign * np.array([3, 0.5]), "size": sign * np.array([0.8, 3])}})
    assert db.value("SELECT info(m) ->> 'family' FROM fitted") == "normal"
    assert 1.6 < (8 - rising) / wide < 3.3
    assert level == pytest.approx(3, abs=0.2) and narrow < wide / 3
    assert db.value("""SELECT stddev(predict(draw(m, seed), worker, job, context))
        FROM fitted, coming, generate_series(1, 200) seed WHERE n = 0""") == pytest.approx(
        wide, rel=0.2)


def test_error_bars_fit_the_errors_where_rows_thin_out(db):
    """Faint factors gather there. Were their doubt counted twice, the bars would be twice as wide.
    Past the edge they widen by less than a straight slope would make them, since it has faded."""
    random = np.random.default_rng(0)
    skills, sizes = random.normal(0, 0.5, (60, 2)), []

    def rows(km, first):
        workers = random.integers(60, size=len(km))
        truth = skills[workers, 0] + (skills[workers, 1] - 2) * (1 - np.exp(-km / 3))
        return {"w": workers, "j": first + np.arange(len(km)), "r": random.normal(truth, 0.5),
                "context": {"km": km}}, truth

    for _ in range(3):
        fit_log(db, rows(random.gamma(3, 1.5, 6000), 0)[0])
        coming, truth = rows(random.uniform(9, 14, 1000), 10_000)
        estimates, doubts = forecasts(db, coming)
        far = forecasts(db, rows(np.full(100, 60), 10_000)[0])[1]
        sizes.append([rms(doubts) / rms(estimates - truth), rms(far)])
    ratio, far_out = np.mean(sizes, axis=0)
    assert 0.7 < ratio < 1.7 and 0.1 < far_out < 0.6


def test_columns_of_noise_are_switched_off(db):
    """Least squares would give each the size 4 / sqrt(rows), and a heavy-tailed scale half that."""
    random = np.random.default_rng(0)
    columns, workers = random.normal(size=(24, 3000)), random.integers(10, size=3000)
    truth = (random.normal(size=(10, 4))[workers] * columns[:4].T).sum(axis=1)
    fit_log(db, {"w": workers, "j": np.arange(3000), "r": random.normal(truth),
                 "context": {f"x{k}": column for k, column in enumerate(columns)}})
    sizes = dict(db.rows("SELECT attribute, on_level + on_fit FROM fitted, attribute_effects(m)"))
    assert np.median([sizes[f"x{k}"] for k in range(4, 24)]) < 1.2 / 3000 ** 0.5


def test_leaving_a_key_out_keeps_the_average(db):
    """To within what the columns' chance correlations, of about 0.016, make of it."""
    random = np.random.default_rng(0)
    size, age, urgent = *random.normal(size=(2, 4000)), random.random(4000) < 0.7
    truth = urgent * (np.minimum(size ** 2, 4) + np.minimum((size + 3) * (age + 3) / 3, 4))
    fit_log(db, {"w": random.integers(5, size=4000), "j": np.arange(4000),
                 "r": random.normal(truth, 0.3),
                 "context": {"size": size, "age": age, "urgent": urgent}})
    for key in ("size", "age", "urgent"):
        assert db.value("SELECT avg(predict(m, worker, job, context - %s)) FROM fitted, log",
                        key) == pytest.approx(truth.mean(), abs=0.035)


def test_validate_credits_the_columns(db):
    load_log(db, "log", tickets(np.random.default_rng(8), 600)[0])
    found = dict(db.rows("""SELECT method, rmse FROM validate(
        (SELECT history(worker, job, reward, at, context) FROM log), 2)"""))
    assert found["bayes"] < 0.7 < 1 < found["effects"] < found["mean"]


@pytest.mark.slow
@pytest.mark.parametrize("kind, limit", [
    ("linear", 0.1), ("combinations", 0.17), ("dispatcher", 0.2), ("distance", 0.23),
    ("shifts", 0.12)])
def test_made_up_histories(db, kind, limit):
    history = histories.history
    trials = [history_trial(db, history(kind, np.random.default_rng(seed))) for seed in range(3)]
    error, coverage, *_ = np.mean(trials, axis=0)
    assert error < limit and coverage > 0.88 and max(abs(trial.surprise) for trial in trials) < 4


@pytest.mark.slow
@pytest.mark.parametrize("name, limit", [
    ("smooth", 0.15), ("the same, as 0/1", 0.42), ("steps, rotated", 0.25)])
def test_other_shapes(db, name, limit):
    trials = [history_trial(db, SHAPES[name](np.random.default_rng(seed))) for seed in range(2)]
    error, coverage, *_ = np.mean(trials, axis=0)
    assert error < limit and coverage > 0.88


@pytest.mark.slow
def test_error_bars_hold_where_the_rules_are_too_few_for_the_rows(db):
    trial = history_trial(db, SHAPES["smooth, rotated"](np.random.default_rng(0), rows=100_000))
    assert trial.error < 0.3 and trial.coverage > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("name, limit", [
    ("qbf11, from the logged runs", 0.12),
    ("csp10, Brier score", 0.058), ("csp10, from the logged runs", 0.066),
    ("voting, log loss", 0.605), ("star, RMSE", 61.6), ("football, Poisson deviance", 1.21),
    ("f1 place, RMSE", 4.9)])
def test_real_logs(db, data, name, limit):
    assert REAL_LOGS[name][0](db) <= limit


@pytest.mark.slow
def test_new_instances_are_predicted_closely_and_without_bias(db, data):
    solved, estimates = solver_runs("qbf11", TRAIN_AND_TEST, db)
    assert estimates.mean() == pytest.approx(solved.mean(), abs=0.015)
    assert np.mean((estimates - solved) ** 2) <= 0.072
