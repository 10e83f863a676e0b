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
