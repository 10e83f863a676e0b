-- A made-up help desk, for the demo and the guides. Nobody records the skills. Otto is learning fast.
CREATE TABLE skills (name text, billing float8, outage float8, patience float8, gain_a_day float8);
INSERT INTO skills VALUES
    ('Ada', 1, -1, .2, 0), ('Bao', -1, 1, .3, 0), ('Chidi', .5, .5, -.6, 0), ('Dara', -.5, -.5, .8, 0),
    ('Emil', 1, 0, -.4, 0), ('Farah', 0, 1, .5, 0), ('Goran', -1, 0, 0, 0), ('Otto', -1, -1, 0, .02);

CREATE FUNCTION true_rating(agent text, opened timestamp, topic text, words float8) RETURNS float8
RETURN (SELECT 6 + CASE topic WHEN 'billing' THEN billing WHEN 'outage' THEN outage ELSE 0 END
               + (patience - 0.8) * (ln(words) - 5) + gain_a_day * (opened::date - DATE '2026-01-01')
        FROM skills WHERE name = agent);

CREATE TABLE agents AS SELECT name, true AS on_shift FROM skills;

-- 90 days of tickets, and 32 that wait. Agents took turns, but Goran got half of the longest.
SELECT setseed(0) \gset
CREATE TABLE tickets AS
SELECT id, TIMESTAMP '2026-01-01 09:00' + id / 32 * interval '1 day' + id % 32 * interval '15 min' AS opened,
       (ARRAY['billing', 'outage', 'how-to'])[1 + floor(3 * random())] AS topic,
       round(exp(3 + 4 * random()))::int AS words, random() < 0.3 AS premium,
       NULL::text AS agent, NULL::float8 AS rating, NULL::float8 AS hours
FROM generate_series(0, 91 * 32 - 1) id;
UPDATE tickets SET agent = CASE WHEN words > 500 AND random() < 0.5 THEN 'Goran'
                                ELSE ((SELECT array_agg(name) FROM skills))[1 + id % 8] END
WHERE opened < '2026-04-01';
UPDATE tickets SET rating = round((true_rating(agent, opened, topic, words) + 3 * (random() - 0.5))::numeric, 1),
                   hours = round((sqrt(words) / 8 * (0.5 + random()))::numeric, 1)
WHERE agent IS NOT NULL;
