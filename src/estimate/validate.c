#include "estimate/validate.h"

#include "base/random.h"
#include "estimate/complete.h"
#include "estimate/observations.h"

/* A rank of MEAN_ONLY stands for no fit at all. */
enum { MEAN_ONLY = -2 };

static const struct {
    const char *name;
    Method method;
    int32_t rank;
} RIVALS[VALIDATED_METHODS] = {{"mean", METHOD_NAIVE, MEAN_ONLY},
                               {"naive", METHOD_NAIVE, RANK_NOT_SET},
                               {"effects", METHOD_BAYES, 0},
                               {"nuclear", METHOD_NUCLEAR, RANK_NOT_SET},
                               {"bayes", METHOD_BAYES, RANK_NOT_SET}};

static const Model *fit_rival(int rival, const Pairs *training, int32_t seed,
                              const Attributes *const attributes[SIDES])
{
    if (RIVALS[rival].rank == MEAN_ONLY) {
        Model *model = model_new((Ids[]){ids_empty(), ids_empty()}, 0);
        model->mean = units_of(training, true).centre;
        return model;
    }
    FitOptions options = fit_defaults(RIVALS[rival].method);
    options.rank = RIVALS[rival].rank;
    options.seed = seed;
    options.quiet = true;
    for (int side = 0; options.method == METHOD_BAYES && side < SIDES; side++)
        options.attributes[side] = attributes[side];
    return complete(training, &options);
}

/* Of each held-out pair's squared error e and weight w, in units that cannot overflow. */
typedef struct {
    double e, ee, ew;
} Errors;

static void add_errors(Errors *sums, const Model *model, const Pairs *held_out, const Units *units)
{
    const uint32_t *workers = ids_locate(&held_out->ids[WORKERS], &model->ids[WORKERS]),
                   *jobs = ids_locate(&held_out->ids[JOBS], &model->ids[JOBS]);
    for (Cell cell = {0}; next_cell(&held_out->pattern, &cell);) {
        Summary pair = pairs_summary(held_out, cell.number);
        double gap = fmin(
                   fabs(pair.mean - model_estimate(model, workers[cell.row], jobs[cell.column])) /
                       units->scale,
                   1e50),
               weight = pair.weight / units->mean_weight;
        double error = weight * gap * gap +
                       fmin(pair.spread / units->mean_weight / units->scale / units->scale, 1e100);
        *sums = (Errors){sums->e + error, sums->ee + error * error, sums->ew + error * weight};
    }
}

void validate(const Pairs *history, uint32_t folds, int32_t seed,
              const Attributes *const attributes[SIDES], Verdict verdicts[VALIDATED_METHODS])
{
    uint32_t count = pairs_count(history);
    Random random = random_stream(seed, STREAM_FOLDS, 1);
    const uint32_t *order = random_permutation(&random, count);
    Units units = units_of(history, true);
    Errors sums[VALIDATED_METHODS] = {{0}};
    double squared_weights = 0;
    for (uint32_t fold = 0; fold < LESSER(folds, count); fold++) {
        Scope scope = scope_open();
        PairsAssembly parts[2] = {pairs_begin(history->ids, count),
                                  pairs_begin(history->ids, count / folds + 1)};
        for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
            Summary pair = pairs_summary(history, cell.number);
            pairs_append(&parts[order[cell.number] % folds == fold], cell.row, cell.column, pair);
            squared_weights += fold == 0 ? pow(pair.weight / units.mean_weight, 2) : 0;
        }
        const Pairs *training = pairs_trimmed(pairs_finish(&parts[0])),
                    *held_out = pairs_finish(&parts[1]);
        for (int rival = 0; rival < VALIDATED_METHODS; rival++)
            add_errors(&sums[rival], fit_rival(rival, training, seed, attributes), held_out,
                       &units);
        scope_close(scope);
    }
    /* The error of a ratio of sums over independent pairs, and then of its root. */
    for (int rival = 0; rival < VALIDATED_METHODS; rival++) {
        double mean = sums[rival].e / count,
               squares = sums[rival].ee - 2 * mean * sums[rival].ew + mean * mean * squared_weights;
        verdicts[rival] = (Verdict){
            RIVALS[rival].name, units.scale * sqrt(mean),
            mean > 0 ? units.scale * sqrt(fmax(squares, 0) / count / (count - 1) / mean) / 2 : 0};
    }
}
