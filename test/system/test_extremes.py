"""Whatever the arguments, a call gives finite numbers or a proper error."""
import json
import os
import random
import re

import psycopg2
import pytest

from calls import DESCRIBED, VALUES
from servers import ROOT, run


def pairs_of(reward, weight="1", where="true"):
    return f"(SELECT pairs(worker, job, {reward}, {weight}) FROM history WHERE {where})"


ODD_PAIRS = [pairs_of("1", where="false"), "(SELECT pairs('', 'x', 0))", pairs_of("7"),
             pairs_of("sign(reward - 0.7) * 1e100", "1e28"), pairs_of("reward * 1e-310", "1e-30"),
             pairs_of("10 ^ (round * 16 - 95)", "10.0 ^ (worker::int * 7 - 29)")]
ODD = {
    "pairs": ODD_PAIRS,
    "model": [f"complete({pairs})" for pairs in ODD_PAIRS] + [
        f"complete({ODD_PAIRS[5]}, 'naive')", "random_market(1, 300, 256)"],
    "policy": [f"observe(policy('[]', '[]', '{algorithm}', 1), {pairs}, {pairs})"
               for algorithm in ("thompson", "comp_lrb", "cts") for pairs in ODD_PAIRS[::3]],
    "integer": ["0", "1", "-1", "2147483647", "(-2147483648)"],
    "double precision": ["0", "-1", "'NaN'", "'Infinity'", "'-Infinity'", "1e308", "1e100",
                         "-1e100", "'5e-324'"],
    "boolean": ["true", "false"],
    "text": ["''", "repeat('x', 100000)", "'nuclear'", "'enhanced'", "'naive'", "'job'", "'jobs'",
             "'cucb'", "'comp_b'", "'comb_lrb'", "'binary'", "'positive'"],
    "jsonb": ["'[]'", "'{}'", "'null'", "'0'", "'2147483647'", "'1e1000'", "'[\"\", -1e300]'",
              "'{\"1\": 2147483647, \"2\": 2147483647}'", "to_jsonb(ARRAY[repeat('x', 70000)])"],
    '"any"': ["''", "'NaN'::numeric", "repeat('x', 70000)", "-9223372036854775808", "point(0, 0)"],
    "record": ["ROW()", "ROW(1, 2)"] + [
        f"(SELECT t FROM (SELECT {columns}) t)" for columns in (
            "1 AS worker, 1e308 AS reward, 1e308::float8 AS a", "NULL::int AS worker, 1 AS reward",
            "1 AS worker, 1 AS reward, 'infinity'::date AS at, 'NaN'::float8 AS weight",
            "1 AS worker, 1 AS reward, '{{1, NULL}, {2, 3}}'::int[] AS a, '-infinity'::date AS b",
            "1 AS worker, 2 AS worker, 1 AS reward")],
}
USUAL = {"pairs": "p", "model": "m", "policy": "o", "integer": "2", "double precision": "0.5",
         "boolean": "true", "text": "DEFAULT", "jsonb": "'[1, 2]'", '"any"': "1",
         "record": "(SELECT t FROM (SELECT 1 AS worker, 2 AS job, 3 AS reward, 4 AS a) t)"}
USUAL_TEXT = {"optimal_matching": ["total", "worst"],
              "complete": ["bayes", "nuclear", "enhanced"], "recommend": ["worker"],
              "stable_matching": ["workers"], "policy": ["thompson", "comp_lrb"]}


def check(db, query, timeout=0):
    """Returns whether the query gave rows rather than an error."""
    try:
        rows = db.rows(f"SET LOCAL statement_timeout = {timeout}; {query}")
        assert not re.search(r"\b(NaN|Infinity)\b", str(rows)), query
        return True
    except psycopg2.Error as error:
        assert error.pgcode and error.pgcode[:2] in ("22", "42", "54", "57"), (query, error)
        assert error.pgcode[:2] != "42" or error.pgcode in ("42804", "42703", "42702"), query
        return False


def test_every_argument_of_every_function(db):
    db.rows(VALUES + "SET jit = off")
    functions = db.rows("""
        SELECT proname, proargtypes::regtype[]::text[] FROM pg_proc
        WHERE pronamespace = 'matchmc'::regnamespace
          AND obj_description(oid, 'pg_proc') !~ '(I/O|support)$'""")
    assert len(functions) > 35
    for name, types in functions:
        for text in USUAL_TEXT.get(name, [None]):
            usual = [f"'{text}'" if kind == "text" else USUAL[kind] for kind in types]
            if name == "complete":
                usual[3], usual[5], usual[8], usual[10] = "NULL", "-1", "'auto'", "NULL"
            if name in ("complete", "extend", "validate") and types[-1] == "jsonb":
                usual[-2:] = [DESCRIBED if text in (None, "bayes") else "NULL"] * 2
            if name in ("history", "predict", "std_error", "in_context") and "jsonb" in types:
                usual[types.index("jsonb")] = "'{\"a\": 1}'"
            if name in ("optimal_matching", "explain_matching"):
                usual[4], usual[8] = "NULL", "NULL"
            if name == "assign":
                usual[4], usual[7] = "NULL", "NULL"
            if name == "policy":
                usual[11], usual[12] = "'auto'", "0.5" if text == "thompson" else "NULL"

            def query(arguments):
                listed = ", ".join(argument if kind in ('"any"', "record")
                                   else f"({argument})::{kind}"
                                   for argument, kind in zip(arguments, types))
                return f"SELECT matchmc.{name}({listed})::text FROM stored LIMIT 1000"
            assert check(db, query(usual))
            for position, kind in enumerate(types):
                for odd in ["NULL", *ODD[kind]]:
                    check(db, query(usual[:position] + [odd] + usual[position + 1:]), 500)


def random_json(generator, depth=0):
    kind = generator.randrange(4 if depth == 0 else 24)
    size = generator.randrange(5)
    if kind == 0 and depth < 3:
        return [random_json(generator, depth + 1) for _ in range(size)]
    if kind == 1 and depth < 3:
        return {str(random_json(generator, 3)): random_json(generator, depth + 1)
                for _ in range(size)}
    if kind == 2 and depth == 0:
        keys = ["id", "seats", "min_seats", "group", "group_seats", "tie_break", "worker",
                "capacity", "size"]
        return [{"id": i, "seats": 3} | {key: random_json(generator, 3)
                                         for key in generator.sample(keys, 2)}
                for i in range(size)]
    return generator.choice([*range(9), *range(9), -1, 2.5, 2.0, 2 ** 31 - 1, 2 ** 31, 1e300, "1",
                             "é", "", None, True])


def test_random_json_as_the_market(db):
    """The jsonb reader needs a server, so libFuzzer cannot reach it."""
    db.rows(VALUES + "SET jit = off")
    generator, accepted = random.Random(1), 0
    for _ in range(int(os.environ.get("JSON_RUNS", 3000))):
        market = ", ".join(f"'{json.dumps(random_json(generator))}'" for _ in range(2))
        call = generator.choice(["optimal_matching(m, {})", "stable_matching(m, p, {})",
                                 "explain_matching(p, {})", "propose(o, {})",
                                 "policy({})", "assign(m, {})"]).format(market)
        accepted += check(db, f"SELECT {call}::text FROM stored")
    assert accepted > 500


def random_attributes(generator):
    numbers = [0, 1, 1, 2.5, -3, 1e-300, 1e99, -1e99]
    kinds = [lambda: generator.choice(numbers), lambda: generator.choice(["a", "b", "", True]),
             lambda: generator.choices(numbers, k=2), lambda: generator.choices("abc", k=3),
             lambda: None]
    keys = {key: generator.choices(kinds, k=generator.choice([1, 1, 2])) for key in "abcd"}
    attributes = {i: {key: generator.choice(makers)() for key, makers in keys.items()}
                  for i in generator.sample(range(40), generator.choice([0, 2, 12, 40]))}
    if generator.random() < 0.2:
        attributes[1] = generator.choice([{"a": random_json(generator)}, random_json(generator)])
    return f"'{json.dumps(attributes)}'"


def test_random_json_as_attributes(db):
    db.rows("SET jit = off; CREATE TABLE history AS "
            "SELECT * FROM sample_matches(random_market(25, 4), 40, 0.3)")
    generator, accepted = random.Random(1), 0
    runs = int(os.environ.get("JSON_RUNS", 3000)) // 30
    for _ in range(runs):
        history = pairs_of(generator.choice(["reward", "(reward > 0.7)::int", "floor(9 ^ reward)"]))
        fitted, later = (f"{random_attributes(generator)}, job_attributes => "
                         f"{random_attributes(generator)}" for _ in range(2))
        accepted += check(db, f"""SELECT * FROM estimates(extend(complete({history},
            worker_attributes => {fitted})::text::model, worker_attributes => {later}))""")
    assert accepted > runs / 3


def test_random_json_as_contexts(db):
    db.rows("SET jit = off; CREATE TABLE history AS "
            "SELECT * FROM sample_matches(random_market(5, 4), 10, 0.3)")
    generator, accepted = random.Random(2), 0
    runs = int(os.environ.get("JSON_RUNS", 3000)) // 100
    for _ in range(runs):
        reward = generator.choice(["reward", "(reward > 0.7)::int", "floor(9 ^ reward)"])
        at = generator.choice(["NULL", "round", "1e99 * (round % 2)"])
        key = generator.choice(["worker", "job", "(4 * round + job::int)::text"])
        fitted, later = (f"history(worker, job, {reward}, {at}, "
                         f"{random_attributes(generator)}::jsonb -> {key})" for _ in range(2))
        context = f"{random_attributes(generator)}::jsonb -> '1'"
        accepted += check(db, f"""
            SELECT e.*, rmse(m, later), evaluate(m, later), std_error(m, 1, 'new', {context})
            FROM (SELECT complete({fitted})::text::model, {later} FROM history) t (m, later),
                 estimates(in_context(draw(extend(m, later)), {context})) e""")
    assert accepted > runs / 3


TYPED_VALUES = {
    "int8": ["0", "7", "9223372036854775807"], "float4": ["0.5", "NaN", "-Infinity", "1e38"],
    "numeric": ["1.50", "NaN", "1e-400", "1e99"], "bool": ["t", "f"],
    "money": ["1", "-92233720368547758.08"], "char(4)": ["a", "A ", ""],
    "text": ["a", "1", "$2", "2026-01-01", "\u00e9" * 70, "P1Y"],
    "interval": ["1 day", "178000000 years", "-1 us"], "time": ["00:00", "24:00"],
    "timetz": ["00:00+15:59", "12:00-03"], "uuid": ["0" * 32, "f" * 32],
    "date": ["2026-01-01", "4713-01-01 BC", "5874897-12-31", "infinity"],
    "timestamptz": ["2026-01-01 12:00+05", "294276-12-30", "-infinity"],
    "int[]": ["{}", "{1,NULL}", "{1,2,3}", "[5:6]={1,2}"], "text[]": ["{}", "{a,NULL,a}", "{NULL}"],
    "float8[]": ["{0.5,NaN}", "{1e99,-1e-300}", "{NULL,1}"], "date[]": ["{2026-01-01}"],
}


def random_table(generator, types):
    def value(kind):
        text = generator.choice([*TYPED_VALUES[kind], None])
        return f"{'NULL' if text is None else repr(text)}::{kind}"
    rows = ", ".join(f"({row % 3}, {row % 4}, DATE '2026-01-01' + {row}, "
                     f"{', '.join(map(value, types))})"
                     for row in range(generator.choice([1, 9, 30])))
    return f"(VALUES {rows}) t (worker, reward, at, a, b, c)"


def test_random_records(db):
    """Later rows may have other types under the same names."""
    db.rows("SET jit = off")
    generator, accepted = random.Random(3), 0
    runs = int(os.environ.get("JSON_RUNS", 3000)) // 30
    for _ in range(runs):
        types = generator.choices(list(TYPED_VALUES), k=3)
        fitted = random_table(generator, types)
        later = random_table(generator, [*types[:2], generator.choice([types[2], *TYPED_VALUES])])
        accepted += check(db, f"""
            WITH fitted AS MATERIALIZED (SELECT fit(t)::text::model AS m FROM {fitted})
            SELECT f::text FROM fitted, {later}, forecast(m, t) f
            UNION ALL SELECT (on_level + on_fit)::text FROM fitted, {later}, explain_estimate(m, t)
            UNION ALL SELECT a::text FROM fitted, assign(m, '[0, 1, 9]', (
                SELECT jsonb_agg(j)
                FROM (SELECT row_number() OVER () AS job, * FROM {later}) j)) a""")
    assert accepted > runs / 3


@pytest.mark.slow
@pytest.mark.parametrize("target", ["pairs", "model", "policy", "rows", "market"])
def test_short_fuzz(target):
    runs = 200 if target == "rows" else 2000
    assert f"Done {runs} runs" in run(ROOT / "scripts" / "fuzz", "-seed=1", f"-runs={runs}",
                                      cwd=ROOT, env=os.environ | {"TARGETS": target})
