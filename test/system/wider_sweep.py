"""More kinds of reward, and more ways of telling them, for the checks of test/inputs/sweep.py."""
import importlib.util
from types import ModuleType

import numpy as np
from scipy.special import expit, ndtr
from scipy.stats import norm


def capped_mean(score: np.ndarray) -> np.ndarray:
    """Of a normal around the score with a deviation of 0.7, cut off at 1."""
    room = (1 - score) / 0.7
    return 1 - 0.7 * (room * ndtr(room) + norm.pdf(room))


# The expected reward for a score, and one reward.
KINDS = {
    "overdispersed": (lambda x: 3 * np.exp(0.6 * x),
                      lambda x, g: 1. * g.poisson(3 * np.exp(0.6 * x) * g.gamma(2, 0.5, x.shape))),
    "claims": (lambda x: np.exp(0.6 * x - 0.5),
               lambda x, g: g.gamma(2. * g.poisson(np.exp(0.6 * x - 0.5)), 0.5)),
    "waits": (lambda x: np.exp(0.5 * x), lambda x, g: g.exponential(np.exp(0.5 * x))),
    "marks_of_ten": (lambda x: 10 * expit(x + 0.5),
                     lambda x, g: 1. * g.binomial(10, expit(x + 0.5))),
    "win_draw_loss": (lambda x: ndtr(x - 0.4) - ndtr(-x - 0.4),
                      lambda x, g: np.digitize(g.normal(x), [-0.4, 0.4]) - 1.),
    "lopsided_profits": (lambda x: x, lambda x, g: x + g.exponential(1, x.shape) - 1),
    "uneven_noise": (lambda x: x, lambda x, g: g.normal(x, 0.3 + expit(2 * x))),
    "capped": (capped_mean, lambda x, g: np.minimum(g.normal(x, 0.7), 1)),
    "near_certain": (lambda x: expit(1.5 * x + 3),
                     lambda x, g: 1. * (g.random(x.shape) < expit(1.5 * x + 3))),
}


def recoded(market: dict, origin: float, unit: float) -> dict:
    return market | {"r": origin + unit * market["r"], "origin": origin, "unit": unit}


def averaged(market: dict, _: np.random.Generator) -> dict:
    """One row a pair, with its count as the weight."""
    jobs = market["truth"].shape[1]
    cells, at, counts = np.unique(market["w"] * jobs + market["j"], return_inverse=True,
                                  return_counts=True)
    return market | {"w": cells // jobs, "j": cells % jobs, "weight": 1. * counts,
                     "r": np.bincount(at, market["r"]) / counts}


def tripled(market: dict, _: np.random.Generator) -> dict:
    return market | {key: np.tile(market[key], 3) for key in ("w", "j", "r", "weight")} | {
        "unseen_only": True}


TELLINGS = {
    "plain": lambda market, _: market,
    "from_the_top": lambda market, _: recoded(market, market["r"].max(), -1),
    "on_a_large_base": lambda market, _: recoded(market, 1e4, 1),
    "in_millionths": lambda market, _: recoded(market, 0, 1e-6),
    "averaged": averaged,
    "tripled_by_a_join": tripled,
    "weights_in_seconds": lambda market, _: market | {"weight": 3600 * market["weight"]},
    "weights_by_job": lambda market, random: market | {
        "weight": random.uniform(1, 2.5, market["truth"].shape[1])[market["j"]],
        "unseen_only": True},
}


def wider_sweep() -> ModuleType:
    """A copy of the sweep, with these kinds and tellings beside its own."""
    sweep = importlib.util.module_from_spec(importlib.util.find_spec("sweep"))
    sweep.__loader__.exec_module(sweep)
    sweep.KINDS.update(KINDS)
    sweep.TELLINGS.update(TELLINGS)
    return sweep
