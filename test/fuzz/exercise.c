#include "exercise.h"

#include <math.h>

#include "base/memory.h"
#include "data/collector.h"
#include "data/log_builder.h"
#include "data/model_union.h"
#include "estimate/complete.h"
#include "estimate/draw.h"
#include "estimate/evaluate.h"
#include "estimate/extend.h"
#include "estimate/holdout.h"
#include "estimate/nuclear/enhance.h"
#include "estimate/setting.h"
#include "match/explain.h"
#include "match/recommend.h"
#include "match/stable.h"
#include "online/sampling.h"
#include "online/simulate.h"
#include "planning.h"

enum { BRIEF_CHECKS = 3000, FEW_IDS = 8 };

typedef struct {
    ValueKind kind;
    const void *value;
    uint64_t choice;
    MarketTerms terms;
    Scores scores[SIDES];
} Subject;

bool attempt_briefly(void (*body)(void *context), void *context)
{
    test_runtime.memory_limit = 32e6;
    test_runtime.checks_left = BRIEF_CHECKS;
    bool succeeded = attempt(body, context);
    test_runtime.checks_left = 0;
    return succeeded;
}

static void reread(void *context)
{
    const Subject *subject = context;
    uint8_t *bytes = NEW(uint8_t, value_write((Writer){0}, subject->kind, subject->value));
    value_read(bytes, value_write((Writer){.bytes = bytes}, subject->kind, subject->value),
               subject->kind);
}

void check_storable(ValueKind kind, const void *value)
{
    INSIST(attempt(reread, &(Subject){.kind = kind, .value = value}) ||
           test_runtime.fault != FAULT_FORMAT);
}

static void check_model(const Model *model)
{
    check_storable(VALUE_MODEL, model);
    for (uint32_t worker = 0; worker <= LESSER(model->ids[WORKERS].count, FEW_IDS); worker++)
        for (uint32_t job = 0; job <= LESSER(model->ids[JOBS].count, FEW_IDS); job++) {
            double ends[2] = {0, 0};
            if (worker == job)
                reward_interval(model, forecast_of(model, worker - 1, job - 1), 0.9, ends);
            INSIST(isfinite(model_estimate(model, worker - 1, job - 1)) &&
                   isfinite(model_std_error(model, worker - 1, job - 1)) &&
                   isfinite(ends[1] - ends[0]));
        }
}

static void check_seats(const Market *market, Matching matching)
{
    for (int side = 0; side < SIDES; side++) {
        uint64_t *used = NEW_ZEROED(uint64_t, market->ids[side].count);
        for (const Match *match = matching.matches;
             matching.count > 0 && match < matching.matches + matching.count; match++) {
            used[match->id[side]] += match->quantity;
            INSIST(used[match->id[side]] <= market->capacity[side][match->id[side]]);
        }
    }
}

static void match_optimally(void *context)
{
    static const uint32_t pair_capacities[] = {1, 3, 1000000, MAX_CAPACITY};
    const Subject *subject = context;
    Market market = market_of(&subject->terms, scores_ids(subject->scores[WORKERS]));
    OptimalOptions options = {subject->choice & 1, subject->choice & 2,
                              pair_capacities[subject->choice >> 2 & 3],
                              (subject->choice & 0x62) == 0x62};
    /* A small market must end by itself, or the fuzzer reports a timeout. */
    if (market.ids[WORKERS].count <= FEW_IDS && market.ids[JOBS].count <= FEW_IDS)
        test_runtime.checks_left = 0;
    check_seats(&market, optimal_matching(&market, subject->scores[WORKERS], options));
    if (options.worst_first || subject->choice & 128)
        return;
    Explanation explanation = explain_matching(&subject->terms, subject->scores[WORKERS], options);
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < explanation.market.ids[side].count; i++)
            INSIST(isfinite(explanation.seat_values[side][i]));
}

static void match_stably(void *context)
{
    const Subject *subject = context;
    Market market = market_of_both(&subject->terms, subject->scores);
    Matching matching = stable_matching(&market, subject->scores, subject->choice >> 4 & 1);
    check_seats(&market, matching);
    PairsAssembly matched = pairs_begin(market.ids, matching.count);
    for (size_t i = 0; i < matching.count; i++)
        pairs_append(&matched, matching.matches[i].id[WORKERS], matching.matches[i].id[JOBS],
                     one_row(1, 1));
    INSIST(blocking_pairs(&market, subject->scores, pairs_finish(&matched)).count == 0);
}

static void match_at_random(void *context)
{
    const Subject *subject = context;
    Market market = market_of(&subject->terms, scores_ids(subject->scores[WORKERS]));
    Random random = random_stream(0, STREAM_SAMPLE, subject->choice);
    check_seats(&market, random_matching(&market, &random));
}

void exercise_market(const MarketTerms *terms, Scores first, Scores second, uint64_t choice)
{
    Subject subject = {.choice = choice, .terms = *terms, .scores = {first, second}};
    attempt_briefly(match_optimally, &subject);
    attempt_briefly(match_stably, &subject);
    attempt_briefly(match_at_random, &subject);
    if (!terms->roster[WORKERS].everyone && !terms->roster[JOBS].everyone)
        exercise_assign(terms, first, NULL, choice >> 8);
}

static const Pairs *few_pairs(void)
{
    PairsAssembly assembly = pairs_begin((Ids[]){ids_counting(3), ids_counting(3)}, 7);
    for (uint32_t cell = 0; cell < 7; cell++)
        pairs_append(&assembly, cell / 3, cell % 3, one_row(cell * cell % 5, 1));
    return pairs_finish(&assembly);
}

/* Values of every kind, with sizes that `choice` picks. */
static void add_few_columns(ColumnsBuilder *builder, uint64_t choice)
{
    static const double numbers[] = {0, 1, -2.5, 1e99};
    columns_open_name(builder, (Id){"a", 1});
    columns_add(builder, choice % 7 ? KIND_NUMBER : KIND_NULL, numbers[choice & 3]);
    columns_open_name(builder, (Id){"b", 1});
    columns_add_tag(builder, (Id){&"xyz"[choice % 3], 1});
    columns_open_name(builder, (Id){"at", 2});
    if (choice & 4)
        columns_add_tag(builder, (Id){"2026-03-01T09:30:00", 19});
    else
        columns_add(builder, KIND_NULL, 0);
    columns_open_name(builder, (Id){"c", 1});
    for (uint32_t k = 0; k < 2; k++)
        columns_add(builder, KIND_VECTOR, numbers[(choice + k) & 3]);
}

/* For known and new ids. */
static const Attributes *few_attributes(uint64_t choice)
{
    ColumnsBuilder builder = {0};
    IdTable ids = {0};
    for (int i = 0; i < 5; i++, choice >>= 2) {
        IdKey key = id_key((Id){&"1239x"[i], 1});
        id_table_add(&ids, &key);
        columns_open_row(&builder);
        add_few_columns(&builder, choice);
    }
    return attributes_finish(&builder, &ids);
}

/* With times and contexts. */
static const Pairs *few_rows(uint64_t choice)
{
    LogBuilder *builder = log_begin();
    for (uint32_t row = 0; row < 6; row++, choice >>= 2) {
        IdKey ids[SIDES] = {id_key((Id){&"19"[row % 2], 1}), id_key((Id){&"12x"[row % 3], 1})};
        log_add(builder, ids, one_row(row % 2, 1), CLOCK_NUMBER, row);
        add_few_columns(&builder->contexts, choice);
    }
    return log_finish(builder);
}

static void use_model_in_contexts(const Model *model)
{
    const Pairs *rows = few_rows(model_base(model));
    Worth worth = evaluate(model, rows, NULL);
    INSIST(isfinite(worth.total) && isfinite(worth.std_error) && isfinite(model_rmse(model, rows)));
    check_model(
        model_in_setting(model, setting_at(setting_reader_new(model, contexts_in(rows)), 0)));
    check_model(model_drawn(model, 0, 1));
    check_model(extend(model, rows, (const Attributes *[]){NULL, NULL}));
    exercise_rows(model, contexts_in(rows), model_base(model));
}

static void use_model_on(const Model *model, const Pairs *pairs)
{
    check_model(model);
    if (model_is_empty(model))
        return;
    INSIST(pairs_count(pairs) == 0 || isfinite(model_rmse(model, pairs)));
    Recommender recommender = recommender_new(model, JOBS, 2, pairs);
    recommend_next(&recommender);
    Worth worth = evaluate(model, pairs, few_pairs());
    INSIST(isfinite(worth.total) && isfinite(worth.std_error));
    check_model(enhance(model, pairs));
    model = model_adjusted(model, few_pairs());
    const Attributes *attributes = few_attributes(model_base(model));
    check_model(
        model_union(model, extend(model, pairs, (const Attributes *[]){attributes, attributes})));
}

static void use_model(void *context)
{
    use_model_on(((const Subject *)context)->value, few_pairs());
}

static void use_contexts(void *context)
{
    const Model *model = ((const Subject *)context)->value;
    if (!model_is_empty(model))
        use_model_in_contexts(model);
}

static void fit_pairs(void *context)
{
    const Subject *subject = context;
    uint64_t choice = subject->choice >> 8;
    FitOptions options = fit_defaults(choice & 128 ? METHOD_BAYES : (Method)(choice % 4));
    options.rank = choice & 4 ? 2 : RANK_NOT_SET;
    options.lambda = choice & 8 ? (double)(choice >> 4 & 1) : NOT_SET;
    options.effects = choice & 32;
    options.lower = choice & 64 ? 0 : -INFINITY;
    if (choice & 128) {
        options.family = (int32_t)(choice % (FAMILY_COUNT + 1)) + FAMILY_AUTO;
        options.noise_sd = options.family == FAMILY_NORMAL ? options.lambda : NOT_SET;
        options.pair_effects = choice & 256;
        options.robust = choice & 512;
        options.attributes[choice >> 10 & 1] = choice & 2048 ? few_attributes(choice >> 12) : NULL;
    }
    use_model_on(complete(subject->value, &options), subject->value);
}

static void merge_pairs(void *context)
{
    const Pairs *pairs = ((const Subject *)context)->value;
    Collector collector = {0};
    collector_add_pairs(&collector, pairs);
    collector_add_pairs(&collector, pairs_trimmed(pairs_reweighed(pairs, 0.01, 0)));
    check_storable(VALUE_PAIRS, collector_pairs(&collector));
    LogBuilder *builder = log_begin();
    log_add_history(builder, pairs, NULL, 0.5);
    check_storable(VALUE_PAIRS, log_finish(builder));
    use_model_on(random_market(3, 3, 2, 0), pairs);
}

static void backtest_pairs(void *context)
{
    const Subject *subject = context;
    exercise_backtest(subject->value, subject->choice);
}

static void run_policy_on(const Policy *policy, Scores truth, const Pairs *rewards)
{
    const Policy *next = policy_observe(policy, (const Pairs *[]){rewards, rewards});
    check_storable(VALUE_POLICY, next);
    MarketTerms terms = open_terms();
    Market market = market_of(&terms, policy_ids(policy));
    check_seats(&market, policy_propose(policy, &market));
    Simulation *simulation = simulation_new(next, truth, rewards, 1, 0);
    simulation_step(simulation);
    INSIST(isfinite(simulation->regret));
}

static void use_policy(void *context)
{
    const Policy *policy = ((const Subject *)context)->value;
    run_policy_on(policy, (Scores){.model = random_market(3, 3, 1, 0)}, few_pairs());
    check_model(learner_model(&policy->learner[WORKERS], &policy->settings));
}

static void feed_policy(void *context)
{
    const Subject *subject = context;
    PolicySettings settings =
        settings_defaults((Algorithm)((subject->choice >> 16) % ALGORITHM_COUNT));
    settings.stable = subject->choice >> 24 & 1;
    settings.horizon = 2;
    settings.explore_rounds = 1;
    if (settings.algorithm == THOMPSON) {
        settings.family = (int32_t)(subject->choice >> 26 & 3) + FAMILY_AUTO;
        settings.half_life = subject->choice >> 28 & 1 ? 0.5 : NOT_SET;
    }
    const Pairs *pairs = subject->kind == VALUE_PAIRS ? subject->value : few_pairs();
    run_policy_on(policy_new(pairs->ids, settings, subject->choice >> 25 & 1 ? pairs : NULL),
                  subject->scores[WORKERS], pairs);
}

void exercise_value(ValueKind kind, const void *value, uint64_t choice)
{
    Subject subject = {.kind = kind, .value = value, .choice = choice, .terms = open_terms()};
    if (kind == VALUE_POLICY) {
        attempt_briefly(use_policy, &subject);
        return;
    }
    subject.scores[WORKERS] =
        kind == VALUE_PAIRS ? (Scores){.pairs = value} : (Scores){.model = value};
    subject.terms.roster[JOBS].capacity += choice >> 32 & 1;
    exercise_market(&subject.terms, subject.scores[WORKERS], subject.scores[WORKERS], choice);
    attempt_briefly(feed_policy, &subject);
    attempt_briefly(kind == VALUE_PAIRS ? fit_pairs : use_model, &subject);
    attempt_briefly(kind == VALUE_PAIRS ? merge_pairs : use_contexts, &subject);
    if (kind == VALUE_PAIRS && choice >> 33 & 1)
        attempt_briefly(backtest_pairs, &subject);
}
