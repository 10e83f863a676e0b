-- The options of bayes, and what reads its models.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

-- A fixed stand-in for noise, uniform on (0, 1).
CREATE TEMP TABLE grid AS
SELECT w, j, k, (('x' || left(md5(concat_ws(',', w, j, k)), 6))::bit(24)::int + 0.5) / 2 ^ 24 AS u,
       sin(w) * sin(j) + (j = w % 8)::int AS fit
FROM generate_series(1, 12) w, generate_series(0, 7) j, generate_series(1, 30) k;
CREATE TEMP TABLE models AS
SELECT kind, fit(w, j, reward, weight) AS m
FROM grid, LATERAL (VALUES
    ('ratings', 3 + fit + u, 1), ('losses', -exp(fit) * u, 1), ('scores in (0, 1)', 0.4 + fit / 9 + u / 4, 1),
    ('outcomes', (u < 0.3 + fit / 4)::int, 1), ('decayed outcomes', (u < 0.3 + fit / 4)::int, 0.9 ^ k),
    ('rates', floor(7 / (1 + exp(1 - 2 * fit)) + u) / 7, 7),
    ('money', -100 * exp(fit) * ln(u), 1), ('counts', floor(-exp(fit) * ln(u)), 1)) v (kind, reward, weight)
GROUP BY kind;
SELECT kind, info(m) ->> 'family' AS family, info(m) ->> 'method' AS method FROM models ORDER BY 1;

-- An estimate is the link of the listed terms.
SELECT kind, count(p.effect) > 0 AS has_pair_effects,
       max(abs(e.estimate - CASE info(m) ->> 'family' WHEN 'normal' THEN score
           WHEN 'binary' THEN 1 / (1 + exp(-score)) ELSE exp(score) END)) < 1e-9 AS formula_holds
FROM models CROSS JOIN estimates(m) e
JOIN LATERAL factors(m) a ON (a.side, a.id) = ('worker', e.worker)
JOIN LATERAL factors(m) b ON (b.side, b.id) = ('job', e.job)
LEFT JOIN LATERAL pair_effects(m) p ON (p.worker, p.job) = (e.worker, e.job),
LATERAL (SELECT (info(m) -> 'mean')::float8 + a.effect + b.effect + coalesce(p.effect, 0)
                + coalesce(sum(x * y), 0) FROM unnest(a.factors, b.factors) t (x, y)) s (score)
WHERE kind IN ('ratings', 'outcomes', 'money')
GROUP BY 1 ORDER BY 1;

-- Every reader gives predict's own numbers, and a stored model keeps them.
SELECT bool_and(m::text::model::text = m::text) AS round_trip,
       bool_and((SELECT bool_and(estimate = predict(m, worker, job)) FROM recommend(m, 8))) AS recommend,
       bool_and((SELECT bool_and(reward = predict(m, worker, job)) FROM optimal_matching(m))) AS optimal,
       bool_and(NOT EXISTS (SELECT FROM blocking_pairs(
           (SELECT pairs(worker, job) FROM stable_matching(m, m)), m, m))) AS stable
FROM models;

-- Without pair effects there are none, and a known noise is kept.
CREATE TEMP VIEW ratings AS SELECT pairs(w, j, 3 + fit + u) AS p FROM grid;
SELECT (SELECT count(*) FROM pair_effects(m)) AS effects, info(m) -> 'pair_sd' AS pair_sd
FROM ratings, complete(p, family => 'normal', pair_effects => false) m;
SELECT info(complete(p, noise_sd => 0.25)) -> 'noise_sd' AS noise_sd FROM ratings;
SELECT bool_and(predict(m, worker, job) = reward AND std_error(m, worker, job) = 0) AS exact
FROM ratings, complete(p, noise_sd => 0) m, unnest(p);

-- Intervals stay within the family, widen with the level, and have no row of their own for strangers.
SELECT kind, bool_and(wide.low <= narrow.low AND narrow.low <= narrow.high AND narrow.high <= wide.high) AS nested,
       min(wide.low) >= 0 AS not_negative, bool_and(wide.high = round(wide.high)) AS whole
FROM models, estimates(m), reward_interval(m, worker, job, 0.5) narrow, reward_interval(m, worker, job) wide
WHERE kind IN ('losses', 'outcomes', 'money', 'counts') GROUP BY 1 ORDER BY 1;
SELECT i.* FROM models, reward_interval(m, 'who', 'what') i WHERE kind = 'money';
SELECT * FROM reward_interval(NULL, 1, 1);
SELECT reward_interval(random_market(1, 1), 1, 1, 1);
SELECT reward_interval(random_market(1, 1), 1, 1, 'NaN');
SELECT reward_interval(random_market(1, 1), 1, 1, NULL);

-- A slip is set aside and named, even among a pair's other rows, unless robust is off.
CREATE TEMP VIEW slipped AS
SELECT pairs(w, j, CASE (w, j, k) WHEN (2, 3, 4) THEN 9999 ELSE round(3 + fit) END) AS p FROM grid;
SELECT info(m) -> 'outliers' AS outliers, round(predict(m, 2, 3)) AS estimate FROM slipped, complete(p) m;
SELECT info(complete(p, robust => false)) -> 'outliers' AS outliers FROM slipped;

-- A reward that the family cannot have.
SELECT complete(pairs('Ana', 'till', 2), family => 'binary');
\echo :LAST_ERROR_SQLSTATE
SELECT complete(pairs('Ana', 'till', r), family => 'binary') FROM unnest('{-1, 2}'::int[]) r;
SELECT complete(pairs('Ana', 'till', -0.5), family => 'positive');
SELECT observe(policy('[]', '[]', family => 'binary'), pairs('Ana', 'till', 2));

-- Options that do not go together.
SELECT complete(p, family => 'poisson') FROM ratings;
SELECT complete(p, family => NULL) FROM ratings;
SELECT complete(p, 'nuclear', family => 'normal') FROM ratings;
\echo :LAST_ERROR_SQLSTATE
SELECT complete(p, 'naive', pair_effects => false) FROM ratings;
SELECT complete(p, lambda => 1, noise_sd => 1) FROM ratings;
SELECT complete(p, 'enhanced', robust => false) FROM ratings;
SELECT complete(p, family => 'positive', noise_sd => 1) FROM ratings;
SELECT complete(p, noise_sd => -1) FROM ratings;
SELECT policy('[]', '[]', 'cts', half_life => 5);
SELECT policy('[]', '[]', 'cucb', family => 'binary');
SELECT policy('[]', '[]', half_life => 0);

-- A weighted merge is a weighted collection; what weighs nothing leaves no id behind.
SELECT u.*, info(p) -> 'workers' AS workers
FROM (SELECT merge(part, weight) FROM (
          SELECT pairs(w, 1, r), weight FROM (VALUES
              (1, 2, 0.5), (1, 4, 0.5), (1, 9, 2), (2, 1, 0), (3, 1, 1e-31), (4, 1, NULL)) v (w, r, weight)
          GROUP BY weight) parts (part, weight)) merged (p), unnest(p) u;
SELECT merge(p, -1) FROM ratings;
SELECT merge(p, 1e30) FROM ratings;
SELECT info(pairs(1, 1, 1, 1e-31)) -> 'pairs' AS too_light;

-- A policy forgets by half in each half-life.
SELECT round((info(observe(observe(observe(policy('[]', '[]', half_life => 2), pairs(1, 1, 1, 8)), NULL), NULL))
              -> 'observations')::numeric, 9) AS observations;
