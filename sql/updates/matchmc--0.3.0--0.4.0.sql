\echo Use "ALTER EXTENSION matchmc UPDATE" to load this file. \quit

SET LOCAL search_path = pg_catalog, pg_temp;

DO $$
DECLARE
    dependents text;
BEGIN
    DROP FUNCTION matchmc_0_1.complete, matchmc_0_1.policy,
        matchmc_0_1.optimal_matching(@extschema@.model, jsonb, jsonb, @extschema@.pairs, @extschema@.pairs, bool, bool, int),
        matchmc_0_1.optimal_matching(@extschema@.pairs, jsonb, jsonb, @extschema@.pairs, @extschema@.pairs, bool, bool, int);
    DROP SCHEMA matchmc_0_1;
EXCEPTION WHEN dependent_objects_still_exist THEN
    GET STACKED DIAGNOSTICS dependents = PG_EXCEPTION_DETAIL;
    RAISE dependent_objects_still_exist USING
        MESSAGE = 'matchmc was not updated, since some objects use the functions of version 0.1.0',
        DETAIL = dependents,
        HINT = 'Save their definitions, drop them, update, and create them again; see CHANGELOG.md.';
END $$;

-- No ALTER changes these. The hash classes stay, since stored views and indexes rely on them.
UPDATE pg_opclass SET opcdefault = false
WHERE opcintype IN ('@extschema@.pairs'::regtype, '@extschema@.model'::regtype, '@extschema@.policy'::regtype)
      AND opcmethod = (SELECT oid FROM pg_am WHERE amname = 'hash');
UPDATE pg_aggregate SET aggtransspace = -1
WHERE aggcombinefn = '@extschema@.pairs_combine(internal, internal)'::regprocedure::oid;

SET LOCAL search_path = @extschema@, pg_temp;

-- A log is a table.

CREATE FUNCTION record_step(internal, record) RETURNS internal
    LANGUAGE c STABLE PARALLEL SAFE COST 50 AS 'MODULE_PATHNAME', 'matchmc_record_step';
COMMENT ON FUNCTION record_step(internal, record) IS 'aggregate support';

CREATE AGGREGATE history("row" record) (
    SFUNC = record_step, STYPE = internal, SSPACE = -1, FINALFUNC = pairs_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = history_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE history(record) IS 'collects the rows of a log';

CREATE AGGREGATE fit("row" record) (
    SFUNC = record_step, STYPE = internal, SSPACE = -1, FINALFUNC = fit_final,
    COMBINEFUNC = pairs_combine, SERIALFUNC = history_serialize, DESERIALFUNC = pairs_deserialize,
    PARALLEL = SAFE);
COMMENT ON AGGREGATE fit(record) IS 'learns a model from the rows of a log, with no tuning';

CREATE FUNCTION forecast(
    model, "row" record, level float8 DEFAULT 0.95,
    OUT estimate float8, OUT std_error float8, OUT low float8, OUT high float8)
    LANGUAGE c STABLE PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'matchmc_forecast';
COMMENT ON FUNCTION forecast(model, record, float8) IS
    'the expected reward of a row, and where that single reward will fall';

CREATE FUNCTION explain_estimate(model, "row" record)
    RETURNS TABLE (attribute text, value text, on_level float8, on_fit float8)
    LANGUAGE c STABLE STRICT PARALLEL SAFE COST 1000 ROWS 20
    AS 'MODULE_PATHNAME', 'matchmc_explain_estimate';
COMMENT ON FUNCTION explain_estimate(model, record) IS
    'what each column of a row does to its estimate';

-- From two lists of rows to an assignment.

CREATE FUNCTION assign(
    rewards model, workers jsonb, jobs jsonb, allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, move_cost float8 DEFAULT 0,
    sizes pairs DEFAULT NULL)
    RETURNS TABLE (
        job text, worker text, estimate float8, std_error float8, size float8, best_worker text,
        best_estimate float8, reason text, gap float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'matchmc_assign';
COMMENT ON FUNCTION assign(model, jsonb, jsonb, pairs, pairs, bool, float8, pairs) IS
    'the best worker for every job, and why';

CREATE FUNCTION assign(
    rewards pairs, workers jsonb, jobs jsonb, allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, move_cost float8 DEFAULT 0,
    sizes pairs DEFAULT NULL)
    RETURNS TABLE (
        job text, worker text, estimate float8, std_error float8, size float8, best_worker text,
        best_estimate float8, reason text, gap float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 AS 'MODULE_PATHNAME', 'matchmc_assign';
COMMENT ON FUNCTION assign(pairs, jsonb, jsonb, pairs, pairs, bool, float8, pairs) IS
    'the best worker for every job, and why';

CREATE FUNCTION backtest(
    history pairs, minimize bool DEFAULT false, periods int DEFAULT 3, seed int DEFAULT 0)
    RETURNS TABLE (
        since text, until text, rows bigint, forecast float8, actual float8, skill float8,
        promised_gain float8, gain float8, gain_std_error float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 ROWS 4 AS 'MODULE_PATHNAME', 'matchmc_backtest';
COMMENT ON FUNCTION backtest(pairs, bool, int, int) IS
    'judges the forecasts, and the gain from matching anew, by later rewards';
