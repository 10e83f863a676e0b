"""A database that a release itself made keeps its answers through the update and a dump."""
import itertools
import json
import subprocess

import pytest

from servers import ROOT, Server, run, staged_commit

pytestmark = pytest.mark.slow

FIRST_RELEASE = "e104ca2"

STORED = """
CREATE TABLE history AS SELECT * FROM sample_matches(random_market(30, 20), 150, 0.1);
CREATE TABLE stored AS
SELECT p, complete(p) AS m, complete(p, 'nuclear', 3, 0.2, true, 0.2, 1.5) AS clipped,
       random_market(30, 20) AS truth, random_market(30, 20, 2, 1) AS other,
       (SELECT pairs(worker, job, estimate) FROM estimates(random_market(30, 20, 3, 2))) AS listed,
       (SELECT pairs(i, i) FROM generate_series(1, 20) i) AS diagonal
FROM (SELECT pairs(worker, job, reward) AS p FROM history) h;
CREATE TABLE policies AS
SELECT a, observe(policy('[1, 2, 3]', '[1, 2, 3]', a, 1000), p) AS o
FROM stored, unnest('{thompson, cucb, cts, comb_lrb}'::text[]) a;
CREATE MATERIALIZED VIEW kept AS SELECT fit(worker, job, reward) AS m FROM history"""

BOTH_KINDS = list(itertools.product(["m", "p"], ["other", "listed"]))

SAME = [
    "SELECT info(p), info(m) AS of_m, rmse(m, p), rmse(clipped, p) AS of_clipped FROM stored",
    "SELECT r.* FROM stored, unnest(p) r",
    "SELECT r.* FROM unnest((SELECT pairs(worker, job) FROM history)) r",
    "SELECT r.* FROM unnest((SELECT pairs(worker, job, reward) FROM history)) r",
    "SELECT r.* FROM unnest((SELECT pairs(worker, job, reward, round) FROM history)) r",
    "SELECT r.* FROM unnest((SELECT merge(x) FROM stored, unnest(ARRAY[p, listed]) x)) r",
    "SELECT predict(m, worker, job), std_error(m, worker, 'new') FROM stored, history",
    "SELECT r.* FROM kept, estimates(m) r",
    "SELECT r.* FROM stored, estimates(clipped) r",
    "SELECT r.* FROM stored, factors(m) r",
    "SELECT r.* FROM stored, recommend(m, 3, 'job', diagonal) r",
    "SELECT r.* FROM estimates(random_market(5, 4, 2, 7)) r",
    "SELECT r.* FROM stored, estimates(complete(p, 'naive')) r",
    "SELECT a, info(o) FROM policies",
    "SELECT a, r.* FROM policies, estimates(current_model(o)) r WHERE a IN ('cucb', 'cts')",
    "SELECT a, r.* FROM policies, propose(o) r WHERE a IN ('cucb', 'cts')",
    "SELECT info(observe(policy('[1]', '[1, 2]', 'cucb'), p)) FROM stored",
    *(f"SELECT r.* FROM stored, optimal_matching({scores}, jobs => '2', forbidden => diagonal) r"
      for scores in ("m", "listed")),
    *(f"SELECT r.* FROM stored, stable_matching({own}, {theirs}) r" for own, theirs in BOTH_KINDS),
    *(f"SELECT r.* FROM stored, blocking_pairs(diagonal, {own}, {theirs}) r"
      for own, theirs in BOTH_KINDS),
    *(f"SELECT r.* FROM stored, sample_matches({truth}, 2, 0.5, 3) r" for truth in ("m", "listed")),
    *(f"""SELECT r.* FROM stored, policies, simulate(o, {truth}, 3, 0.1) r WHERE a = 'cucb'"""
      for truth in ("truth", "listed")),
]

# These learn afresh, with today's fit, so their estimates need only be near.
NEAR = [f"SELECT worker, job, estimate FROM estimates((SELECT {model})) r" for model in [
    "fit(worker, job, reward) FROM history", "fit(worker, job, reward, 2) FROM history",
    "complete(p, rank => 3) FROM stored", "complete(p, 'nuclear', 3, 0.2) FROM stored",
    "enhance(clipped, p) FROM stored",
    "current_model(observe(o, p)) FROM policies, stored WHERE a = 'thompson'"]]

UNUSED_FUNCTIONS = """
SELECT oid::regprocedure::text FROM pg_proc
WHERE pronamespace = 'matchmc'::regnamespace AND proname !~ '_(in|out|send)$'
      AND NOT 'internal'::regtype = ANY (proargtypes)
      AND oid NOT IN (SELECT refobjid FROM pg_depend WHERE classid = 'pg_rewrite'::regclass)"""


def leaves_of(value, path=()):
    if not isinstance(value, (dict, list)):
        return {path: value}
    return {place: leaf for key, part in (value.items() if isinstance(value, dict)
                                          else enumerate(value))
            for place, leaf in leaves_of(part, (*path, key)).items()}


def answers_of(db):
    """For each view, its values by place. A later version may add keys to an info()."""
    return [leaves_of(json.loads(db.value(f"SELECT json_agg(v)::text FROM view_{number} v")))
            for number in range(len(SAME + NEAR))]


def test_a_database_of_the_first_release(server):
    if subprocess.run(["git", "-C", ROOT, "cat-file", "-e", FIRST_RELEASE]).returncode != 0:
        pytest.skip("the first release is not in this copy's history")
    with staged_commit(FIRST_RELEASE) as stage, Server(stage=stage) as upgraded:
        db = upgraded.new_database()
        db.rows(STORED)
        for number, query in enumerate(SAME + NEAR):
            db.rows(f"CREATE VIEW view_{number} AS {query}")
        assert db.rows(UNUSED_FUNCTIONS) == []
        before, first_dump = answers_of(db), upgraded.client("pg_dump", db)

        upgraded.control("stop")
        run("make", "-s", "-C", ROOT, "install", f"DESTDIR={upgraded.folder}/stage")
        upgraded.control("start")
        db = upgraded.connect(db.settings["dbname"])
        after = answers_of(db)
        for query, old, new in zip(SAME + NEAR, before, after):
            assert {place: new[place] for place in old} == pytest.approx(
                old, abs=1e-9 if query in SAME else 0.1), query
            assert len({place[0] for place in new}) == len({place[0] for place in old}), query

        db.rows("ALTER EXTENSION matchmc UPDATE")
        assert answers_of(db) == after
        restored = server.new_database(extension=False)
        server.client("psql", restored, "-qXv", "ON_ERROR_STOP=1",
                      input=upgraded.client("pg_dump", db))
        refitted = SAME.index("SELECT r.* FROM kept, estimates(m) r")  # a restore refreshes it
        again = answers_of(restored)
        assert again.pop(refitted) == pytest.approx(after[refitted], abs=0.1)
        assert again == after[:refitted] + after[refitted + 1:]

        from_first = server.new_database(extension=False)
        server.client("psql", from_first, "-qXv", "ON_ERROR_STOP=1", input=first_dump)
        assert answers_of(from_first) == answers_of(restored)
