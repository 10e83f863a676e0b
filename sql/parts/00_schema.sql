\echo Use "CREATE EXTENSION matchmc" to load this file. \quit

CREATE FUNCTION schema_is_new(oid) RETURNS bool
    LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'matchmc_schema_is_new';

-- The extension owns no data, so a schema made for it is open to every role. One that was there
-- before is its owner's to open. A dump leaves out a grant that is made here, but keeps the comment,
-- which therefore stands for the grant; an owner's REVOKE comes later in the dump.
SET LOCAL search_path = pg_catalog, pg_temp;
DO $$
DECLARE
    opened CONSTANT text := 'matchmc: learned match quality, and matchings';
BEGIN
    IF (SELECT coalesce(obj_description(oid, 'pg_namespace') = opened AND nspacl IS NULL, false)
               OR @extschema@.schema_is_new(oid) FROM pg_namespace WHERE nspname = '@extschema@') THEN
        GRANT USAGE ON SCHEMA @extschema@ TO PUBLIC;
        EXECUTE format('COMMENT ON SCHEMA @extschema@ IS %L', opened);
    END IF;
END $$;
SET LOCAL search_path = @extschema@, pg_temp;

DROP FUNCTION schema_is_new(oid);
