#include "estimate/bayes/columns/screening.h"

enum { MOST_PROBES = 48, LEVELS_PROBED = 6, SCREENED_ROWS = 150000 };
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
} Screening;

static void add_probe(Screening *screening, Condition condition)
{
    const Coding *coding = &screening->features->encoding.columns[condition_column(condition)];
    float mean = condition == SHAPE_ALWAYS ? 0 : product_mean(screening->features, &condition, 1);
    if (screening->count == MOST_PROBES)
        return;
    for (uint32_t code = 0; code < CODES; code++)
        screening->values[screening->count][code] = condition_value(coding, condition, code) - mean;
    screening->conditions[screening->count++] = condition;
}

static void choose_probes(Screening *screening, Random *random)
{
    const Encoding *encoding = &screening->features->encoding;
    const uint32_t *order = random_permutation(random, encoding->column_count);
    add_probe(screening, SHAPE_ALWAYS);
    for (uint32_t at = 0; at < encoding->column_count && screening->count < MOST_PROBES; at++) {
        const Coding *coding = &encoding->columns[order[at]];
        if (coding->knots)
            add_probe(screening, condition_of(order[at], SHAPE_RANK, 0));
        for (uint32_t code = 1; !coding->knots && code < LESSER(coding->count, LEVELS_PROBED + 1U);
             code++)
            add_probe(screening, condition_of(order[at], SHAPE_IS, code));
    }
}

static inline float probe_at(const Screening *screening, uint32_t probe, uint32_t observation)
{
    return screening
        ->values[probe]
                [column_codes(screening->features, condition_column(screening->conditions[probe]))
                     [screening->unit_of ? screening->unit_of[observation] : observation]];
}

static inline float gradient_at(const Likelihood *likelihood, uint32_t observation)
{
    return likelihood->precisions[observation] *
           (likelihood->targets[observation] - likelihood->scores[observation]);
}

typedef float ByPair[MOST_PROBES][MOST_PROBES];

static void sum_gradients(const Screening *screening, uint32_t partner, ByPair sums, ByPair squares)
{
    memset(sums, 0, sizeof(ByPair));
    memset(squares, 0, sizeof(ByPair));
    uint32_t observation;
    for (Visit visit = visit_of(screening->partners, partner);
         next_observation(&visit, &observation);) {
        float values[MOST_PROBES] = {0}, gradient = gradient_at(screening->likelihood, observation);
        for (uint32_t probe = 0; probe < screening->count; probe++)
            values[probe] = probe_at(screening, probe, observation);
        for (uint32_t first = 1; first < screening->count; first++)
            for (uint32_t second = 0; second <= first; second += 4) {
                Four gradients = gradient * values[first] * *(const Four *)(values + second);
                *(Four *)&sums[first][second] += gradients;
                *(Four *)&squares[first][second] += gradients * gradients;
            }
        check_cancel_at((size_t)observation * 16 + 15);
    }
}

/* The pair of probes on whose product each partner's residuals agree most. Returns how clearly. */
static double best_pair(const Screening *screening, Random *random, uint32_t pair[2])
{
    double(*agreement)[MOST_PROBES][2] = allocate_zeroed(MOST_PROBES, sizeof *agreement), best = 0;
    ByPair sums, squares;
    uint32_t step = screening->likelihood->rewards.count / SCREENED_ROWS + 1;
    for (uint32_t partner = random_below(random, step); partner < screening->partners->count;
         partner += step) {
        sum_gradients(screening, partner, sums, squares);
        for (uint32_t first = 1; first < screening->count; first++)
            for (uint32_t second = 0; second <= first; second++) {
                agreement[first][second][0] +=
                    (double)sums[first][second] * sums[first][second] - squares[first][second];
                agreement[first][second][1] +=
                    2.0 * squares[first][second] * squares[first][second];
            }
        check_cancel();
    }
    for (uint32_t first = 1; first < screening->count; first++)
        for (uint32_t second = 0; second <= first; second++) {
            double clarity =
                agreement[first][second][0] / sqrt(agreement[first][second][1] + 1e-300);
            if (clarity > best)
                memcpy(pair, (uint32_t[]){first, second}, 2 * sizeof(uint32_t));
            best = fmax(best, clarity);
        }
    return best;
}

static void point_last_factor(const Screening *screening, const uint32_t pair[2], Side *partners)
{
    double *slopes = NEW(double, partners->count), squares = 1e-300;
    for (uint32_t partner = 0, observation; partner < partners->count; partner++) {
        double gradient = 0, precision = screening->likelihood->information /
                                         screening->likelihood->rewards.count;
        for (Visit visit = visit_of(partners, partner); next_observation(&visit, &observation);) {
            double value = probe_at(screening, pair[0], observation) *
                           probe_at(screening, pair[1], observation);
            gradient += value * gradient_at(screening->likelihood, observation);
            precision += value * value * screening->likelihood->precisions[observation];
            check_cancel_at(observation);
        }
        slopes[partner] = gradient / precision;
        squares += slopes[partner] * slopes[partner] / partners->count;
    }
    size_t last = partners->width - 1;
    partners->mean[last] = 0;
    partners->variance[last] = FIRST_FACTOR_VARIANCE;
    for (uint32_t partner = 0; partner < partners->count; partner++)
        side_set(partners, partner, last,
                 (float)(slopes[partner] * sqrt(FIRST_FACTOR_VARIANCE / squares)));
}

bool screen_interactions(ColumnLearner *learner, const uint32_t *unit_of, Side *partners,
                         const Likelihood *likelihood, Random *random)
{
    /* The factors of a few partners point every way already. */
    if (learner->features.encoding.column_count == 0 || partners->count < 2 * partners->width)
        return false;
    Scope scope = scope_open();
    Screening *screening = CLONE(Screening,
                                 (&(Screening){.features = &learner->features,
                                               .unit_of = unit_of,
                                               .partners = partners,
                                               .likelihood = likelihood}),
                                 1);
    uint32_t pair[2] = {0, 0};
    choose_probes(screening, random);
    bool found = best_pair(screening, random, pair) > CLEAR;
    if (found) {
        point_last_factor(screening, pair, partners);
        learner_start_rule(learner, screening->conditions[pair[0]], screening->conditions[pair[1]]);
    }
    scope_close(scope);
    return found;
}
