-- Markets large enough for the tree, the sample, the guess and the id queue, so that valgrind meets them.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

CREATE TEMP TABLE large AS
SELECT m, (SELECT pairs(worker, job, estimate) FROM estimates(m)) AS p,
       (SELECT jsonb_agg(jsonb_build_object('id', i, 'seats', 3, 'min_seats', i % 2, 'group', i % 4, 'group_seats', 90))
        FROM generate_series(1, 260) i) AS ruled
FROM (SELECT random_market(300, 260, 3) AS m) model;

-- A model is searched, and its listed estimates are read whole.
SELECT abs((SELECT sum(reward) FROM optimal_matching(m)) - (SELECT sum(reward) FROM optimal_matching(p))) < 1e-6 AS optimal,
       abs((SELECT sum(reward) FROM optimal_matching(m, jobs => ruled))
           - (SELECT sum(reward) FROM optimal_matching(p, jobs => ruled))) < 1e-6 AS under_rules,
       ARRAY(SELECT s FROM stable_matching(m, m) s) = ARRAY(SELECT s FROM stable_matching(p, p) s) AS stable
FROM large;

-- On a chain, only one matching has everyone.
SELECT count(*), sum(job::int - worker::int) AS shifts FROM optimal_matching((
    SELECT pairs(i, i + k, k) FROM generate_series(1, 500) i, generate_series(0, 1) k WHERE i + k <= 500));

SELECT info(merge(part)) FROM (
    SELECT pairs(md5((i % 4500)::text)::uuid, 'job ' || i % 2, 1) AS part FROM generate_series(0, 17999) i GROUP BY i / 9000) parts;
