/* A pair blocks if each of the two scores it above the worst that it has, or has a free seat. */
#include <math.h>

#include "base/memory.h"
#include "match/score_matrix.h"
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

Matching blocking_pairs(const Market *market, const Scores scores[SIDES], const Pairs *matching)
{
    double *standard[SIDES];
    ScoreMatrix matrices[SIDES];
    refuse_rules(market);
    find_standards(market, scores, matching, standard);
    score_matrices(market, scores, SIDES, WORKERS, matrices);
    ScoreRow own = score_row_new(&matrices[WORKERS]), theirs = score_row_new(&matrices[JOBS]);
    Lookup matched = lookup_of((Scores){.pairs = matching}, market->ids);
    Matching blocking = {0};
    for (uint32_t worker = 0; worker < market->ids[WORKERS].count; worker++) {
        report_progress("finding blocking pairs", worker, market->ids[WORKERS].count);
        score_row_load(&matrices[WORKERS], worker, &own);
        score_row_load(&matrices[JOBS], worker, &theirs);
        for (uint32_t at = 0; at < own.count; at++) {
            uint32_t job = score_row_column(&own, at);
            if (own.scores[at] > standard[WORKERS][worker] &&
                theirs.scores[at] > standard[JOBS][job] &&
                !isfinite(lookup_score(&matched, worker, job)))
                matching_add(&blocking, WORKERS, worker, job, 1);
        }
    }
    return blocking;
}
