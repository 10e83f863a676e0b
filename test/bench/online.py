"""A policy's rounds. These have no peer, so they stand beside their own target or a refit."""
from measure import Timing, heading, report, time_query
from servers import Session


def ids(count: int) -> str:
    return f"(SELECT jsonb_agg(i) FROM generate_series(1, {count}) i)"


def run(db: Session) -> None:
    heading("Learning while matching")
    rounds = time_query(db, f"""SELECT max(regret) FROM simulate(
        policy({ids(100)}, {ids(100)}), random_market(100, 100), 1000, sqrt(0.1))""")
    report("1,000 `thompson` rounds, 100 x 100", rounds, "the allowance", Timing(3, None),
           at_most=1)

    db.rows(f"""CREATE TABLE history AS SELECT pairs(worker, job, reward) AS rewards
                FROM sample_matches(random_market(1000, 1000), 100, sqrt(0.1));
                CREATE TABLE state AS
                SELECT observe(policy({ids(1000)}, {ids(1000)}), rewards) AS p,
                       random_market(1000, 1000) AS truth FROM history""")
    one_round = time_query(db, """
        SELECT observe(p, (SELECT pairs(worker, job, predict(truth, worker, job))
                           FROM propose(p))) IS NULL FROM state""")
    report("one round at 1,000 x 1,000, after 100", one_round, "a refit and a matching",
           time_query(db, "SELECT count(*) FROM history, optimal_matching(complete(rewards))"))
