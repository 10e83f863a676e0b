#include "estimate/bayes/terms/drift.h"

enum { PARTS = 2, CHOICES = 3, WEIGHED_SLOTS = 30000 };
/* In units of the whole log's time. */
static const double FIRST_RATE = 0.3, LEAST_RATE = 1e-5, MOST_RATE = 100;
/* Single precision needs some room at both ends. */
static const double LEAST_LOSS = 1e-6, MOST_LOSS = 7;

/* As PathBatch lays them out. */
static void set_keeps(const TimeBins *time_bins, uint32_t batch, const double rates[PARTS],
                      float *keeps)
{
    for (uint32_t slot = time_bins->first[batch]; slot < time_bins->first[batch + 1];
         slot += RIDGE_BATCH)
        for (int part = 0; part < PARTS; part++, keeps += RIDGE_BATCH)
            for (size_t lane = 0; lane < RIDGE_BATCH; lane++)
                keeps[lane] = expf(-(float)clamp(rates[part] * time_bins->gaps[slot + lane],
                                                 LEAST_LOSS, MOST_LOSS));
}

static void set_rates(Side *side, const double rates[PARTS])
{
    memcpy(side->rates, rates, sizeof side->rates);
    for (uint32_t batch = 0; batch < side->time_bins->batches; batch++) {
        set_keeps(side->time_bins, batch, rates,
                  side->keeps + (size_t)PARTS * side->time_bins->first[batch]);
        check_cancel_at((size_t)batch * 64 + 63);
    }
}

void start_drift(Side *side, double days)
{
    side->most_rate = clamp(days / SHORTEST_MEMORY, 1, MOST_RATE);
    side->keeps = NEW(float, (size_t)PARTS * side->slots);
    set_rates(side, (double[]){FIRST_RATE, FIRST_RATE});
}

static void weigh_rates(const Side *side, const Ridge *ridge, double rates[CHOICES][PARTS],
                        Random *random, double *evidence)
{
    const TimeBins *time_bins = side->time_bins;
    Scope scope = scope_open();
    BatchPriors priors;
    float *keeps = NEW(float, (size_t)CHOICES *PARTS *RIDGE_BATCH * time_bins->most_steps);
    PathBatch paths = side_paths(side, &priors);
    paths.keeps = keeps;
    uint32_t step = side->slots / WEIGHED_SLOTS + 1;
    for (uint32_t batch = random_below(random, step); batch < time_bins->batches; batch += step) {
        open_batch(side, batch, &priors, &paths);
        for (size_t choice = 0; choice < CHOICES; choice++)
            set_keeps(time_bins, batch, rates[choice],
                      keeps + choice * PARTS * RIDGE_BATCH * paths.steps);
        kernels()->weigh_paths(ridge, &paths, CHOICES, evidence);
        check_cancel();
    }
    scope_close(scope);
}

/* A step of Metropolis for each rate, both weighed in one pass. */
void learn_rates(Side *side, const Ridge *ridge, bool searching, Random *random)
{
    double rates[CHOICES][PARTS], evidence[CHOICES] = {0};
    for (int choice = 0; choice < CHOICES; choice++)
        for (int part = 0; part < PARTS; part++) {
            double reach = choice != part + 1                     ? 0
                           : searching || random_bits(random) % 2 ? 1.5
                                                                  : 0.4;
            rates[choice][part] = clamp(side->rates[part] * exp(reach * random_normal(random)),
                                        LEAST_RATE, side->most_rate);
            evidence[choice] -= STILLNESS_OF_IDS * log(rates[choice][part]);
        }
    weigh_rates(side, ridge, rates, random, evidence);
    double chosen[PARTS];
    for (int part = 0; part < PARTS; part++) {
        chosen[part] =
            rates[log(random_uniform(random)) < evidence[part + 1] - evidence[0] ? part + 1 : 0]
                 [part];
    }
    if (chosen[0] != side->rates[0] || chosen[1] != side->rates[1])
        set_rates(side, chosen);
}

const float *table_as_of(const Side *side, const float *table, Random *random)
{
    if (!side->time_bins)
        return table;
    float *moved = NEW_ZEROED(float, (size_t)side->count * side->stride);
    for (size_t id = 0; id < side->count; id++) {
        double keeps[PARTS] = {exp(-side->rates[0] * side->time_bins->absences[id]),
                               exp(-side->rates[1] * side->time_bins->absences[id])};
        for (size_t k = 0, at = id * side->stride; k < side->width; k++, at++) {
            double centre = side->mean[k] + (side->centres ? side->centres[at] : 0),
                   keep = keeps[k > 0];
            moved[at] = (float)(centre + keep * (table[at] - centre) +
                                (random ? sqrt(side->variance[k] * (1 - keep * keep)) *
                                              random_normal(random)
                                        : 0));
        }
        check_cancel_at(id);
    }
    return moved;
}

double kept_of_factors(const Side *side)
{
    double kept = 0;
    for (size_t id = 0; side->time_bins && id < side->count; id++) {
        kept += exp(-2 * side->rates[1] * side->time_bins->absences[id]) / side->count;
        check_cancel_at(id);
    }
    return side->time_bins ? kept : 1;
}
