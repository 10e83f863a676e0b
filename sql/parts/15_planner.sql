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
