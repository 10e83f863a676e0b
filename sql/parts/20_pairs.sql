-- Collecting pairs. Functions that take ids are STABLE, because an enum's labels can change.
-- A negative SSPACE tells PostgreSQL 19 that a state has no bound; earlier ones take their default.

CREATE FUNCTION pairs_step(internal, "any", "any") RETURNS internal
    LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_step';
COMMENT ON FUNCTION pairs_step(internal, "any", "any") IS 'aggregate support';

CREATE FUNCTION pairs_step(internal, "any", "any", float8) RETURNS internal
    LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_step';
COMMENT ON FUNCTION pairs_step(internal, "any", "any", float8) IS 'aggregate support';

CREATE FUNCTION pairs_step(internal, "any", "any", float8, float8) RETURNS internal
    LANGUAGE c STABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_step';
COMMENT ON FUNCTION pairs_step(internal, "any", "any", float8, float8) IS 'aggregate support';

CREATE FUNCTION merge_step(internal, pairs) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_merge_step';
COMMENT ON FUNCTION merge_step(internal, pairs) IS 'aggregate support';

CREATE FUNCTION pairs_combine(internal, internal) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_combine';
COMMENT ON FUNCTION pairs_combine(internal, internal) IS 'aggregate support';

CREATE FUNCTION pairs_serialize(internal) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_final';
COMMENT ON FUNCTION pairs_serialize(internal) IS 'aggregate support';

CREATE FUNCTION pairs_deserialize(bytea, internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT cost_of_parts
    AS 'MODULE_PATHNAME', 'matchmc_pairs_deserialize';
COMMENT ON FUNCTION pairs_deserialize(bytea, internal) IS 'aggregate support';

CREATE FUNCTION pairs_final(internal) RETURNS pairs
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_final';
COMMENT ON FUNCTION pairs_final(internal) IS 'aggregate support';

CREATE AGGREGATE pairs(worker "any", job "any") (
    SFUNC = pairs_step, STYPE = internal, SSPACE = -1, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE pairs("any", "any") IS 'collects a set of pairs, each row with the reward 1';

CREATE AGGREGATE pairs(worker "any", job "any", reward float8) (
    SFUNC = pairs_step, STYPE = internal, SSPACE = -1, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE pairs("any", "any", float8) IS 'collects rewards by pair';

CREATE AGGREGATE pairs(worker "any", job "any", reward float8, weight float8) (
    SFUNC = pairs_step, STYPE = internal, SSPACE = -1, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE pairs("any", "any", float8, float8) IS 'collects weighted rewards by pair';

CREATE AGGREGATE merge(pairs) (
    SFUNC = merge_step, STYPE = internal, SSPACE = -1, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE merge(pairs) IS 'combines pairs, as if their rows had been collected at once';

CREATE FUNCTION merge_step(internal, pairs, float8) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_merge_step';
COMMENT ON FUNCTION merge_step(internal, pairs, float8) IS 'aggregate support';

CREATE AGGREGATE merge(pairs, weight float8) (
    SFUNC = merge_step, STYPE = internal, SSPACE = -1, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE merge(pairs, float8) IS 'combines pairs, with each value''s weights multiplied';

CREATE FUNCTION unnest(pairs)
    RETURNS TABLE (worker text, job text, reward float8, weight float8)
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT count_pairs
    AS 'MODULE_PATHNAME', 'matchmc_unnest';
COMMENT ON FUNCTION unnest(pairs) IS 'each pair''s mean reward and total weight';

CREATE FUNCTION info(pairs) RETURNS jsonb
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_info';
COMMENT ON FUNCTION info(pairs) IS 'the counts of workers, jobs, pairs and observations';
