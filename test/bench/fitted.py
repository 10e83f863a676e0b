"""Matching on models that were fitted from data, beside the plain matching, and on two threads."""
import json
from functools import partial

from families import history
from measure import Timing, heading, in_turns, report, time_once, time_query
from servers import Session

IDS, ROWS_AN_ID, DRAWS = 32_000, 60, 3
FIT = "SELECT complete(pairs(worker, job, reward){}) AS m FROM history"
MODELS = {"normal": ("normal", ""), "binary": ("binary", ""), "positive": ("positive", ""),
          "clipped": ("normal", ", lower_bound => -3, upper_bound => 3")}
# The work, its model, its arguments, and how many times the plain matching's time it may take.
WORK = [("`binary`", "binary", "", 2),
        ("`positive`", "positive", "", 2),
        ("`normal`, within bounds", "clipped", "", 2),
        ("jobs of 2 seats, a third with a minimum of 1", "normal", ", jobs => least", 4),
        ("jobs of 2 seats, in groups of ten that share 11", "normal", ", jobs => capped", 4),
        ("the same groups, with minimums of 8", "normal", ", jobs => floored", 4),
        ("100 required pairs", "normal", ", required => pinned", 4),
        ("`'worst'`", "normal", ", objective => 'worst'", 8)]


def store_models(db: Session, count: int, draw: int) -> None:
    db.rows("DROP TABLE IF EXISTS models, market; CREATE TABLE models (name text, m model)")
    for name, (family, options) in MODELS.items():
        db.rows("DROP TABLE IF EXISTS history")
        db.load_rows("history", *history(family, count, count, ROWS_AN_ID * count, seed=draw))
        db.rows(f"INSERT INTO models SELECT %s, m FROM ({FIT.format(options)}) fitted", name)

    def jobs(keys) -> str:
        return json.dumps([{"id": job, "seats": 2, **keys(job)} for job in range(count)])
    db.rows("""CREATE TABLE market AS SELECT %s::jsonb AS least, %s::jsonb AS capped,
        %s::jsonb AS floored, (SELECT pairs(i, i) FROM generate_series(1, 100) i) AS pinned""",
            jobs(lambda job: {"min_seats": int(job % 3 == 0)}),
            jobs(lambda job: {"group": job // 10, "group_seats": 11}),
            jobs(lambda job: {"group": job // 10, "group_min_seats": 8}))


def matching_query(model: str, arguments: str = "") -> str:
    return f"""SELECT sum(reward) FROM models, market, optimal_matching(m{arguments})
               WHERE name = '{model}'"""


def time_all(db: Session, count: int, draw: int) -> list[Timing]:
    """The plain matching, and then each work."""
    store_models(db, count, draw)
    return [time_query(db, matching_query(model, arguments))
            for _, model, arguments, _ in [(None, "normal", "", None), *WORK]]


def worst_draw(pairs: list[tuple[Timing, Timing]]) -> tuple[Timing, Timing]:
    return max(pairs, key=lambda pair: pair[0].seconds / pair[1].seconds)


def on_threads(db: Session, work: str, query: str) -> None:
    def timed(threads: int) -> Timing:
        db.rows(f"SET matchmc.threads = {threads}")
        return time_once(lambda: db.rows(query))
    two, one = in_turns(partial(timed, 2), partial(timed, 1), turns=3)
    assert two.result == one.result, work
    report(f"{work}, two threads", two, "one thread", one, faster=1.6)


def threads(db: Session) -> None:
    for family in ("normal", "binary"):
        db.rows("DROP TABLE IF EXISTS history, collected")
        db.load_rows("history", *history(family, 10_000, 1000, 1_000_000))
        db.rows("CREATE TABLE collected AS SELECT pairs(worker, job, reward) AS p FROM history")
        on_threads(db, f"`{family}` fit of a million pairs",
                   "SELECT md5(complete(p)::text) FROM collected")
    db.rows("DROP TABLE history, models")
    db.load_rows("history", *history("normal", 2 * IDS, 2 * IDS, ROWS_AN_ID * 2 * IDS))
    db.rows(f"CREATE TABLE models AS {FIT.format('')}")
    on_threads(db, f"{2 * IDS:,} a side",
               "SELECT sum(hashtext(worker || ' ' || job)) FROM models, optimal_matching(m)")


def run(db: Session) -> None:
    heading("Fitted models")
    draws = [(time_all(db, IDS, draw), time_all(db, IDS // 4, draw)) for draw in range(DRAWS)]
    for at, (work, _, _, at_most) in enumerate(WORK, 1):
        ours, plain = worst_draw([(whole[at], whole[0]) for whole, _ in draws])
        report(f"{IDS:,} a side, {work}", ours, "the plain matching", plain, at_most=at_most)
        ours, fewer = worst_draw([(whole[at], quarter[at]) for whole, quarter in draws])
        report("the same", ours, "a quarter of the ids", fewer, at_most=9)
    threads(db)
