-- A parallel plan gives what a serial one does.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

CREATE TABLE parallel_history AS
SELECT i % 211 AS worker, 'job ' || i % 97 AS job, sin(i % 211 + i % 97) + hashint4(i) / 4e9 AS reward
FROM generate_series(1, 20000) i;
ANALYZE parallel_history;
SET max_parallel_workers_per_gather = 0;
CREATE TEMP TABLE serial AS
SELECT pairs(worker, job, reward)::text AS p,
       fit(worker, job, reward) FILTER (WHERE worker < 3)::text AS m FROM parallel_history;

SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET min_parallel_table_scan_size = 0;
-- It is chosen where most rows repeat a pair, and not where the parts would be as large as the rows.
EXPLAIN (COSTS OFF) SELECT fit(worker, job, reward) FROM parallel_history;
EXPLAIN (COSTS OFF) SELECT fit(worker, 1, reward) FROM parallel_history;
EXPLAIN (COSTS OFF) SELECT 1 FROM parallel_history HAVING pairs(worker, job) IS NULL;

SET cpu_operator_cost = 0;
EXPLAIN (COSTS OFF) SELECT fit(worker, job, reward) FROM parallel_history;
SELECT md5(p) AS p, md5(m) AS m FROM serial \gset
SELECT md5(pairs(worker, job, reward)::text) = :'p' AS same_pairs,
       md5(fit(worker, job, reward) FILTER (WHERE worker < 3)::text) = :'m' AS same_model
FROM parallel_history;
SELECT info(pairs(worker, job, reward)) FROM parallel_history WHERE reward > 2;
DROP TABLE parallel_history;
