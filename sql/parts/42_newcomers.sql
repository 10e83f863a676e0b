-- Attributes, and ids that came after the fit.

CREATE FUNCTION extend(
    model, history pairs DEFAULT NULL, worker_attributes jsonb DEFAULT NULL,
    job_attributes jsonb DEFAULT NULL)
    RETURNS model
    LANGUAGE c IMMUTABLE PARALLEL SAFE COST 1000 AS 'MODULE_PATHNAME', 'matchmc_extend';
COMMENT ON FUNCTION extend(model, pairs, jsonb, jsonb) IS
    'a model that also knows new ids, from their attributes and rewards';

CREATE FUNCTION merge_models_step(model, model) RETURNS model
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME', 'matchmc_merge_models_step';
COMMENT ON FUNCTION merge_models_step(model, model) IS 'aggregate support';

CREATE AGGREGATE merge_models(model) (
    SFUNC = merge_models_step, STYPE = model, COMBINEFUNC = merge_models_step, PARALLEL = SAFE);
COMMENT ON AGGREGATE merge_models(model) IS 'the union of extensions of one base model';

CREATE FUNCTION attribute_effects(model)
    RETURNS TABLE (side text, attribute text, on_level float8, on_fit float8)
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE ROWS 20
    AS 'MODULE_PATHNAME', 'matchmc_attribute_effects';
COMMENT ON FUNCTION attribute_effects(model) IS 'how much each attribute accounts for';
