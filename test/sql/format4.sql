-- Values that format 4 wrote. Every later version must open them and give these answers.
SET search_path = matchmc, public;

CREATE TEMP TABLE fixtures (name text, value text);
\copy fixtures FROM 'test/fixtures/format4.tsv'
CREATE TEMP TABLE old_models AS SELECT name, value::model FROM fixtures WHERE value ^@ 'model:';

SELECT info(value::pairs), (SELECT merge(p)::text = value FROM (SELECT value::pairs) v (p)) AS same_bytes
FROM fixtures WHERE name = 'pending';

-- The rewards were worker - 2 for x and the opposite for y, plus 2 at weekends; y was far noisier.
SELECT topic, to_char(at, 'Dy') AS day, round(estimate::numeric, 2) AS estimate,
       round(std_error::numeric, 2) AS doubt, round((high - low)::numeric, 1) AS width
FROM old_models, (SELECT 3 AS worker, * FROM unnest('{x, y}'::text[]) topic,
                  unnest('{2026-04-01 12:00, 2026-04-04 12:00}'::timestamp[]) at) t, forecast(value, t)
WHERE name = 'weekly' ORDER BY topic, at;

-- The rewards were a fifth of the price.
SELECT context, round(predict(value, 1, 'new', context)::numeric, 2) AS estimate
FROM old_models, unnest(ARRAY['{"price": "$10.00", "wait": "01:00:00", "zip": 101}',
                              '{"price": 30, "wait": "00:00:00", "zip": 102}']::jsonb[]) context
WHERE name = 'typed';

-- A draw, for rewards of 1.72 exp(worker - 1).
SELECT worker, round(predict(value, worker, 1, '{"at": 12}')::numeric, 2) AS estimate
FROM old_models, generate_series(1, 3) worker WHERE name = 'rounds';
