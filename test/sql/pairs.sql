-- Collecting pairs.
SET search_path = matchmc, public;

-- A repeated pair, in any order or split: mean 5, weight 3.
CREATE TEMP TABLE repeats (part int, reward float8);
INSERT INTO repeats VALUES (1, 2), (2, 4), (1, 9);
SELECT * FROM unnest((SELECT pairs(1, 1, reward ORDER BY reward) FROM repeats));
SELECT * FROM unnest((SELECT pairs(1, 1, reward ORDER BY reward DESC) FROM repeats));
SELECT * FROM unnest((SELECT merge(p) FROM (
    SELECT pairs(1, 1, reward) FROM repeats GROUP BY part UNION ALL SELECT NULL) parts (p)));

-- Weight 3 is three observations; weight 0 and any NULL skip the row.
SELECT unnest((SELECT pairs(1, 1, 2.5, 3)))
       = unnest((SELECT pairs(1, 1, 2.5) FROM generate_series(1, 3))) AS same;
SELECT * FROM unnest((SELECT pairs(w, j, r, n) FROM (VALUES
    (1, 1, 1, 1), (NULL, 1, 1, 1), (2, NULL, 1, 1), (3, 1, NULL, 1), (4, 1, 1, NULL), (5, 1, 1, 0)
) v (w, j, r, n)));
SELECT * FROM unnest((SELECT pairs(w, 'x') FROM (VALUES ('a'), ('a'), ('b')) v (w)));

-- No rows give an empty value.
SELECT info(pairs(1, 1, 1)) AS no_rows, info(merge(NULL::pairs)) AS no_parts WHERE false;
SELECT info(NULL::pairs) IS NULL AS null_info, (SELECT count(*) FROM unnest(NULL::pairs));

-- The state stays usable after each window frame.
SELECT i, info(pairs(i, 1, i) OVER (ORDER BY i)) ->> 'workers' AS growing,
       info(pairs(i, 1, i) OVER (ORDER BY i ROWS 1 PRECEDING)) ->> 'workers' AS sliding
FROM generate_series(1, 3) i;

-- Bad values name the pair.
SELECT pairs('ann', 7, 'NaN');
\echo :LAST_ERROR_SQLSTATE
SELECT pairs('ann', 7, '-Infinity');
SELECT pairs('ann', 7, 1e300);
SELECT pairs('ann', 7, 1, -2);
SELECT pairs('ann', 7, 1, 'NaN');
SELECT pairs(1, 1, 1, 1e30) FROM generate_series(1, 2);

-- The text form.
SELECT pairs('a', 7, 1.5)::text::pairs::text = pairs('a', 7, 1.5)::text AS round_trip;
SELECT 'pairs:not base64'::pairs;
\echo :LAST_ERROR_SQLSTATE
SELECT left(pairs(1, 1, 1)::text, 62)::pairs;
\echo :LAST_ERROR_SQLSTATE
SELECT ('pairs:' || translate(encode(set_byte(pairs_send(pairs(1, 1)), 4, 5), 'base64'), E'\n', ''))::pairs;
\echo :LAST_ERROR_SQLSTATE
SELECT random_market(1, 1)::text::pairs;
