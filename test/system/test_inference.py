"""The inference itself, and that the way in which rewards are told changes nothing."""
import numpy as np
import pytest
from scipy.special import expit

import sweep
import worlds
from rewards import every_pair, fit_rows
from wider_sweep import wider_sweep


def test_effects_have_the_exact_posterior(db):
    """With the noise given and no factors, the posterior is a ridge regression's."""
    random = np.random.default_rng(0)
    workers, jobs = random.integers(150, size=(2, 900))
    workers[:150] = jobs[:150] = np.arange(150)
    effects = random.normal(size=(2, 150))
    rewards = random.normal(effects[0, workers] + effects[1, jobs])
    fit = fit_rows(db, workers, jobs, rewards,
                   options="rank => 0, noise_sd => 1, pair_effects => false")

    def design(rows, columns):
        return np.c_[np.eye(150)[rows], np.eye(150)[columns], np.ones(len(rows))]
    seen, cells = design(workers, jobs), design(*every_pair(150, 150)[:2])
    prior = np.diag([*np.repeat(1 / effects.var(axis=1), 150), 0])
    covariance = np.linalg.inv(seen.T @ seen + prior)
    exact = cells @ covariance @ seen.T @ rewards
    doubts = np.sqrt((cells @ covariance * cells).sum(axis=1))
    assert np.sqrt(np.mean(((fit.estimates.ravel() - exact) / doubts) ** 2)) < 0.15
    assert np.median(fit.errors.ravel() / doubts) == pytest.approx(1, abs=0.08)


def small_market(seed):
    random = np.random.default_rng(seed)
    left, right = random.normal(size=(2, 40, 3))
    workers, jobs = random.integers(40, size=(2, 3000))
    return random, workers, jobs, left[:, 1:] @ right[:, 1:].T / 2 + (left[:, :1] + right[:, 0]) / 2


@pytest.mark.parametrize("family, origin, unit", [
    ("binary", -1, 2), ("binary", 0, 100), ("positive", 0, -1), ("positive", -5, 1)])
def test_a_recoded_reward_gives_recoded_estimates(db, family, origin, unit):
    random, workers, jobs, scores = small_market(1)
    seen = scores[workers, jobs]
    rewards = 1.0 * (random.random(3000) < expit(seen) if family == "binary"
                     else random.poisson(np.exp(seen)))
    plain, told = (fit_rows(db, workers, jobs, r) for r in (rewards, origin + unit * rewards))
    assert [told.info[key] for key in ("family", "origin", "unit")] == [family, origin, unit]
    assert np.sqrt(np.mean((((told.estimates - origin) / unit - plain.estimates)
                            / plain.errors) ** 2)) < 0.3


@pytest.mark.parametrize("scale", [1e-6, 1 / 3000, 3600])
def test_the_scale_of_the_weights_changes_nothing(db, scale):
    random, workers, jobs, scores = small_market(2)
    rewards = 1.0 * (random.random(3000) < expit(scores[workers, jobs]))
    weights = random.uniform(2, 4, 3000)
    plain, told = (fit_rows(db, workers, jobs, rewards, w) for w in (weights, scale * weights))
    assert told.info["family"] == "binary"
    assert np.sqrt(np.mean(((told.estimates - plain.estimates) / plain.errors) ** 2)) < 0.3
    assert np.median(told.errors / plain.errors) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("seed", [39, 43, 44, 45, 48])
def test_no_factor_is_spent_on_the_far_end_of_a_heavy_tail(db, seed):
    """Each has rewards that are 40 to 125 too far out, where the truth's spread is about 1."""
    market = worlds.world("heavy", np.random.default_rng(seed))
    fit = fit_rows(db, market["w"], market["j"], market["r"])
    assert np.abs(fit.estimates - market["truth"]).max() < 5 and fit.info["pair_sd"] < 0.3


def test_a_passing_lean_teaches_no_wild_reward(db):
    """One job has rewards 64 and 5 too low, so that in some sweeps it seems a risky one."""
    market = worlds.world("heavy", np.random.default_rng(48))
    for seed in range(12):
        fit = fit_rows(db, market["w"], market["j"], market["r"], options=f"seed => {seed}")
        assert np.abs(fit.estimates - market["truth"]).max() < 5


def test_factors_do_not_crowd_out_pair_effects(db):
    """A few pairs have hundreds of rows, which enough factors could fit exactly."""
    markets = (worlds.world("quirks_uneven", np.random.default_rng(seed))
               for seed in (0, 4, 15, 16, 17))
    found = [fit_rows(db, each["w"], each["j"], each["r"]).info["pair_sd"] for each in markets]
    assert np.median(found) == pytest.approx(0.5, abs=0.25)


def test_a_job_that_rarely_loses_much(db):
    random = np.random.default_rng(3)
    workers, jobs, _ = every_pair(60, 20, 4)
    rewards = np.where(jobs == 0, 20 - 420 * (random.random(len(jobs)) < 1 / 12),
                       random.normal(5 + np.sin(jobs), 3))
    fit = fit_rows(db, workers, jobs, rewards)
    assert fit.estimates[:, 0].mean() == pytest.approx(rewards[jobs == 0].mean(), rel=0.25)


def test_an_unknown_job_gets_the_average_expected_reward(db):
    random = np.random.default_rng(4)
    workers, jobs, _ = every_pair(5, 1000)
    solved = random.random(5000) < expit(random.uniform(-6, 6, 1000)[jobs] - 0.8 * workers)
    fit_rows(db, workers, jobs, solved)
    assert np.ravel(db.rows("SELECT predict(m, w, 'new') FROM fitted, generate_series(0, 4) w")
                    ) == pytest.approx(solved.reshape(5, -1).mean(axis=1), abs=0.02)


def test_pure_noise_is_not_taken_for_effects(db):
    """Each side's plain averages would miss by 0.16, and the mean alone by 0.016."""
    random, misses = np.random.default_rng(5), []
    for _ in range(8):
        fit = fit_rows(db, *random.integers(100, size=(2, 4000)), random.normal(size=4000))
        misses.append(np.sqrt(np.mean(fit.estimates ** 2)))
    assert np.mean(misses) < 0.043


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("zeros", [0, 0.7])
def test_amounts_with_a_very_long_tail_keep_their_sign(db, sign, zeros):
    random = np.random.default_rng(6)
    for _ in range(4):
        truth = np.exp(random.normal(size=(40, 1)) + random.normal(size=60))
        workers, jobs, _ = every_pair(40, 60)[:, random.random(truth.size) < 0.3]
        amounts = (truth[workers, jobs] * random.lognormal(-1.28, 1.6, len(jobs))
                   * (random.random(len(jobs)) > zeros))
        fit = fit_rows(db, workers, jobs, sign * amounts)
        assert fit.info["family"] == "positive" and (sign * fit.estimates).min() > 0


@pytest.mark.parametrize("wider", [False, True])
def test_a_short_sweep(db, wider):
    markets = wider_sweep() if wider else sweep
    share, _ = markets.sweep(db.connection.cursor(), range(1000, 1030))
    assert share <= 0.1
