-- An id is its text form, whatever its type.
SET search_path = matchmc, public;

CREATE TYPE pg_temp.shift AS ENUM ('night', 'day');
CREATE DOMAIN pg_temp.badge AS bigint;
SELECT * FROM unnest((SELECT merge(p) FROM (
    SELECT pairs(7::smallint, '7') UNION ALL
    SELECT pairs(7, 7::bigint) UNION ALL
    SELECT pairs(7.00, '7'::varchar) UNION ALL
    SELECT pairs('7'::char(4), 7::pg_temp.badge) UNION ALL
    SELECT pairs(-9223372036854775808, 1.50) UNION ALL
    SELECT pairs('day'::pg_temp.shift, 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'::uuid) UNION ALL
    SELECT pairs('day', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11')) parts (p)));

-- Integers by value, then the rest by bytes.
SELECT string_agg(quote_literal(worker), ' ') AS in_order
FROM unnest((SELECT pairs(w, 1) FROM unnest(
    ARRAY['b', '10', '9', '-1', '007', 'B', '', '99999999999999999999', '1.5', '-20']) w));

SELECT pairs(1.5::float8, 1);
\echo :LAST_ERROR_SQLSTATE
SELECT predict(random_market(1, 1), 1, DATE '2020-01-01');
SELECT pairs(repeat('x', 65536), 1);
