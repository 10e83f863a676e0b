\echo Use "CREATE EXTENSION matchmc" to load this file. \quit

-- The extension owns no data, so a schema made for it is open to every role. One that was there
-- before is its owner's to open.
DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_catalog.pg_extension e
               JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace
               WHERE e.extname = 'matchmc' AND n.xmin = e.xmin AND n.nspowner = e.extowner
                 AND pg_catalog.obj_description(n.oid, 'pg_namespace') IS NULL) THEN
        GRANT USAGE ON SCHEMA @extschema@ TO PUBLIC;
        COMMENT ON SCHEMA @extschema@ IS 'matchmc: learned match quality, and matchings';
    END IF;
END $$;
