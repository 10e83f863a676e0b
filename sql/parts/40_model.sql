-- Reading a model.

CREATE FUNCTION predict(model, worker "any", job "any") RETURNS float8
    LANGUAGE c STABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'matchmc_predict';
COMMENT ON FUNCTION predict(model, "any", "any") IS 'the estimated reward of a pair';

CREATE FUNCTION std_error(model, worker "any", job "any") RETURNS float8
    LANGUAGE c STABLE STRICT PARALLEL SAFE COST 5 AS 'MODULE_PATHNAME', 'matchmc_std_error';
COMMENT ON FUNCTION std_error(model, "any", "any") IS 'the uncertainty of a pair''s estimate';

CREATE FUNCTION estimates(model)
    RETURNS TABLE (worker text, job text, estimate float8, std_error float8)
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT count_cells
    AS 'MODULE_PATHNAME', 'matchmc_estimates';
COMMENT ON FUNCTION estimates(model) IS 'the estimate of every known worker with every known job';

CREATE FUNCTION recommend(
    model, top int DEFAULT 10, per text DEFAULT 'worker', forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text, place int, estimate float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT count_recommendations
    AS 'MODULE_PATHNAME', 'matchmc_recommend';
COMMENT ON FUNCTION recommend(model, int, text, pairs) IS
    'each worker''s best jobs, or each job''s best workers';

CREATE FUNCTION factors(model)
    RETURNS TABLE (side text, id text, effect float8, factors float8[])
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT count_ids
    AS 'MODULE_PATHNAME', 'matchmc_factors';
COMMENT ON FUNCTION factors(model) IS 'each id''s effect and factors';

CREATE FUNCTION pair_effects(model)
    RETURNS TABLE (worker text, job text, effect float8)
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pair_effects';
COMMENT ON FUNCTION pair_effects(model) IS 'what is particular to each pair that has an effect';

CREATE FUNCTION reward_interval(
    model, worker "any", job "any", level float8 DEFAULT 0.95, OUT low float8, OUT high float8)
    LANGUAGE c STABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'matchmc_reward_interval';
COMMENT ON FUNCTION reward_interval(model, "any", "any", float8) IS
    'where the next single reward of a pair will fall';

CREATE FUNCTION rmse(model, holdout pairs) RETURNS float8
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_rmse';
COMMENT ON FUNCTION rmse(model, pairs) IS
    'the root mean squared error over the rows of the holdout';

CREATE FUNCTION info(model) RETURNS jsonb
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_info';
COMMENT ON FUNCTION info(model) IS 'how a model was fitted';
