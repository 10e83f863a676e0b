-- A help desk, from its log of tickets to tomorrow's routing. Run it with `make demo`.
\pset footer off
SET search_path = public, matchmc;
SET matchmc.progress_interval = 0;
\ir guides/desk.sql

CREATE VIEW log AS
SELECT agent AS worker, id AS job, rating AS reward, opened AS at, topic, words, premium FROM tickets;

\echo
\echo 'The log:'
SELECT * FROM log ORDER BY job LIMIT 4;

CREATE TABLE routing AS SELECT fit(log) AS model FROM log;

CREATE TABLE plan AS
SELECT * FROM assign((TABLE routing), workers => (SELECT jsonb_agg(name) FROM agents),
                     jobs => (SELECT jsonb_agg(log) FROM log WHERE reward IS NULL));

\echo 'Some of the 32 waiting tickets, at four an agent:'
SELECT id, topic, words, worker, round(estimate::numeric, 1) AS estimate,
       round(true_rating(worker, opened, topic, words)::numeric, 1) AS truth, best_worker, reason
FROM plan JOIN tickets ON id = job::int ORDER BY id LIMIT 6;

\echo 'What makes Ada good at a short billing ticket?'
SELECT attribute, value, round(on_level::numeric, 1) AS on_level, round(on_fit::numeric, 1) AS on_fit
FROM (SELECT 'Ada' AS worker, 'billing' AS topic, 40 AS words) ticket, explain_estimate((TABLE routing), ticket);

\echo 'Rating points a ticket that such routing would have gained, as promised and as later ratings bear out:'
SELECT round(promised_gain::numeric, 2) AS promised, round(gain::numeric, 2) AS borne_out,
       round(gain_std_error::numeric, 2) AS std_error
FROM backtest((SELECT history(log) FROM log)) WHERE since IS NULL;
