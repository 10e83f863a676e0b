-- Learning while matching.

CREATE TYPE policy;

CREATE FUNCTION policy_in(cstring) RETURNS policy
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_in';
COMMENT ON FUNCTION policy_in(cstring) IS 'I/O';

CREATE FUNCTION policy_out(policy) RETURNS cstring
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_out';
COMMENT ON FUNCTION policy_out(policy) IS 'I/O';

CREATE FUNCTION policy_recv(internal) RETURNS policy
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_recv';
COMMENT ON FUNCTION policy_recv(internal) IS 'I/O';

CREATE FUNCTION policy_send(policy) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_send';
COMMENT ON FUNCTION policy_send(policy) IS 'I/O';

CREATE TYPE policy (
    INPUT = policy_in, OUTPUT = policy_out, RECEIVE = policy_recv, SEND = policy_send,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = double, STORAGE = external);
COMMENT ON TYPE policy IS 'what a scheduled job has learned, and what it will try next';

CREATE FUNCTION count_rounds(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_count_rounds';
COMMENT ON FUNCTION count_rounds(internal) IS 'planner support';

CREATE FUNCTION policy(
    workers jsonb, jobs jsonb, algorithm text DEFAULT 'thompson', horizon int DEFAULT NULL,
    explore_rounds int DEFAULT NULL, stable bool DEFAULT false, job_scores pairs DEFAULT NULL,
    rank int DEFAULT NULL, lambda float8 DEFAULT NULL, noise_sd float8 DEFAULT NULL,
    seed int DEFAULT 0, family text DEFAULT 'auto', half_life float8 DEFAULT NULL)
    RETURNS policy
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy';
COMMENT ON FUNCTION policy(
    jsonb, jsonb, text, int, int, bool, pairs, int, float8, float8, int, text, float8) IS
    'a policy that has learned nothing yet';

CREATE FUNCTION propose(
    policy, workers jsonb DEFAULT '1', jobs jsonb DEFAULT '1', allowed pairs DEFAULT NULL,
    forbidden pairs DEFAULT NULL)
    RETURNS TABLE (worker text, job text)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_matches
    AS 'MODULE_PATHNAME', 'matchmc_propose';
COMMENT ON FUNCTION propose(policy, jsonb, jsonb, pairs, pairs) IS 'this round''s matching';

CREATE FUNCTION observe(policy, rewards pairs, job_rewards pairs DEFAULT NULL)
    RETURNS policy
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10000 AS 'MODULE_PATHNAME', 'matchmc_observe';
COMMENT ON FUNCTION observe(policy, pairs, pairs) IS 'the policy of the next round';

CREATE FUNCTION current_model(policy) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 10000
    AS 'MODULE_PATHNAME', 'matchmc_current_model';
COMMENT ON FUNCTION current_model(policy) IS 'what a policy believes now';

CREATE FUNCTION info(policy) RETURNS jsonb
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_policy_info';
COMMENT ON FUNCTION info(policy) IS 'a policy''s settings and progress';

CREATE FUNCTION simulate(
    policy, truth model, rounds int, noise_sd float8, seed int DEFAULT 0,
    job_truth pairs DEFAULT NULL)
    RETURNS TABLE (round int, reward float8, regret float8, max_worker_regret float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_rounds
    AS 'MODULE_PATHNAME', 'matchmc_simulate';
COMMENT ON FUNCTION simulate(policy, model, int, float8, int, pairs) IS
    'runs a policy against a known market';

CREATE FUNCTION simulate(
    policy, truth pairs, rounds int, noise_sd float8, seed int DEFAULT 0,
    job_truth pairs DEFAULT NULL)
    RETURNS TABLE (round int, reward float8, regret float8, max_worker_regret float8)
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 100 SUPPORT count_rounds
    AS 'MODULE_PATHNAME', 'matchmc_simulate';
COMMENT ON FUNCTION simulate(policy, pairs, int, float8, int, pairs) IS
    'runs a policy against a known market';
