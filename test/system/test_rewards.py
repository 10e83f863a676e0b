"""The default fit on rewards as they really are: each kind mirrored, weighted and repeated."""
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.special import expit

import worlds
from markets import matching_value
from rewards import every_pair, fit_rows, real_scores, world_trial

SKEWED = {
    "rare success": lambda random, size: 1. * (random.random(size) < 0.02),
    "rare failure": lambda random, size: 1. * (random.random(size) > 0.02),
    "lottery": lambda random, size: 100. * (random.random(size) < 0.02),
    "revenue": lambda random, size: 100 * random.lognormal(-1.125, 1.5, size),
    "losses": lambda random, size: -100 * random.lognormal(-1.125, 1.5, size),
    "revenue or nothing": lambda random, size: (random.lognormal(0, 1.5, size)
                                                * (random.random(size) < 0.3)),
}
FORMS = [(1, False), (3, False), (1, True)]  # repeats, and whether rows have weights


def some_weights(random, size, weighted):
    return random.integers(1, 6, size) if weighted else None


@pytest.mark.slow
@pytest.mark.parametrize("repeats, weighted", FORMS)
@pytest.mark.parametrize("kind", SKEWED)
def test_skew_neither_moves_the_mean_nor_passes_for_structure(db, kind, repeats, weighted):
    random = np.random.default_rng(1)
    workers, jobs, _ = every_pair(100, 40, repeats)
    rewards = SKEWED[kind](random, len(jobs))
    weights = some_weights(random, len(jobs), weighted)
    fit = fit_rows(db, workers, jobs, rewards, weights)
    origin = kind == "rare failure"
    relative = (fit.estimates - origin) / np.average(rewards - origin, weights=weights)
    assert relative.mean() == pytest.approx(1, abs=0.2)
    assert 0.3 < relative.min() and relative.max() < 3 and not fit.warnings


@pytest.mark.parametrize("method", ["nuclear", "enhanced", "naive"])
@pytest.mark.parametrize("kind", ["rare success", "revenue"])
def test_no_other_method_is_biased_by_skew(db, kind, method):
    workers, jobs, _ = every_pair(100, 40, 2)
    rewards = SKEWED[kind](np.random.default_rng(2), len(jobs))
    fit = fit_rows(db, workers, jobs, rewards, options=f"'{method}'")
    assert fit.estimates.mean() == pytest.approx(rewards.mean(), rel=0.1)


@pytest.mark.parametrize("repeats, weighted", FORMS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_risky_job_that_pays_better(db, sign, repeats, weighted):
    random = np.random.default_rng(3)
    workers, jobs, _ = every_pair(300, 20, repeats)
    risky = jobs < 10
    rewards = sign * np.where(risky, 1000 * (random.random(len(jobs)) < 0.05),
                              random.uniform(30, 40, len(jobs)))
    weights = some_weights(random, len(jobs), weighted)
    fit = fit_rows(db, workers, jobs, rewards, weights)
    paid = np.average(rewards, weights=risky * (1 if weights is None else weights))
    assert fit.estimates[:, :10].mean() == pytest.approx(paid, rel=0.15)
    assert fit.estimates[:, :10].std() < 25, "it has learned by heart who won"
    assert fit.estimates[:, 10:].mean() == pytest.approx(35 * sign, rel=0.05)
    assert not fit.warnings


@pytest.mark.parametrize("workers, jobs, repeats", [(200, 10, 1), (60, 150, 1), (30, 60, 4)])
def test_one_job_with_rare_losses_whichever_side_is_larger(db, workers, jobs, repeats):
    random = np.random.default_rng(13)
    workers, jobs, _ = every_pair(workers, jobs, repeats)
    rewards = random.normal(5 + np.sin(workers) + np.cos(jobs))
    rewards[jobs == 0] += random.permutation(np.resize([-405] + [15] * 11, np.sum(jobs == 0)))
    fit = fit_rows(db, workers, jobs, rewards)
    assert fit.estimates[:, 0] == pytest.approx(rewards[jobs == 0].mean(), abs=8)
    assert fit.errors[:, 0].min() > 4


@pytest.mark.parametrize("scale, offset", [(1, 0), (-1, 0), (1, -1)])
@pytest.mark.parametrize("rows", [1000, 2])
def test_a_pair_seen_often(db, rows, scale, offset):
    workers, jobs, repeat = every_pair(20, 20, rows)
    rewards = scale * (1 + 3 * (jobs == workers * 7 % 20) + repeat % 2) + offset
    fit = fit_rows(db, workers, jobs, rewards, np.full(len(jobs), 1000 / rows))
    assert fit.estimates == pytest.approx(rewards.reshape(20, 20, -1).mean(axis=2), abs=0.01)
    assert fit.info["noise_sd"] == pytest.approx(0.5, abs=0.01)
    assert fit.errors == pytest.approx(0.5 / 1000 ** 0.5, rel=0.3)
    assert db.value("SELECT sum(reward) FROM fitted, optimal_matching(m, minimize => %s)",
                    scale < 0) == pytest.approx(90 * scale + 20 * offset, abs=0.2)


@pytest.mark.parametrize("dated", [False, True])
def test_the_error_bar_of_a_pair_that_is_matched_every_night(db, dated):
    random = np.random.default_rng(17)
    truth = random.normal(size=(40, 3)) @ random.normal(size=(3, 40)) / 3 ** 0.5
    workers, jobs = np.c_[random.integers(40, size=(2, 800)), np.tile(np.arange(40), (2, 50))]
    fit = fit_rows(db, workers, jobs, random.normal(truth[workers, jobs]))
    if dated:
        db.rows("""UPDATE fitted SET m = (
            SELECT complete(history(worker, job, reward, hashfloat8(reward) % 25, NULL))
            FROM sample)""")
        fit = fit._replace(estimates=db.matrix("(TABLE fitted)"),
                           errors=db.matrix("(TABLE fitted)", "std_error"))
    assert np.diag(fit.errors) == pytest.approx(50 ** -0.5, rel=0.4)
    assert np.diag(fit.estimates - truth).std() == pytest.approx(50 ** -0.5, rel=0.4)
    assert db.value("SELECT count(*) FROM fitted, pair_effects(m) WHERE effect = 0") == 0


@pytest.mark.parametrize("on, off", [(5, 1), (9, 1), (1, 0), (5, 0), (-5, 1)])
def test_a_tiny_certain_table(db, on, off):
    workers, jobs, _ = every_pair(2, 2, 1000)
    fit = fit_rows(db, workers, jobs, np.where(workers == jobs, on, off))
    assert fit.estimates.ravel() == pytest.approx([on, off, off, on], abs=0.03)
    assert not fit.warnings


@pytest.mark.parametrize("slip, count, repeats", [(9999, 1, 1), (-9999, 1, 1), (9999, 3, 1),
                                                  (9999, 1, 6), (55, 1, 1)])
def test_a_typing_slip(db, slip, count, repeats):
    random = np.random.default_rng(4)
    truth = 3 + 1.5 * np.outer(np.sin(np.arange(40)), np.sin(np.arange(40)))
    workers, jobs, _ = every_pair(40, 40, repeats)[:, random.random(1600 * repeats) < 0.5]
    rewards = np.round(truth[workers, jobs] + random.random(len(jobs)) - 0.5)
    clean = fit_rows(db, workers, jobs, rewards)
    rewards[100 + 200 * np.arange(count)] = slip
    slipped = fit_rows(db, workers, jobs, rewards)
    assert matching_value(slipped.estimates, truth) == pytest.approx(
        matching_value(clean.estimates, truth), rel=0.02)
    assert not clean.warnings and len(slipped.warnings) == 1
    assert f'worker "{workers[100]}" and job "{jobs[100]}"' in slipped.warnings[0]
    assert slipped.info["outliers"] == count


def test_a_slip_among_outcomes_leaves_them_binary(db):
    workers, jobs, _ = every_pair(30, 30, 2)
    rewards = 1. * (np.random.default_rng(5).random(len(jobs)) < 0.3)
    rewards[7] = 9999
    assert fit_rows(db, workers, jobs, rewards).info["family"] == "binary"


def test_a_job_that_really_pays_a_fortune_is_no_slip(db):
    workers, jobs, _ = every_pair(200, 20)
    workers, jobs = np.r_[workers, 0, 1, 2], np.r_[jobs, 20, 20, 20]
    rewards = np.random.default_rng(6).uniform(1, 5, len(jobs)) + 9000 * (jobs == 20)
    fit = fit_rows(db, workers, jobs, rewards)
    assert fit.info["outliers"] == 0 and fit.estimates[:3, 20] == pytest.approx(9000, rel=0.3)


@pytest.mark.parametrize("usual", [1, 1e-12])
def test_one_heavy_weight(db, usual):
    workers, jobs, _ = every_pair(100, 5)
    rewards = jobs + 0.5 + np.random.default_rng(7).random(500)
    fit = fit_rows(db, workers, jobs, rewards, usual * np.where(np.arange(500) == 2, 1e9, 1))
    assert fit.estimates.mean(axis=0) == pytest.approx([1, 2, 3, 4, 5], abs=0.2)


def test_time_decay(db):
    assert db.value("""SELECT info(fit(d % 30, d % 7, d % 5, 0.5 ^ (d / 7.0))) -> 'observations'
        FROM generate_series(0, 730) d""") == pytest.approx(1 / (1 - 0.5 ** (1 / 7)))


def test_rows_that_are_averages_are_not_taken_for_pair_effects(db):
    random = np.random.default_rng(8)
    workers, jobs, _ = every_pair(50, 50, 2)
    weights = np.ceil(np.exp(5 * random.random(len(jobs))))
    fit = fit_rows(db, workers, jobs, random.normal(size=len(jobs)) / np.sqrt(weights), weights)
    assert np.abs(fit.estimates).max() < 0.05
    assert fit.info["noise_sd"] == pytest.approx(1, abs=0.1)


def test_the_noise_of_sparse_outcomes_does_not_follow_the_seed(db):
    random = np.random.default_rng(9)
    workers, jobs = random.integers(300, size=(2, 900))
    rewards = 1. * (random.random(900) < 0.3)
    for seed in range(4):
        info = fit_rows(db, workers, jobs, rewards, options=f"seed => {seed}").info
        assert info["converged"] and info["noise_sd"] == pytest.approx(rewards.std(), rel=0.05)


@pytest.mark.parametrize("family", ["binary", "positive"])
def test_matchings_under_a_link_are_those_of_the_estimates(db, family):
    random = np.random.default_rng(10)
    inner = (random.normal(size=(150, 2)) @ random.normal(size=(2, 120)) / 3
             + random.normal(size=(150, 120)))
    workers, jobs = np.repeat([random.integers(150, size=6000), random.integers(120, size=6000)],
                              8, axis=1)
    rewards = (random.random(len(jobs)) < expit(inner[workers, jobs]) if family == "binary"
               else random.poisson(np.exp(inner[workers, jobs])))
    fit = fit_rows(db, workers, jobs, rewards, options=f"family => '{family}'")
    assert fit.info["pair_sd"] > 0.5
    for minimize in (False, True):
        best = fit.estimates[linear_sum_assignment(fit.estimates, not minimize)].sum()
        assert db.value("SELECT sum(reward) FROM fitted, optimal_matching(m, minimize => %s)",
                        minimize) == pytest.approx(best, rel=1e-9)
    newcomer = db.value("SELECT avg(predict(m, 'new', j)) FROM fitted, generate_series(0, 119) j")
    assert newcomer == pytest.approx(fit.estimates.mean(), rel=0.2)


@pytest.mark.parametrize("family", ["normal", "positive"])
@pytest.mark.parametrize("jobs", [400, 460])
def test_matchings_under_a_clip_that_few_pairs_reach(db, family, jobs):
    random = np.random.default_rng(16)
    inner = random.normal(size=(400, 2)) @ random.normal(size=(2, jobs)) / 3
    inner[:3] -= 4  # all of these workers' pairs are clipped
    inner[3:6] += 3
    truth = inner if family == "normal" else np.exp(inner)
    low, high = np.quantile(truth, [0.015, 0.985])
    rows = every_pair(400, jobs)[:2, random.random(truth.size) < 0.15]
    fit = fit_rows(db, *rows, truth[tuple(rows)] * random.uniform(0.9, 1.1, rows.shape[1]),
                   options=f"family => '{family}', lower_bound => {low}, upper_bound => {high}")
    assert 0.01 < np.isin(fit.estimates, [low, high]).mean() < 0.04
    for minimize in (False, True):
        best = fit.estimates[linear_sum_assignment(fit.estimates, not minimize)].sum()
        assert db.value("SELECT sum(reward) FROM fitted, optimal_matching(m, minimize => %s)",
                        minimize) == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("plateau", [20, np.inf])
def test_amounts_are_bounded_only_where_they_level_off(db, plateau, sign):
    random = np.random.default_rng(14)
    truth = np.minimum(np.exp(random.normal(size=(70, 2)) @ random.normal(size=(2, 60)) * 0.8
                              + random.normal(size=60) / 2), plateau)
    workers, jobs, _ = every_pair(70, 60)
    fit = fit_rows(db, workers, jobs, sign * truth.ravel() * random.lognormal(-0.125, 0.5, 4200))
    bound = fit.info["upper_bound" if sign > 0 else "lower_bound"]
    assert (sign * bound if bound else np.inf) == pytest.approx(plateau, rel=0.25)
    assert np.std(sign * fit.estimates - truth) < 0.4 * truth.std()


@pytest.mark.parametrize("origin, unit", [(0, 1), (0, -1), (1, 100)])
def test_shares_are_bounded_however_they_are_told(db, origin, unit):
    random = np.random.default_rng(15)
    truth = expit(1 + np.outer(random.normal(size=50), random.normal(size=80)).clip(-4, 4)).ravel()
    workers, jobs, _ = every_pair(50, 80)
    fit = fit_rows(db, workers, jobs, origin + unit * random.beta(8 * truth, 8 * (1 - truth)))
    assert fit.info["family"] == "bounded"
    assert np.std((fit.estimates.ravel() - origin) / unit - truth) < 0.25 * truth.std()


def test_enhance_works_in_the_rewards_units(db):
    random = np.random.default_rng(11)
    truth = expit(random.normal(size=(40, 1)) @ random.normal(size=(1, 30)) - 1)
    workers, jobs, _ = every_pair(40, 30, 20)
    fit_rows(db, workers, jobs, random.random(len(jobs)) < truth[workers, jobs])
    enhanced = db.matrix("""(SELECT enhance(m, (SELECT pairs(worker, job, reward) FROM sample
                                                WHERE worker > 0)) FROM fitted)""")
    assert np.std(enhanced - truth) < 0.07 and np.std(enhanced[0] - truth[0]) < 0.07


@pytest.mark.parametrize("draw", [
    lambda random, mean: mean * random.lognormal(-0.125, 0.5, len(mean)),
    lambda random, mean: random.exponential(mean) * (random.random(len(mean)) < 0.7),
    lambda random, mean: random.poisson(10 * mean)], ids=["amounts", "with zeros", "counts"])
def test_intervals_of_positive_rewards(db, draw):
    random = np.random.default_rng(12)
    workers, jobs, _ = every_pair(60, 60)
    means = np.exp(np.sin(workers) + np.cos(jobs))
    fit_rows(db, workers, jobs, draw(random, means))
    low, high = np.array(db.rows("""SELECT low, high FROM fitted, sample,
        reward_interval(m, worker, job) ORDER BY worker, job""")).T
    fresh = draw(random, means)
    assert 0.93 <= np.mean((low <= fresh) & (fresh <= high)) <= 0.985


@pytest.mark.slow
@pytest.mark.parametrize("number", range(10))
def test_near_the_limit_on_every_kind_of_reward(db, number):
    kind = worlds.KINDS[number]
    # Where effects multiply, a few cells make up the error, and one trial says little.
    count = 8 if kind in ("amounts", "counts") else 2
    trials = [world_trial(db, kind, seed, shape=(60, 120), rank=2) for seed in range(count)]
    mean = {name: np.mean([trial[name] for trial in trials]) for name in trials[0]}
    assert mean["fit error"] <= (1.25 if kind in ("heavy", "rare") else 1.15) * mean["limit error"]
    assert mean["fit gain"] >= mean["limit gain"] - (0.12 if kind == "rare" else 0.05)
    assert 0.9 <= mean["coverage"] <= 0.985


def test_wheat(db, data):
    scores = real_scores(db, "wheat")
    assert scores["rmse"] <= 1365 and scores["noise_sd"] == pytest.approx(1320, rel=0.1)
    assert 0.92 <= scores["coverage"] <= 0.98


@pytest.mark.parametrize("name, limit", [("verbagg", 0.512), ("f1", 0.311)])
def test_real_outcomes(db, data, name, limit):
    assert real_scores(db, name)["log_loss"] <= limit


def test_jester(db, data):
    assert 0.92 <= real_scores(db, "jester")["coverage"] <= 0.98
    real_scores(db, "jester", "noise_sd => 0")
    assert db.value("""SELECT sum(sample.reward)
        FROM fitted CROSS JOIN optimal_matching(m) JOIN sample USING (worker, job)""") >= 870


def test_no_duration_is_negative(db, data):
    db.load_csv("runs", "solver text, instance int, seconds float8, solved int",
                data / "sat11" / "runs.csv")
    assert db.matrix("(SELECT fit(solver, instance, seconds) FROM runs)").min() > 0
