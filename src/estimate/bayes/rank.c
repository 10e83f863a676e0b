#include "estimate/bayes/rank.h"
#include "estimate/bayes/columns/moves.h"
#include "estimate/bayes/terms/hyperparameters.h"

/* Idle factors sit at about the limit, and prospectors above it. So a draw and its mean must both
 * clear this margin. */
static const double FIRM_MARGIN = 2;
/* Idle factors start large enough to fit the noise, and so exceed the margin until they fade. */
static const double FIRST_EXCESS = 3, FADING_SWEEPS = 40;
/* What columns can fit by chance, they fit like so many ids. */
static const double COLUMNS_AS_IDS = 150;
/* Keeps the turn of a factor that one side has switched off finite. */
static const double LEAST_SHARE_OF_FACTORS = 1e-4;

/* Terms that cancel leave a small sum, which each turn would stretch. So their own sizes count. */
static const double SHARE_OF_TERMS = 0.05;

static void add_terms(const ColumnLearner *learner, double variance_of_row, double *sums)
{
    for (size_t at = 0; at < (size_t)learner->term_count * learner->stride; at += learner->stride) {
        const float *coefficients = learner->coefficients + at;
        double rows = SHARE_OF_TERMS * learner->precisions[at] * variance_of_row;
        for (size_t k = 1; k < learner->width; k++)
            for (size_t l = 1; l <= k; l++)
                sums[packed_index(k, l)] += rows * coefficients[k] * coefficients[l];
    }
    check_cancel();
}

/* Of a side's factors, with their prior as one more id, and with what contexts add to the jobs'. */
static Matrix factor_covariance(const Sampler *sampler, int at, bool steady)
{
    const Side *side = &sampler->sides[at];
    const ColumnLearner *contexts = at == JOBS ? sampler->learners.contexts[at] : NULL;
    size_t rank = side->width - 1;
    double *sums = NEW(double, system_length(side->width)),
           *added = NEW_ZEROED(double, system_length(side->width)), trace = 0;
    double share = side->count > 1 || !contexts ? 1.0 / (side->count + 1) : 0;
    sum_products(side, steady ? side->steady : side->table, NULL, side->mean, side->count, sums);
    if (contexts) {
        sum_products(side, contexts->outputs, NULL, NULL, contexts->features.units, added);
        add_terms(contexts, sampler->likelihood.rewards.count / sampler->likelihood.information,
                  added);
    }
    Matrix covariance = matrix_new(rank, rank);
    for (size_t k = 0; k < rank; k++) {
        for (size_t l = 0; l < rank; l++)
            matrix_row(covariance, k)[l] =
                (sums[packed_index(k + 1, l + 1)] + (k == l) * side->variance[k + 1]) * share +
                added[packed_index(k + 1, l + 1)] / sampler->likelihood.rewards.count;
        trace += matrix_row(covariance, k)[k];
    }
    for (size_t k = 0; k < rank; k++)
        matrix_row(covariance, k)[k] += LEAST_SHARE_OF_FACTORS * trace / (double)rank + 1e-30;
    return covariance;
}

/*
 * Sets the mean square of each direction of the factors' product, the strongest first, and for each
 * side the matrix that turns its factors to those directions.
 */
static void principal_turns(const Sampler *sampler, bool steady, double *strengths,
                            Matrix turns[SIDES])
{
    size_t rank = sampler_rank(sampler);
    Matrix vectors = factor_covariance(sampler, !sampler->larger, false);
    double *values = NEW(double, rank);
    symmetric_eigen(vectors, values);
    Matrix root = matrix_transposed(vectors), inverse = matrix_transposed(vectors);
    for (size_t at = 0; at < rank * rank; at++) {
        root.values[at] *= sqrt(values[at % rank]);
        inverse.values[at] /= sqrt(values[at % rank]);
    }
    vectors =
        cross_product(root, multiply(factor_covariance(sampler, sampler->larger, steady), root));
    symmetric_eigen(vectors, values);
    Matrix up = matrix_new(rank, rank), down = matrix_new(rank, rank);
    for (size_t k = 0; k < rank; k++) {
        strengths[k] = fmax(values[rank - 1 - k], 1e-30);
        for (size_t l = 0; l < rank; l++) {
            matrix_row(up, l)[k] = matrix_row(vectors, rank - 1 - k)[l] * pow(strengths[k], 0.25);
            matrix_row(down, l)[k] = matrix_row(vectors, rank - 1 - k)[l] / pow(strengths[k], 0.25);
        }
    }
    turns[!sampler->larger] = multiply(inverse, up);
    turns[sampler->larger] = multiply(root, down);
}

/* Rotations mix slowly, and until they have, a weak signal is smeared over every factor. */
static void turn_side(Sampler *sampler, int at, Matrix turn)
{
    Side *side = &sampler->sides[at];
    double means[MOST_WIDTH] = {0}, variances[MOST_WIDTH] = {0};
    turn_rows(side->table, side->count, side->stride, turn);
    if (side->time_bins)
        turn_rows(side->slot_table, side->slots, side->stride, turn);
    for (size_t k = 0; k < turn.rows; k++)
        for (size_t l = 0; l < turn.columns; l++) {
            means[l] += side->mean[k + 1] * matrix_row(turn, k)[l];
            variances[l] += side->variance[k + 1] * pow(matrix_row(turn, k)[l], 2);
        }
    memcpy(side->mean + 1, means, turn.columns * sizeof(double));
    if (side->repeats > 0)
        memcpy(side->variance + 1, variances, turn.columns * sizeof(double));
    for (ColumnLearner **learner = learners_at(sampler, at, (ColumnLearner *[3]){0}); *learner;
         learner++)
        learner_turn(*learner, turn);
}

RankVerdict adapt_rank(Sampler *sampler, bool lines_up)
{
    uint32_t rank = sampler_rank(sampler);
    if (rank == 0)
        return RANK_SUFFICES;
    Scope scope = scope_open();
    double strengths[MOST_WIDTH] = {0},
           limit = detection_limit(&sampler->likelihood) + learners_exist(&sampler->learners) *
                                                               COLUMNS_AS_IDS /
                                                               sampler->likelihood.information;
    Matrix turns[SIDES], unused[SIDES];
    principal_turns(sampler, false, strengths, turns);
    sampler->signal = 0;
    for (uint32_t k = 0; k < rank; k++)
        sampler->signal += fmax(strengths[k] / limit - FIRM_MARGIN, 0);
    double last_but_one = rank > 1 && rank < sampler->rank_limit ? strengths[rank - 2] / limit : 0;
    if (last_but_one > FIRM_MARGIN) {
        principal_turns(sampler, true, strengths, unused);
        last_but_one = fmin(last_but_one, strengths[rank - 2] / limit);
    }
    bool wants_more =
        last_but_one > FIRM_MARGIN + FIRST_EXCESS * fmax(1 - sampler->age / FADING_SWEEPS, 0);
    for (int side = 0; (lines_up || wants_more) && side < SIDES; side++)
        turn_side(sampler, side, turns[side]);
    scope_close(scope);
    if (wants_more)
        sampler_climb(sampler);
    return wants_more ? RANK_RAISED : last_but_one > FIRM_MARGIN ? RANK_UNDECIDED : RANK_SUFFICES;
}
