\echo Use "CREATE EXTENSION matchmc" to load this file. \quit

CREATE FUNCTION schema_is_new(oid) RETURNS bool
    LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'matchmc_schema_is_new';

-- The extension owns no data, so a schema made for it is open to every role. One that was there
-- before is its owner's to open. A dump leaves out a grant that is made here, but keeps the comment,
-- which therefore stands for the grant; an owner's REVOKE comes later in the dump.
DO $$
DECLARE
    opened CONSTANT text := 'matchmc: learned match quality, and matchings';
BEGIN
    IF (SELECT CASE WHEN obj_description(oid, 'pg_namespace') IS NULL THEN schema_is_new(oid)
                    ELSE obj_description(oid, 'pg_namespace') = opened AND nspacl IS NULL END
        FROM pg_namespace WHERE nspname = '@extschema@') THEN
        GRANT USAGE ON SCHEMA @extschema@ TO PUBLIC;
        EXECUTE format('COMMENT ON SCHEMA @extschema@ IS %L', opened);
    END IF;
END $$;

DROP FUNCTION schema_is_new(oid);
-- The types of observed and of learned rewards.

CREATE TYPE pairs;

CREATE FUNCTION pairs_in(cstring) RETURNS pairs
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_in';
COMMENT ON FUNCTION pairs_in(cstring) IS 'I/O';

CREATE FUNCTION pairs_out(pairs) RETURNS cstring
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_out';
COMMENT ON FUNCTION pairs_out(pairs) IS 'I/O';

CREATE FUNCTION pairs_recv(internal) RETURNS pairs
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_recv';
COMMENT ON FUNCTION pairs_recv(internal) IS 'I/O';

CREATE FUNCTION pairs_send(pairs) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_send';
COMMENT ON FUNCTION pairs_send(pairs) IS 'I/O';

CREATE TYPE pairs (
    INPUT = pairs_in, OUTPUT = pairs_out, RECEIVE = pairs_recv, SEND = pairs_send,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = double, STORAGE = external);
COMMENT ON TYPE pairs IS 'the weight, mean and spread of the rewards of each (worker, job)';

CREATE TYPE model;

CREATE FUNCTION model_in(cstring) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_in';
COMMENT ON FUNCTION model_in(cstring) IS 'I/O';

CREATE FUNCTION model_out(model) RETURNS cstring
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_out';
COMMENT ON FUNCTION model_out(model) IS 'I/O';

CREATE FUNCTION model_recv(internal) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_recv';
COMMENT ON FUNCTION model_recv(internal) IS 'I/O';

CREATE FUNCTION model_send(model) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_send';
COMMENT ON FUNCTION model_send(model) IS 'I/O';

CREATE TYPE model (
    INPUT = model_in, OUTPUT = model_out, RECEIVE = model_recv, SEND = model_send,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = double, STORAGE = external);
COMMENT ON TYPE model IS 'an estimated reward for every worker and job';
-- Row counts and costs for the planner.

CREATE FUNCTION count_pairs(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_count_pairs';
COMMENT ON FUNCTION count_pairs(internal) IS 'planner support';

CREATE FUNCTION count_cells(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_count_cells';
COMMENT ON FUNCTION count_cells(internal) IS 'planner support';

CREATE FUNCTION count_ids(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_count_ids';
COMMENT ON FUNCTION count_ids(internal) IS 'planner support';

CREATE FUNCTION count_matches(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_count_matches';
COMMENT ON FUNCTION count_matches(internal) IS 'planner support';

CREATE FUNCTION count_recommendations(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_count_recommendations';
COMMENT ON FUNCTION count_recommendations(internal) IS 'planner support';

CREATE FUNCTION count_samples(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_count_samples';
COMMENT ON FUNCTION count_samples(internal) IS 'planner support';

CREATE FUNCTION cost_of_parts(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_cost_of_parts';
COMMENT ON FUNCTION cost_of_parts(internal) IS 'planner support';
-- Collecting pairs. Functions that take ids are STABLE, because an enum's labels can change.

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
    SFUNC = pairs_step, STYPE = internal, SSPACE = 2048, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE pairs("any", "any") IS 'collects a set of pairs, each row with the reward 1';

CREATE AGGREGATE pairs(worker "any", job "any", reward float8) (
    SFUNC = pairs_step, STYPE = internal, SSPACE = 2048, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE pairs("any", "any", float8) IS 'collects rewards by pair';

CREATE AGGREGATE pairs(worker "any", job "any", reward float8, weight float8) (
    SFUNC = pairs_step, STYPE = internal, SSPACE = 2048, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE pairs("any", "any", float8, float8) IS 'collects weighted rewards by pair';

CREATE AGGREGATE merge(pairs) (
    SFUNC = merge_step, STYPE = internal, SSPACE = 2048, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE merge(pairs) IS 'combines pairs, as if their rows had been collected at once';

CREATE FUNCTION merge_step(internal, pairs, float8) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_merge_step';
COMMENT ON FUNCTION merge_step(internal, pairs, float8) IS 'aggregate support';

CREATE AGGREGATE merge(pairs, weight float8) (
    SFUNC = merge_step, STYPE = internal, SSPACE = 2048, FINALFUNC = pairs_final,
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
-- Fitting a model.

CREATE FUNCTION fit_final(internal) RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_fit_final';
COMMENT ON FUNCTION fit_final(internal) IS 'aggregate support';

CREATE AGGREGATE fit(worker "any", job "any", reward float8) (
    SFUNC = pairs_step, STYPE = internal, SSPACE = 2048, FINALFUNC = fit_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = pairs_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE fit("any", "any", float8) IS 'learns a model from rewards, with no tuning';

CREATE AGGREGATE fit(worker "any", job "any", reward float8, weight float8) (
    SFUNC = pairs_step, STYPE = internal, SSPACE = 2048, FINALFUNC = fit_final,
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
-- Attributes, and ids that came after the fit.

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
-- Judging a model and a matching.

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
-- Optimal matching, its reasons, and changes to its scores.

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
-- Stable matching, for every mix of model and pairs.

CREATE FUNCTION stable_matching(
    worker_scores model, job_scores model, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1',
    allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL, proposer text DEFAULT 'workers')
    RETURNS TABLE (worker text, job text, worker_score float8, job_score float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_stable_matching';
COMMENT ON FUNCTION stable_matching(model, model, jsonb, jsonb, pairs, pairs, text) IS
    'the stable matching that is best for the proposers';

CREATE FUNCTION stable_matching(
    worker_scores model, job_scores pairs, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1',
    allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL, proposer text DEFAULT 'workers')
    RETURNS TABLE (worker text, job text, worker_score float8, job_score float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_stable_matching';
COMMENT ON FUNCTION stable_matching(model, pairs, jsonb, jsonb, pairs, pairs, text) IS
    'the stable matching that is best for the proposers';

CREATE FUNCTION stable_matching(
    worker_scores pairs, job_scores model, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1',
    allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL, proposer text DEFAULT 'workers')
    RETURNS TABLE (worker text, job text, worker_score float8, job_score float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_stable_matching';
COMMENT ON FUNCTION stable_matching(pairs, model, jsonb, jsonb, pairs, pairs, text) IS
    'the stable matching that is best for the proposers';

CREATE FUNCTION stable_matching(
    worker_scores pairs, job_scores pairs, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1',
    allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL, proposer text DEFAULT 'workers')
    RETURNS TABLE (worker text, job text, worker_score float8, job_score float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_stable_matching';
COMMENT ON FUNCTION stable_matching(pairs, pairs, jsonb, jsonb, pairs, pairs, text) IS
    'the stable matching that is best for the proposers';

CREATE FUNCTION blocking_pairs(
    matching pairs, worker_scores model, job_scores model, workers jsonb DEFAULT '1',
    jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_blocking_pairs';
COMMENT ON FUNCTION blocking_pairs(pairs, model, model, jsonb, jsonb, pairs, pairs) IS
    'the pairs that prefer each other to what they have';

CREATE FUNCTION blocking_pairs(
    matching pairs, worker_scores model, job_scores pairs, workers jsonb DEFAULT '1',
    jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_blocking_pairs';
COMMENT ON FUNCTION blocking_pairs(pairs, model, pairs, jsonb, jsonb, pairs, pairs) IS
    'the pairs that prefer each other to what they have';

CREATE FUNCTION blocking_pairs(
    matching pairs, worker_scores pairs, job_scores model, workers jsonb DEFAULT '1',
    jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_blocking_pairs';
COMMENT ON FUNCTION blocking_pairs(pairs, pairs, model, jsonb, jsonb, pairs, pairs) IS
    'the pairs that prefer each other to what they have';

CREATE FUNCTION blocking_pairs(
    matching pairs, worker_scores pairs, job_scores pairs, workers jsonb DEFAULT '1',
    jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_blocking_pairs';
COMMENT ON FUNCTION blocking_pairs(pairs, pairs, pairs, jsonb, jsonb, pairs, pairs) IS
    'the pairs that prefer each other to what they have';
-- Synthetic data.

CREATE FUNCTION random_market(workers int, jobs int, rank int DEFAULT 3, seed int DEFAULT 0)
    RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_random_market';
COMMENT ON FUNCTION random_market(int, int, int, int) IS 'a market with uniform random factors';

CREATE FUNCTION sample_matches(truth model, rounds int, noise_sd float8, seed int DEFAULT 0)
    RETURNS TABLE (round int, worker text, job text, reward float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE ROWS 10000 SUPPORT count_samples
    AS 'MODULE_PATHNAME', 'matchmc_sample_matches';
COMMENT ON FUNCTION sample_matches(model, int, float8, int) IS
    'random matchings with noisy rewards';

CREATE FUNCTION sample_matches(truth pairs, rounds int, noise_sd float8, seed int DEFAULT 0)
    RETURNS TABLE (round int, worker text, job text, reward float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE ROWS 10000 SUPPORT count_samples
    AS 'MODULE_PATHNAME', 'matchmc_sample_matches';
COMMENT ON FUNCTION sample_matches(pairs, int, float8, int) IS
    'random matchings with noisy rewards';
-- Learning while matching.

CREATE TYPE policy;

CREATE FUNCTION policy_in(cstring) RETURNS policy
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_in';
COMMENT ON FUNCTION policy_in(cstring) IS 'I/O';

CREATE FUNCTION policy_out(policy) RETURNS cstring
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_out';
COMMENT ON FUNCTION policy_out(policy) IS 'I/O';

CREATE FUNCTION policy_recv(internal) RETURNS policy
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_recv';
COMMENT ON FUNCTION policy_recv(internal) IS 'I/O';

CREATE FUNCTION policy_send(policy) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_send';
COMMENT ON FUNCTION policy_send(policy) IS 'I/O';

CREATE TYPE policy (
    INPUT = policy_in, OUTPUT = policy_out, RECEIVE = policy_recv, SEND = policy_send,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = double, STORAGE = external);
COMMENT ON TYPE policy IS 'what a scheduled job has learned, and what it will try next';

CREATE FUNCTION count_rounds(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_count_rounds';
COMMENT ON FUNCTION count_rounds(internal) IS 'planner support';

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

CREATE FUNCTION propose(
    policy, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_propose';
COMMENT ON FUNCTION propose(policy, jsonb, jsonb, pairs, pairs) IS 'this round''s matching';

CREATE FUNCTION observe(policy, rewards pairs, job_rewards pairs DEFAULT NULL)
    RETURNS policy
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 AS 'MODULE_PATHNAME', 'matchmc_observe';
COMMENT ON FUNCTION observe(policy, pairs, pairs) IS 'the policy of the next round';

CREATE FUNCTION current_model(policy) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000
    AS 'MODULE_PATHNAME', 'matchmc_current_model';
COMMENT ON FUNCTION current_model(policy) IS 'what a policy believes now';

CREATE FUNCTION info(policy) RETURNS jsonb
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_info';
COMMENT ON FUNCTION info(policy) IS 'a policy''s settings and progress';

CREATE FUNCTION simulate(
    policy, truth model, rounds int, noise_sd float8, seed int DEFAULT 0,
    job_truth pairs DEFAULT NULL)
    RETURNS TABLE (round int, reward float8, regret float8, max_worker_regret float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_rounds
    AS 'MODULE_PATHNAME', 'matchmc_simulate';
COMMENT ON FUNCTION simulate(policy, model, int, float8, int, pairs) IS
    'runs a policy against a known market';

CREATE FUNCTION simulate(
    policy, truth pairs, rounds int, noise_sd float8, seed int DEFAULT 0,
    job_truth pairs DEFAULT NULL)
    RETURNS TABLE (round int, reward float8, regret float8, max_worker_regret float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_rounds
    AS 'MODULE_PATHNAME', 'matchmc_simulate';
COMMENT ON FUNCTION simulate(policy, pairs, int, float8, int, pairs) IS
    'runs a policy against a known market';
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
            EXECUTE format($sql$
                CREATE FUNCTION %1$s_%2$s(%1$s, %1$s) RETURNS bool
                    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_%2$s';
                COMMENT ON FUNCTION %1$s_%2$s(%1$s, %1$s) IS 'operator support';
                CREATE OPERATOR %3$s (
                    LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_%2$s, COMMUTATOR = %4$s,
                    NEGATOR = %5$s, RESTRICT = %6$ssel, JOIN = %6$sjoinsel%7$s);
                COMMENT ON OPERATOR %3$s (%1$s, %1$s) IS 'compares what two values hold';
            $sql$, kind, op.name, op.symbol, op.commutator, op.negator, op.estimator, op.joins);
        END LOOP;
        EXECUTE format($sql$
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

-- Functions that have gained options, as they were. A dump of a view on one names it here.

CREATE SCHEMA matchmc_0_1;
DO $$
BEGIN
    IF has_schema_privilege('public', '@extschema@', 'USAGE') THEN
        GRANT USAGE ON SCHEMA matchmc_0_1 TO PUBLIC;
    END IF;
END $$;
COMMENT ON SCHEMA matchmc_0_1 IS 'matchmc: the signatures of version 0.1, for the views that use them';

CREATE FUNCTION matchmc_0_1.complete(
    history pairs, method text DEFAULT 'auto', rank int DEFAULT NULL, lambda float8 DEFAULT NULL,
    effects bool DEFAULT true, lower_bound float8 DEFAULT NULL, upper_bound float8 DEFAULT NULL,
    seed int DEFAULT 0)
    RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 AS 'MODULE_PATHNAME', 'matchmc_complete';
COMMENT ON FUNCTION matchmc_0_1.complete(
    pairs, text, int, float8, bool, float8, float8, int) IS
    'learns a model from pairs';

CREATE FUNCTION matchmc_0_1.policy(
    workers jsonb, jobs jsonb, algorithm text DEFAULT 'thompson', horizon int DEFAULT NULL,
    explore_rounds int DEFAULT NULL, stable bool DEFAULT false, job_scores pairs DEFAULT NULL,
    rank int DEFAULT NULL, lambda float8 DEFAULT NULL, noise_sd float8 DEFAULT NULL,
    seed int DEFAULT 0)
    RETURNS policy
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy';
COMMENT ON FUNCTION matchmc_0_1.policy(
    jsonb, jsonb, text, int, int, bool, pairs, int, float8, float8, int) IS
    'a policy that has learned nothing yet';

CREATE FUNCTION matchmc_0_1.optimal_matching(
    rewards model, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, most_pairs bool DEFAULT true,
    pair_capacity int DEFAULT 1)
    RETURNS TABLE (worker text, job text, reward float8, quantity int)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_optimal_matching';
COMMENT ON FUNCTION matchmc_0_1.optimal_matching(
    model, jsonb, jsonb, pairs, pairs, bool, bool, int) IS
    'the matching with the best total reward';

CREATE FUNCTION matchmc_0_1.optimal_matching(
    rewards pairs, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, most_pairs bool DEFAULT true,
    pair_capacity int DEFAULT 1)
    RETURNS TABLE (worker text, job text, reward float8, quantity int)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_optimal_matching';
COMMENT ON FUNCTION matchmc_0_1.optimal_matching(
    pairs, jsonb, jsonb, pairs, pairs, bool, bool, int) IS
    'the matching with the best total reward';
