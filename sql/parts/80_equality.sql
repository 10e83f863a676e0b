-- Equality, for DISTINCT, UNION and logical replication. The order only serves sorting.
-- The hash classes serve joins. As defaults they would let Memoize read a whole model for every row.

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
            CREATE OPERATOR CLASS %1$s_ops FOR TYPE %1$s USING hash AS
                OPERATOR 1 =, FUNCTION 1 %1$s_hash(%1$s);
            COMMENT ON OPERATOR CLASS %1$s_ops USING hash IS 'equality by hashing';
            COMMENT ON OPERATOR FAMILY %1$s_ops USING hash IS 'equality by hashing';
        $sql$, kind);
    END LOOP;
END $$;

