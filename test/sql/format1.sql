-- Values that format 1 wrote. Every later version must open them and give these answers.
SET search_path = matchmc, public;

CREATE TEMP TABLE fixtures (name text, value text);
\copy fixtures FROM 'test/fixtures/format1.tsv'
CREATE TEMP TABLE old_pairs AS SELECT name, value::pairs FROM fixtures WHERE value ^@ 'pairs:';
CREATE TEMP TABLE old_models AS SELECT name, value::model FROM fixtures WHERE value ^@ 'model:';
CREATE TEMP TABLE old_policies AS SELECT name, value::policy FROM fixtures WHERE value ^@ 'policy:';

SELECT name, u.* FROM old_pairs LEFT JOIN unnest(value) u ON true;

-- Only the spread of a repeated pair is left between the naive fit and its own rows: sqrt(0.5 / 8).
SELECT rmse(m.value, p.value) FROM old_models m, old_pairs p WHERE (m.name, p.name) = ('naive', 'sparse');

SELECT name, (SELECT string_agg(round(estimate::numeric, 4) || '~' || round(std_error::numeric, 3), ' ')
              FROM estimates(value)) AS estimates,
       round(predict(value, 'new', 1)::numeric, 4) AS newcomer
FROM old_models;
SELECT name, i.* FROM old_models, jsonb_to_record(info(value))
    i (method text, rank int, lambda numeric(9, 4), noise_sd numeric(9, 4), observations int, converged bool);

SELECT name, i.* FROM old_policies, jsonb_to_record(info(value))
    i (algorithm text, stable bool, round int, explore_rounds int, committed bool, observations int);
SELECT name, ARRAY(SELECT worker || '-' || job FROM propose(value)) AS proposal
FROM old_policies WHERE name <> 'exploring';
SELECT name, info(observe(value, (SELECT pairs(1, 1, 0.5)))) -> 'round' AS next_round FROM old_policies;
