-- The types of observed and of learned rewards.

CREATE TYPE pairs;

CREATE FUNCTION pairs_in(cstring) RETURNS pairs
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_in';
COMMENT ON FUNCTION pairs_in(cstring) IS 'I/O';

CREATE FUNCTION pairs_out(pairs) RETURNS cstring
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_out';
COMMENT ON FUNCTION pairs_out(pairs) IS 'I/O';

CREATE FUNCTION pairs_recv(internal) RETURNS pairs
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_recv';
COMMENT ON FUNCTION pairs_recv(internal) IS 'I/O';

CREATE FUNCTION pairs_send(pairs) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_pairs_send';
COMMENT ON FUNCTION pairs_send(pairs) IS 'I/O';

CREATE TYPE pairs (
    INPUT = pairs_in, OUTPUT = pairs_out, RECEIVE = pairs_recv, SEND = pairs_send,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = double, STORAGE = external);
COMMENT ON TYPE pairs IS 'the weight, mean and spread of the rewards of each (worker, job)';

CREATE TYPE model;

CREATE FUNCTION model_in(cstring) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_in';
COMMENT ON FUNCTION model_in(cstring) IS 'I/O';

CREATE FUNCTION model_out(model) RETURNS cstring
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_out';
COMMENT ON FUNCTION model_out(model) IS 'I/O';

CREATE FUNCTION model_recv(internal) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_recv';
COMMENT ON FUNCTION model_recv(internal) IS 'I/O';

CREATE FUNCTION model_send(model) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_model_send';
COMMENT ON FUNCTION model_send(model) IS 'I/O';

CREATE TYPE model (
    INPUT = model_in, OUTPUT = model_out, RECEIVE = model_recv, SEND = model_send,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = double, STORAGE = external);
COMMENT ON TYPE model IS 'an estimated reward for every worker and job';
