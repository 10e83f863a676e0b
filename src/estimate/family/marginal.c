#include "estimate/family/marginal.h"

#include "base/kernels.h"
#include "base/sort.h"

enum { FEWEST_SAMPLED = 64, POINTS = 13 };
static const double FARTHEST_POINT = 3; /* in standard deviations */
static const double FLATTENING = 0.45;  /* of a logistic curve, by a variance of its score */
static const double SAMPLED_CELLS = 2e6;
/* Past this variance, a log-normal's mean would come from tails that no data have shown. */
static const double MOST_LOG_VARIANCE = 2.5, LEAST_SCALE = 1e-3;

/* The logit of the expected rate, to about 0.01 of that rate. In the middle, uncertainty scales a
 * score; far out, where a rate behaves as an exponential does, it takes half the variance off. */
static double expected_logit(double score, double variance)
{
    double root = sqrt(1 + FLATTENING * variance);
    return score -
           variance * (link_mean(LINK_LOGIT, 4 * FLATTENING * score / (root * (root + 1))) - 0.5);
}

/*
 * The line closest to the expected scores, by least squares. Each counts by the logistic curve's
 * slope there, since a miss far out in a tail changes no rate.
 */
static Marginal logistic_marginal(double centre, double spread, double variance)
{
    double gaps[POINTS], expected[POINTS], weights[POINTS], all = 0, gap = 0, level = 0;
    for (int at = 0; at < POINTS; at++) {
        double deviate = FARTHEST_POINT * (2.0 * at / (POINTS - 1) - 1);
        gaps[at] = spread * deviate;
        expected[at] = expected_logit(centre + gaps[at], variance);
        double rate = link_mean(LINK_LOGIT, -fabs(expected[at]));
        all += weights[at] = link_exp(-deviate * deviate / 2) * link_slope(LINK_LOGIT, rate);
        gap += weights[at] * gaps[at];
        level += weights[at] * expected[at];
    }
    double products = 0, squares = 0;
    for (int at = 0; at < POINTS; at++) {
        products += weights[at] * (gaps[at] - gap / all) * (expected[at] - level / all);
        squares += weights[at] * (gaps[at] - gap / all) * (gaps[at] - gap / all);
    }
    double scale = clamp(products / squares, LEAST_SCALE, 1);
    return (Marginal){(level - scale * gap) / all - centre, scale, spread};
}

Marginal marginal_of(Link link, double centre, double spread, double variance)
{
    spread = clamp(spread, 0.1, LOGIT_REACH);
    if (link == LINK_LOGIT)
        return logistic_marginal(clamp(centre, -LOGIT_REACH, LOGIT_REACH), spread,
                                 clamp(variance, 0, 1e4));
    return (Marginal){link == LINK_LOG ? clamp(variance, 0, MOST_LOG_VARIANCE) / 2 : 0, 1, spread};
}

static void add_mean_squares(const Model *model, int side, double *squares)
{
    uint32_t count = model->ids[side].count;
    for (uint32_t i = 0; i < count; i++) {
        for (size_t k = 0; k <= learned_rank(model); k++)
            squares[k] += pow(model_row(model, side, i)[k], 2) / count;
        check_cancel_at(i);
    }
}

/* The link's mean slope over an id's pairs, which is how much its uncertainty counts in the usual
 * one. Ids far out on a logistic curve are the most in uncertainty, but that moves no rate. */
static double steepness_of(const Model *model, int side, uint32_t id, const double *of_partners)
{
    if (model->scale.link != LINK_LOGIT)
        return 1;
    const double *row = model_row(model, side, id), *variances = model_variances(model, side, id);
    double spread = variances[0] + of_partners[0];
    for (size_t k = 1; k <= learned_rank(model); k++)
        spread += (row[k] * row[k] + variances[k]) * of_partners[k];
    double root = sqrt(1 + FLATTENING * spread);
    return link_slope(LINK_LOGIT, link_mean(LINK_LOGIT, -fabs(model->mean + row[0]) / root)) / root;
}

Marginaliser marginaliser_of(const Model *model, int side)
{
    size_t width = learned_rank(model) + 1;
    Marginaliser marginaliser = {model, side, NEW_ZEROED(double, 2 * width)};
    double all = 1e-300, *own_squares = NEW_ZEROED(double, width),
           *uncertainties = marginaliser.squares + width;
    add_mean_squares(model, side, own_squares);
    add_mean_squares(model, !side, marginaliser.squares);
    for (uint32_t i = 0; i < model->ids[!side].count; i++) {
        double steepness = steepness_of(model, !side, i, own_squares);
        all += steepness;
        for (size_t k = 0; k < width; k++)
            uncertainties[k] += steepness * model_variances(model, !side, i)[k];
        check_cancel_at(i);
    }
    for (size_t k = 0; k < width; k++)
        uncertainties[k] /= all;
    release(own_squares);
    return marginaliser;
}

double own_variance(const Marginaliser *marginaliser, const double *variances)
{
    double variance = variances[0];
    for (size_t k = 1; k <= learned_rank(marginaliser->model); k++)
        variance += variances[k] * marginaliser->squares[k];
    return variance;
}

void marginalise_row(const Marginaliser *marginaliser, double *row, const double *variances,
                     double allowed)
{
    const Model *model = marginaliser->model;
    const double *uncertainties = marginaliser->squares + learned_rank(model) + 1;
    double spread = marginaliser->squares[0],
           variance = own_variance(marginaliser, variances) - allowed + uncertainties[0] +
                      model->context_variance + unsmeared_luck(model);
    for (size_t k = 1; k <= learned_rank(model); k++) {
        spread += row[k] * row[k] * marginaliser->squares[k];
        variance += row[k] * row[k] * uncertainties[k];
    }
    Marginal common = model->marginal;
    double centre = model->mean - common.shift + row[0] / common.scale;
    Marginal own = marginal_of(model->scale.link, centre, sqrt(spread) / common.scale, variance);
    row[0] = centre + own.shift - model->mean;
    for (size_t k = 1; k <= learned_rank(model); k++)
        row[k] *= own.scale / common.scale;
}

void marginalise(Model *model)
{
    if (model->scale.link == LINK_IDENTITY)
        return;
    Marginaliser marginalisers[SIDES] = {marginaliser_of(model, WORKERS),
                                         marginaliser_of(model, JOBS)};
    double spread = marginalisers[WORKERS].squares[0] + marginalisers[JOBS].squares[0];
    for (size_t k = 1; k <= learned_rank(model); k++)
        spread += marginalisers[WORKERS].squares[k] * marginalisers[JOBS].squares[k];
    for (int side = 0; side < SIDES; side++)
        model->usual_variance[side] = own_variance(
            &marginalisers[side], marginalisers[!side].squares + learned_rank(model) + 1);
    Marginal common = model->marginal =
        marginal_of(model->scale.link, model->mean, sqrt(spread),
                    model->usual_variance[WORKERS] + model->usual_variance[JOBS] +
                        model->context_variance + unsmeared_luck(model));
    model->mean += common.shift;
    for (int side = 0; side < SIDES; side++) {
        for (size_t k = 0, width = learned_rank(model) + 1; k < width; k++) {
            marginalisers[side].squares[k] *= k > 0 ? common.scale : common.scale * common.scale;
            marginalisers[side].squares[width + k] /= k > 0 ? common.scale : 1;
        }
        for (uint32_t i = 0; i < model->ids[side].count; i++) {
            double *row = model_row(model, side, i), *variances = model_variances(model, side, i);
            row[0] *= common.scale;
            for (size_t k = 1; k <= learned_rank(model); k++) {
                row[k] *= sqrt(common.scale);
                variances[k] /= common.scale;
            }
            marginalise_row(&marginalisers[side], row, variances, 0);
            check_cancel_at(i);
        }
    }
}

/* Evenly spaced by their effects, and laid out for the kernel. */
static Tiles sample_of_side(const Model *model, int side, uint32_t *count)
{
    uint32_t ids = model->ids[side].count, rank = learned_rank(model);
    *count = (uint32_t)fmin(fmax(SAMPLED_CELLS / model->ids[!side].count, FEWEST_SAMPLED), ids);
    double *effects = NEW(double, ids),
           *numbers = allocate_aligned(round_up(*count, TILE) * (rank + 1), sizeof(double));
    for (uint32_t i = 0; i < ids; i++)
        effects[i] = model_row(model, side, i)[0];
    const uint32_t *order = order_descending(effects, ids);
    Tiles tiles = {numbers,  (uint32_t)(round_up(*count, TILE) / TILE),
                   rank,     -INFINITY,
                   INFINITY, {model->scale.link, 0, 1},
                   1};
    for (uint64_t i = 0; i < *count; i++)
        for (size_t k = 0; k <= rank; k++)
            numbers[tile_offset(&tiles, i, k)] =
                model_row(model, side, order[(2 * i + 1) * ids / (2 * (uint64_t)*count)])[k] +
                (k == 0 ? model->mean : 0);
    return tiles;
}

void set_newcomer_gaps(Model *model, const Model *base, int side, const uint32_t *ids,
                       uint32_t count)
{
    Scope scope = scope_open();
    uint32_t sampled;
    Tiles partners = sample_of_side(base, !side, &sampled);
    const double *newcomer = model_row(model, !side, NO_ID);
    double *means = NEW(double, (size_t)partners.tile_count *TILE);
    for (uint32_t i = 0; i < count; i++) {
        double *row = model_row(model, side, ids ? ids[i] : i), mean = 0,
               plain = model->mean + row[0] + newcomer[0];
        kernels()->score_tiles(&partners, row, 0, partners.tile_count, means);
        for (uint32_t at = 0; at < sampled; at++)
            mean += means[at];
        for (size_t k = 1; k <= learned_rank(model); k++)
            plain += row[k] * newcomer[k];
        row[newness_column(model, !side)] =
            clamp(link_score(model->scale.link, mean / sampled) - plain, -LOGIT_REACH, LOGIT_REACH);
        check_cancel();
    }
    scope_close(scope);
}

void level_newcomers(Model *model)
{
    for (int side = 0; side < SIDES; side++) {
        uint32_t count = model->ids[!side].count, column = newness_column(model, side);
        double mean = 0;
        set_newcomer_gaps(model, model, !side, NULL, count);
        for (uint32_t i = 0; i < count; i++)
            mean += model_row(model, !side, i)[column] / count;
        for (uint32_t i = 0; i < count; i++)
            model_row(model, !side, i)[column] -= mean;
        model_row(model, side, NO_ID)[0] += mean;
        model_row(model, side, NO_ID)[column] = 1;
    }
}
