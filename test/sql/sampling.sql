-- Synthetic markets and samples.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

-- Uniform factors have the mean 1/2 and the variance 1/12.
SELECT min(id::int), max(id::int), round(avg(f)::numeric, 1) AS mean,
       round(12 * variance(f)::numeric, 1) AS variance, min(f) > 0 AND max(f) < 1 AS inside
FROM factors(random_market(2000, 1000)), unnest(factors) f;

-- Every round is a full matching, whichever side is larger.
SELECT workers, count(*), count(DISTINCT (round, worker)) AS by_worker,
       count(DISTINCT (round, job)) AS by_job, min(round), max(round)
FROM unnest(ARRAY[3, 8]) workers, sample_matches(random_market(workers, 5), 10, 0.1)
GROUP BY 1 ORDER BY 1;

-- All 6 matchings of a 3 x 3 market are as likely, and the noise has the size asked for.
WITH sample AS (SELECT * FROM sample_matches(random_market(3, 3), 6000, 2))
SELECT count(*), bool_and(times BETWEEN 900 AND 1100) AS uniform,
       (SELECT round(stddev(reward - predict(random_market(3, 3), worker, job))::numeric, 1) FROM sample) AS noise
FROM (SELECT count(*) FROM (SELECT string_agg(job, '' ORDER BY worker) FROM sample GROUP BY round) m (jobs)
      GROUP BY jobs) c (times);

-- Pairs as the truth: only those that exist.
SELECT worker, job, reward, count(*)
FROM sample_matches((SELECT pairs(w, j, r) FROM (VALUES (1, 1, 5), (1, 2, 6), (2, 1, 7)) v (w, j, r)), 4, 0)
GROUP BY 1, 2, 3 ORDER BY 1;

SELECT count(*) FROM sample_matches(random_market(0, 0), 5, 1);
SELECT random_market(-1, 1);
SELECT random_market(1, 1, 257);
SELECT * FROM sample_matches(random_market(1, 1), 1, -1);
