-- Fitting a model.

CREATE FUNCTION fit_final(internal) RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_fit_final';
COMMENT ON FUNCTION fit_final(internal) IS 'aggregate support';

CREATE AGGREGATE fit(worker "any", job "any", reward float8) (
    SFUNC = pairs_step, STYPE = internal, SSPACE = -1, FINALFUNC = fit_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE fit("any", "any", float8) IS 'learns a model from rewards, with no tuning';

CREATE AGGREGATE fit(worker "any", job "any", reward float8, weight float8) (
    SFUNC = pairs_step, STYPE = internal, SSPACE = -1, FINALFUNC = fit_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE fit("any", "any", float8, float8) IS
    'learns a model from weighted rewards, with no tuning';

CREATE FUNCTION complete(
    history pairs, method text DEFAULT 'auto', rank int DEFAULT NULL, lambda float8 DEFAULT NULL,
    effects bool DEFAULT true, lower_bound float8 DEFAULT NULL, upper_bound float8 DEFAULT NULL,
    seed int DEFAULT 0, family text DEFAULT 'auto', pair_effects bool DEFAULT true,
    noise_sd float8 DEFAULT NULL, robust bool DEFAULT true,
    worker_attributes jsonb DEFAULT NULL, job_attributes jsonb DEFAULT NULL)
    RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 AS 'MODULE_PATHNAME', 'matchmc_complete';
COMMENT ON FUNCTION complete(
    pairs, text, int, float8, bool, float8, float8, int, text, bool, float8, bool, jsonb, jsonb) IS
    'learns a model from pairs';

CREATE FUNCTION enhance(first_stage model, history pairs) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000 AS 'MODULE_PATHNAME', 'matchmc_enhance';
COMMENT ON FUNCTION enhance(model, pairs) IS 'refits a model''s rows and columns on further pairs';
