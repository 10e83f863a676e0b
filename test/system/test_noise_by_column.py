"""Noise that differs along a column, and what is promised where the columns suit nobody."""
import numpy as np
import pytest

from logs import fit_log, forecasts, history_trial
from markets import rms

WORKERS = 30
NOISES = {
    "by a number": (lambda size, kind: 0.4 * np.exp(0.8 * size),
                    lambda random, count: random.normal(size=count)),
    "by a category": (lambda size, kind: np.array([0.1, 0.5, 3])[kind],
                      lambda random, count: random.normal(size=count)),
    "lopsided": (lambda size, kind: 0.5 * np.exp(0.6 * size),
                 lambda random, count: random.exponential(size=count) - 1),
}


def uneven_rows(random, noise, jobs, first, repeats=1):
    """Rows, their expected rewards, the true design, and each row's noise."""
    sd_of, draw = NOISES[noise]
    job = np.repeat(np.arange(jobs), repeats)
    workers = random.integers(WORKERS, size=len(job))
    size, need, kind = (column[job] for column in (*random.normal(size=(2, jobs)),
                                                   random.integers(3, size=jobs)))
    own = np.eye(WORKERS)[workers]
    design, sd = np.c_[size, own, own * need[:, None]], sd_of(size, kind)
    truth = design @ np.r_[0.7, np.random.default_rng(1).normal(0, 0.5, 2 * WORKERS)]
    return {"w": workers, "j": first + job, "r": truth + sd * draw(random, len(job)),
            "context": {"size": size, "need": need, "kind": np.array(list("abc"))[kind]}
            }, truth, design, sd


@pytest.mark.parametrize("repeats", [1, 3], ids=["contexts", "attributes"])
@pytest.mark.parametrize("noise", NOISES)
def test_near_least_squares_with_the_true_design_and_weights(db, noise, repeats):
    """Under one noise for all, rules fit the noisiest rows, at 6 to 35 times that error."""
    random = np.random.default_rng(0)
    past, _, design, sd = uneven_rows(random, noise, 4500 // repeats, 0, repeats)
    info = fit_log(db, past)
    coming, truth, coming_design, _ = uneven_rows(random, noise, 1000, 10_000)
    estimates, doubts = forecasts(db, coming)
    best = coming_design @ np.linalg.lstsq(design / sd[:, None], past["r"] / sd, rcond=None)[0]
    assert rms(estimates - truth) < 3 * rms(best - truth)
    assert np.mean(abs(estimates - truth) < 1.96 * doubts) > 0.88
    assert info["noise_sd"] == pytest.approx(rms(sd), rel=0.2)


def test_a_known_job_keeps_the_noise_that_its_attributes_give(db):
    past, _, _, sd = uneven_rows(np.random.default_rng(0), "by a category", 1500, 0, 3)
    fit_log(db, past)
    widths = np.ravel(db.rows("""SELECT high - low FROM fitted, log, reward_interval(m, worker, job)
                                 ORDER BY n"""))
    for level in (0.5, 3):
        assert np.median(widths[sd == level]) == pytest.approx(2 * 1.96 * level, rel=0.2)


def test_no_gain_is_promised_where_every_matching_is_as_good(db):
    def rows(workers, jobs):
        return {"w": workers, "j": jobs, "context": dict(zip("abc", columns[:, jobs]))}

    ids, count, surprises = 150, 8000, []
    for seed in (0, 1, 2, 12):
        random = np.random.default_rng(seed)
        columns = a, b, c = random.normal(size=(3, count + ids))
        truth = random.normal(0, 0.5, (ids, 1)) + 0.7 * a + np.sin(b) * c
        past = rows(random.integers(ids, size=count), np.arange(count))
        past["r"] = random.normal(truth[past["w"], past["j"]], 0.5)
        workers, jobs = np.indices((ids, ids)).reshape(2, -1)
        surprises.append(history_trial(db, {"past": past, "next": rows(workers, count + jobs),
                                            "truth": truth[:, count:]}).surprise)
    assert sum(surprise > 1.96 for surprise in surprises) <= 1
