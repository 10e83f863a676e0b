\echo Use "ALTER EXTENSION matchmc UPDATE" to load this file. \quit

-- Views follow a function to its new schema, and new calls find only the new signature.
CREATE SCHEMA matchmc_0_1;
COMMENT ON SCHEMA matchmc_0_1 IS 'matchmc: the signatures of version 0.1, for the views that use them';

ALTER FUNCTION complete(pairs, text, int, float8, bool, float8, float8, int) SET SCHEMA matchmc_0_1;
ALTER FUNCTION policy(jsonb, jsonb, text, int, int, bool, pairs, int, float8, float8, int)
    SET SCHEMA matchmc_0_1;
ALTER FUNCTION optimal_matching(model, jsonb, jsonb, pairs, pairs, bool, bool, int)
    SET SCHEMA matchmc_0_1;
ALTER FUNCTION optimal_matching(pairs, jsonb, jsonb, pairs, pairs, bool, bool, int)
    SET SCHEMA matchmc_0_1;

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

CREATE FUNCTION policy(
    workers jsonb, jobs jsonb, algorithm text DEFAULT 'thompson', horizon int DEFAULT NULL,
    explore_rounds int DEFAULT NULL, stable bool DEFAULT false, job_scores pairs DEFAULT NULL,
    rank int DEFAULT NULL, lambda float8 DEFAULT NULL, noise_sd float8 DEFAULT NULL,
    seed int DEFAULT 0, family text DEFAULT 'auto', half_life float8 DEFAULT NULL)
    RETURNS policy
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy';
COMMENT ON FUNCTION policy(
    jsonb, jsonb, text, int, int, bool, pairs, int, float8, float8, int, text, float8) IS
    'a policy that has learned nothing yet';

CREATE FUNCTION merge_step(internal, pairs, float8) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_merge_step';
COMMENT ON FUNCTION merge_step(internal, pairs, float8) IS 'aggregate support';

CREATE AGGREGATE merge(pairs, weight float8) (
    SFUNC = merge_step, STYPE = internal, SSPACE = 2048, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE merge(pairs, float8) IS 'combines pairs, with each value''s weights multiplied';

CREATE FUNCTION pair_effects(model)
    RETURNS TABLE (worker text, job text, effect float8)
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pair_effects';
COMMENT ON FUNCTION pair_effects(model) IS 'what is particular to each pair that has an effect';

CREATE FUNCTION reward_interval(
    model, worker "any", job "any", level float8 DEFAULT 0.95, OUT low float8, OUT high float8)
    LANGUAGE c STABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'matchmc_reward_interval';
COMMENT ON FUNCTION reward_interval(model, "any", "any", float8) IS
    'where the next single reward of a pair will fall';

CREATE FUNCTION extend(
    model, history pairs DEFAULT NULL, worker_attributes jsonb DEFAULT NULL,
    job_attributes jsonb DEFAULT NULL)
    RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_extend';
COMMENT ON FUNCTION extend(model, pairs, jsonb, jsonb) IS
    'a model that also knows new ids, from their attributes and rewards';

CREATE FUNCTION merge_models_step(model, model) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_merge_models_step';
COMMENT ON FUNCTION merge_models_step(model, model) IS 'aggregate support';

CREATE AGGREGATE merge_models(model) (
    SFUNC = merge_models_step, STYPE = model, COMBINEFUNC = merge_models_step, PARALLEL = SAFE);
COMMENT ON AGGREGATE merge_models(model) IS 'the union of extensions of one base model';

CREATE FUNCTION attribute_effects(model)
    RETURNS TABLE (side text, attribute text, on_level float8, on_fit float8)
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE ROWS 20
    AS 'MODULE_PATHNAME', 'matchmc_attribute_effects';
COMMENT ON FUNCTION attribute_effects(model) IS 'how much each attribute accounts for';

CREATE FUNCTION validate(
    history pairs, folds int DEFAULT 5, seed int DEFAULT 0, worker_attributes jsonb DEFAULT NULL,
    job_attributes jsonb DEFAULT NULL)
    RETURNS TABLE (method text, rmse float8, rmse_std_error float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 ROWS 5 AS 'MODULE_PATHNAME', 'matchmc_validate';
COMMENT ON FUNCTION validate(pairs, int, int, jsonb, jsonb) IS
    'the error of each method on held-out pairs';

CREATE FUNCTION evaluate(
    model, matching pairs, baseline pairs DEFAULT NULL, OUT total float8, OUT std_error float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_evaluate';
COMMENT ON FUNCTION evaluate(model, pairs, pairs) IS
    'the expected total of a matching, less that of a baseline';

CREATE FUNCTION optimal_matching(
    rewards model, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, most_pairs bool DEFAULT true,
    pair_capacity int DEFAULT 1, required pairs DEFAULT NULL, objective text DEFAULT 'total')
    RETURNS TABLE (worker text, job text, reward float8, quantity int)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_optimal_matching';
COMMENT ON FUNCTION optimal_matching(
    model, jsonb, jsonb, pairs, pairs, bool, bool, int, pairs, text) IS
    'the matching with the best total reward';

CREATE FUNCTION optimal_matching(
    rewards pairs, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, most_pairs bool DEFAULT true,
    pair_capacity int DEFAULT 1, required pairs DEFAULT NULL, objective text DEFAULT 'total')
    RETURNS TABLE (worker text, job text, reward float8, quantity int)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_optimal_matching';
COMMENT ON FUNCTION optimal_matching(
    pairs, jsonb, jsonb, pairs, pairs, bool, bool, int, pairs, text) IS
    'the matching with the best total reward';

CREATE FUNCTION explain_matching(
    rewards model, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, most_pairs bool DEFAULT true,
    pair_capacity int DEFAULT 1, required pairs DEFAULT NULL)
    RETURNS TABLE (side text, id text, seats int, filled int, reason text, seat_value float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'matchmc_explain_matching';
COMMENT ON FUNCTION explain_matching(model, jsonb, jsonb, pairs, pairs, bool, bool, int, pairs) IS
    'why each id has seats left, and what one more is worth';

CREATE FUNCTION adjust(scores model, changes pairs) RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_adjust';
COMMENT ON FUNCTION adjust(model, pairs) IS 'the scores, with the changes added';

CREATE FUNCTION explain_matching(
    rewards pairs, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, most_pairs bool DEFAULT true,
    pair_capacity int DEFAULT 1, required pairs DEFAULT NULL)
    RETURNS TABLE (side text, id text, seats int, filled int, reason text, seat_value float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'matchmc_explain_matching';
COMMENT ON FUNCTION explain_matching(pairs, jsonb, jsonb, pairs, pairs, bool, bool, int, pairs) IS
    'why each id has seats left, and what one more is worth';

CREATE FUNCTION adjust(scores pairs, changes pairs) RETURNS pairs
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_adjust';
COMMENT ON FUNCTION adjust(pairs, pairs) IS 'the scores, with the changes added';

CREATE FUNCTION cost_of_parts(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_cost_of_parts';
COMMENT ON FUNCTION cost_of_parts(internal) IS 'planner support';
ALTER FUNCTION pairs_deserialize(bytea, internal) SUPPORT cost_of_parts;
