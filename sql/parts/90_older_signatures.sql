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
