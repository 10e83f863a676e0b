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

CREATE FUNCTION backtest(
    history pairs, minimize bool DEFAULT false, periods int DEFAULT 3, seed int DEFAULT 0)
    RETURNS TABLE (
        since text, until text, rows bigint, forecast float8, actual float8, skill float8,
        promised_gain float8, gain float8, gain_std_error float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 ROWS 4 AS 'MODULE_PATHNAME', 'matchmc_backtest';
COMMENT ON FUNCTION backtest(pairs, bool, int, int) IS
    'judges the forecasts, and the gain from matching anew, by later rewards';
