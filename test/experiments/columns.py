"""Logs with columns and dates, beside gradient boosting and other peers."""
import os
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
from threadpoolctl import threadpool_limits

import histories
import worlds
from kinds import FIRST_SEED
from logs import history_trial
from present import fill, save
from public_logs import REAL_LOGS
from servers import Session
from shapes import SHAPES, with_noise

NOISY = "linear, with 20 columns of noise"


def in_own_schema(settings: dict, name: str) -> Session:
    db = Session(**settings)
    db.rows(f'CREATE SCHEMA "{name}"; SET search_path = "{name}", matchmc')
    return db


def history_of(kind: str, random: np.random.Generator) -> dict:
    if kind == NOISY:
        return with_noise(history_of("linear", random), random)
    if kind in SHAPES:
        return SHAPES[kind](random)
    return histories.history(kind, random)


def trial_of(settings: dict, kind: str, seed: int) -> list[float]:
    history = history_of(kind, np.random.default_rng(FIRST_SEED + seed))
    with threadpool_limits(1):
        rival = worlds.error(histories.boosting(history), history["truth"])
    trial = history_trial(in_own_schema(settings, f"{kind} {seed}"), history)
    return [trial.error, rival, trial.coverage, abs(trial.surprise) < 3]


def plot(kinds: list[str], ours: np.ndarray, theirs: np.ndarray) -> None:
    figure, panel = plt.subplots(figsize=(8, 4.4), layout="constrained")
    panel.hlines(kinds, ours, theirs, color="0.8", zorder=1)
    panel.scatter(theirs, kinds, color="0.5", label="gradient boosting")
    panel.scatter(ours, kinds, color="C0", label="matchmc")
    panel.set(xlim=(0, None), xlabel="error, over the truth's standard deviation")
    panel.invert_yaxis()
    panel.legend()
    panel.spines[["top", "right"]].set_visible(False)
    save(figure, "logs")


def made_up_logs(db: Session, count: int) -> None:
    kinds = [*histories.KINDS, NOISY, *SHAPES]
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        trials = [[pool.submit(trial_of, db.settings, kind, seed) for seed in range(count)]
                  for kind in kinds]
        results = np.array([[trial.result() for trial in row] for row in trials])
    plot(kinds, *results.mean(axis=1).T[:2])
    error, rival, coverage, _ = results.mean(axis=1).T
    for row in zip(kinds, error, rival, coverage):
        print("{}: {:.3f} against {:.3f}, covering {:.3f}".format(*row))
    ratio, judged = error / rival, results[..., 3]
    fill("logs", f"Our error is {min(ratio):.2f} to {max(ratio):.2f} of boosting's, and 95% "
                 f"intervals cover {min(coverage):.0%} to {max(coverage):.0%}.\n`evaluate` is "
                 f"within three errors of the gain in {judged.sum():.0f} of {judged.size} runs.\n")


def real_line(settings: dict, name: str) -> str:
    score, peer = REAL_LOGS[name]
    return f"| {name} | {score(in_own_schema(settings, name)):.4g} | {peer} |\n"


def real_logs(db: Session) -> None:
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        lines = pool.map(real_line, [db.settings] * len(REAL_LOGS), REAL_LOGS)
        fill("real-logs", "| Data and measure | matchmc | Best peer |\n|---|---|---|\n"
             + "".join(lines))
