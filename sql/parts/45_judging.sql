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
