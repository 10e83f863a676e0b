"""Regret on the paper's synthetic market; `make experiments` has the full comparison."""
import numpy as np
import pytest


def mean_regret(db, algorithm, horizon, trials):
    return np.mean([db.value(f"""
        SELECT regret FROM (SELECT jsonb_agg(i) FROM generate_series(1, 100) i) i (ids),
            simulate(policy(ids, ids, '{algorithm}', {horizon}, seed => {trial}),
                     random_market(100, 100, 3, {trial}), {horizon}, sqrt(0.1), {trial})
        WHERE round = {horizon}""") for trial in range(trials)])


@pytest.mark.slow
@pytest.mark.parametrize("horizon, trials, share", [(200, 6, 0.7), (1000, 2, 0.4)])
def test_low_rank_policies_beat_the_baselines(db, horizon, trials, share):
    thompson, comb_lrb, cucb, cts = (mean_regret(db, algorithm, horizon, trials)
                                     for algorithm in ("thompson", "comb_lrb", "cucb", "cts"))
    assert comb_lrb <= share * min(cucb, cts)
    assert thompson <= 0.75 * comb_lrb


@pytest.mark.parametrize("algorithm", ["thompson", "comp_lrb", "comp_b"])
def test_both_sides_are_learned(db, algorithm):
    """Each side's rewards are far apart beside the noise, so the stable regret must stop."""
    db.rows("""CREATE TABLE truth AS
               SELECT pairs(w, j, (w - 2.5) * j) AS workers, pairs(w, j, (j - 1.5) * w) AS jobs
               FROM generate_series(1, 4) w, generate_series(1, 4) j""")
    rewards = dict(db.rows("""SELECT round, reward FROM truth, simulate(
        policy('[1,2,3,4]', '[1,2,3,4]', %s, NULL, 60, true, rank => 2),
        workers, 100, 0.01, 0, jobs)""", algorithm))
    best = db.value("SELECT sum(worker_score) FROM truth, stable_matching(workers, jobs)")
    assert rewards[100] - rewards[80] == pytest.approx(20 * best, rel=0.03)


def test_regret_is_the_gap_to_the_best_matching(db):
    truth = "random_market(5, 7)"
    best = db.value(f"SELECT sum(reward) FROM optimal_matching({truth})")
    for number, reward, regret, worst in db.rows(
            f"SELECT * FROM simulate(policy('[1,2,3,4,5]', '[1,2,3,4,5,6,7]'), {truth}, 30, 1)"):
        assert reward + regret == pytest.approx(number * best) and worst >= regret / 5 > 0


def test_a_late_joiner_is_tried_and_learned(db):
    db.rows("""CREATE TABLE state AS
               SELECT observe(policy('[]', '[]'), pairs(worker, job, reward)) AS p
               FROM sample_matches(random_market(6, 6), 60, 0.1)""")
    for _ in range(40):
        db.rows("""UPDATE state SET p = observe(p, (
            SELECT pairs(worker, job, CASE job WHEN '4' THEN 3 ELSE 0 END)
            FROM propose(p, '["new"]', '[1, 2, 3, 4, 5, 6]')))""")
    assert db.value("SELECT predict(current_model(p), 'new', 4) FROM state") > 2


def play(db, policy, reward, rounds, seed):
    """Leaves every match in the table `log`. The reward is SQL over t, w and j."""
    db.rows(f"""
        DROP TABLE IF EXISTS log; CREATE TABLE log (t int, w int, j int, reward float8);
        SELECT setseed({seed} / 100.0);
        DO $$ DECLARE p policy := {policy}; BEGIN
            FOR t IN 1..{rounds} LOOP
                WITH played AS (
                    INSERT INTO log SELECT t, w, j, {reward}
                    FROM (SELECT worker::int, job::int FROM propose(p)) m (w, j) RETURNING *)
                SELECT observe(p, pairs(w, j, reward)) INTO p FROM played;
            END LOOP;
        END $$""")


def ids(count):
    return f"'{list(range(1, count + 1))}'"


@pytest.mark.slow
def test_a_policy_finds_the_risky_jobs_that_pay(db):
    shares = []
    for seed in range(10):
        play(db, f"policy({ids(10)}, {ids(20)}, seed => {seed})",
             "CASE WHEN j <= 10 THEN 1000 * (random() < 0.05)::int ELSE 30 + 10 * random() END",
             1000, seed)
        shares.append(db.value("SELECT avg((j <= 10)::int)::float8 FROM log WHERE t > 500"))
    assert np.mean(shares) >= 0.4


def test_a_policy_follows_a_market_that_turns(db):
    play(db, f"policy({ids(10)}, {ids(10)}, half_life => 20)",
         "3 + 2 * sin(w) * sin(j) * sign(200.5 - t)", 300, 0)
    assert db.value("SELECT avg(reward) FROM log WHERE t > 250") >= 3.6


def test_a_policy_learns_what_is_particular_to_a_pair(db):
    play(db, f"policy({ids(12)}, {ids(12)}, rank => 1)",
         "(random() < 0.1 + 0.7 * (j = 1 + w * 5 % 12)::int)::int", 300, 0)
    assert db.value("SELECT avg(reward) FROM log WHERE t > 250") >= 0.7
