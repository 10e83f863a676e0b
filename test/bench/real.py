"""The real logs and the README's, beside the last release and LightGBM."""
import json
import re

import numpy as np

import real_logs
from earlier import LATEST_RELEASE, earlier_database
from guides import sql_of
from measure import Timing, heading, in_turns, report, time_query
from peers import has_peers, peer_python
from servers import SHARED_DATA, Session

LIGHTGBM = """
import json, real_logs
found = {}
for name, log in real_logs.logs().items():
    peer = real_logs.Peer("lightgbm", log)
    found[name] = log.score(peer), sum(peer.seconds)
print(json.dumps(found))"""


def fit_real(db: Session, log: real_logs.Log) -> Timing:
    ours = real_logs.Ours(db.connection.cursor(), log)
    score = log.score(ours)
    return Timing(sum(ours.seconds), score)


def total(timings: list[Timing]) -> Timing:
    return Timing(sum(t.seconds for t in timings), np.mean([t.result for t in timings]))


def real(db: Session, earlier: Session) -> None:
    found = {name: (fit_real(db, log), fit_real(earlier, log))
             for name, log in real_logs.logs().items()}
    ours, theirs = (total(side) for side in zip(*found.values()))
    report(f"all real logs: score {ours.result:.3f}", ours,
           f"{LATEST_RELEASE}: score {theirs.result:.3f},", theirs, faster=5)
    if not has_peers():
        return
    for name, (score, seconds) in json.loads(peer_python(LIGHTGBM)).items():
        report(f"{name}: score {found[name][0].result:.3f}", found[name][0],
               f"LightGBM: score {score:.3f},", Timing(seconds, score))


def backtests(db: Session) -> None:
    fits, replays = [], []
    for log in real_logs.logs().values():
        log.load(db.connection.cursor())
        for timings, call in (fits, "complete"), (replays, "backtest"):
            timings.append(time_query(
                db, f"SELECT count(t) FROM {call}((SELECT history(w, j, r, at, c) FROM log)) t"))
    report("`backtest` of all real logs", total(replays), "their fits", total(fits), at_most=8)


def run(db: Session) -> None:
    heading("Real logs")
    tickets = re.search(r"(?s)CREATE TABLE tickets.*?;", sql_of("README.md"))[0]
    fit = """SELECT complete(history(agent, id, solved::int, opened,
                                     to_jsonb(t) - '{id,agent,solved,opened}'::text[])) IS NULL
             FROM tickets t"""
    with earlier_database() as earlier:
        for session in db, earlier:
            session.rows(f"SELECT setseed(0); {tickets}")
        ours, theirs = in_turns(lambda: time_query(db, fit), lambda: time_query(earlier, fit))
        report("the README's log", ours, LATEST_RELEASE, theirs, faster=10)
        if SHARED_DATA.is_dir():
            real(db, earlier)
            backtests(db)
        else:
            print("The real logs are skipped: ../shared/data is absent.")
