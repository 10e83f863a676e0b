#include "estimate/bayes/likelihood.h"

#include "estimate/bayes/residuals.h"

enum { YOUNG_AGE = 12, ADULT_AGE = 30, REWEIGH_EVERY = 4 };
static const double FIRST_RATIO = 0.1, EXACT = 1e-12, LEAST_WEIGHT = 1e-12;
/* Weights are rewritten when a new ratio would change a heavy pair's by this share. */
static const double NOTICEABLE = 0.04;
/* A pair alone may move a score of variance 1 this far in a sweep; more could overshoot. */
static const double LONGEST_STEP = 2;
/* Factors would fit a residual of more standard deviations; under a link, a small pull is safe. */
static const double TRIMMED_FROM = 5, SAFE_PULL = 2.5;
static const double SKEW_MARGIN = 0.3;
/* If discounting hides all but this share of the variance, the tails are the rewards themselves. */
static const double LEAST_SHARE_KEPT = 0.03;

static NoiseRules rules_for(const Likelihood *likelihood, const FitOptions *options)
{
    NoiseRules rules = {&likelihood->weighting,
                        options->pair_effects &&
                            (likelihood->weighting.repeats || options->noise_sd != NOT_SET),
                        likelihood->family->link != LINK_IDENTITY,
                        NOT_SET,
                        false,
                        1};
    if (likelihood->family->link == LINK_LOGIT)
        rules.rarity = to_bits(
            pow(4 * link_slope(LINK_LOGIT, link_mean(LINK_LOGIT, likelihood->standard.offset)), 2),
            12);
    double noise_sd = options->noise_sd / likelihood->standard.unit;
    if (options->noise_sd != NOT_SET)
        rules.known_dispersion =
            to_bits(clamp(noise_sd * noise_sd / likelihood->weighting.whole, EXACT, 1e30), 24);
    else if (!likelihood->family->learns_dispersion)
        rules.known_dispersion = 1;
    return rules;
}

Likelihood *likelihood_new(const Pairs *history, const FitOptions *options)
{
    Likelihood *likelihood = NEW_ZEROED(Likelihood, 1);
    likelihood->history = history;
    likelihood->kurtosis = 3;
    likelihood->weighting = weighting_of(history);
    Scope scope = scope_open();
    likelihood->family = family_for(history, &likelihood->weighting, options);
    likelihood->standard = likelihood->family->standard(
        with_capped_weights(history, &likelihood->weighting), options->effects);
    scope_close(scope);
    if (likelihood->family->link == LINK_LOG && !likelihood->standard.inner.flat)
        likelihood->zeros = zeros_of(history, &likelihood->weighting, likelihood->standard.unit);
    likelihood->repeats_tell =
        options->noise_sd != NOT_SET ||
        (likelihood->family->repeats_differ ? likelihood->family->repeats_differ(history)
                                            : likelihood->weighting.spreads_tell);
    const NoiseRules *rules = &likelihood->rules;
    likelihood->rules = rules_for(likelihood, options);
    double dispersion =
        rules->known_dispersion != NOT_SET ? rules->known_dispersion : likelihood->weighting.mean;
    double ratio = rules->pair_effects ? FIRST_RATIO / dispersion : 0;
    likelihood->noise = (Noise){dispersion, ratio, likelihood->family->shape, TAILS_LIGHT, ratio};
    return likelihood;
}

/* Whether the sweep's own squared error tells all that there is to know about the noise. */
static bool is_plain(const Likelihood *likelihood)
{
    return !likelihood->rules.linked && !likelihood->rules.pair_effects &&
           likelihood->weighting.equal && !likelihood->weighting.spreads_tell &&
           likelihood->noise.tails == TAILS_LIGHT;
}

double likelihood_margin(const Likelihood *likelihood)
{
    return likelihood->noise.tails == TAILS_SKEWED
               ? 1 + SKEW_MARGIN * (1 - evidence_under(likelihood->kurtosis))
               : 1;
}

/* For the normal family, a pair of average weight has the weight 1. */
double likelihood_unit_variance(const Likelihood *likelihood)
{
    const Noise *noise = &likelihood->noise;
    return likelihood->rules.linked ? 1
                                    : clamp(likelihood_margin(likelihood) * noise->dispersion *
                                                (1 / likelihood->weighting.mean + noise->ratio),
                                            CHAIN_LEAST_NOISE, CHAIN_LARGEST);
}

void likelihood_restart_sums(Likelihood *likelihood)
{
    likelihood->passes = 0;
    for (int side = 0; side < SIDES; side++) {
        size_t bytes = likelihood->history->ids[side].count * sizeof(double);
        zero_bytes(likelihood->mean_sums[side], bytes);
        zero_bytes(likelihood->trimmed_sums[side], bytes);
    }
}

/* Holds a pair's pull on its score within the limit, and books the rest. */
static double trim(Likelihood *likelihood, const Chain *chain, const Batch *batch, uint32_t i,
                   double pull, double weight, double limit)
{
    double kept = clamp(pull, -limit, limit);
    for (int side = 0; side < SIDES && kept != pull; side++) {
        likelihood->trimmed_sums[side][batch->id[side][i]] += pull - kept;
        likelihood->trimmed_squares[side][batch->id[side][i]] +=
            (pull * pull - kept * kept) / weight * chain->steadiness[!side][batch->id[!side][i]];
    }
    return kept;
}

/* Writes a batch's rewards and weights to both sides' lists. `next` is each job's next place. */
static void store(Observations *observed, const Batch *batch, uint32_t *next)
{
    ObservedSide *workers = &observed->side[WORKERS], *jobs = &observed->side[JOBS];
    for (uint32_t i = 0; i < batch->count; i++) {
        uint32_t at = next[batch->id[JOBS][i]]++;
        workers->reward[batch->first + i] = jobs->reward[at] = batch->reward[i];
        if (workers->weight)
            workers->weight[batch->first + i] = jobs->weight[at] = batch->weight[i];
        observed->information += batch->weight[i];
    }
}

static void weigh(Likelihood *likelihood, const Chain *chain, Batch *batch, Random *random)
{
    const Noise *noise = &likelihood->noise;
    double usual = 1 / likelihood->weighting.mean + noise->ratio;
    for (uint32_t i = 0; i < batch->count; i++) {
        double weight =
            GREATER(usual * batch->weight[i] / (1 + noise->ratio * batch->weight[i]), LEAST_WEIGHT);
        double size = noise->tails == TAILS_LIGHT ? 0 : residual_size(noise, chain, batch, i);
        if (noise->tails == TAILS_HEAVY) {
            weight *= 2 * random_gamma(random, (TAIL_FREEDOM + 1) / 2) / (TAIL_FREEDOM + size);
        } else if (size > TRIMMED_FROM * TRIMMED_FROM) {
            double pull = weight * (batch->reward[i] - batch->score[i]);
            batch->reward[i] = batch->score[i] + trim(likelihood, chain, batch, i, pull, weight,
                                                      fabs(pull) * TRIMMED_FROM / sqrt(size)) /
                                                     weight;
        }
        batch->weight[i] = GREATER(weight, LEAST_WEIGHT);
    }
}

/* Moves each pair's averages this share of the way to what the draw gives. */
static void linearise(Likelihood *likelihood, const Chain *chain, Batch *batch, double share)
{
    const Noise noise = likelihood->noise;
    const Link link = likelihood->family->link;
    const double *old_rewards = likelihood->observed.side[WORKERS].reward + batch->first,
                 *old_weights = likelihood->observed.side[WORKERS].weight + batch->first;
    float *scores = likelihood->recent_scores + batch->first;
    for (uint32_t i = 0; i < batch->count; i++) {
        double mean = LESSER(batch->weight[i], 1) * batch->mean[i];
        likelihood->mean_sums[WORKERS][batch->id[WORKERS][i]] += mean;
        likelihood->mean_sums[JOBS][batch->id[JOBS][i]] += mean;
    }
    double gains[BATCH_PAIRS], bounded = link == LINK_LOGIT;
    for (uint32_t i = 0; i < batch->count; i++) {
        double mean = batch->mean[i], weight = batch->weight[i],
               slope = mean - bounded * mean * mean;
        double variance =
            variance_per_slope(&noise, link, mean, batch->floor[i]) + noise.ratio * weight * slope;
        gains[i] = weight * (1 + bounded * noise.ratio * slope) /
                   GREATER(noise.dispersion * variance, CHAIN_LEAST_NOISE * weight * slope);
    }
    for (uint32_t i = 0; i < batch->count; i++) {
        double mean = batch->mean[i], pull = gains[i] * (batch->reward[i] - mean);
        double curvature = gains[i] * (mean - bounded * mean * mean);
        if (fabs(pull) > SAFE_PULL) {
            double steadiness = steadiness_of(chain, batch, i);
            pull =
                trim(likelihood, chain, batch, i, pull, curvature,
                     GREATER(TRIMMED_FROM * sqrt(curvature / steadiness), SAFE_PULL / steadiness));
        }
        curvature = GREATER(curvature, fabs(pull) / LONGEST_STEP - 1);
        double old_pull = old_weights[i] * (old_rewards[i] - scores[i]);
        curvature = old_weights[i] + share * (curvature - old_weights[i]);
        scores[i] += (float)(share * (batch->score[i] - scores[i]));
        batch->weight[i] = GREATER(curvature, LEAST_WEIGHT);
        batch->reward[i] = scores[i] + (old_pull + share * (pull - old_pull)) / batch->weight[i];
    }
}

static void rewrite_observations(Likelihood *likelihood, const Chain *chain, double share,
                                 Random *random)
{
    Observations *observed = &likelihood->observed;
    uint32_t *next = CLONE(uint32_t, observed->side[JOBS].start, observed->side[JOBS].count);
    bool needs_scores = likelihood->rules.linked || likelihood->noise.tails != TAILS_LIGHT;
    observed->information = 0;
    for (int side = 0; side < SIDES; side++)
        zero_bytes(likelihood->trimmed_squares[side], observed->side[side].count * sizeof(double));
    for (Batch batch = {0}; next_batch(likelihood, needs_scores ? chain : NULL, &batch);) {
        if (likelihood->rules.linked)
            linearise(likelihood, chain, &batch, share);
        else
            weigh(likelihood, chain, &batch, random);
        store(observed, &batch, next);
    }
    release(next);
    likelihood->passes++;
    likelihood->weighed_ratio = likelihood->noise.ratio;
}

static void add_weights(Observations *observed)
{
    for (int side = 0; side < SIDES; side++)
        if (!observed->side[side].weight)
            observed->side[side].weight = NEW(double, observed->count);
}

static void measure_noise(Likelihood *likelihood, Chain *chain, Random *random)
{
    tally_residuals(likelihood, chain);
    /* An id's noise level needs whole observations. For outcomes and zeros, it is given. */
    bool levels = likelihood->family->learns_dispersion && !likelihood->zeros.lump[WORKERS] &&
                  !likelihood->weighting.many_partial;
    /* An id that has not had its spike yet would look steady, and never be tried again. */
    levels = levels && !(likelihood->rules.online && likelihood->noise.tails == TAILS_SKEWED);
    likelihood->kurtosis = tally_kurtosis(&likelihood->tally);
    likelihood->evidence = levels ? evidence_under(likelihood->kurtosis) : 0;
    if (is_plain(likelihood))
        return;
    draw_noise(&likelihood->noise, &likelihood->tally, &likelihood->rules, random);
    /* Below every floor, the data no longer say where the dispersion is. */
    double raise = fmax(to_bits(likelihood->zeros.least, 12) / likelihood->noise.dispersion, 1);
    likelihood->noise.dispersion *= raise;
    likelihood->noise.ratio /= raise;
    likelihood->noise.possible_ratio /= raise;
    if (likelihood->family->learns_shape && likelihood->age > YOUNG_AGE / 2)
        adjust_shape(&likelihood->noise.shape, &likelihood->tally);
    chain->noise = likelihood_unit_variance(likelihood);
}

/* A link has its own way with large residuals, and a noise that is given is taken as it is. */
static bool has_tails(const Likelihood *likelihood)
{
    return !likelihood->rules.linked && likelihood->rules.known_dispersion == NOT_SET;
}

void likelihood_start(Likelihood *likelihood, Chain *chain, Random *random)
{
    const Pairs *history = likelihood->history;
    likelihood->observed =
        observations_laid_out(history, likelihood->rules.linked || !likelihood->weighting.equal ||
                                           likelihood->noise.tails == TAILS_HEAVY);
    for (int side = 0; side < SIDES; side++) {
        likelihood->mean_sums[side] = NEW_ZEROED(double, history->ids[side].count);
        likelihood->trimmed_sums[side] = NEW_ZEROED(double, history->ids[side].count);
        likelihood->trimmed_squares[side] = NEW_ZEROED(double, history->ids[side].count);
    }
    if (likelihood->rules.linked) {
        ObservedSide *workers = &likelihood->observed.side[WORKERS];
        zero_bytes(workers->reward, pairs_count(history) * sizeof(double));
        zero_bytes(workers->weight, pairs_count(history) * sizeof(double));
        likelihood->recent_scores = NEW_ZEROED(float, pairs_count(history));
    } else if (likelihood->rules.known_dispersion == NOT_SET) {
        likelihood->noise.dispersion =
            chain->noise / (1 / likelihood->weighting.mean + likelihood->noise.ratio);
    } else {
        chain->noise = likelihood_unit_variance(likelihood);
    }
    measure_noise(likelihood, chain, random);
    /* A wild residual that factors have once been let fit no longer looks wild. */
    if (likelihood->age == 0 && has_tails(likelihood) && likelihood->kurtosis > HEAVY_KURTOSIS)
        likelihood->noise.tails = TAILS_SKEWED;
    rewrite_observations(likelihood, chain, 1, random);
}

static bool measuring_is_due(const Likelihood *likelihood)
{
    uint32_t age = likelihood->age, period = age < YOUNG_AGE    ? 1
                                             : age < ADULT_AGE  ? 2
                                             : age < MATURE_AGE ? 4
                                                                : 12;
    return age % (is_plain(likelihood) ? 5 * period : period) == 0;
}

void likelihood_follow(Likelihood *likelihood, Chain *chain, double squares, Random *random)
{
    const Noise *noise = &likelihood->noise;
    uint32_t age = ++likelihood->age;
    if (is_plain(likelihood) && likelihood->rules.known_dispersion == NOT_SET) {
        chain->noise =
            clamp(draw_variance(random, NOISE_PRIOR, likelihood->observed.count, squares),
                  CHAIN_LEAST_NOISE, CHAIN_LARGEST);
        likelihood->noise.dispersion = chain->noise * likelihood->weighting.mean;
    }
    if (measuring_is_due(likelihood))
        measure_noise(likelihood, chain, random);
    double change = fabs(noise->ratio - likelihood->weighed_ratio) /
                    (1 / likelihood->weighting.heavy + noise->ratio);
    bool outdated =
        likelihood->rules.linked || noise->tails != TAILS_LIGHT
            ? age < ADULT_AGE || age % 2 == 0
            : !likelihood->weighting.equal && age % REWEIGH_EVERY == 0 &&
                  change * (1 - likelihood->weighting.mean / likelihood->weighting.heavy) >
                      NOTICEABLE;
    if (outdated)
        rewrite_observations(likelihood, chain,
                             age < YOUNG_AGE   ? 0.7
                             : age < ADULT_AGE ? 0.5
                                               : 0.3,
                             random);
}

void likelihood_adapt(Likelihood *likelihood, const Chain *chain, Random *random)
{
    Noise *noise = &likelihood->noise;
    if (!has_tails(likelihood))
        return;
    Tails before = noise->tails;
    likelihood->tails_refused |=
        before == TAILS_HEAVY && tally_share_kept(&likelihood->tally) < LEAST_SHARE_KEPT;
    noise->tails = judge_tails(likelihood, chain);
    if (noise->tails == TAILS_HEAVY && likelihood->tails_refused)
        noise->tails = TAILS_SKEWED;
    if (noise->tails == TAILS_HEAVY)
        add_weights(&likelihood->observed);
    if (noise->tails != before) {
        likelihood->age = LESSER(likelihood->age, (uint32_t)YOUNG_AGE);
        rewrite_observations(likelihood, chain, 1, random);
    }
}
