\echo Use "CREATE EXTENSION matchmc" to load this file. \quit

-- The extension owns no data, so there is nothing to keep from any role.
GRANT USAGE ON SCHEMA @extschema@ TO PUBLIC;
COMMENT ON SCHEMA @extschema@ IS 'matchmc: learned match quality, and matchings';
