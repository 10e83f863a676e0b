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
    SFUNC = history_step, STYPE = internal, SSPACE = -1, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = history_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE history("any", "any", float8, "any", jsonb) IS
    'collects rewards, each with its time and its context';

CREATE AGGREGATE history(
    worker "any", job "any", reward float8, at "any", context jsonb, weight float8) (
    SFUNC = history_step, STYPE = internal, SSPACE = -1, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = history_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE history("any", "any", float8, "any", jsonb, float8) IS
    'collects weighted rewards, each with its time and its context';

-- The cost is for a context that repeats. More would start the JIT on a ranking of 1,000 workers.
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
