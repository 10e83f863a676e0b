-- The rules that hold for every method.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

CREATE TEMP TABLE methods AS SELECT unnest(ARRAY['bayes', 'nuclear', 'enhanced', 'naive']) AS method;
CREATE FUNCTION pg_temp.finite(m model) RETURNS bool LANGUAGE sql AS
    $$ SELECT bool_and(abs(estimate) < 100 AND std_error < 100) FROM matchmc.estimates(m) $$;
CREATE TEMP TABLE history AS SELECT * FROM sample_matches(random_market(12, 9), 20, 0.2);

-- A rank above the dimensions is lowered.
SELECT method, pg_temp.finite(m), (info(m) ->> 'rank')::int <= 3 AS lowered
FROM methods, complete((SELECT pairs(i, i, i) FROM generate_series(1, 3) i), method, rank => 8) m;

-- A worker seen once has a singular regression.
SET client_min_messages = error;
SELECT method, pg_temp.finite(m)
FROM methods, complete((SELECT pairs(worker, job, reward) FROM (
    TABLE history UNION ALL VALUES (1, 'once', '1', 2)) h), method, rank => 3, lambda => 0) m;
RESET client_min_messages;

-- No variance.
SELECT method, level, min(estimate), max(estimate),
       max(std_error) BETWEEN 1e-3 AND 0.05 * greatest(level, 1) AS has_doubt
FROM methods, unnest(ARRAY[0, 7]) level,
     LATERAL (SELECT pairs(worker, job, level + 0 * reward) FROM history) h (p),
     estimates(complete(p, method))
GROUP BY 1, 2 ORDER BY 1, 2;

-- Large ids make a small model.
SELECT method, info(m) -> 'workers' AS workers, info(m) -> 'jobs' AS jobs,
       info(m) -> 'components' AS components, pg_column_size(m) < 1000 AS small
FROM methods, complete((SELECT pairs(w, j, r) FROM (VALUES (1, 1, 5), (2, 40000, 1)) v (w, j, r)), method) m;

-- A newcomer has a wider error bar; two have no estimate.
SELECT method, predict(m, 99, 1) BETWEEN 0 AND 3 AS finite,
       std_error(m, 99, 1) > ALL (SELECT std_error(m, w, 1) FROM generate_series(1, 3) w) AS wider,
       predict(m, 99, 99) AS neither, std_error(m, 99, 99) AS neither_error
FROM methods, complete((SELECT pairs(worker, job, reward) FROM history WHERE worker::int <= 3), method) m;

-- Bounds hold, and effects => false leaves a plain product.
SELECT method, min(estimate) >= 0.5 AND max(estimate) <= 1 AS bounded
FROM methods, estimates(complete((SELECT pairs(worker, job, reward) FROM history), method,
                                 lower_bound => 0.5, upper_bound => 1))
GROUP BY 1 ORDER BY 1;
SELECT method, info(m) -> 'mean' AS mean, (SELECT max(abs(effect)) FROM factors(m)) AS effect
FROM methods, complete((SELECT pairs(worker, job, reward) FROM history), method, effects => false) m
WHERE method <> 'naive';

-- Empty input, and NULL.
SELECT method, info(m) -> 'workers' AS workers, predict(m, 1, 1), rmse(m, (SELECT pairs(1, 1, 1))),
       (SELECT count(*) FROM estimates(m)) + (SELECT count(*) FROM factors(m))
       + (SELECT count(*) FROM recommend(m)) + (SELECT count(*) FROM optimal_matching(m)) AS rows
FROM methods, complete((SELECT pairs(1, 1, 1) WHERE false), method) m;
SELECT complete(NULL) IS NULL AND enhance(NULL, pairs(1, 1)) IS NULL AS null_in_null_out;

-- fit is complete(pairs()), in any row order.
SELECT fit(worker, job, round(reward * 64) ORDER BY reward)::text
       = complete(pairs(worker, job, round(reward * 64) ORDER BY reward))::text AS same
FROM history;
SELECT fit(worker, job, reward ORDER BY reward)::text
       = fit(worker, job, reward ORDER BY job, worker DESC)::text AS same
FROM history WHERE round = 1;

-- auto is bayes, unless a lambda asks for nuclear.
SELECT info(fit(worker, job, reward)) ->> 'method' AS by_default,
       info(complete(pairs(worker, job, reward), lambda => 1)) ->> 'method' AS with_lambda
FROM history;

-- naive: the pair's mean, else the worker's.
SELECT worker, job, round(estimate::numeric, 6) AS estimate
FROM estimates(complete((SELECT pairs(w, j, r) FROM (VALUES
    ('a', 'P', 1), ('a', 'P', 3), ('a', 'Q', 8), ('b', 'R', 5)) v (w, j, r)), 'naive'));

-- Bad options.
CREATE TEMP VIEW one AS SELECT pairs(1, 1, 1) AS p;
SELECT complete(p, 'svd') FROM one;
\echo :LAST_ERROR_SQLSTATE
SELECT complete(p, NULL) FROM one;
\echo :LAST_ERROR_SQLSTATE
SELECT complete(p, rank => -1) FROM one;
SELECT complete(p, lambda => -0.5) FROM one;
SELECT complete(p, lambda => 'NaN') FROM one;
SELECT complete(p, lower_bound => 2, upper_bound => 1) FROM one;
SELECT complete(p, upper_bound => 'Infinity') FROM one;
SELECT enhance(complete(p, 'naive'), p) FROM one;

-- A fit that does not converge says so.
SELECT info(complete(pairs(w, j, r), 'nuclear', rank => 1, lambda => 1e9, effects => false,
                     lower_bound => 1)) -> 'converged' AS converged
FROM (VALUES (1, 1, 1), (2, 2, 2)) v (w, j, r);
