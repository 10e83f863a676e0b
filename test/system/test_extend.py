"""extend and merge_models."""
import numpy as np
import pytest
from psycopg2 import errors

from markets import load_ratings, rms
from test_attributes import FAMILIES, estimates


def load_market(db, family="normal"):
    """Returns the truth of 120 workers and 60 jobs. Workers from 80 on have 20 rewards each."""
    random, (link, draw) = np.random.default_rng(3), FAMILIES[family]
    left, right = random.normal(size=(120, 3)), random.normal(size=(60, 3))
    truth = link((left[:, 1:] @ right[:, 1:].T + left[:, :1] + right[:, 0]) / 2)
    workers = np.repeat(np.arange(120), [50] * 80 + [20] * 40)
    jobs = random.integers(60, size=len(workers))
    db.load_rows("history", workers, jobs, draw(random, truth[workers, jobs]))
    db.rows("CREATE TABLE base AS SELECT fit(worker, job, reward) m FROM history WHERE worker < 80")
    return truth


@pytest.mark.parametrize("family", FAMILIES)
def test_as_good_as_a_refit_and_known_ids_stay(db, family):
    truth, found = load_market(db, family), []
    for model in ["TABLE base", "SELECT fit(worker, job, reward) AS m FROM history",
                  "SELECT extend((TABLE base), pairs(worker, job, reward)) AS m FROM history"]:
        db.rows(f"DROP TABLE IF EXISTS fitted; CREATE TABLE fitted AS {model}")
        found.append(estimates(db, 120, 60))
    base, refit, extended = found
    assert (extended[:, :80] == base[:, :80]).all()
    assert rms((extended[0] - truth)[80:]) < 1.1 * rms((refit[0] - truth)[80:])
    assert 0.9 < np.mean((np.abs(extended[0] - truth) < 1.96 * extended[1])[80:]) < 0.995


def test_merged_extensions_equal_one_extension(db):
    load_market(db)
    db.rows("""CREATE TABLE parts AS SELECT extend((TABLE base), pairs(worker, job, reward)) AS m
               FROM history GROUP BY worker % 3""")
    whole = "(SELECT extend((TABLE base), pairs(worker, job, reward)) FROM history)"
    merged = "(SELECT merge_models(m) FROM (TABLE parts UNION ALL TABLE base) models)"
    for column in ("estimate", "std_error"):
        assert db.matrix(merged, column) == pytest.approx(db.matrix(whole, column), abs=1e-12)
    assert db.value(f"SELECT info({merged})") == db.value(f"SELECT info({whole})")
    for other, words in [("SELECT fit(worker, job, reward) FROM history", "one base model"),
                         ("SELECT extend((TABLE base), pairs(99, 1, 5))", 'worker "99"')]:
        with pytest.raises(errors.InvalidParameterValue, match=words):
            db.rows(f"SELECT merge_models(m) FROM (TABLE parts UNION ALL {other}) models")


def test_attributes_alone_give_what_the_fit_would(db):
    load_market(db)
    described = """(SELECT jsonb_object_agg(i, jsonb_build_object('a', sin(i), 'b', i % 3, 'c', 'x'
                    || i % 4)) FROM generate_series(0, {}) i)"""
    fit = """(SELECT complete(pairs(worker, job, reward + sin(job)), job_attributes => {})
              FROM history)"""
    at_once = db.matrix(fit.format(described.format(70)))
    stored = fit.format(described.format(59)) + "::text::model"
    later = f"extend({stored}, NULL, NULL, {described.format(70)})"
    assert db.matrix(later) == pytest.approx(at_once, abs=1e-9)


@pytest.mark.slow
def test_insteval_students_with_twenty_ratings(db, data):
    load_ratings(db, data, "insteval")
    db.rows("""
        CREATE TABLE numbered AS
        SELECT worker, job, reward, row_number() OVER (PARTITION BY worker ORDER BY md5(job || '/'
                   || worker)) AS place,
               count(*) OVER (PARTITION BY worker) > 35 AND worker::int % 3 = 0 AS late
        FROM insteval""")
    (extended, refit), = db.rows("""
        SELECT rmse(extend(complete(early), first), rest), rmse(complete(known), rest) FROM (
            SELECT pairs(worker, job, reward) FILTER (WHERE NOT late) AS early,
                   pairs(worker, job, reward) FILTER (WHERE late AND place <= 20) AS first,
                   pairs(worker, job, reward) FILTER (WHERE NOT late OR place <= 20) AS known,
                   pairs(worker, job, reward) FILTER (WHERE late AND place > 20) AS rest
            FROM numbered) parts""")
    assert extended < 1.01 * refit
