-- Stable matching: inputs of the kinds that break solvers.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

-- Lists such as 'aPQ bQ' give an id and then its partners, best first.
CREATE FUNCTION pg_temp.lists(lists text) RETURNS pairs LANGUAGE sql AS $$
    SELECT matchmc.pairs(greatest(id, partner), least(id, partner), -place)
    FROM string_to_table(lists, ' ') list, generate_series(2, length(list)) place,
         LATERAL (VALUES (left(list, 1) COLLATE "C", substr(list, place, 1))) v (id, partner) $$;

SELECT kind, string_agg(worker || '-' || job, ' ') AS matching
FROM (VALUES
    ('listed by one side only', 'aP bPQ', 'Pab Qab'),
    ('an empty list', 'aPQ bPQ', 'P Qba'),
    ('stable is not largest', 'aPQ bP', 'Pab Qa')) cases (kind, by_workers, by_jobs),
    stable_matching(pg_temp.lists(by_workers), pg_temp.lists(by_jobs))
GROUP BY kind ORDER BY kind;

-- Indifference goes to the earlier id.
SELECT * FROM stable_matching(pg_temp.lists('bPQ aPQ'),
    (SELECT pairs(w, j) FROM unnest('{b,a}'::text[]) w, unnest('{Q,P}'::text[]) j));

-- Long chains.
WITH ranks AS (SELECT pairs(w, j, -j) AS by_workers, pairs(w, j, -w) AS by_jobs
               FROM generate_series(1, 400) w, generate_series(1, 400) j)
SELECT count(*), bool_and(worker = job) FROM ranks, stable_matching(by_workers, by_jobs);

-- Each proposer gets its own best.
SELECT proposer, string_agg(worker || '-' || job, ' ') AS matching
FROM unnest('{workers,jobs}'::text[]) proposer,
     stable_matching(pg_temp.lists('aPQ bQP'), pg_temp.lists('Pba Qab'), proposer => proposer)
GROUP BY 1 ORDER BY 1;

-- Every mix of model and pairs gives one matching, and it has no blocking pair.
CREATE TEMP TABLE sides AS
SELECT w AS w_model, j AS j_model, (SELECT pairs(worker, job, estimate) FROM estimates(w)) AS w_pairs,
       (SELECT pairs(worker, job, estimate) FROM estimates(j)) AS j_pairs
FROM random_market(40, 9, seed => 1) w, random_market(40, 9, seed => 2) j;
CREATE TEMP TABLE mixes AS
SELECT m.* FROM sides, stable_matching(w_model, j_model, jobs => '3') m UNION
SELECT m.* FROM sides, stable_matching(w_model, j_pairs, jobs => '3') m UNION
SELECT m.* FROM sides, stable_matching(w_pairs, j_model, jobs => '3') m UNION
SELECT m.* FROM sides, stable_matching(w_pairs, j_pairs, jobs => '3') m;
SELECT (SELECT count(*) FROM mixes) AS matches,
       (SELECT count(*) FROM blocking_pairs(m, w_model, j_model, jobs => '3'))
       + (SELECT count(*) FROM blocking_pairs(m, w_model, j_pairs, jobs => '3'))
       + (SELECT count(*) FROM blocking_pairs(m, w_pairs, j_model, jobs => '3'))
       + (SELECT count(*) FROM blocking_pairs(m, w_pairs, j_pairs, jobs => '3')) AS blocking
FROM sides, (SELECT pairs(worker, job) FROM mixes) p (m);

SELECT * FROM blocking_pairs(pg_temp.lists('aQ bP'), pg_temp.lists('aPQ bPQ'), pg_temp.lists('Pab Qab'));
SELECT count(*) FROM stable_matching(pg_temp.lists('aP'), NULL::model);
SELECT * FROM stable_matching(pg_temp.lists('aP'), pg_temp.lists('Pa'), proposer => 'both');
