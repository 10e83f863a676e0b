-- Optimal matching: inputs of the kinds that break solvers. NULL is an absent pair.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;

CREATE FUNCTION pg_temp.grid(cells float8[]) RETURNS pairs LANGUAGE sql AS $$
    SELECT matchmc.pairs(w, j, cells[w][j])
    FROM generate_subscripts(cells, 1) w, generate_subscripts(cells, 2) j $$;

SELECT kind,
       (SELECT sum(reward) || ' in ' || count(*) FROM optimal_matching(p)) AS most_pairs,
       (SELECT sum(reward) FROM optimal_matching(p, most_pairs => false)) AS any_size
FROM (VALUES
    ('a worker with no option', '{{NULL,6,NULL},{NULL,NULL,NULL},{2,NULL,NULL}}'::float8[]),
    ('a shared only job', '{{5,NULL,NULL},{8,NULL,NULL},{NULL,2,7}}'),
    ('more matches or more reward', '{{10,1},{2,NULL}}'),
    ('zero is a score', '{{0,NULL},{NULL,3}}'),
    ('repeated and empty rows',
     '{{1,NULL,NULL},{NULL,NULL,NULL},{NULL,1,1},{1,NULL,NULL},{NULL,NULL,NULL},{NULL,1,1}}'),
    ('rectangular', '{{1,9,3,4},{2,8,7,1}}'),
    ('its transpose', '{{1,2},{9,8},{3,7},{4,1}}'),
    ('all negative', '{{-7,-3,-9},{-4,-2,-8}}'),
    ('ties', '{{2,2,2},{2,2,1},{2,1,1}}')) cases (kind, cells), pg_temp.grid(cells) p;

-- Huge beside small: the diagonal, then 7.
SELECT huge, most_pairs, string_agg(worker || '-' || job, ' ') AS matching
FROM unnest('{-1e18,-1e100}'::float8[]) huge, unnest('{t,f}'::bool[]) most_pairs,
     optimal_matching(pg_temp.grid(ARRAY[[3, 1, huge], [2, 4, huge], [huge, huge, huge]]),
                      most_pairs => most_pairs)
GROUP BY 1, 2 ORDER BY 1 DESC, 2 DESC;
SELECT worker, job FROM optimal_matching(pg_temp.grid('{{1e-320,3e-320},{2e-320,1e-320}}'));

-- More than 2^31 cells, few pairs; and a chain in which every worker would rather move up one.
SELECT sum(reward) FROM optimal_matching((SELECT pairs(i, i, 1) FROM generate_series(1, 50000) i));
SELECT count(*), sum(reward) FROM optimal_matching((
    SELECT pairs(i, i + up, up) FROM generate_series(1, 20000) i, generate_series(0, 1) up
    WHERE i + up <= 20000));

-- Equal choices go in id order.
SELECT worker, job FROM optimal_matching(random_market(2, 4, 0));
SELECT worker, job FROM optimal_matching(random_market(3, 1, 0));

-- The market.
CREATE TEMP VIEW scores AS SELECT pg_temp.grid('{{9,4},{8,1},{7,6}}');
SELECT * FROM optimal_matching((TABLE scores), jobs => '{"1": 2, "2": 0, "unknown": 1}');
SELECT * FROM optimal_matching((TABLE scores), workers => '[2, "3"]', minimize => true);
SELECT * FROM optimal_matching((TABLE scores), forbidden => (SELECT pairs(1, 1)));
SELECT * FROM optimal_matching((TABLE scores), allowed => (SELECT pairs(2, 2)));
SELECT * FROM optimal_matching((TABLE scores), '1000000000', '1500000000', pair_capacity => NULL);
SELECT * FROM optimal_matching((TABLE scores), '3', '3', pair_capacity => 2);
SELECT (SELECT count(*) FROM optimal_matching((TABLE scores), workers => NULL)) AS nobody,
       (SELECT count(*) FROM optimal_matching((TABLE scores), jobs => '0')) AS no_seats,
       (SELECT count(*) FROM optimal_matching((TABLE scores), allowed => (SELECT pairs(1, 1) WHERE false))) AS none_allowed,
       (SELECT count(*) FROM optimal_matching(NULL::model)) AS null_scores;

-- Under a model, an unseen id is an average newcomer.
SELECT worker, job, reward = predict(random_market(3, 1), worker, job) AS as_predicted
FROM optimal_matching(random_market(3, 1), workers => '["new"]');

-- Malformed markets name the entry.
SELECT * FROM optimal_matching((TABLE scores), workers => '1.5');
\echo :LAST_ERROR_SQLSTATE
SELECT * FROM optimal_matching((TABLE scores), jobs => '{"a": 1, "b": -1}');
SELECT * FROM optimal_matching((TABLE scores), jobs => '{"a": 0.5}');
SELECT * FROM optimal_matching((TABLE scores), jobs => '{"a": 3000000000}');
SELECT * FROM optimal_matching((TABLE scores), jobs => '{"a": {"seats": 1}}');
SELECT * FROM optimal_matching((TABLE scores), jobs => '{"a": null}');
SELECT * FROM optimal_matching((TABLE scores), workers => '[1, 2, "1"]');
SELECT * FROM optimal_matching((TABLE scores), workers => '[1, [2]]');
SELECT * FROM optimal_matching((TABLE scores), workers => '[null]');
SELECT * FROM optimal_matching((TABLE scores), workers => '"all"');
SELECT * FROM optimal_matching((TABLE scores), pair_capacity => 0);
SELECT * FROM optimal_matching((TABLE scores), minimize => NULL);
