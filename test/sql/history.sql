-- Rows with a time and a context.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;
CREATE TEMP TABLE visits AS
SELECT i % 4 AS w, i % 3 AS j, DATE '2026-01-01' + i / 10 AS day, i % 5 = 0 AS night,
       i % 4 - 3 * (i % 5 = 0)::int + sin(i * i) / 10 AS reward
FROM generate_series(1, 200) i;
CREATE TEMP TABLE logged AS
SELECT history(w, j, reward, day, jsonb_build_object('night', night)) AS h FROM visits;
SELECT info(h), h::text::pairs = h AS reads_back FROM logged;

-- With neither time nor context it is pairs(); a NULL id, reward or weight skips the row.
SELECT history(w, j, reward, NULL, NULL) = pairs(w, j, reward) AS plain,
       history(w, j, reward, NULL, '{}', 2) = pairs(w, j, reward, 2) AS weighted,
       info(history(nullif(w, 0), j, reward, day, NULL, nullif(j, 0))) -> 'rows' AS rows
FROM visits;
SELECT info(history(w, j, reward, day, NULL)) FROM visits WHERE false;

-- Everything else sees the rows summed by pair.
SELECT count(*), max(abs(u.reward - v.reward)) < 1e-12 AND bool_and(weight = n) AS summed
FROM logged, unnest(h) u,
     (SELECT w::text, j::text, avg(reward) AS reward, count(*) AS n FROM visits GROUP BY 1, 2) v
WHERE (worker, job) = (w, j);
SELECT count(*) FROM logged, optimal_matching(h);

-- merge() keeps the rows, and a plain pair becomes one.
SELECT info(merge(h, 0.5)) FROM (TABLE logged UNION ALL TABLE logged) twice;
SELECT info(merge(h)) FROM (SELECT history(1, 1, 5, NULL, '{"a": 1}')
                            UNION ALL SELECT pairs(1, 2, 3) FROM generate_series(1, 3)) parts (h);

CREATE TEMP TABLE learned AS SELECT complete(h) AS m FROM logged;
SELECT info(m) -> 'as_of' AS as_of, round(predict(m, 2, 1, '{"night": true}')) AS night,
       round(predict(m, 2, 1, '{"night": false}')) AS day, round(predict(m, 2, 1)::numeric, 1) AS either
FROM learned;
SELECT side, attribute, round(on_level::numeric, 1) AS on_level FROM learned, attribute_effects(m);
SELECT predict(NULL, 1, 1, '{}') IS NULL AND predict(m, NULL::int, 1, '{}') IS NULL
       AND std_error(m, 1, NULL::int, '{}') IS NULL AND predict(m, 'a', 'b') IS NULL
       AND in_context(NULL, '{}') IS NULL AND in_context(m, NULL) = m AND draw(NULL) IS NULL AS nulls
FROM learned;
SELECT round(predict(m, 2, 1, '{"Night": true}')::numeric, 1) FROM learned;
SELECT draw(m, NULL) FROM learned;
SELECT draw(m, 0, -1) FROM learned;
SELECT complete(h, effects => false) FROM logged;

-- A vector's number takes 4 bytes, unless it is too large for them, and survives the text form.
SELECT scale, pg_column_size(h) / 10000 AS bytes_a_number, h::text::pairs = h AS whole,
       (SELECT merge(p) FROM (VALUES (h)) v (p))::text = h::text AS merges
FROM unnest('{1, 1e60}'::float8[]) scale, LATERAL (
    SELECT history(i, i, i, NULL, jsonb_build_object('a', i, 'v', (
               SELECT array_agg(scale * sin(i * k)) FROM generate_series(1, 1000) k), 'w', ARRAY[i, 0.1]))
    FROM generate_series(1, 10) i) logs (h);
