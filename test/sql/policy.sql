-- Policies in untidy rounds.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

CREATE TEMP TABLE setting AS
SELECT random_market(9, 7) AS truth, '[1,2,3,4,5,6]'::jsonb AS workers, '[1,2,3,4,5]'::jsonb AS jobs,
       (SELECT pairs(worker, job, estimate) FROM estimates(random_market(9, 7, seed => 1))
        WHERE (worker::int + job::int) % 4 > 0) AS job_truth;
CREATE TEMP TABLE policies AS
SELECT name, policy(workers, jobs, algorithm, explore_rounds => 8, stable => stable,
                    job_scores => CASE WHEN known THEN job_truth END) AS p
FROM setting, (VALUES
    ('thompson', 'thompson', false, false), ('thompson, stable', 'thompson', true, true),
    ('thompson, both sides', 'thompson', true, false), ('comb_lrb', 'comb_lrb', false, false),
    ('comp_lrb', 'comp_lrb', false, true), ('comp_lrb, both sides', 'comp_lrb', false, false),
    ('comp_b', 'comp_b', false, true), ('cucb', 'cucb', false, false), ('cts', 'cts', false, false)
) v (name, algorithm, stable, known);

-- With no noise, simulate is propose and observe; also where the policy goes through its text form.
WITH RECURSIVE by_hand (name, round, p, reward) AS (
    SELECT name, 0, p, 0::float8 FROM policies WHERE name !~ 'both'
    UNION ALL
    SELECT name, round + 1, observe(p, rewards)::text::policy, reward + total
    FROM by_hand, setting,
         LATERAL (SELECT pairs(worker, job, predict(truth, worker, job)), sum(predict(truth, worker, job))
                  FROM propose(p)) r (rewards, total)
    WHERE round < 14)
SELECT name, max(abs(h.reward - s.reward)) < 1e-9 AS same
FROM policies JOIN by_hand h USING (name), setting, simulate(policies.p, truth, 14, 0, 0, job_truth) s
WHERE h.round = s.round GROUP BY name ORDER BY name;

-- People join and leave, seats change, pairs are forbidden, and a third of the rewards never come.
CREATE TEMP TABLE proposals (name text, round int, worker text, job text);
CREATE TEMP VIEW markets AS
SELECT round, (SELECT jsonb_agg(w) FROM generate_series(1, 9) w WHERE (w + round) % 4 > 0) AS workers,
       (SELECT jsonb_object_agg(j, (j + round) % 3) FROM generate_series(1, 7) j) AS jobs,
       (SELECT pairs(w, (w + round) % 7 + 1) FROM generate_series(1, 9) w) AS forbidden
FROM generate_series(1, 16) round;
DO $$ BEGIN
    FOR now IN 1..16 LOOP
        INSERT INTO proposals SELECT name, round, m.*
        FROM policies, markets, propose(p, workers, jobs, forbidden => forbidden) m WHERE round = now;
        UPDATE policies SET p = (
            SELECT observe(p, pairs(worker, job, predict(truth, worker, job)), pairs(worker, job, worker::int))
            FROM proposals r, setting
            WHERE r.name = policies.name AND round = now - 2 AND worker::int % 3 > 0);
    END LOOP;
END $$;
SELECT name, count(DISTINCT round) AS rounds,
       bool_and(m.workers @> to_jsonb(worker::int) AND of_worker = 1 AND of_job <= (m.jobs ->> job)::int
                AND job::int <> (worker::int + round) % 7 + 1) AS legal,
       bool_and((worker::int + job::int) % 4 > 0) AS only_job_scores
FROM (SELECT *, count(*) OVER (PARTITION BY name, round, worker) AS of_worker,
             count(*) OVER (PARTITION BY name, round, job) AS of_job FROM proposals) p
JOIN markets m USING (round) GROUP BY name ORDER BY name;
SELECT name, info(p) -> 'round' AS round, info(p) -> 'committed' AS committed,
       info(current_model(p)) ->> 'method' AS method,
       ARRAY(SELECT m FROM propose(p) m) = ARRAY(SELECT m FROM propose(p::text::policy) m) AS repeatable
FROM policies ORDER BY name;

-- The size does not follow the rounds.
WITH RECURSIVE rounds (round, p) AS (
    SELECT 0, policy('[1,2,3]', '[1,2,3]')
    UNION ALL
    SELECT round + 1, observe(p, (SELECT pairs(worker, job, reward)
                                  FROM sample_matches(random_market(3, 3), 20, 1, round)))
    FROM rounds WHERE round < 200)
SELECT max(pg_column_size(p)) < 1.5 * min(pg_column_size(p)) AS steady FROM rounds WHERE round >= 5;

-- How long they explore: T^(2/3), and 40 ln T but at most T.
SELECT horizon, info(policy('[]', '[]', 'comb_lrb', horizon)) -> 'explore_rounds' AS comb_lrb,
       info(policy('[]', '[]', 'comp_lrb', horizon)) -> 'explore_rounds' AS comp_lrb
FROM unnest('{1,200,1000}'::int[]) horizon;

-- With no reward in, it explores on; and it believes nothing.
SELECT info(p), info(current_model(p)) -> 'workers' AS believed, (SELECT count(*) FROM propose(p))
FROM observe(policy('["a", "b"]', '["P", "Q"]', 'comb_lrb', explore_rounds => 1), NULL) p;

-- Without noise, comp_b tries each pair once and then has no regret.
SELECT count(DISTINCT regret) AS regrets
FROM setting, (SELECT pairs(worker, job, estimate) FROM estimates(random_market(5, 5, seed => 1))) j (p),
     simulate(policy(jobs, jobs, 'comp_b', explore_rounds => 5, job_scores => p), truth, 9, 0)
WHERE round >= 5;

-- NULL, empty and bad arguments.
SELECT observe(NULL, NULL) IS NULL AND current_model(NULL) IS NULL AS null_out,
       (SELECT count(*) FROM propose(NULL)) + (SELECT count(*) FROM propose(policy(NULL, '[]'))) AS rows;
SELECT policy('[1]', '[1]', 'comb_lrb');
SELECT policy('[1]', '[1]', 'greedy');
SELECT policy('3', '[1]');
SELECT policy('[1]', '{"a": 2}');
SELECT policy('[1]', '[1]', horizon => 0);
SELECT policy('[1]', '[1]', job_scores => pairs(1, 1)) IS NULL;
SELECT * FROM simulate(policy('[1]', '[1]', stable => true), random_market(1, 1), 1, 1);
