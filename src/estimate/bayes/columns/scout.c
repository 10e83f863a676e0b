#include "estimate/bayes/columns/scout.h"

enum { MOST_PROBES = 48, LEVELS_PROBED = 6, SCOUTED_ROWS = 150000 };
/* In standard deviations; the best of a thousand pairs reaches about 4 by chance. */
static const double CLEAR = 7;

typedef struct {
    const Features *features;
    const uint32_t *unit_of;
    const Side *partners;
    const Likelihood *likelihood;
    /* The constant, lines and levels, each as its centred value by code. */
    uint32_t count;
    Condition conditions[MOST_PROBES];
    float values[MOST_PROBES][CODES];
} Scouting;

static void add_probe(Scouting *scouting, Condition condition)
{
    const Coding *coding = &scouting->features->encoding.columns[condition_column(condition)];
    float mean = condition == SHAPE_ALWAYS ? 0 : product_mean(scouting->features, &condition, 1);
    if (scouting->count == MOST_PROBES)
        return;
    for (uint32_t code = 0; code < CODES; code++)
        scouting->values[scouting->count][code] = condition_value(coding, condition, code) - mean;
    scouting->conditions[scouting->count++] = condition;
}

static void choose_probes(Scouting *scouting, Random *random)
{
    const Encoding *encoding = &scouting->features->encoding;
    const uint32_t *order = random_permutation(random, encoding->column_count);
    add_probe(scouting, SHAPE_ALWAYS);
    for (uint32_t at = 0; at < encoding->column_count && scouting->count < MOST_PROBES; at++) {
        const Coding *coding = &encoding->columns[order[at]];
        if (coding->knots)
            add_probe(scouting, condition_of(order[at], SHAPE_RANK, 0));
        for (uint32_t code = 1; !coding->knots && code < LESSER(coding->count, LEVELS_PROBED + 1U);
             code++)
            add_probe(scouting, condition_of(order[at], SHAPE_IS, code));
    }
}

static inline float probe_at(const Scouting *scouting, uint32_t probe, uint32_t observation)
{
    return scouting
        ->values[probe]
                [column_codes(scouting->features, condition_column(scouting->conditions[probe]))
                     [scouting->unit_of ? scouting->unit_of[observation] : observation]];
}

static inline float pull_at(const Likelihood *likelihood, uint32_t observation)
{
    return likelihood->precisions[observation] *
           (likelihood->targets[observation] - likelihood->scores[observation]);
}

typedef float ByPair[MOST_PROBES][MOST_PROBES];

static void sum_pulls(const Scouting *scouting, uint32_t partner, ByPair sums, ByPair squares)
{
    memset(sums, 0, sizeof(ByPair));
    memset(squares, 0, sizeof(ByPair));
    uint32_t observation;
    for (Visit visit = visit_of(scouting->partners, partner);
         next_observation(&visit, &observation);) {
        float values[MOST_PROBES] = {0}, pull = pull_at(scouting->likelihood, observation);
        for (uint32_t probe = 0; probe < scouting->count; probe++)
            values[probe] = probe_at(scouting, probe, observation);
        for (uint32_t first = 1; first < scouting->count; first++)
            for (uint32_t second = 0; second <= first; second += 4) {
                Four pulls = pull * values[first] * *(const Four *)(values + second);
                *(Four *)&sums[first][second] += pulls;
                *(Four *)&squares[first][second] += pulls * pulls;
            }
        check_cancel_at((size_t)observation * 16 + 15);
    }
}

/* The pair of probes on whose product each partner's residuals agree most. Returns how clearly. */
static double best_pair(const Scouting *scouting, Random *random, uint32_t pair[2])
{
    double(*agreement)[MOST_PROBES][2] = allocate_zeroed(MOST_PROBES, sizeof *agreement), best = 0;
    ByPair sums, squares;
    uint32_t step = scouting->likelihood->rewards.count / SCOUTED_ROWS + 1;
    for (uint32_t partner = random_below(random, step); partner < scouting->partners->count;
         partner += step) {
        sum_pulls(scouting, partner, sums, squares);
        for (uint32_t first = 1; first < scouting->count; first++)
            for (uint32_t second = 0; second <= first; second++) {
                agreement[first][second][0] +=
                    (double)sums[first][second] * sums[first][second] - squares[first][second];
                agreement[first][second][1] +=
                    2.0 * squares[first][second] * squares[first][second];
            }
        check_cancel();
    }
    for (uint32_t first = 1; first < scouting->count; first++)
        for (uint32_t second = 0; second <= first; second++) {
            double clarity =
                agreement[first][second][0] / sqrt(agreement[first][second][1] + 1e-300);
            if (clarity > best)
                memcpy(pair, (uint32_t[]){first, second}, 2 * sizeof(uint32_t));
            best = fmax(best, clarity);
        }
    return best;
}

static void point_last_factor(const Scouting *scouting, const uint32_t pair[2], Side *partners)
{
    double *slopes = NEW(double, partners->count), squares = 1e-300;
    for (uint32_t partner = 0, observation; partner < partners->count; partner++) {
        double pull = 0,
               precision = scouting->likelihood->information / scouting->likelihood->rewards.count;
        for (Visit visit = visit_of(partners, partner); next_observation(&visit, &observation);) {
            double value =
                probe_at(scouting, pair[0], observation) * probe_at(scouting, pair[1], observation);
            pull += value * pull_at(scouting->likelihood, observation);
            precision += value * value * scouting->likelihood->precisions[observation];
            check_cancel_at(observation);
        }
        slopes[partner] = pull / precision;
        squares += slopes[partner] * slopes[partner] / partners->count;
    }
    size_t last = partners->width - 1;
    partners->mean[last] = 0;
    partners->variance[last] = FIRST_FACTOR_VARIANCE;
    for (uint32_t partner = 0; partner < partners->count; partner++)
        side_set(partners, partner, last,
                 (float)(slopes[partner] * sqrt(FIRST_FACTOR_VARIANCE / squares)));
}

bool scout(ColumnLearner *learner, const uint32_t *unit_of, Side *partners,
           const Likelihood *likelihood, Random *random)
{
    /* The factors of a few partners point every way already. */
    if (learner->features.encoding.column_count == 0 || partners->count < 2 * partners->width)
        return false;
    Scope scope = scope_open();
    Scouting *scouting = CLONE(Scouting,
                               (&(Scouting){.features = &learner->features,
                                            .unit_of = unit_of,
                                            .partners = partners,
                                            .likelihood = likelihood}),
                               1);
    uint32_t pair[2] = {0, 0};
    choose_probes(scouting, random);
    bool found = best_pair(scouting, random, pair) > CLEAR;
    if (found) {
        point_last_factor(scouting, pair, partners);
        learner_start_rule(learner, scouting->conditions[pair[0]], scouting->conditions[pair[1]]);
    }
    scope_close(scope);
    return found;
}
