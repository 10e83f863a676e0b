"""Fills in docs/experiments.md through the SQL interface; the argument is the number of trials."""
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Optional

import numpy as np

from columns import made_up_logs, real_logs
from forecasts import known_gains, made_up_desks, real_forecasts
from kinds import made_up_rewards, random_markets, real_rewards
from markets import jester_groups
from present import present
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


ON_PUBLIC_DATA = {
    "forecasts": lambda db, _: real_forecasts(db),
    "gains": lambda db, count: known_gains(db, max(count // 10, 1)),
    "real-logs": lambda db, _: real_logs(db),
    "real": lambda db, _: real_rewards(db),
    "jester": lambda db, count: run_trials(db, "jester", max(count // 2, 2), jester_groups()),
}
PARTS = ON_PUBLIC_DATA | {
    "desks": lambda db, count: made_up_desks(db, 10 * count),
    "logs": lambda db, count: made_up_logs(db, max(count // 4, 1)),
    "kinds": lambda db, count: made_up_rewards(db, max(count // 4, 1)),
    "sweep": lambda db, count: random_markets(db, 10 * count),
    "synthetic": lambda db, count: run_trials(db, "synthetic", max(count // 2, 2), None),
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
