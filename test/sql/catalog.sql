-- What the extension declares.
CREATE TEMP VIEW members AS
SELECT classid, objid FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'matchmc');

-- Every object has a comment, and every function is parallel safe and not volatile.
SELECT pg_describe_object(classid, objid, 0) AS uncommented
FROM members
WHERE NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (classid, objid))
  AND objid NOT IN (SELECT typarray FROM pg_type);
SELECT oid::regprocedure AS unsafe FROM pg_proc
WHERE pronamespace = 'matchmc'::regnamespace AND (proparallel <> 's' OR provolatile = 'v');

-- The public interface: a line here may be added, but never changed.
\pset format unaligned
\pset tuples_only on
SET search_path = matchmc;
SELECT format('%s(%s) -> %s', proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
FROM pg_proc
WHERE pronamespace = 'matchmc'::regnamespace AND obj_description(oid, 'pg_proc') !~ '(I/O|support)$'
ORDER BY format('%s(%s)', proname, pg_get_function_arguments(oid)) COLLATE "C";
SELECT info(random_market(1, 1)) -> 'rank';
SELECT name, boot_val, unit, context FROM pg_settings WHERE name LIKE 'matchmc.%' ORDER BY 1;
