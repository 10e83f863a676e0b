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
