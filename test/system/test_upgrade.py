"""A database that a release itself made keeps its answers through the update and a dump."""
import itertools
import json

import pytest

from servers import RELEASES, ROOT, Server, has_commit, run, staged_commit

pytestmark = pytest.mark.slow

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

# What each later release added.
STORED_SINCE = {"0.2.0": """
CREATE TABLE linked AS
SELECT about, complete(pairs(worker, job, (reward > 0.8)::int), job_attributes => about) AS chances,
       fit(worker, job, exp(3 * reward)) AS amounts,
       complete(pairs(worker, job, exp(3 * reward)), job_attributes => about) AS described_amounts,
       complete(pairs(worker, job, reward), job_attributes => about) AS described,
       complete(pairs(worker, job, reward), noise_sd => 0.01) AS quirky
FROM history, (SELECT jsonb_object_agg(i, jsonb_build_object('a', sin(i), 'b', i % 4, 'c', i > 9))
               FROM generate_series(1, 24) i) jobs (about) GROUP BY about""", "0.3.0": """
CREATE TABLE log AS
SELECT worker, round || '/' || job AS ticket, reward + sin(job::int) AS reward,
       TIMESTAMP '2026-01-01' + round * INTERVAL '7 hours' AS at,
       jsonb_build_object('a', sin(job::int), 'b', 'k' || job::int % 3, 'c', job::int % 7,
                          'v', ARRAY[cos(job::int), 0.1 * round]) AS context
FROM history WHERE round <= 40;
CREATE TABLE logged AS
SELECT h, complete(h) AS routing, complete(weighted, family => 'bounded') AS shares
FROM (SELECT history(worker, ticket, reward, at, context),
             history(worker, ticket, 1 / (1 + exp(-reward)), at, context, 2)
      FROM log) l (h, weighted)
"""}
EXTENDED = """SELECT worker, job, estimate FROM linked, estimates(extend({}, job_attributes =>
              jsonb_build_object('new', about -> '3', 'vague', jsonb_build_object('a', 2)))) r"""
SAME_SINCE = {"0.2.0": [
    *(f"SELECT r.* FROM linked, {rows} r" for rows in [
        "estimates(chances)", "estimates(amounts)", "pair_effects(quirky)",
        "attribute_effects(chances)", "reward_interval(amounts, 1, 'new')",
        "evaluate(quirky, (SELECT diagonal FROM stored))"]),
    EXTENDED.format("described"),
    *(f"SELECT r.* FROM stored, {call.format(scores)} r" for scores in ("m", "listed") for call in (
        "explain_matching({})", "optimal_matching(adjust({}, diagonal))")),
    "SELECT r.* FROM unnest((SELECT merge(p, 0.5) FROM stored)) r",
    "SELECT r.* FROM estimates((SELECT merge_models(m) FROM stored)) r",
    "SELECT r.* FROM stored, validate(p, 2) r WHERE method IN ('mean', 'naive')"], "0.3.0": [
    *(f"""SELECT predict({model}, worker, 'new', context),
                 std_error({model}, worker, 'new', context)
          FROM logged, log""" for model in ("routing", "shares")),
    "SELECT info(h), info(routing) AS of_model, rmse(routing, h) FROM logged",
    """SELECT predict(in_context(routing, '{"a": 0.5}'), 1, 'new') FROM logged""",
    "SELECT r.* FROM stored, estimates(draw(m, 3)) r",
    """SELECT r.* FROM unnest((SELECT history(worker, ticket, reward, at, context) FROM log)) r""",
    """SELECT info(history(worker, ticket, reward, at, context, 2)) FROM log""",
    *(f"SELECT ARRAY[{', '.join(f'{a} {op} {b}' for op in '= <> < <= > >='.split())}] AS order, "
      f"{kind}_cmp({a}, {b}) AS cmp, {kind}_hash({a}) AS hash FROM stored, policies"
      for kind, a, b in [("pairs", "p", "listed"), ("model", "m", "truth"), ("policy", "o", "o")])]}
NEAR_SINCE = {"0.2.0": [f"""SELECT avg(estimate) FROM ({EXTENDED.format('chances')}) e
                             WHERE job IN ('new', 'vague')"""], "0.3.0": []}

UNUSED_FUNCTIONS = """
SELECT oid::regprocedure::text FROM pg_proc
WHERE pronamespace = 'matchmc'::regnamespace AND proname !~ '_(in|out|send|step|eq|ne|[lg][te])$'
      AND NOT 'internal'::regtype = ANY (proargtypes)
      AND oid NOT IN (SELECT refobjid FROM pg_depend WHERE classid = 'pg_rewrite'::regclass)"""


def leaves_of(value, path=()):
    if not isinstance(value, (dict, list)):
        return {path: value}
    return {place: leaf for key, part in (value.items() if isinstance(value, dict)
                                          else enumerate(value))
            for place, leaf in leaves_of(part, (*path, key)).items()}


def create_views(db, queries):
    for number, query in enumerate(queries):
        db.rows(f"CREATE VIEW view_{number} AS {query}")


def answers_of(db):
    """For each view, its values by place. A later version may add keys to an info()."""
    count = db.value("SELECT count(*) FROM pg_views WHERE schemaname = 'public'")
    return [leaves_of(json.loads(db.value(f"SELECT json_agg(v)::text FROM view_{number} v")))
            for number in range(count)]


def restored_from(server, dump):
    db = server.new_database(extension=False)
    server.client("psql", db, "-qXv", "ON_ERROR_STOP=1", input=dump)
    return server.ordinary(db)


@pytest.mark.parametrize("version", RELEASES)
def test_a_database_of_a_release(server, version):
    if not has_commit(RELEASES[version]):
        pytest.skip("the release is not in this copy's history")
    since = [later for later in STORED_SINCE if later <= version]
    same = SAME + [query for later in since for query in SAME_SINCE[later]]
    queries = same + NEAR + [query for later in since for query in NEAR_SINCE[later]]
    with staged_commit(RELEASES[version]) as stage, Server(stage=stage) as upgraded:
        owner = upgraded.new_database()
        db = upgraded.ordinary(owner)
        db.rows(";".join([STORED, *(STORED_SINCE[later] for later in since)]))
        create_views(db, queries)
        assert db.rows(UNUSED_FUNCTIONS) == []
        before, first_dump = answers_of(db), upgraded.client("pg_dump", owner)

        upgraded.control("stop")
        run("make", "-s", "-C", ROOT, "install", f"DESTDIR={upgraded.folder}/stage")
        upgraded.control("start")
        owner = upgraded.connect(db.settings["dbname"])
        db = upgraded.ordinary(owner)
        if version == "0.1.0":
            db.rows("; ".join(f"DROP VIEW view_{number}" for number in range(len(queries))))
            owner.rows("ALTER EXTENSION matchmc UPDATE")
            create_views(db, queries)
        after = answers_of(db)
        for query, old, new in zip(queries, before, after):
            assert {place: new[place] for place in old} == pytest.approx(
                old, abs=1e-9 if query in same else 0.1), query
            assert len({place[0] for place in new}) == len({place[0] for place in old}), query

        owner.rows("ALTER EXTENSION matchmc UPDATE")
        assert answers_of(db) == after
        restored = restored_from(server, upgraded.client("pg_dump", owner))
        refitted = SAME.index("SELECT r.* FROM kept, estimates(m) r")  # a restore refreshes it
        again = answers_of(restored)
        assert again.pop(refitted) == pytest.approx(after[refitted], abs=0.1)
        assert again == after[:refitted] + after[refitted + 1:]
        assert answers_of(restored_from(server, first_dump)) == answers_of(restored)
