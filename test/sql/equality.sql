-- Two values are equal if they hold the same.
SET search_path = matchmc, public;

CREATE TEMP TABLE t AS
SELECT g, p, complete(p, 'naive') AS m, observe(policy('[]', '[]', 'cucb'), p) AS o
FROM generate_series(1, 6) g,
     LATERAL (SELECT pairs(w, 1, g % 3 + w ORDER BY w * (g - 3.5)) FROM generate_series(1, 3) w) t (p);

SELECT bool_and(ARRAY[a.p = b.p, a.m = b.m, a.o = b.o, NOT a.p <> b.p, NOT a.m <> b.m, NOT a.o <> b.o]
                <@ ARRAY[a.g % 3 = b.g % 3]) AS equal_iff_same,
       bool_and((a.m < b.m)::int + (a.m = b.m)::int + (a.m > b.m)::int = 1
                AND (a.m <= b.m) = (b.m >= a.m)) AS ordered
FROM t a, t b;

-- By hashing and by sorting, and with no search path.
RESET search_path;
CREATE TEMP VIEW counts AS
SELECT (SELECT count(*) FROM (SELECT DISTINCT p, m, o FROM t) d) AS "distinct",
       (SELECT count(*) FROM (TABLE t UNION TABLE t) u) AS "union",
       (SELECT count(DISTINCT m) FROM t) AS models,
       (SELECT count(*) FROM t a JOIN t b ON a.o OPERATOR(matchmc.=) b.o) AS joined;
SET enable_mergejoin = off;
SET enable_nestloop = off;
TABLE counts;
RESET enable_mergejoin;
SET enable_hashjoin = off;
TABLE counts;
SET search_path = matchmc, public;
SELECT bool_and(amvalidate(oid)) AS valid FROM pg_opclass WHERE opcnamespace = 'matchmc'::regnamespace;

-- A value of an earlier format equals its copy in today's.
CREATE TEMP TABLE fixtures (name text, value text);
\copy fixtures FROM 'test/fixtures/format1.tsv'
\copy fixtures FROM 'test/fixtures/format2.tsv'
SELECT bool_and(old = copy AND model_hash(old) = model_hash(copy)) AS equal,
       bool_or(old::text <> copy::text) AS other_bytes
FROM (SELECT value::model FROM fixtures WHERE value ^@ 'model:' OFFSET 0) f (old), adjust(old, NULL) copy;
SELECT bool_and(old = copy AND pairs_hash(old) = pairs_hash(copy)) AS equal
FROM (SELECT value::pairs FROM fixtures WHERE value ^@ 'pairs:' OFFSET 0) f (old), adjust(old, NULL) copy;
