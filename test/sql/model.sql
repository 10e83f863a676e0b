-- Reading a model.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

CREATE TEMP TABLE history AS SELECT * FROM sample_matches(random_market(12, 9), 30, 0.1);
CREATE TEMP TABLE fitted AS
SELECT complete(pairs(worker, job, reward), 'nuclear', rank => 2, lambda => 0.1) AS m FROM history;

-- estimates, predict and the formula over factors agree.
SELECT count(*), bool_and(estimate = predict(m, worker, job) AND std_error = std_error(m, worker, job)) AS same,
       max(abs(estimate - (info(m) ->> 'mean')::float8 - w.effect - j.effect
               - w.factors[1] * j.factors[1] - w.factors[2] * j.factors[2])) < 1e-12 AS formula
FROM fitted, estimates(m), factors(m) w, factors(m) j
WHERE (w.side, w.id, j.side, j.id) = ('worker', worker, 'job', job);

-- A newcomer is the average of those known.
SELECT abs(predict((TABLE fitted), 'new', 3) - avg(estimate)) < 1e-12 AS average
FROM estimates((TABLE fitted)) WHERE job = '3';

-- rmse is over rows, not pairs; two unknown ids get the mean.
WITH holdout AS (TABLE history UNION ALL VALUES (1, 'new', '1', 2), (1, 'new', 'new', 3))
SELECT abs(rmse((TABLE fitted), pairs(worker, job, reward, round))
           - sqrt(sum(round * (reward - coalesce(predict(m, worker, job), (info(m) ->> 'mean')::float8)) ^ 2)
                  / sum(round))) < 1e-12 AS same
FROM holdout, fitted;

-- recommend equals a window over estimates.
CREATE TEMP VIEW unseen AS
SELECT worker, job, estimate FROM estimates((TABLE fitted))
WHERE (worker, job) NOT IN (SELECT worker, job FROM history WHERE round <= 5);
SELECT per, count(*), bool_and(place = expected) AS same
FROM unnest(ARRAY['worker', 'job']) per,
     recommend((TABLE fitted), 2, per, (SELECT pairs(worker, job) FROM history WHERE round <= 5)) r
     LEFT JOIN LATERAL (SELECT count(*) FROM unseen u WHERE u.estimate >= r.estimate
         AND CASE per WHEN 'job' THEN u.job = r.job ELSE u.worker = r.worker END) e (expected) ON true
GROUP BY per ORDER BY per;
SELECT * FROM recommend(random_market(2, 3, 0), 2);
SELECT count(*) FROM recommend((TABLE fitted), 2147483647);
SELECT * FROM recommend((TABLE fitted), -1);
SELECT * FROM recommend((TABLE fitted), per => 'workers');

-- predict notices when the model changes between rows: toasted, inline or just computed.
CREATE TEMP TABLE markets AS
SELECT seed, random_market(size, 3, seed => seed) AS m, size
FROM generate_series(1, 300) seed, LATERAL (VALUES (3 + seed % 2 * 200)) s (size);
SELECT bool_and(predict(m, w, 1) = predict(random_market(size, 3, seed => seed), w, 1)) AS same,
       bool_and(predict(m, w, 1) = (SELECT estimate FROM estimates(m) WHERE (worker, job) = (w::text, '1'))) AS right,
       count(DISTINCT predict(m, w, 1))
FROM (SELECT * FROM markets, generate_series(1, 2) w ORDER BY w, seed) rows;

SELECT string_agg(key, ' ' ORDER BY key) AS keys FROM fitted, jsonb_object_keys(info(m)) key;
SELECT m::text::model::text = m::text AS round_trip FROM fitted;
