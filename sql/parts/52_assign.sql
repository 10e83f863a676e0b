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
