/*
 * Given the coefficients, a variance would hardly move where the data are weak. So each coefficient
 * counts with its posterior mean, and for the share of it that the data determine (MacKay 1992,
 * Bayesian interpolation). This is an approximation, not a Gibbs step.
 */
#include "estimate/bayes/columns/scales.h"

static const double LEAST_LOCAL_SCALE = 1e-6, MOST_LOCAL_SCALE = 1e6, LEAST_GLOBAL_SCALE = 1e-14;

Determined determined_of(const ColumnLearner *learner, uint32_t term, uint32_t k)
{
    size_t at = (size_t)term * learner->stride + k;
    double variance = term_variance(learner, term, k),
           rest = 1 / (1 + variance * learner->precisions[at]);
    return (Determined){sqrt(variance) * rest * learner->gradients[at], 1 - rest};
}

typedef struct {
    double count, squares; /* the latter over the variance */
} Sums;

static void add_coefficient(Sums *sums, const ColumnLearner *learner, uint32_t term, uint32_t k)
{
    Determined found = determined_of(learner, term, k);
    sums->count += found.share;
    sums->squares += found.mean * found.mean;
}

/* A line's or a level's is half-Cauchy in scale: an inverse gamma whose own scale is drawn too. */
static double draw_local_scale(TermKind kind, double before, Sums sums, Random *random)
{
    VariancePrior prior = LOCAL_SCALE_PRIOR;
    if (kind == OF_FIELD)
        prior = (VariancePrior){1, 2 * random_gamma(random, 1) / (1 + 1 / before)};
    return clamp(draw_variance(random, prior, sums.count, sums.squares * before), LEAST_LOCAL_SCALE,
                 MOST_LOCAL_SCALE);
}

static void learn_global_scales(ColumnLearner *learner, uint32_t k, double information,
                                Random *random)
{
    Sums sums[TERM_KINDS] = {{0, 0}};
    for (uint32_t term = 0; term < learner->term_count; term++)
        add_coefficient(&sums[term_kind(learner, term)], learner, term, k);
    for (int kind = 0; kind < TERM_KINDS; kind++) {
        double *global_scale = &learner->global_scales[kind][k];
        VariancePrior prior = GLOBAL_SCALE_PRIORS[kind];
        prior.variance /= information;
        *global_scale = clamp(
            draw_variance(random, prior, sums[kind].count, sums[kind].squares * *global_scale),
            LEAST_GLOBAL_SCALE, MOST_GLOBAL_SCALES[kind]);
    }
    check_cancel();
}

/* The log of the Bayes factor for a field's block; false if no data bear on it. */
static bool evidence_for(const ColumnLearner *learner, uint32_t block, double *evidence)
{
    const Term *terms = learner->terms;
    bool seen = false;
    *evidence = 0;
    for (uint32_t term = block; term < learner->term_count && terms[term].block == block; term++)
        for (uint32_t k = 0; k < learner->width; k++) {
            size_t at = (size_t)term * learner->stride + k;
            double variance = terms[block].local_scale[k > 0] * learner->global_scales[OF_FIELD][k],
                   odds = 1 + variance * learner->precisions[at];
            *evidence += (variance * pow(learner->gradients[at], 2) / odds - log(odds)) / 2;
            seen |= learner->precisions[at] > 0;
        }
    check_cancel_at(block);
    return seen;
}

/* A heavy-tailed scale alone leaves each idle column a quarter of its noise. The share of the
 * blocks that are on has a flat prior. */
void switch_fields(ColumnLearner *learner, Random *random)
{
    uint32_t end = first_inducing_point(&learner->features.encoding);
    double counts[2] = {1, 1}, evidence;
    for (uint32_t block = 0; block < end; block++)
        counts[learner->terms[block].off] += evidence_for(learner, block, &evidence);
    double odds = random_gamma(random, counts[0]) / (random_gamma(random, counts[1]) + 1e-300);
    for (uint32_t block = 0; block < end; block++)
        if (evidence_for(learner, block, &evidence))
            learner->terms[block].off =
                random_uniform(random) * (1 + odds * exp(fmin(evidence, 100))) < 1;
}

void learn_local_scales(ColumnLearner *learner, const double *information, Random *random)
{
    for (uint32_t block = 0, next = 0; block < learner->term_count; block = next) {
        TermKind kind = term_kind(learner, block);
        Sums sums[2] = {{0, 0}, {0, 0}};
        for (; next < learner->term_count && learner->terms[next].block == block; next++)
            for (uint32_t k = 0; k < learner->width; k++)
                add_coefficient(&sums[k > 0], learner, next, k);
        for (int part = 0; part < 2; part++) {
            float *local_scale = &learner->terms[block].local_scale[part];
            double strongest = 1e-30;
            for (uint32_t k = part; k < (part ? learner->width : 1); k++)
                strongest = fmax(strongest, learner->global_scales[kind][k]);
            *local_scale = (float)fmin(draw_local_scale(kind, *local_scale, sums[part], random),
                                       WIDEST_TERMS[kind] / strongest);
        }
        check_cancel_at(block);
    }
    for (uint32_t k = 0; k < learner->width; k++)
        learn_global_scales(learner, k, information[k], random);
}

double evidence_of_terms(const ColumnLearner *learner, uint32_t first, uint32_t end)
{
    double evidence = 0;
    for (uint32_t term = first; term < end; term++)
        for (uint32_t k = 0; k < learner->width; k++) {
            size_t at = (size_t)term * learner->stride + k;
            double variance = term_variance(learner, term, k),
                   odds = 1 + variance * learner->precisions[at];
            evidence += (variance * pow(learner->gradients[at], 2) / odds - log(odds)) / 2;
        }
    return evidence;
}
