"""What attributes cost, what extend saves, and a fit that is spread over shards."""
import os
import time

from earlier import SETTINGS
from markets import load_ratings
from measure import Timing, heading, report, time_query
from servers import SHARED_DATA, Server, Session

JOBS, PAIRS_A_WORKER, WORKERS_A_SLICE = 10_000, 100, 100_000


def attributes_and_extend(db: Session) -> None:
    load_ratings(db, SHARED_DATA, "insteval")
    sides = [f"""(SELECT jsonb_object_agg(id, (
        SELECT jsonb_object_agg(k, CASE WHEN k % 2 = 0 THEN to_jsonb(random() + 0 * length(id))
                                        ELSE to_jsonb('c' || floor(5 * random())) END)
        FROM generate_series(1, 20) k)) FROM (SELECT DISTINCT {side}::text id FROM insteval) ids)
        AS {side}s""" for side in ("worker", "job")]
    db.rows(f"""CREATE TABLE stored AS SELECT train, complete(train) AS m, {', '.join(sides)},
        (SELECT pairs('new', job, reward) FROM (SELECT * FROM insteval LIMIT 20) few) AS arrival
        FROM insteval_split""")
    plain = time_query(db, "SELECT complete(train) IS NULL FROM stored")
    report("insteval with 20 attributes a side", time_query(db, """SELECT complete(train,
        worker_attributes => workers, job_attributes => jobs) IS NULL FROM stored"""),
           "without", plain, at_most=2)
    report("`extend` by a worker with 20 rewards",
           time_query(db, "SELECT extend(m, arrival) IS NULL FROM stored"), "a refit", plain,
           faster=50)


def rows_of(first: int, last: int, start: int, stop: int) -> str:
    """Rank 2, effects and noise, for these workers' distinct jobs from `start` to `stop`."""
    return f"""(SELECT w AS worker, j AS job, sin(w) / 2 + cos(j) / 2 + 2 * sin(2.1 * w::float8)
            * sin(3.7 * j::float8) + cos(5.3 * w::float8) * cos(1.3 * j::float8)
            + hashint8(w::int8 * {JOBS} + j) / 2 ^ 31 AS reward
        FROM generate_series({first}, {last}) w, generate_series({start}, {stop}) k,
             mod(abs(hashint4(w)::int8) + k * (10 * mod(w, 997) + 1), {JOBS}) j)"""


def shard_views(shard: Session, first: int, last: int) -> None:
    """Rows are computed as they are read, so that no disk has to hold them."""
    shard.rows("CREATE EXTENSION matchmc; CREATE VIEW history AS " + " UNION ALL ".join(
        f"SELECT {low // WORKERS_A_SLICE} AS slice, * FROM "
        f"{rows_of(low, min(low + WORKERS_A_SLICE - 1, last), 1, PAIRS_A_WORKER)} rows"
        for low in range(first, last, WORKERS_A_SLICE)))


def sharded(db: Session, workers: int, compare: bool) -> None:
    test = f"(SELECT pairs(worker, job, reward) FROM {rows_of(0, workers - 1, 101, 102)} rows)"
    with Server(*SETTINGS) as north, Server(*SETTINGS) as south:
        shards = [north.connect(), south.connect()]
        db.rows("DROP EXTENSION IF EXISTS postgres_fdw CASCADE; CREATE EXTENSION postgres_fdw")
        for i, server in enumerate((north, south)):
            shard_views(shards[i], i * workers // 2, (i + 1) * workers // 2 - 1)
            db.rows(f"""CREATE SERVER shard{i} FOREIGN DATA WRAPPER postgres_fdw
                    OPTIONS (host '{server.folder}', dbname 'postgres', extensions 'matchmc');
                CREATE USER MAPPING FOR CURRENT_USER SERVER shard{i} OPTIONS (user 'postgres');
                CREATE FOREIGN TABLE history{i} (slice int, worker int, job int8, reward float8)
                    SERVER shard{i} OPTIONS (table_name 'history')""")
        sample = f"worker % {workers // 20_000} = 0"
        parts = " UNION ALL ".join(
            f"(SELECT {{0}} AS part FROM history{i} WHERE {{1}} "
            f"AND slice = {low // WORKERS_A_SLICE})"
            for i in (0, 1)
            for low in range(i * workers // 2, (i + 1) * workers // 2, WORKERS_A_SLICE))
        collect = "pairs(worker, job, reward)"
        extension = f"""SELECT merge_models(part) AS m
            FROM ({parts.format(f'extend((TABLE base), {collect})', 'true')}) parts"""
        start = time.perf_counter()
        db.rows(f"""DROP TABLE IF EXISTS base, merged; CREATE TABLE base AS
            SELECT complete(merge(part)) FROM ({parts.format(collect, sample)}) parts;
            CREATE TABLE merged AS {extension}""")
        seconds = time.perf_counter() - start
        plan = [line for line, in db.rows(f"EXPLAIN VERBOSE {extension}") if "Remote SQL" in line]
        assert plan and all("matchmc.extend(" in line for line in plan)
        peak = max(db.memory("VmHWM"), *map(remote_peak, shards)) / 2 ** 20
    work = (f"{workers * PAIRS_A_WORKER:,} pairs on two shards: "
            f"RMSE {db.value(f'SELECT rmse(m, {test}) FROM merged'):.4f}")
    if not compare:
        print(f"| {work} | {seconds:.2f} s | {peak:.0f} MB | | | under 2048 MB | "
              f"{'yes' if peak < 2048 else 'NO'} |", flush=True)
        return
    single = time_query(db, f"""SELECT rmse(fit(worker, job, reward), {test})
                                FROM {rows_of(0, workers - 1, 1, PAIRS_A_WORKER)} rows""")
    report(work, Timing(seconds, None, peak), f"one fit: RMSE {single.result[0][0]:.4f},", single)


def remote_peak(shard: Session) -> int:
    """Of the backend that serves postgres_fdw."""
    shard.pid = shard.value("""SELECT pid FROM pg_stat_activity
                               WHERE application_name = 'postgres_fdw'""")
    return shard.memory("VmHWM")


def run(db: Session) -> None:
    heading("Attributes and shards")
    if SHARED_DATA.is_dir():
        attributes_and_extend(db)
    else:
        print("insteval is skipped: ../shared/data is absent")
    sharded(db, 100_000, compare=True)
    if os.environ.get("LONG"):
        sharded(Session(**db.settings), 1_000_000, compare=False)
