"""Fills in docs/experiments.md through the SQL interface; the argument is the number of trials."""
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Optional

import numpy as np

from columns import made_up_logs, real_logs
from forecasts import known_gains, made_up_desks, real_forecasts
from kinds import made_up_rewards, random_markets, real_rewards
from markets import (OTHER_MARKETS, jester_groups, load_baseball, load_ratings, matching_value,
                     other_accuracy)
from present import fill, present
from servers import SHARED_DATA, Server, Session
from trials import Results, Trial


def run_trials(db: Session, name: str, count: int, matrix: Optional[np.ndarray]) -> None:
    def run(seed: int) -> Results:
        trial = Trial(Session(**db.settings), seed, matrix)
        results = trial.offline() | trial.online()
        trial.db.connection.close()
        print(f"{name}: trial {seed + 1} of {count}", file=sys.stderr)
        return results

    with ThreadPoolExecutor(min(os.cpu_count(), 32)) as pool:
        trials = list(pool.map(run, range(count)))
    present(f"{name}-offline", trials, ["frobenius", "entrywise", "gain", "coverage"], "n")
    present(f"{name}-online", trials, ["regret", "worst", "stable"], "T")


def other_markets(db: Session, count: int) -> str:
    lines = ["| Market | Rows | Error | `nuclear`'s | Gain | `nuclear`'s | Coverage | Rank found |",
             "|---" * 8 + "|"]
    for name, market in OTHER_MARKETS.items():
        (bayes, rank), (nuclear, _) = (other_accuracy(db, name, count, method)
                                       for method in ("auto", "nuclear"))
        lines.append(f"| {name} | {market.rows:,} | {bayes.frobenius:.3f} | "
                     f"{nuclear.frobenius:.3f} | {bayes.gain:.2f} | {nuclear.gain:.2f} | "
                     f"{bayes.coverage:.3f} | {rank:.1f} |")
    return "\n".join(lines) + "\n"


def real_data(db: Session) -> str:
    load_baseball(db, SHARED_DATA)
    for name in ("insteval", "jester"):
        load_ratings(db, SHARED_DATA, name)
    truth = np.array(db.rows("SELECT reward FROM jester ORDER BY worker, job")).reshape(-1, 100)
    lines = ["| Method | insteval | jester | baseball | True value of the jester matching |",
             "|---" * 5 + "|"]
    for options in ["'bayes'", "'bayes', rank => 0", "'bayes', noise_sd => 0", "'nuclear'",
                    "'enhanced'", "'naive'"]:
        errors = (db.value(f"SELECT rmse(complete(train, {options}), test) FROM {name}_split")
                  for name in ("insteval", "jester", "baseball"))
        value = db.value(f"""SELECT sum(jester.reward) FROM jester_split, jester,
            optimal_matching(complete(train, {options})) m
            WHERE (m.worker::int, m.job::int) = (jester.worker, jester.job)""")
        lines.append(f"| `{options}` | {' | '.join(f'{e:.4f}' for e in errors)} | {value:.0f} |")
    lines.append(f"| a random matching | | | | {100 * truth.mean():.0f} |")
    lines.append(f"| the best possible | | | | {matching_value(truth, truth):.0f} |")
    return "\n".join(lines) + "\n"


ON_PUBLIC_DATA = {
    "forecasts": lambda db, _: real_forecasts(db),
    "gains": lambda db, count: known_gains(db, max(count // 5, 1)),
    "real-logs": lambda db, _: real_logs(db),
    "real": lambda db, _: (fill("real-data", real_data(db)), real_rewards(db)),
    "jester": lambda db, count: run_trials(db, "jester", count, jester_groups()),
}
PARTS = ON_PUBLIC_DATA | {
    "desks": lambda db, count: made_up_desks(db, 10 * count),
    "logs": lambda db, count: made_up_logs(db, max(count // 4, 1)),
    "kinds": made_up_rewards,
    "sweep": lambda db, count: random_markets(db, 10 * count),
    "synthetic": lambda db, count: run_trials(db, "synthetic", count, None),
    "markets": lambda db, count: fill("other-markets", other_markets(db, max(count // 4, 1))),
}


def main(count: int, parts: list[str]) -> None:
    with Server("matchmc.progress_interval = 0") as server:
        for part in parts:
            if SHARED_DATA.is_dir() or part not in ON_PUBLIC_DATA:
                PARTS[part](server.new_database(), count)
            else:
                print(f"{part} is skipped: ../shared/data is absent.")


if __name__ == "__main__":
    main(max(int(sys.argv[1]), 2), os.environ.get("ONLY", "").split() or list(PARTS))
