-- Optimal matching.

CREATE FUNCTION optimal_matching(
    rewards model, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, most_pairs bool DEFAULT true,
    pair_capacity int DEFAULT 1)
    RETURNS TABLE (worker text, job text, reward float8, quantity int)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_optimal_matching';
COMMENT ON FUNCTION optimal_matching(model, jsonb, jsonb, pairs, pairs, bool, bool, int) IS
    'the matching with the best total reward';

CREATE FUNCTION optimal_matching(
    rewards pairs, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL, minimize bool DEFAULT false, most_pairs bool DEFAULT true,
    pair_capacity int DEFAULT 1)
    RETURNS TABLE (worker text, job text, reward float8, quantity int)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_optimal_matching';
COMMENT ON FUNCTION optimal_matching(pairs, jsonb, jsonb, pairs, pairs, bool, bool, int) IS
    'the matching with the best total reward';
