-- Values that format 2 wrote. Every later version must open them and give these answers.
SET search_path = matchmc, public;

CREATE TEMP TABLE fixtures (name text, value text);
\copy fixtures FROM 'test/fixtures/format2.tsv'
CREATE TEMP TABLE old_models AS SELECT name, value::model FROM fixtures WHERE value ^@ 'model:';

SELECT info(value::pairs) FROM fixtures WHERE value ^@ 'pairs:';

SELECT name, info(value) ->> 'family' AS family, (SELECT count(*) FROM pair_effects(value)) AS own,
       round(predict(value, 1, 1)::numeric, 4) AS first, round(std_error(value, 1, 1)::numeric, 4) AS doubt,
       round(predict(value, 'late', 1)::numeric, 4) AS late,
       round((reward_interval(value, 2, 2)).high::numeric, 3) AS high
FROM old_models;

SELECT attribute, round(on_level::numeric, 3) AS on_level FROM old_models, attribute_effects(value);
SELECT round(predict(extend(value, NULL, '{"new": {"a": 2, "b": 0, "c": "k1", "d": [1, 1]}}'), 'new', 1)::numeric, 3)
FROM old_models WHERE name = 'described';

SELECT info(current_model(value::policy)) ->> 'family' AS family,
       info(observe(value::policy, (SELECT pairs(1, 1, 1)))) -> 'round' AS next_round
FROM fixtures WHERE value ^@ 'policy:';
