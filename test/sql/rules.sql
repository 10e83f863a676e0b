-- Rules, on a market small enough to solve by hand. Its best total without them is 24.
SET search_path = matchmc, public;
\set VERBOSITY terse
\pset format unaligned
CREATE TEMP TABLE market AS
SELECT pairs(worker, job, reward) AS rewards
FROM (VALUES (1, 'a', 9), (1, 'b', 1), (2, 'a', 8), (2, 'b', 2), (3, 'a', 7), (3, 'b', 3))
     cells (worker, job, reward);

SELECT rule, sum(reward) AS total, sum(reward) = expected AS as_expected
FROM market, (VALUES
    ('none', '[{"id": "a", "seats": 3}, {"id": "b", "seats": 3, "min_seats": null}]'::jsonb, 24),
    ('a minimum', '[{"id": "a", "seats": 3}, {"id": "b", "seats": 3, "min_seats": 1}]', 20),
    ('too many', '[{"id": "a", "seats": 3, "min_seats": 2}, {"id": "b", "seats": 3, "min_seats": 2}]', 20),
    ('a quota', '[{"id": "a", "seats": 3, "group": 1, "group_seats": 2},
                  {"id": "b", "seats": 3, "group": 1, "group_seats": 2}]', 17)) rules (rule, jobs, expected),
     optimal_matching(rewards, jobs => jobs)
GROUP BY rule, expected ORDER BY rule;

SELECT sum(reward) = 16 AS pinned
FROM market, optimal_matching(rewards, jobs => '3', required => (SELECT pairs(1, 'b')));

SELECT objective, array_agg(reward) AS costs
FROM unnest(ARRAY['total', 'worst']) objective, optimal_matching(
    (SELECT pairs(w, j, c) FROM (VALUES (1, 1, 1), (1, 2, 6), (2, 1, 6), (2, 2, 9)) costs (w, j, c)),
    minimize => true, objective => objective)
GROUP BY 1 ORDER BY 1;

SELECT explained.* FROM market, explain_matching(rewards) explained;

-- A lottery: the 50 lowest numbers win.
WITH students AS (SELECT id, id * 37 % 101 AS tie_break FROM generate_series(1, 100) id)
SELECT count(*), max(tie_break)
FROM (SELECT pairs(id, 'school') AS equal, jsonb_agg(students) AS lots FROM students) inputs,
     stable_matching(equal, equal, lots, '50') JOIN students ON id = worker::int;

-- Changes come last, after the link and the bounds, and add up. An absent pair stays absent.
CREATE TEMP TABLE changes AS
SELECT pairs(worker, job, change) AS changes
FROM (VALUES ('1', 'a', -100), ('new', 'b', 50)) cells (worker, job, change);
SELECT cell.* FROM market, changes, unnest(adjust(rewards, changes)) cell;
CREATE TEMP TABLE models AS
SELECT plain, adjust(adjust(plain, changes), changes)::text::model AS adjusted
FROM market, changes, complete(rewards, family => 'positive', upper_bound => 8) plain;
SELECT worker, job, round(predict(adjusted, worker, job) - predict(plain, worker, job)) AS moved,
       std_error(adjusted, worker, job) = std_error(plain, worker, job) AS as_sure,
       round((reward_interval(adjusted, worker, job)).low - (reward_interval(plain, worker, job)).low) AS interval_moved,
       round((evaluate(adjusted, one)).total - (evaluate(plain, one)).total) AS total_moved
FROM models, (VALUES ('1', 'a'), ('1', 'b'), ('new', 'b')) cells (worker, job),
     LATERAL (SELECT pairs(w, j) AS one FROM (SELECT worker, job) cell (w, j)) single;
SELECT bool_and(estimate = predict(adjusted, worker, job)) AS listed_alike,
       bool_and(info(adjusted) = info(plain)) AS same_ids
FROM models, estimates(adjusted);
SELECT job FROM models, recommend(adjusted, 1) WHERE worker = '1';
SELECT worker, job FROM models, optimal_matching(adjusted, '[1, "new"]', '["b"]');
SELECT adjust(rewards, NULL)::text = rewards::text AS unchanged FROM market;

-- A policy keeps to minimums and quotas, whether it explores or has learned.
SELECT algorithm, count(*) AS matches, count(*) FILTER (WHERE job = 'b') AS of_b
FROM market, unnest(ARRAY['thompson', 'comb_lrb', 'cucb']) algorithm,
     policy('[1, 2, 3]', '["a", "b"]', algorithm, 100) fresh,
     unnest(ARRAY[fresh, observe(fresh, rewards)]) planner,
     propose(planner, jobs => '[{"id": "a", "seats": 3, "group": "g", "group_seats": 2},
                                {"id": "b", "min_seats": 1, "group": "g", "group_seats": 2}]')
GROUP BY 1 ORDER BY 1;

-- Refusals.
\set solve 'SELECT count(*) FROM market, optimal_matching(rewards, jobs =>'
:solve '[{"id": "a"}, {"id": "b", "seat": 2}]');
:solve '[{"seats": 2}]');
:solve '[{"id": ["a"]}]');
:solve '[{"id": "a", "seats": 1.5}]');
:solve '[{"id": "a", "min_seats": 2}]');
:solve '[{"id": "a", "tie_break": "first"}]');
:solve '[{"id": "a", "group_seats": 2}]');
:solve '[{"id": "a", "group": "g", "group_seats": 2}, {"id": "b", "group": "g"}]');
:solve '[{"id": "a", "group_min_seats": 1}]');
:solve '[{"id": "a", "group": "g", "group_seats": 1, "group_min_seats": 2}]');
:solve '[{"id": "a", "group": "g", "group_min_seats": 1}, {"id": "b", "group": "g"}]');
:solve '[{"id": "a", "group": "g", "group_min_seats": 2}]');
:solve '[{"id": "a"}, "a"]');
:solve '["a"]', required => (SELECT pairs(1, 'b')));
:solve '1', required => (SELECT pairs(i, 'b') FROM generate_series(1, 2) i));
:solve '1', required => (SELECT pairs(1, 'b')), forbidden => (SELECT pairs(1, 'b')));
:solve '1', most_pairs => false, objective => 'worst');
:solve '1', objective => 'best');
SELECT count(*) FROM market, stable_matching(rewards, rewards, '[{"id": 1, "min_seats": 1}]');
SELECT count(*) FROM propose(policy('[1]', '[1]', 'comp_b', 9), '[{"id": 1, "min_seats": 1}]');
\echo :LAST_ERROR_SQLSTATE
