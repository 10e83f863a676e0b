/* A pair blocks if each of the two scores it above the worst that it has, or has a free seat. */
#include <math.h>

#include "base/memory.h"
#include "match/search/finder.h"
#include "match/stable.h"

/* For each id, the score that a new partner must beat. */
static void find_standards(const Market *market, const Scores scores[SIDES], const Pairs *matching,
                           double *standard[SIDES])
{
    Rules rules = rules_of(market);
    Lookup lookups[SIDES];
    uint32_t *index[SIDES], *taken[SIDES];
    for (int side = 0; side < SIDES; side++) {
        lookups[side] = lookup_of(scores[side], market->ids);
        index[side] = ids_locate(&matching->ids[side], &market->ids[side]);
        taken[side] = NEW_ZEROED(uint32_t, market->ids[side].count);
        standard[side] = NEW_ZEROED(double, market->ids[side].count);
    }
    for (Cell cell = {0}; next_cell(&matching->pattern, &cell);) {
        uint32_t id[SIDES] = {index[WORKERS][cell.row], index[JOBS][cell.column]};
        if (id[WORKERS] == NO_ID || id[JOBS] == NO_ID ||
            !rules_permit(&rules, id[WORKERS], id[JOBS]))
            continue;
        double score[SIDES] = {lookup_score(&lookups[WORKERS], id[WORKERS], id[JOBS]),
                               lookup_score(&lookups[JOBS], id[WORKERS], id[JOBS])};
        for (int side = 0; side < SIDES && isfinite(score[WORKERS]) && isfinite(score[JOBS]);
             side++)
            if (taken[side][id[side]]++ == 0 || score[side] < standard[side][id[side]])
                standard[side][id[side]] = score[side];
    }
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < market->ids[side].count; i++)
            if (taken[side][i] < market->capacity[side][i])
                standard[side][i] = -INFINITY;
}

typedef struct {
    Lookup matched;
    Matching blocking;
    uint32_t worker;
    double least;
} Survey;

static double add_if_unmatched(void *context, uint32_t job, const double scores[2])
{
    (void)scores;
    Survey *survey = context;
    if (!isfinite(lookup_score(&survey->matched, survey->worker, job)))
        matching_add(&survey->blocking, WORKERS, survey->worker, job, 1);
    return survey->least;
}

Matching blocking_pairs(const Market *market, const Scores scores[SIDES], const Pairs *matching)
{
    double *standard[SIDES];
    ScoreMatrix matrices[SIDES];
    refuse_rules(market);
    find_standards(market, scores, matching, standard);
    score_matrices(market, scores, SIDES, WORKERS, matrices);
    Finder *finder = finder_new(matrices, SIDES);
    for (uint32_t job = 0; job < market->ids[JOBS].count; job++) {
        finder_raise_standard(finder, job, nextafter(standard[JOBS][job], INFINITY));
        check_cancel_at(job);
    }
    Survey survey = {.matched = lookup_of((Scores){.pairs = matching}, market->ids)};
    for (; survey.worker < market->ids[WORKERS].count; survey.worker++) {
        report_progress("finding blocking pairs", survey.worker, market->ids[WORKERS].count);
        survey.least = nextafter(standard[WORKERS][survey.worker], INFINITY);
        finder_search(finder, survey.worker, survey.least, add_if_unmatched, &survey);
    }
    matching_sort(&survey.blocking);
    return survey.blocking;
}
