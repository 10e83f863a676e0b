-- A small labour market, from its history to next week's assignments. Run it with `make demo`.
\pset footer off
SET search_path = public, matchmc;

-- People and jobs have traits that nobody records. They decide how well a pair does.
CREATE TABLE workers (name text, with_people float8, with_numbers float8, with_tools float8);
INSERT INTO workers VALUES
    ('Ada', .2, .9, .3), ('Bao', .9, .2, .2), ('Chidi', .3, .2, .9), ('Dara', .8, .7, .1),
    ('Emil', .1, .6, .8), ('Farah', .7, .1, .7), ('Goran', .2, .8, .1), ('Hana', .9, .4, .3),
    ('Ines', .1, .3, .8), ('Jomo', .5, .5, .5), ('Kira', .3, .9, .6), ('Luis', .8, .1, .4),
    ('Mei', .6, .8, .2), ('Noor', .2, .1, .7), ('Otto', .7, .3, .1), ('Priya', .4, .7, .9);

CREATE TABLE jobs (title text, people float8, numbers float8, tools float8);
INSERT INTO jobs VALUES
    ('accounts', 1, 8, 1), ('audit', 3, 7, 0), ('buying', 5, 5, 0), ('delivery', 4, 0, 6),
    ('dispatch', 4, 4, 2), ('fitting', 2, 1, 7), ('helpdesk', 7, 1, 2), ('lab', 0, 5, 5),
    ('payroll', 2, 8, 0), ('planning', 2, 6, 2), ('reception', 9, 1, 0), ('repairs', 1, 1, 8),
    ('sales', 8, 2, 0), ('survey', 1, 4, 5), ('training', 7, 0, 3), ('workshop', 0, 2, 8);

-- And a few simply love a job, which no trait explains.
CREATE VIEW truth AS
SELECT name AS worker, title AS job,
       with_people * people + with_numbers * numbers + with_tools * tools
       + CASE WHEN (ascii(name) + length(title)) % 7 = 0 THEN 1.5 ELSE 0 END AS reward
FROM workers, jobs;

SELECT setseed(0) \gset

-- All that we see: 14 weeks of random assignments, with a noisy rating on each of three days.
CREATE TABLE matches AS
WITH weeks AS (SELECT * FROM sample_matches((SELECT pairs(worker, job, reward) FROM truth), 14, 0))
SELECT round AS week, day, worker, job, reward + 2.4 * (random() - 0.5) AS rating
FROM weeks, generate_series(1, 3) day;

-- One aggregate learns from it.
CREATE MATERIALIZED VIEW quality AS SELECT fit(worker, job, rating) AS model FROM matches;

\echo
\echo 'How would Ada do in each job, tried or not?'
SELECT job, (SELECT count(*) FROM matches m WHERE (m.worker, m.job) = (e.worker, e.job)) AS tried,
       round(estimate::numeric, 1) AS estimate, round(std_error::numeric, 1) AS std_error,
       round(reward::numeric, 1) AS truth
FROM estimates((SELECT model FROM quality)) e JOIN truth USING (worker, job)
WHERE worker = 'Ada' ORDER BY e.estimate DESC;

\echo 'Pairs that repeat show how much is noise, and how much is particular to a pair:'
SELECT family, round(noise_sd, 2) AS noise_sd, round(pair_sd, 2) AS pair_sd
FROM quality, jsonb_to_record(info(model)) i (family text, noise_sd numeric, pair_sd numeric);

\echo 'The error over all 256 pairs, beside that of plain averages:'
SELECT round(rmse(model, every_pair)::numeric, 2) AS matchmc,
       round(rmse(complete(history, 'naive'), every_pair)::numeric, 2) AS naive
FROM quality,
     (SELECT pairs(worker, job, reward) AS every_pair FROM truth) t,
     (SELECT pairs(worker, job, rating) AS history FROM matches) h;

\echo 'The optimal matching has the highest total rating:'
SELECT worker, job, round(reward::numeric, 1) AS estimate
FROM optimal_matching((SELECT model FROM quality));

\echo 'In the stable one, jobs want high ratings and workers want to use their people skills.'
\echo 'No worker and job would both rather have each other:'
SELECT worker, job, round(job_score::numeric, 1) AS estimate
FROM stable_matching(
    worker_scores => (SELECT pairs(name, title, -abs(10 * with_people - people)) FROM workers, jobs),
    job_scores    => (SELECT model FROM quality));
