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
