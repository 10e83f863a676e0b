"""The default fit on rewards that are not Gaussian: made-up markets, and real ones."""
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np

import sweep
import worlds
from present import fill, save
from rewards import real_scores, world_trial
from servers import Session
from wider_sweep import wider_sweep

FIRST_SEED = 50_000  # none of these was used to build the model
LABELS = {"clean": "Gaussian", "typo": "one typing slip", "heavy": "heavy tails",
          "quirks_few": "pair effects, few repeats", "quirks_many": "pair effects, many repeats",
          "quirks_uneven": "pair effects, uneven repeats", "amounts": "money",
          "binary": "0/1 outcomes", "rare": "rare successes", "counts": "counts"}


def mean_of_trials(settings: dict, kind: str, count: int) -> dict[str, float]:
    db = Session(**settings)
    db.rows(f"CREATE SCHEMA of_{kind}; SET search_path = of_{kind}, matchmc")
    trials = [world_trial(db, kind, seed) for seed in range(count)]
    return {name: np.mean([trial[name] for trial in trials]) for name in trials[0]}


def plot(results: dict[str, dict[str, float]]) -> None:
    figure, panel = plt.subplots(figsize=(8, 3.8), layout="constrained")
    places = np.arange(len(results))
    naive, fit, limit = ([means[f"{name} gain"] for means in results.values()]
                         for name in ("naive", "fit", "limit"))
    panel.hlines(places, naive, fit, color="0.8", zorder=1)
    panel.scatter(naive, places, color="0.5", label="plain averages")
    panel.scatter(fit, places, color="C0", label="matchmc.fit", zorder=3)
    panel.scatter(limit, places, color="black", marker="|", s=160,
                  label="knowing the true model")
    panel.set(xlim=(0, 1.02), xlabel="value of the matching: 0 is random, 1 is the best")
    panel.set_yticks(places, [LABELS[kind] for kind in results])
    panel.invert_yaxis()
    panel.legend(loc="upper left")
    panel.spines[["top", "right"]].set_visible(False)
    save(figure, "rewards")


def made_up_rewards(db: Session, count: int) -> None:
    kinds = worlds.KINDS
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        results = dict(zip(kinds, pool.map(mean_of_trials, [db.settings] * len(kinds), kinds,
                                           [count] * len(kinds))))
    plot(results)
    excess = [means["fit error"] / means["limit error"] - 1 for means in results.values()]
    coverage = [means["coverage"] for means in results.values()]
    fill("kinds", f"The error is within {max(excess):.0%} of that limit's, and 95% intervals cover "
                  f"{min(coverage):.0%} to {max(coverage):.0%}.\n")


def real_rewards(db: Session) -> None:
    lines = ["| Data | Family | Test RMSE | `naive`'s | Log loss | `noise_sd` | "
             "95% reward intervals cover |", "|---" * 7 + "|"]
    for name in ("wheat", "jester", "verbagg", "f1"):
        naive, scores = real_scores(db, name, "'naive'"), real_scores(db, name)
        log_loss = f"{scores['log_loss']:.4f}" if "log_loss" in scores else ""
        lines.append(f"| {name} | `{scores['family']}` | {scores['rmse']:.4g} | "
                     f"{naive['rmse']:.4g} | {log_loss} | {scores['noise_sd']:.4g} | "
                     f"{scores['coverage']:.3f} |")
    db.rows("DROP TABLE sample, fitted")
    fill("real-rewards", "\n".join(lines) + "\n")


def faults_of(settings: dict, wider: bool, seeds: range) -> list[list[str]]:
    markets = wider_sweep() if wider else sweep
    cursor = Session(**settings).connection.cursor()
    return [markets.faults(cursor, seed)[2] for seed in seeds]


def random_markets(db: Session, count: int) -> None:
    cores, lines = os.cpu_count(), ["| Markets | With a fault | Faults |", "|---" * 3 + "|"]
    for wider, title in enumerate(["the sweep's own", "with ours among them"]):
        with ProcessPoolExecutor(cores) as pool:
            found = sum(pool.map(faults_of, [db.settings] * cores, [wider] * cores,
                                 [range(FIRST_SEED + core, FIRST_SEED + count, cores)
                                  for core in range(cores)]), [])
        names = Counter(name.replace("_", " ") for faults in found for name in faults)
        lines.append(f"| {title} | {sum(map(bool, found))} of {count} | "
                     + "; ".join(f"{name}: {times}" for name, times in names.most_common()) + " |")
    fill("sweep", "\n".join(lines) + "\n")
