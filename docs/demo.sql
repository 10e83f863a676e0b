-- A help desk, from its log of tickets to tomorrow's routing. Run it with `make demo`.
\pset footer off
SET search_path = public, matchmc;
SET matchmc.progress_interval = 0;

-- Agents have skills that nobody records, and Otto is learning fast.
CREATE TABLE agents (name text, billing float8, outage float8, patience float8, gain_a_day float8);
INSERT INTO agents VALUES
    ('Ada', 1, -1, .2, 0), ('Bao', -1, 1, .3, 0), ('Chidi', .5, .5, -.6, 0), ('Dara', -.5, -.5, .8, 0),
    ('Emil', 1, 0, -.4, 0), ('Farah', 0, 1, .5, 0), ('Goran', -1, 0, 0, 0), ('Otto', -1, -1, 0, .02);

CREATE FUNCTION true_rating(agent text, day date, topic text, words float8) RETURNS float8
RETURN (SELECT 6 + CASE topic WHEN 'billing' THEN billing WHEN 'outage' THEN outage ELSE 0 END
               + (patience - 0.5) * (ln(words) - 5) + gain_a_day * (day - DATE '2026-01-01')
        FROM agents WHERE name = agent);

-- All that we see: 90 days of tickets, which the agents took in turns, and the customers' ratings.
SELECT setseed(0) \gset
CREATE TABLE tickets AS
SELECT id, DATE '2026-01-01' + id / 32 AS opened,
       (SELECT array_agg(name) FROM agents)::text[] AS rota,
       (ARRAY['billing', 'outage', 'how-to'])[1 + floor(3 * random())] AS topic,
       round(exp(3 + 4 * random())) AS words, random() < 0.3 AS premium
FROM generate_series(0, 91 * 32 - 1) id;
ALTER TABLE tickets ADD agent text, ADD rating float8;
UPDATE tickets SET agent = rota[1 + id % 8];
ALTER TABLE tickets DROP rota;
UPDATE tickets SET rating = round((true_rating(agent, opened, topic, words) + 3 * (random() - 0.5))::numeric, 1)
WHERE opened < '2026-04-01';

\echo
\echo 'The log:'
SELECT * FROM tickets ORDER BY id LIMIT 4;

-- One query learns from it.
CREATE VIEW log AS SELECT *, to_jsonb(t) - '{id,opened,agent,rating}'::text[] AS context FROM tickets t;
CREATE TABLE routing AS SELECT complete(history(agent, id, rating, opened, context)) AS model FROM log;

\echo 'Which columns make a ticket hard for everyone, and which decide who suits it?'
SELECT attribute, round(on_level::numeric, 2) AS on_level, round(on_fit::numeric, 2) AS on_fit
FROM routing, attribute_effects(model) ORDER BY on_fit DESC;

\echo 'Who should take a long billing ticket today?'
SELECT name, round(predict(model, name, 'new', ticket)::numeric, 1) AS estimate,
       round(std_error(model, name, 'new', ticket)::numeric, 1) AS std_error,
       round(true_rating(name, '2026-04-01', 'billing', 600)::numeric, 1) AS truth
FROM routing, agents, CAST('{"topic": "billing", "words": 600}' AS jsonb) ticket ORDER BY estimate DESC;

CREATE TABLE routed AS
SELECT worker AS agent, job::int AS id
FROM optimal_matching((SELECT pairs(name, id, predict(model, name, id, context))
                       FROM routing, agents, log WHERE rating IS NULL), workers => '4');

\echo 'The 32 waiting tickets, four an agent. Rating points gained over taking turns:'
SELECT round(total::numeric, 1) AS estimate, round(std_error::numeric, 1) AS std_error,
       (SELECT round(sum(true_rating(r.agent, opened, topic, words)
                         - true_rating(t.agent, opened, topic, words))::numeric, 1)
        FROM routed r JOIN tickets t USING (id)) AS truth
FROM routing, evaluate(
    model, (SELECT history(routed.agent, id, 1, NULL, context) FROM routed JOIN log USING (id)),
    (SELECT history(agent, id, 1, NULL, context) FROM log WHERE rating IS NULL));
