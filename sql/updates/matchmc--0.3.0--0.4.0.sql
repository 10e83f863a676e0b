\echo Use "ALTER EXTENSION matchmc UPDATE" to load this file. \quit

SET LOCAL search_path = pg_catalog, pg_temp;

DO $$
DECLARE
    dependents text;
BEGIN
    DROP FUNCTION matchmc_0_1.complete, matchmc_0_1.policy,
        matchmc_0_1.optimal_matching(@extschema@.model, jsonb, jsonb, @extschema@.pairs, @extschema@.pairs, bool, bool, int),
        matchmc_0_1.optimal_matching(@extschema@.pairs, jsonb, jsonb, @extschema@.pairs, @extschema@.pairs, bool, bool, int);
    DROP SCHEMA matchmc_0_1;
EXCEPTION WHEN dependent_objects_still_exist THEN
    GET STACKED DIAGNOSTICS dependents = PG_EXCEPTION_DETAIL;
    RAISE dependent_objects_still_exist USING
        MESSAGE = 'matchmc was not updated, since some objects use the functions of version 0.1.0',
        DETAIL = dependents,
        HINT = 'Save their definitions, drop them, update, and create them again; see CHANGELOG.md.';
END $$;

-- No ALTER changes these. The hash classes stay, since stored views and indexes rely on them.
UPDATE pg_opclass SET opcdefault = false
WHERE opcintype IN ('@extschema@.pairs'::regtype, '@extschema@.model'::regtype, '@extschema@.policy'::regtype)
      AND opcmethod = (SELECT oid FROM pg_am WHERE amname = 'hash');
UPDATE pg_aggregate SET aggtransspace = -1
WHERE aggcombinefn = '@extschema@.pairs_combine(internal, internal)'::regprocedure::oid;

SET LOCAL search_path = @extschema@, pg_temp;
