-- The tables that the guides use: a made-up staffing agency with two regions.
CREATE TABLE workers AS
SELECT id, 'Worker ' || id AS name, id % 7 > 0 AS available FROM generate_series(1, 60) id;

CREATE TABLE jobs AS
SELECT id, 'Job ' || id AS title, 1 + id % 3 AS openings FROM generate_series(1, 25) id;

CREATE TABLE matches AS
SELECT DATE '2026-01-01' + round AS day, region, worker::int AS worker_id, job::int AS job_id,
       round((1 + 2 * reward)::numeric, 1) AS rating
FROM (VALUES ('north', 1), ('south', 2)) regions (region, seed),
     matchmc.sample_matches(matchmc.random_market(60, 25), 80, 0.25, seed);

-- The same, had each worker stayed in one region.
CREATE TABLE home_matches AS SELECT * FROM matches WHERE (worker_id % 2 = 0) = (region = 'north');
