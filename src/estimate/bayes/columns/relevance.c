/*
 * Given the coefficients, a variance would hardly move where the data are weak. So each coefficient
 * counts with its posterior mean, and for the share of it that the data determine (after MacKay).
 */
#include "estimate/bayes/columns/relevance.h"

#include "estimate/bayes/noise.h"

/* A strength's prior, over the variance that the data leave a constant: of a feature, and of all
 * rules together. */
static const double USUAL_STRENGTHS[] = {0.1, 2};
/* No term's variance is larger, or outcomes that separate would run away. */
static const double WIDEST_TERMS[] = {0.1, 0.3};
/* With a heavier tail, idle rules gather where few rows are, and blur the estimates there. */
static const VariancePrior RULE_RELEVANCE = {4, 1};
static const double LEAST_RELEVANCE = 1e-6, MOST_RELEVANCE = 1e6, LEAST_STRENGTH = 1e-14,
                    MOST_STRENGTH = 1;

typedef struct {
    double count, squares; /* the latter over the variance */
} Determined;

static void add_coefficient(Determined *sums, const ColumnLearner *learner, uint32_t term,
                            uint32_t k)
{
    size_t at = (size_t)term * learner->stride + k;
    double variance = term_variance(learner, term, k),
           rest = 1 / (1 + variance * learner->precisions[at]);
    sums->count += 1 - rest;
    sums->squares += variance * pow(rest * learner->pulls[at], 2);
}

/* A relevance is half-Cauchy in scale: an inverse gamma whose own scale is drawn too. */
static void draw_relevance(float *relevance, Determined sums, Random *random)
{
    double scale = 2 * random_gamma(random, 1) / (1 + 1 / *relevance);
    *relevance = (float)clamp(
        draw_variance(random, (VariancePrior){1, scale}, sums.count, sums.squares * *relevance),
        LEAST_RELEVANCE, MOST_RELEVANCE);
}

void learn_relevances(ColumnLearner *learner, const double *information, Random *random)
{
    uint32_t features = learner->features.encoding.feature_count;
    for (uint32_t block = 0, next = 0; block < learner->term_count; block = next) {
        Determined sums[2] = {{0, 0}, {0, 0}};
        for (; next < learner->term_count && learner->terms[next].block == block; next++)
            for (uint32_t k = 0; k < learner->width; k++)
                add_coefficient(&sums[k > 0], learner, next, k);
        for (int part = 0; part < 2; part++) {
            float *relevance = &learner->terms[block].relevance[part];
            if (block < features)
                draw_relevance(relevance, sums[part], random);
            else
                *relevance = (float)clamp(draw_variance(random, RULE_RELEVANCE, sums[part].count,
                                                        sums[part].squares * *relevance),
                                          LEAST_RELEVANCE, MOST_RELEVANCE);
            double strongest = 1e-30;
            for (uint32_t k = part; k < (part ? learner->width : 1); k++)
                strongest = fmax(strongest, learner->strengths[block >= features][k]);
            *relevance = (float)fmin(*relevance, WIDEST_TERMS[block >= features] / strongest);
        }
        check_cancel_at(block);
    }
    for (uint32_t k = 0; k < learner->width; k++) {
        Determined sums[2] = {{0, 0}, {0, 0}};
        for (uint32_t term = 0; term < learner->term_count; term++)
            add_coefficient(&sums[term >= features], learner, term, k);
        for (int of_rules = 0; of_rules < 2; of_rules++) {
            double *strength = &learner->strengths[of_rules][k];
            VariancePrior prior = {1,
                                   USUAL_STRENGTHS[of_rules] / information[k] /
                                       (of_rules ? GREATER(learner->term_count - features, 1) : 1)};
            *strength = clamp(draw_variance(random, prior, sums[of_rules].count,
                                            sums[of_rules].squares * *strength),
                              LEAST_STRENGTH, MOST_STRENGTH);
        }
        check_cancel();
    }
}
