#include "estimate/bayes/noise/plateau.h"

#include "data/limits.h"

/* The heights, over the mean reward, are LOWEST times powers of 2^(1/4). */
static const double LOWEST = 2, HEIGHTS_AN_OCTAVE = 4;
static double height_at(int place)
{
    return LOWEST * exp2(place / HEIGHTS_AN_OCTAVE);
}

/* The integral of (reward - t) / V(t) up to the mean, less what the mean does not change. */
static double quasi_likelihood(Polynomial variance, double reward, double mean)
{
    double ratio = variance.quadratic * mean / variance.linear;
    return -reward / variance.linear * log1p(1 / ratio) - log1p(ratio) / variance.quadratic;
}

void add_plateau_evidence(PlateauTally *tally, Polynomial variance, const Residuals *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        double mean = batch->mean[i], reward = mean + batch->residual[i];
        if (mean <= LOWEST)
            continue;
        int place = LESSER((int)(HEIGHTS_AN_OCTAVE * log2(mean / LOWEST)), PLATEAU_HEIGHTS - 1);
        double weight = batch->precision[i] * polynomial_at(variance, mean);
        tally->weights[place] += weight;
        tally->rewards[place] += weight * reward;
        tally->fits[place] += weight * quasi_likelihood(variance, reward, mean);
    }
}

void learn_plateau(Noise *noise, const PlateauTally *tally, double share)
{
    double weight = 0, rewards = 0, fit = 0;
    for (int place = PLATEAU_HEIGHTS; place-- > 0;) {
        weight += tally->weights[place];
        rewards += tally->rewards[place];
        fit += tally->fits[place];
        double gain = weight * quasi_likelihood(noise->variance, rewards / (weight + 1e-300),
                                                height_at(place)) -
                      fit;
        noise->plateau_evidence[place] += share * (gain - noise->plateau_evidence[place]);
    }
}

void set_plateau(Model *model, const Likelihood *likelihood)
{
    const double *evidence = likelihood->noise.plateau_evidence;
    int best = 0;
    for (int place = 1; place < PLATEAU_HEIGHTS; place++)
        best = evidence[place] > evidence[best] ? place : best;
    if (evidence[best] < NO_PLATEAU_HEAD_START)
        return;
    double height = height_at(best) * likelihood->standard.span / model->scale.unit;
    /* A pair's own rewards may have shown more. */
    for (Cell cell = {0}; model_has_own_scores(model) && next_cell(&model->own.pattern, &cell);) {
        double own = numbers_at(&model->own.score, cell.number);
        if (own > model_formula(model, cell.row, cell.column))
            height = fmax(height, link_mean(LINK_LOG, own));
    }
    *(model->scale.unit > 0 ? &model->upper : &model->lower) =
        clamp(model->scale.origin + model->scale.unit * height, -MAX_REWARD, MAX_REWARD);
}
