#include "estimate/bayes/diagnostics.h"

/* Of a standard score: a difference that matters to nobody. */
static const double HARMLESS_VARIANCE = 1e-4;

bool trace_add(Trace *trace, const Sampler *sampler)
{
    if (trace->sweeps >> trace->doublings == MOST_BATCHES) {
        for (size_t batch = 0; batch < MOST_BATCHES; batch++)
            for (size_t probe = 0; probe < PROBES; probe++)
                trace->sums[batch][probe] =
                    2 * batch < MOST_BATCHES
                        ? trace->sums[2 * batch][probe] + trace->sums[2 * batch + 1][probe]
                        : 0;
        trace->doublings++;
    }
    Terms terms = sampler_terms(sampler);
    uint32_t *const *ids = sampler->likelihood.rewards.id;
    Random random = random_stream(0, STREAM_PROBES, 0);
    double *sums = trace->sums[trace->sweeps++ >> trace->doublings];
    for (size_t probe = 0; probe < PROBES; probe++) {
        uint32_t worker = terms.sides[WORKERS].count > 1
                              ? ids[WORKERS][random_below(&random, terms.count)]
                              : 0,
                 job = terms.sides[JOBS].count > 1 ? ids[JOBS][random_below(&random, terms.count)]
                                                   : 0;
        double score = latest_score(&terms, worker, job, random_below(&random, terms.count));
        sums[probe] += score;
        trace->squares += score * score;
    }
    return trace->sweeps >= MOST_BATCHES && trace->sweeps % (2U << trace->doublings) == 0;
}

/* The mean square of the means of runs of so many batches. */
static double mean_square(const Trace *trace, uint32_t batches)
{
    double squares = 0;
    for (size_t first = 0; first < trace->sweeps >> trace->doublings; first += batches)
        for (size_t probe = 0; probe < PROBES; probe++) {
            double sum = 0;
            for (size_t batch = first; batch < first + batches; batch++)
                sum += trace->sums[batch][probe];
            squares += sum * sum / (batches << trace->doublings);
        }
    return squares / trace->sweeps / PROBES;
}

Diagnosis diagnose(const Trace *trace)
{
    uint32_t batches = trace->sweeps >> trace->doublings;
    double of_all = mean_square(trace, batches),
           variance = fmax(trace->squares / trace->sweeps / PROBES - of_all, 0),
           between = fmax(mean_square(trace, batches / 2) - of_all, 0),
           of_batches = fmax(mean_square(trace, 2) - of_all, 1e-300);
    return (Diagnosis){variance,
                       sqrt(1 + 2 * between / (fmax(variance - between, 0) + HARMLESS_VARIANCE)),
                       (batches / 2.0 - 1) * variance / of_batches};
}
