-- Calls that are legal but seldom meant raise one WARNING, and ordinary ones none.
SET search_path = matchmc, public;
\pset tuples_only on
\pset format unaligned

CREATE TEMP TABLE small AS
SELECT pairs(w, j, w + ascii(j)) AS p, pairs(j, w, w) AS flipped, fit(w, j, w + ascii(j)) AS m
FROM generate_series(1, 2) w, unnest('{a, b}'::text[]) j;
CREATE TEMP TABLE numbered AS
SELECT fit(w, j, sin(w * j)) AS m, pairs(j, w, w) AS flipped, jsonb_agg(DISTINCT w) AS workers,
       jsonb_agg(DISTINCT j) AS jobs
FROM generate_series(1, 9) w, generate_series(1, 4) j;

-- Scores, and other pairs, laid out as (job, worker).
SELECT count(*) FROM small, stable_matching(p, flipped);
SELECT count(*) FROM numbered, stable_matching(m, flipped);
SELECT count(*) FROM small, stable_matching(m, (SELECT fit('x', 'a', 1)));
SELECT count(*) FROM small, optimal_matching(m, forbidden => flipped);
SELECT count(*) FROM small, optimal_matching(m, allowed => flipped);
SELECT count(*) FROM small, blocking_pairs(flipped, p, p);
SELECT rmse(m, flipped) > 0 FROM small;
SELECT observe(policy('[1, 2]', '["a", "b"]'), flipped) IS NOT NULL FROM small;

-- workers and jobs swapped.
SELECT count(*) FROM small, optimal_matching(m, workers => '["a", "b"]', jobs => '[1, 2]');
SELECT count(*) FROM small, optimal_matching(m, workers => '{"a": 2}');
SELECT count(*) FROM numbered, optimal_matching(m, jobs, workers);
SELECT count(*) FROM propose(policy('[1, 2]', '["a", "b"]'), '["a", "b"]', '[1, 2]');

-- Newcomers are no slip, even where their number is also one of the other side.
SELECT count(*) FROM small, optimal_matching(m, '["new", 1]', '["c", "d"]');
SELECT count(*) FROM numbered, optimal_matching(m, jobs => '[5, 6]');
SELECT count(*) FROM numbered, optimal_matching(m, '[1, 2]', '[4, 5]', forbidden => (SELECT pairs(1, 5)));
SELECT count(*) FROM small, stable_matching(m, (SELECT pairs(1, 'b', 1)));

-- A market of strangers, which only a policy expects.
SELECT count(*) FROM small, optimal_matching(m, '["p"]', '["q"]');
SELECT count(*) FROM small, stable_matching(p, p, '["p"]', '["q"]');
SELECT (evaluate(m, (SELECT pairs('p', 'q')))).total > 0 FROM small;
SELECT count(*) FROM propose(policy('[1]', '[1]'), '["p"]', '["q"]');

-- An unknown id that is a known one, spelled another way.
SELECT count(*) FROM small, optimal_matching(m, forbidden => (SELECT pairs(1, 'A')));
SELECT count(*) FROM small, optimal_matching(m, jobs => '["a ", "B"]', allowed => (SELECT pairs(1, 'A')));
SELECT count(*) FROM small, optimal_matching(m, jobs => '["a", "New"]', forbidden => (SELECT pairs(1, 'new')));
SELECT adjust(p, (SELECT pairs(' 1', 'a', 1))) IS NOT NULL FROM small;
SELECT extend(m, (SELECT pairs(3, 'B', 99))) IS NOT NULL FROM small;

-- Attributes with a renamed key. A quoted number, a missing value or a new category is no slip.
CREATE TEMP TABLE sized AS
SELECT complete(pairs(i % 3, i, i % 5),
                job_attributes => jsonb_object_agg(i, jsonb_build_object('size', i % 5, 'red', i > 9))) AS m
FROM generate_series(1, 20) i;
SELECT extend(m, job_attributes => about::jsonb) IS NOT NULL FROM sized, unnest(ARRAY[
    '{"n": {"Size": 1, "Red": true}}', '{"n": {"size": "1"}}', '{"n": {"red": 1}}',
    '{"n": {"size": null, "red": "maybe"}, "o": {}}']) about;
SELECT complete(pairs(1, i, i), job_attributes => '{"1": {"size": 1}, "2": {"size": "2.5"}}') IS NOT NULL
FROM generate_series(1, 2) i;

-- One id spelled two ways. The warnings would hold characters that this file should not.
\set VERBOSITY sqlstate
SELECT (SELECT fit(w, 1, 1) FROM unnest(ARRAY[U&'Zo\00EB Ann', other]) w) IS NOT NULL
FROM unnest(ARRAY[U&'Zo\00EB Ann ', U&' Zo\00EB Ann', U&'ZO\00CB ann', U&'Zo\00EB\00A0Ann',
                  U&'Zoe\0308 Ann', U&'Zo\00EB  Ann']) other;
\set VERBOSITY default
SELECT complete(pairs(1, j), 'naive') IS NOT NULL FROM unnest('{Ana, ana, ANA, "7", " 7"}'::text[]) j;
SELECT fit('', 1, 1) IS NOT NULL;

-- Different names, and keys whose case is meant.
SELECT fit(w, 1, 1) IS NOT NULL FROM unnest(ARRAY['Zoe', U&'Zo\00EB', 'Jo Ann', 'Joann', '7', '007']) w;
SELECT fit(w, 1, 1) IS NOT NULL FROM unnest('{aB3x, Ab3x, qZ9k, m2pQ, xY1z}'::text[]) w;

-- Groups that never met.
CREATE TEMP TABLE regions AS
SELECT fit(w, j, sin(w * j)) AS m, pairs(w, j) AS met,
       fit(w, j, sin(w * j)) FILTER (WHERE w < 10 OR w = 10 AND j = 10) AS nearly_one
FROM generate_series(0, 19) w, generate_series(0, 19) j WHERE w / 10 = j / 10;
SELECT count(*) FROM regions, optimal_matching(m);
SELECT count(*) FROM regions, stable_matching(m, m);
SELECT count(*) FROM regions, optimal_matching(m, allowed => met);
SELECT count(*) FROM regions, optimal_matching(m, '[1, 2, "new"]', '[3, 4, 5]');
SELECT count(*) FROM regions, optimal_matching(nearly_one);
