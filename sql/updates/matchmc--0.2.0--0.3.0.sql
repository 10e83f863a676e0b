\echo Use "ALTER EXTENSION matchmc UPDATE" to load this file. \quit

-- The schema's comment stands for a grant that a dump leaves out; see the install script. A restore
-- under 0.2.0 kept the comment and lost the grant, and only the owner knows whether that was meant.
SET LOCAL search_path = pg_catalog, pg_temp;
DO $$
DECLARE
    home CONSTANT oid := '@extschema@'::regnamespace;
    is_open CONSTANT bool := has_schema_privilege('public', home, 'USAGE');
BEGIN
    IF obj_description(home, 'pg_namespace') = 'matchmc: learned match quality, and matchings'
       AND NOT EXISTS (SELECT FROM pg_init_privs
                       WHERE (classoid, objoid) = ('pg_namespace'::regclass, home)) THEN
        COMMENT ON SCHEMA @extschema@ IS NULL;
        IF NOT is_open THEN
            RAISE WARNING 'schema matchmc has been closed to ordinary roles since it was restored'
            USING HINT = 'To open it: GRANT USAGE ON SCHEMA matchmc TO PUBLIC';
        END IF;
    END IF;
END $$;
SET LOCAL search_path = @extschema@, pg_temp;

-- Equality, for DISTINCT, UNION and logical replication. The order only serves sorting.

DO $$
DECLARE
    kind text;
    op record;
BEGIN
    FOREACH kind IN ARRAY '{pairs, model, policy}'::text[] LOOP
        FOR op IN
            SELECT * FROM (VALUES
                ('eq', '=', '=', '<>', 'eq', ', HASHES, MERGES'), ('ne', '<>', '<>', '=', 'neq', ''),
                ('lt', '<', '>', '>=', 'scalarlt', ''), ('le', '<=', '>=', '>', 'scalarle', ''),
                ('ge', '>=', '<=', '<', 'scalarge', ''), ('gt', '>', '<', '<=', 'scalargt', '')
            ) ops (name, symbol, commutator, negator, estimator, joins)
        LOOP
            EXECUTE pg_catalog.format($sql$
                CREATE FUNCTION %1$s_%2$s(%1$s, %1$s) RETURNS bool
                    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_%2$s';
                COMMENT ON FUNCTION %1$s_%2$s(%1$s, %1$s) IS 'operator support';
                CREATE OPERATOR %3$s (
                    LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_%2$s, COMMUTATOR = %4$s,
                    NEGATOR = %5$s, RESTRICT = %6$ssel, JOIN = %6$sjoinsel%7$s);
                COMMENT ON OPERATOR %3$s (%1$s, %1$s) IS 'compares what two values hold';
            $sql$, kind, op.name, op.symbol, op.commutator, op.negator, op.estimator, op.joins);
        END LOOP;
        EXECUTE pg_catalog.format($sql$
            CREATE FUNCTION %1$s_cmp(%1$s, %1$s) RETURNS int
                LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_compare';
            COMMENT ON FUNCTION %1$s_cmp(%1$s, %1$s) IS 'operator support';
            CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING btree AS
                OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
                FUNCTION 1 %1$s_cmp(%1$s, %1$s);
            COMMENT ON OPERATOR CLASS %1$s_ops USING btree IS 'equality by sorting';
            COMMENT ON OPERATOR FAMILY %1$s_ops USING btree IS 'equality by sorting';

            CREATE FUNCTION %1$s_hash(%1$s) RETURNS int
                LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_hash';
            COMMENT ON FUNCTION %1$s_hash(%1$s) IS 'operator support';
            CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING hash AS
                OPERATOR 1 =, FUNCTION 1 %1$s_hash(%1$s);
            COMMENT ON OPERATOR CLASS %1$s_ops USING hash IS 'equality by hashing';
            COMMENT ON OPERATOR FAMILY %1$s_ops USING hash IS 'equality by hashing';
        $sql$, kind);
    END LOOP;
END $$;

-- Rows with a time and a context, and exploring.

CREATE FUNCTION history_step(internal, "any", "any", float8, "any", jsonb) RETURNS internal
    LANGUAGE c STABLE PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'matchmc_history_step';
COMMENT ON FUNCTION history_step(internal, "any", "any", float8, "any", jsonb) IS
    'aggregate support';

CREATE FUNCTION history_step(internal, "any", "any", float8, "any", jsonb, float8) RETURNS internal
    LANGUAGE c STABLE PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'matchmc_history_step';
COMMENT ON FUNCTION history_step(internal, "any", "any", float8, "any", jsonb, float8) IS
    'aggregate support';

CREATE FUNCTION history_serialize(internal) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_history_serialize';
COMMENT ON FUNCTION history_serialize(internal) IS 'aggregate support';

CREATE AGGREGATE history(worker "any", job "any", reward float8, at "any", context jsonb) (
    SFUNC = history_step, STYPE = internal, SSPACE = 65536, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = history_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE history("any", "any", float8, "any", jsonb) IS
    'collects rewards, each with its time and its context';

CREATE AGGREGATE history(
    worker "any", job "any", reward float8, at "any", context jsonb, weight float8) (
    SFUNC = history_step, STYPE = internal, SSPACE = 65536, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = history_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE history("any", "any", float8, "any", jsonb, float8) IS
    'collects weighted rewards, each with its time and its context';

CREATE FUNCTION predict(model, worker "any", job "any", context jsonb) RETURNS float8
    LANGUAGE c STABLE PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME', 'matchmc_predict';
COMMENT ON FUNCTION predict(model, "any", "any", jsonb) IS
    'the estimated reward of a pair in a context';

CREATE FUNCTION std_error(model, worker "any", job "any", context jsonb) RETURNS float8
    LANGUAGE c STABLE PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME', 'matchmc_std_error';
COMMENT ON FUNCTION std_error(model, "any", "any", jsonb) IS
    'the uncertainty of a pair''s estimate in a context';

CREATE FUNCTION in_context(model, context jsonb) RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_in_context';
COMMENT ON FUNCTION in_context(model, jsonb) IS 'a model with one context fixed for every pair';

CREATE FUNCTION draw(model, seed int DEFAULT 0, spread float8 DEFAULT 1) RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_draw';
COMMENT ON FUNCTION draw(model, int, float8) IS 'one plausible truth, given what a fit knows';
