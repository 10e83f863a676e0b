-- Values that format 3 wrote. Every later version must open them and give these answers.
SET search_path = matchmc, public;

CREATE TEMP TABLE fixtures (name text, value text);
\copy fixtures FROM 'test/fixtures/format3.tsv'
CREATE TEMP TABLE old_models AS SELECT name, value::model FROM fixtures WHERE value ^@ 'model:';

SELECT name, info(value::pairs), value::pairs::text = value AS whole FROM fixtures WHERE value ^@ 'pairs:';

SELECT name, about ->> 'family' AS family, round((about -> 'origin')::numeric, 3) AS origin,
       round((about -> 'unit')::numeric, 3) AS unit, about ->> 'as_of' AS as_of,
       round(predict(value, 1, 1)::numeric, 3) AS first, round(std_error(value, 1, 1)::numeric, 3) AS doubt,
       round(predict(value, 'late', 1)::numeric, 3) AS late
FROM old_models, info(value) about;

-- The rewards were (worker - 2.5) a, plus 1 where b is k1, and worker 1 was improving.
SELECT a, round(predict(value, 4, 1, context)::numeric, 2) AS estimate,
       round(std_error(value, 4, 1, context)::numeric, 2) AS doubt
FROM old_models, unnest('{-0.8, 0.8}'::numeric[]) a, jsonb_build_object('a', a, 'b', 'k1') context
WHERE name = 'contexts';
SELECT name, attribute, round(on_level::numeric, 2) AS on_level FROM old_models, attribute_effects(value);
SELECT round(predict(extend(value, NULL, '{"new": {"a": 2}}'), 'new', 1)::numeric, 2)
FROM old_models WHERE name = 'described';

SELECT info(current_model(value::policy)) ->> 'family' AS family,
       info(observe(value::policy, (SELECT pairs(1, 1, -1)))) -> 'round' AS next_round
FROM fixtures WHERE value ^@ 'policy:';

-- The rewards were sign(a - b), for a and b between -1 and 1.
TRUNCATE fixtures;
\copy fixtures FROM 'test/fixtures/format3_blends.tsv'
SELECT context, round(predict(value::model, 1, 0, context)::numeric, 2) AS estimate
FROM fixtures, unnest(ARRAY['{"a": 0.6, "b": 0.4}', '{"a": 0.6, "b": 0.8}', '{"a": -0.4, "b": -0.6}',
                            '{"a": -0.4, "b": -0.2}', '{"a": 0.7}']::jsonb[]) context;

-- The rewards were 1 where a is below 2 just if b is x, and else -1; a was from 0 to 3.
TRUNCATE fixtures;
\copy fixtures FROM 'test/fixtures/format3_landmarks.tsv'
SELECT context, round(predict(value::model, 1, 0, context)::numeric, 2) AS estimate,
       round(std_error(value::model, 1, 0, context)::numeric, 2) AS doubt
FROM fixtures, unnest(ARRAY['{"a": 0, "b": "x"}', '{"a": 3, "b": "x"}', '{"a": 0, "b": "y"}',
                            '{"a": 3, "b": "y"}', '{"a": 9, "b": "y"}', '{"b": "y"}']::jsonb[]) context;

-- Written by the release itself, which gave these answers and hashes.
TRUNCATE fixtures;
\copy fixtures FROM 'test/fixtures/format3_release.tsv'
SELECT name, pairs_hash(value::pairs), (SELECT merge(p)::text = value FROM (SELECT value::pairs) v (p)) AS same_bytes,
       (SELECT merge(p) = value::pairs FROM (SELECT value::pairs) v (p)) AS equal
FROM fixtures WHERE value ^@ 'pairs:';
SELECT round(predict(value::model, 2, 1, '{"v": [0.9, 0]}')::numeric, 4) AS estimate,
       round(std_error(value::model, 2, 1, '{"v": [0.9, 0]}')::numeric, 4) AS doubt, model_hash(value::model)
FROM fixtures WHERE name = 'dated';
