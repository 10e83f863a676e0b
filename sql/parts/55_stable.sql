-- Stable matching, for every mix of model and pairs.

CREATE FUNCTION stable_matching(
    worker_scores model, job_scores model, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1',
    allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL, proposer text DEFAULT 'workers')
    RETURNS TABLE (worker text, job text, worker_score float8, job_score float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_stable_matching';
COMMENT ON FUNCTION stable_matching(model, model, jsonb, jsonb, pairs, pairs, text) IS
    'the stable matching that is best for the proposers';

CREATE FUNCTION stable_matching(
    worker_scores model, job_scores pairs, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1',
    allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL, proposer text DEFAULT 'workers')
    RETURNS TABLE (worker text, job text, worker_score float8, job_score float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_stable_matching';
COMMENT ON FUNCTION stable_matching(model, pairs, jsonb, jsonb, pairs, pairs, text) IS
    'the stable matching that is best for the proposers';

CREATE FUNCTION stable_matching(
    worker_scores pairs, job_scores model, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1',
    allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL, proposer text DEFAULT 'workers')
    RETURNS TABLE (worker text, job text, worker_score float8, job_score float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_stable_matching';
COMMENT ON FUNCTION stable_matching(pairs, model, jsonb, jsonb, pairs, pairs, text) IS
    'the stable matching that is best for the proposers';

CREATE FUNCTION stable_matching(
    worker_scores pairs, job_scores pairs, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1',
    allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL, proposer text DEFAULT 'workers')
    RETURNS TABLE (worker text, job text, worker_score float8, job_score float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_stable_matching';
COMMENT ON FUNCTION stable_matching(pairs, pairs, jsonb, jsonb, pairs, pairs, text) IS
    'the stable matching that is best for the proposers';

CREATE FUNCTION blocking_pairs(
    matching pairs, worker_scores model, job_scores model, workers jsonb DEFAULT '1',
    jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_blocking_pairs';
COMMENT ON FUNCTION blocking_pairs(pairs, model, model, jsonb, jsonb, pairs, pairs) IS
    'the pairs that prefer each other to what they have';

CREATE FUNCTION blocking_pairs(
    matching pairs, worker_scores model, job_scores pairs, workers jsonb DEFAULT '1',
    jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_blocking_pairs';
COMMENT ON FUNCTION blocking_pairs(pairs, model, pairs, jsonb, jsonb, pairs, pairs) IS
    'the pairs that prefer each other to what they have';

CREATE FUNCTION blocking_pairs(
    matching pairs, worker_scores pairs, job_scores model, workers jsonb DEFAULT '1',
    jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_blocking_pairs';
COMMENT ON FUNCTION blocking_pairs(pairs, pairs, model, jsonb, jsonb, pairs, pairs) IS
    'the pairs that prefer each other to what they have';

CREATE FUNCTION blocking_pairs(
    matching pairs, worker_scores pairs, job_scores pairs, workers jsonb DEFAULT '1',
    jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL, forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_blocking_pairs';
COMMENT ON FUNCTION blocking_pairs(pairs, pairs, pairs, jsonb, jsonb, pairs, pairs) IS
    'the pairs that prefer each other to what they have';
