"""Timing and reporting. Both sides of a comparison are timed by the same rule."""
import time
from typing import Any, Callable, NamedTuple, Optional

from servers import Session

MOST_RUNS = 3
ENOUGH_SECONDS = 10


class Timing(NamedTuple):
    seconds: float
    result: Any
    megabytes: Optional[float] = None


def best_of(run: Callable[[], Timing]) -> Timing:
    """The fastest of three runs, or of as many as start within ten seconds."""
    timings: list[Timing] = []
    while len(timings) < MOST_RUNS and sum(timing.seconds for timing in timings) < ENOUGH_SECONDS:
        timings.append(run())
    return min(timings, key=lambda timing: timing.seconds)


def time_once(work: Callable[[], Any]) -> Timing:
    start = time.perf_counter()
    result = work()
    return Timing(time.perf_counter() - start, result)


def time_call(work: Callable[[], Any]) -> Timing:
    return best_of(lambda: time_once(work))


def time_query(db: Session, query: str, parallel_workers: int = 0) -> Timing:
    """The whole statement, in a new backend whose peak private memory is reported too."""
    session = Session(**db.settings)
    session.rows(f"SET max_parallel_workers_per_gather = {parallel_workers}")
    timing = time_call(lambda: session.rows(query))
    private = session.memory("VmHWM") - session.memory("RssShmem") - session.memory("RssFile")
    session.connection.close()
    return timing._replace(megabytes=private / 2 ** 20)


def in_turns(*sides: Callable[[], Timing], turns: int = 2) -> list[Timing]:
    """Each side's best, so that a change in the machine's speed meets them all."""
    rounds = [[side() for side in sides] for _ in range(turns)]
    return [min(timings, key=lambda timing: timing.seconds) for timings in zip(*rounds)]


def heading(title: str) -> None:
    print(f"\n## {title}\n\n| Work | matchmc | Peak memory | Beside | Ratio | Target | Met |"
          "\n|---|---|---|---|---|---|---|", flush=True)


def report(work: str, ours: Timing, peer: str, theirs: Timing, faster: Optional[float] = None,
           at_most: Optional[float] = None, megabytes: Optional[float] = None) -> None:
    """A target is to be `faster` times as fast, or to take `at_most` times as long."""
    speed = theirs.seconds / ours.seconds
    ratio = f"{speed:.1f}x faster" if faster and speed >= 1 else f"{1 / speed:.2f}x the time"
    targets = []
    if faster:
        targets.append((f"{faster}x faster", speed >= faster))
    if at_most:
        targets.append((f"at most {at_most}x", 1 / speed <= at_most))
    if megabytes:
        targets.append((f"under {megabytes} MB", ours.megabytes < megabytes))
    met = "" if not targets else "yes" if all(met for _, met in targets) else "NO"
    memory = "" if ours.megabytes is None else f"{ours.megabytes:.0f} MB"
    print(f"| {work} | {ours.seconds:.2f} s | {memory} | {peer} "
          f"{theirs.seconds:.2f} s | {ratio} | {', '.join(text for text, _ in targets)} | {met} |",
          flush=True)
