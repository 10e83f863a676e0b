"""Small calls of every kind, over one row of stored values."""

VALUES = """
CREATE TABLE history AS SELECT * FROM matchmc.sample_matches(matchmc.random_market(8, 6), 12, 0.3);
CREATE TABLE stored AS
SELECT p, matchmc.complete(p) AS m, matchmc.observe(matchmc.policy('[1]', '[1]'), p) AS o
FROM (SELECT matchmc.pairs(worker, job, reward) AS p FROM history) h;
ANALYZE stored;
"""

DESCRIBED = """'{"1": {"a": 1, "b": "x", "c": [1, 2], "d": ["y"]}, "2": {"a": 2, "b": "x"},
                "9": {}}'"""

LOG = """(SELECT matchmc.history(worker, job, reward + 0 * length(p::text), round,
                              jsonb_build_object('a', round % 3, 'b', job))
          FROM (TABLE public.history LIMIT 6) few)"""

# Each stands in the select list of a query FROM stored.
CALLS = [
    "(SELECT matchmc.fit(worker, job, reward + length(p::text)) FROM public.history)",
    "(SELECT matchmc.merge(part) FROM (VALUES (p), (p)) parts (part))",
    "matchmc.complete(p, 'nuclear', 2, 0.5)",
    "matchmc.complete(p, 'enhanced', 2, 0.5)",
    "matchmc.complete(p, 'naive')",
    "(SELECT matchmc.fit(worker, job, floor(reward ^ 2) + 0 * length(p::text)) "
    "FROM public.history)",
    "(SELECT matchmc.merge(part, 0.5) FROM (VALUES (p), (p)) parts (part))",
    "matchmc.pair_effects(matchmc.complete(p, noise_sd => 0))",
    "matchmc.reward_interval(m, 1, 2)",
    f"matchmc.attribute_effects(matchmc.complete(p, job_attributes => {DESCRIBED}))",
    f"matchmc.extend(m, (SELECT matchmc.pairs(99, 1, 2)), {DESCRIBED})",
    "(SELECT matchmc.merge_models(part) FROM (VALUES (m), (m)) parts (part))",
    f"matchmc.predict(matchmc.complete({LOG}, rank => 1), 1, 2, '{{\"a\": 1}}')",
    f"(SELECT matchmc.merge(part) FROM (VALUES ({LOG}), ({LOG})) parts (part))",
    "matchmc.in_context(matchmc.draw(m), '{}')",
    "matchmc.validate(p, 2)",
    "matchmc.backtest(p, periods => 1)",
    "(SELECT matchmc.fit(t) FROM (SELECT *, length(p::text) AS a FROM public.history LIMIT 6) t)",
    "(SELECT matchmc.forecast(m, t) FROM public.history t LIMIT 1)",
    "(SELECT matchmc.explain_estimate(m, t) FROM public.history t LIMIT 1)",
    """matchmc.assign(m, '[1, 2]', '[{"job": 1, "worker": 2}, {"job": 2}]', move_cost => 1)""",
    """matchmc.assign(p, '[{"id": 1, "capacity": 3}, {"id": 2, "capacity": 2}]',
                      '[{"id": 1, "size": 2}, {"id": 2, "size": 3}]')""",
    "matchmc.evaluate(m, p, (SELECT matchmc.pairs(1, 1)))",
    "matchmc.enhance(m, p)",
    "matchmc.predict(m, 1, '2') + matchmc.std_error(m, 1, 2) + matchmc.rmse(m, p)",
    "matchmc.info(p) || matchmc.info(m) || matchmc.info(o)",
    "o::text::matchmc.policy",
    "matchmc.unnest(p)",
    "matchmc.estimates(m)",
    "matchmc.factors(m)",
    "matchmc.recommend(m, 2, 'job', p)",
    "matchmc.optimal_matching(m, '[1, 2, \"new\"]', '2', forbidden => p)",
    """matchmc.optimal_matching(m, '[{"id": 1, "min_seats": 1, "group": 1, "group_seats": 1}]',
                                objective => 'worst')""",
    "matchmc.explain_matching(matchmc.adjust(m, p), required => (SELECT matchmc.pairs(1, 1)))",
    "matchmc.adjust(p, p)",
    "matchmc.stable_matching(m, p, jobs => '{\"1\": 2}')",
    "matchmc.blocking_pairs(p, m, m, '9', '9')",
    "matchmc.sample_matches(p, 2, 1)",
    "matchmc.propose(o)",
    "matchmc.observe(o, p)",
    "matchmc.current_model(o)",
    "matchmc.simulate(o, m, 2, 1)",
]


def query_of(call: str) -> str:
    return f"SELECT ({call})::text FROM public.stored"
