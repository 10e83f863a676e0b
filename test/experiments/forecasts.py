"""Forecasts and gains on the real logs, and forecasts on made-up help desks."""
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Callable

import matplotlib.pyplot as plt
import numpy as np

import desks
import real_logs
from columns import in_own_schema
from gains import Period, backtest, made_up_trial
from kinds import FIRST_SEED
from present import fill, save
from servers import Session

# What a row is, and the scores of LightGBM and CatBoost from `real_logs.py --peers`.
LOGS = {"incidents": ("an assignee's hours to resolve a ticket", 0.556, 0.560),
        "bugs": ("an assignee's days to fix a bug", 0.641, 0.643),
        "flights": ("an airline's minutes late on a route", 0.992, 0.943),
        "garments": ("a team's productivity", 0.751, 0.686),
        "bail": ("a magistrate's decision to detain", 0.827, 0.826),
        "inspections": ("inspectors find a critical violation", 0.902, 0.903),
        "shots": ("a player makes a shot", 0.907, 0.901),
        "surgery": ("a surgeon's patient dies in 30 days", 0.919, 1.027)}


def on_all_cores(work: Callable, db: Session, *arguments: list) -> list:
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(partial(work, db.settings), *arguments))


def real_trial(settings: dict, name: str) -> tuple[float, Period]:
    db, log = in_own_schema(settings, name), real_logs.logs()[name]
    score = log.score(real_logs.Ours(db.connection.cursor(), log))
    return score, backtest(db, f"""(SELECT history(w, j, r, at, c) FROM log),
                                   minimize => {not log.higher_is_better}""")[-1]


def plot(wholes: list[Period]) -> None:
    promised, gain, error = np.array([
        100 * np.array([whole.promised_gain, whole.gain, whole.gain_std_error], float)
        / abs(whole.actual) for whole in wholes]).T
    figure, panel = plt.subplots(figsize=(8, 3.4), layout="constrained")
    panel.axvline(0, color="0.8", zorder=0)
    panel.scatter(promised, list(LOGS), color="0.5", marker="D", label="promised")
    panel.errorbar(gain, list(LOGS), xerr=1.96 * error, fmt="o", capsize=3,
                   label="borne out, with its 95% interval")
    panel.set(xlabel="gain from matching anew, in % of the mean reward")
    panel.invert_yaxis()
    panel.legend(loc="lower right")
    panel.spines[["top", "right"]].set_visible(False)
    save(figure, "gains")


def real_forecasts(db: Session) -> None:
    scores, wholes = zip(*on_all_cores(real_trial, db, list(LOGS)))
    plot(wholes)
    rows = [(name, what, score, *peers) for (name, (what, *peers)), score
            in zip(LOGS.items(), scores)]
    rows.append(("mean", "", *np.mean([row[2:] for row in rows], axis=0)))
    fill("forecasts", "| Log | Reward | matchmc | LightGBM | CatBoost |\n" + "|---" * 5 + "|\n"
         + "".join("| {} | {} | {:.3f} | {:.3f} | {:.3f} |\n".format(*row) for row in rows))


def gain_trial(settings: dict, size: float, name: str, seed: int) -> tuple[float, float, float]:
    whole, true = made_up_trial(in_own_schema(settings, f"{name} {size} {seed}"),
                                real_logs.logs()[name], FIRST_SEED + seed, size)
    return whole.gain, whole.gain_std_error, true


def known_gains(db: Session, count: int) -> None:
    lines = ["| Workers | Runs | Over 1.96 errors | Within two errors of the truth | "
             "Mean miss, in errors |", "|---" * 5 + "|"]
    for size, title in (0, "are all alike"), (0.3, "differ"):
        trials = [(size, name, seed) for name in LOGS for seed in range(count)]
        gain, error, true = np.array(on_all_cores(gain_trial, db, *zip(*trials))).T
        lines.append(f"| {title} | {len(trials)} | {np.sum(gain > 1.96 * error)} | "
                     f"{np.sum(abs(gain - true) <= 2 * error)} | "
                     f"{np.mean((gain - true) / np.maximum(error, 1e-300)):+.2f} |")
    fill("known-gains", "\n".join(lines) + "\n")


def desk_trial(settings: dict, seed: int) -> tuple[float, float, bool]:
    return desks.judge(in_own_schema(settings, f"desk {seed}").connection.cursor(), seed)[:3]


def made_up_desks(db: Session, count: int) -> None:
    error, coverage, faulty = np.mean(on_all_cores(desk_trial, db, range(count)), axis=0)
    fill("desks", "| Desks | With a fault | Error | Coverage |\n|---|---|---|---|\n"
         f"| {count} | {faulty * count:.0f} | {error:.2f} | {coverage:.2f} |\n")
