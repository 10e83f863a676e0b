-- Each function gives the same value wherever an expression can stand.
SET search_path = matchmc, public;
SET matchmc.progress_interval = 0;
SET client_min_messages = error;

-- Rows repeat, so that results are both computed and remembered. Some values are large enough for
-- the system's allocator, which valgrind watches.
CREATE TEMP TABLE inputs AS
SELECT g, s, p, complete(p, 'naive') AS m, observe(policy('[]', '[]', 'cucb'), p) AS o,
       random_market(300, 3, 2, s) AS large
FROM generate_series(1, 6) g, LATERAL (SELECT g % 3) seeds (s),
     LATERAL (SELECT pairs(w, j, w * j + s) FROM generate_series(1, 3) w, generate_series(1, 3) j) t (p);

CREATE TEMP TABLE calls (call text, returns_rows bool DEFAULT false, immutable bool DEFAULT true);
INSERT INTO calls (call) VALUES
    ('info(complete(p, ''naive''))'), ('complete(p, rank => 0)'), ('info(p)'), ('info(o)'),
    ('enhance(large, p)'), ('extend(large, p)'), ('adjust(large, p)'), ('adjust(p, p)'),
    ('rmse(m, p)'), ('(evaluate(m, p)).total'), ('random_market(300, 3, 2, s)'),
    ('policy(''[1]'', ''[1]'', seed => s)'), ('observe(o, p)'), ('current_model(o)'), ('m = large'),
    ('draw(large, s)'), ('in_context(large, ''{}'')');
INSERT INTO calls (call, immutable) VALUES
    ('predict(adjust(large, p), 1, 1)', false), ('std_error(m, 1, s)', false),
    ('(reward_interval(m, 1, s)).low', false);
INSERT INTO calls (call, returns_rows) SELECT unnest(ARRAY[
    'unnest(p)', 'estimates(m)', 'factors(m)', 'pair_effects(m)', 'attribute_effects(m)',
    'recommend(m, 1)', 'validate(p, 2)', 'optimal_matching(m)', 'explain_matching(p)',
    'stable_matching(m, p)', 'blocking_pairs(p, m, m)', 'sample_matches(m, 1, 1)', 'propose(o)',
    'simulate(o, m, 1, 1)', 'assign(m, ''[1, 2]'', ''[1, 2, 3]'')', 'backtest(p, periods => 1)']), true;

SELECT DISTINCT proname AS left_out FROM pg_proc
WHERE pronamespace = 'matchmc'::regnamespace AND prokind = 'f'
  AND obj_description(oid, 'pg_proc') !~ '(I/O|support)$'
  AND NOT 'record'::regtype = ANY (proargtypes) -- No index or default can make a named row.
  AND NOT EXISTS (SELECT FROM calls WHERE strpos(call, proname || '(') > 0);

CREATE FUNCTION pg_temp.values_of(query text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE found_values text[];
BEGIN
    EXECUTE format('SELECT array_agg(v::text ORDER BY v::text) FROM (%s) q (v)', query) INTO found_values;
    RETURN found_values;
END $$;

CREATE FUNCTION pg_temp.wrong_positions(c calls) RETURNS SETOF text LANGUAGE plpgsql AS $f$
DECLARE
    -- A row at a time, so that nothing is remembered.
    expected text[] := ARRAY(
        SELECT v FROM generate_series(1, 6) g,
            unnest(pg_temp.values_of(format('SELECT %s FROM inputs WHERE g = %s', c.call, g))) v
        ORDER BY v);
    query text := format('SELECT %s AS v FROM inputs', c.call);
    kind text;
    rows refcursor;
    fetched record;
BEGIN
    CREATE TEMP TABLE found (place text, v text);
    INSERT INTO found SELECT 'select list', unnest(pg_temp.values_of(query));
    INSERT INTO found SELECT 'window', unnest(pg_temp.values_of(format(
        'SELECT first_value(v) OVER (ROWS CURRENT ROW) FROM (%s) q', query)));
    OPEN rows NO SCROLL FOR EXECUTE query;
    LOOP
        FETCH rows INTO fetched;
        EXIT WHEN NOT FOUND;
        INSERT INTO found VALUES ('cursor', fetched.v::text);
    END LOOP;
    CLOSE rows;
    EXECUTE format($$ DO $do$ DECLARE g int; s int; p pairs; m model; o policy; large model; BEGIN
        FOR g, s, p, m, o, large IN TABLE inputs LOOP %s END LOOP; END $do$ $$,
        format(CASE WHEN c.returns_rows THEN 'INSERT INTO found SELECT ''PL/pgSQL'', r::text FROM %s r;'
               ELSE 'DECLARE v text := (%s)::text; BEGIN INSERT INTO found VALUES (''PL/pgSQL'', v); END;'
               END, c.call));
    IF NOT c.returns_rows THEN
        EXECUTE format('SELECT pg_typeof(v)::text FROM (%s LIMIT 1) q', query) INTO kind;
        EXECUTE format($$
            CREATE TEMP TABLE placed (LIKE inputs, CHECK ((%1$s) IS NOT NULL));
            INSERT INTO placed TABLE inputs;
            CREATE STATISTICS pg_temp.of_placed ON (%1$s), g FROM placed;
            ANALYZE placed $$, c.call);
        FOR fetched IN TABLE inputs LOOP
            EXECUTE format('CREATE TEMP TABLE defaulted (v %s DEFAULT %s)', kind, regexp_replace(
                c.call, '\m(s|p|m|o|large)\M(?!'')', format('((%L::inputs).\1)', fetched), 'g'));
            INSERT INTO defaulted DEFAULT VALUES;
            INSERT INTO found SELECT 'default', v::text FROM defaulted;
            DROP TABLE defaulted;
        END LOOP;
        IF c.immutable THEN
            EXECUTE format($$
                CREATE INDEX ON placed USING hash ((%1$s) %3$s);
                ALTER TABLE placed ADD v %2$s GENERATED ALWAYS AS (%1$s) STORED;
                ANALYZE placed;
                INSERT INTO found SELECT 'generated', v::text FROM placed;
                SET LOCAL enable_seqscan = off;
                INSERT INTO found SELECT 'index', v::text FROM placed q
                WHERE EXISTS (SELECT FROM placed WHERE (%1$s) = q.v OFFSET 0);
                RESET enable_seqscan $$, c.call, kind,
                substring(kind::text || '_ops' FROM '(?:pairs|model|policy)_ops'));
        END IF;
        DROP TABLE placed;
    END IF;
    RETURN QUERY SELECT place FROM found GROUP BY place HAVING array_agg(v ORDER BY v) <> expected;
    DROP TABLE found;
END $f$;

SELECT call, pg_temp.wrong_positions(calls) AS wrong FROM calls;

-- ANALYZE keeps every row's result until the last is computed.
CREATE TEMP TABLE u AS
SELECT g, pairs(g, k, k * g) AS p FROM generate_series(1, 1500) g, generate_series(1, 3) k GROUP BY g;
CREATE STATISTICS pg_temp.su ON (info(complete(p, 'naive'))), g FROM u;
ANALYZE u;
SELECT n_distinct FROM pg_stats_ext_exprs WHERE statistics_name = 'su';
