#include "estimate/bayes/terms/contexts.h"

#include "base/threads.h"
#include "estimate/bayes/columns/moves.h"

/* added[0] + added . partner, over the factors */
static inline float weighed(const float *added, const float *partner, size_t stride)
{
    Four sum =
        *(const Four *)added * (*(const Four *)partner * (Four){0, 1, 1, 1} + (Four){1, 0, 0, 0});
    for (size_t k = 4; k < stride; k += 4)
        sum += *(const Four *)(added + k) * *(const Four *)(partner + k);
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

static inline const float *row_in(const Side *side, uint32_t observation)
{
    return slot_row(side, side->slot_of[observation]);
}

static inline float added_score(const Terms *terms, int at, uint32_t observation)
{
    const ColumnLearner *learner = terms->contexts[at];
    return learner ? weighed(learner->outputs + (size_t)observation * learner->stride,
                             row_in(&terms->sides[!at], observation), learner->stride)
                   : 0;
}

float context_score(const Terms *terms, uint32_t observation)
{
    return added_score(terms, WORKERS, observation) + added_score(terms, JOBS, observation);
}

static inline float score_of_ids(const Side sides[SIDES], uint32_t observation)
{
    const float *job = row_in(&sides[JOBS], observation);
    return weighed(row_in(&sides[WORKERS], observation), job, sides->stride) + job[0];
}

float latest_score(const Terms *terms, uint32_t worker, uint32_t job, uint32_t observation)
{
    const float *rows[SIDES] = {side_row(&terms->sides[WORKERS], worker),
                                side_row(&terms->sides[JOBS], job)};
    size_t stride = terms->sides->stride;
    float score = weighed(rows[WORKERS], rows[JOBS], stride) + rows[JOBS][0];
    for (int at = 0; at < SIDES; at++)
        if (terms->contexts[at])
            score +=
                weighed(terms->contexts[at]->outputs + observation * stride, rows[!at], stride);
    return score;
}

static inline float score_of(const Terms *terms, uint32_t observation)
{
    return score_of_ids(terms->sides, observation) + added_score(terms, WORKERS, observation) +
           added_score(terms, JOBS, observation) +
           (terms->offsets ? terms->offsets[observation] : 0);
}

typedef struct {
    const Terms *terms;
    float *scores;
} Scoring;

static void score_range(void *context, uint32_t first, uint32_t end)
{
    const Scoring scoring = *(const Scoring *)context;
    const Terms *terms = scoring.terms;
    const Side *sides = terms->sides;
    float *restrict scores = scoring.scores;
    for (uint32_t i = first; i < end; i++) {
        __builtin_prefetch(row_in(&sides[JOBS], LESSER(i + PREFETCH_AHEAD, end - 1)));
        scores[i] = score_of_ids(sides, i);
    }
    for (int at = 0; at < SIDES; at++)
        for (uint32_t i = first; terms->contexts[at] && i < end; i++)
            scores[i] += added_score(terms, at, i);
    for (uint32_t i = first; terms->offsets && i < end; i++)
        scores[i] += terms->offsets[i];
}

void score_terms(const Terms *terms, float *scores)
{
    run_ranges(score_range, &(Scoring){terms, scores}, terms->count);
}

void partner_room_widen(PartnerRoom *room, uint32_t count, uint32_t stride)
{
    release(room->table);
    room->table = NEW_ZEROED(float, (size_t)count *stride + TABLE_SLACK);
    if (room->places)
        return;
    room->places = NEW_ZEROED(uint32_t, (size_t)count + PREFETCH_AHEAD);
    for (uint32_t at = 0; at < count; at++) {
        room->places[at] = at;
        check_cancel_at(at);
    }
}

/* Each observation gets a partner of its own. */
static void add_to_partners(const Side *side, const ColumnLearner *learner, uint32_t count,
                            PartnerRoom room, Ridge *ridge)
{
    size_t stride = side->stride;
    const float *partners = ridge->partner_table, *outputs = learner->outputs;
    const uint32_t *order = side->order, *partner_of = side->partner;
    float *table = room.table;
    for (uint32_t at = 0; at < count; at++) {
        const float *added = outputs + (order ? order[at] : at) * stride,
                    *partner = partners + partner_of[at] * stride;
        for (size_t k = 0; k < stride; k += 4)
            *(Four *)(table + at * stride + k) =
                *(const Four *)(partner + k) + *(const Four *)(added + k);
        check_cancel_at(at);
    }
    ridge->partner_table = table;
    ridge->partner = room.places;
}

typedef struct {
    const Terms *terms;
    int at;
    float *targets;
} Targeting;

static void subtract_other_terms(void *context, uint32_t first, uint32_t end)
{
    const Targeting job = *(const Targeting *)context;
    const Side *side = &job.terms->sides[job.at];
    const uint32_t *order = side->order;
    const float *offsets = job.terms->offsets;
    float *restrict targets = job.targets;
    memcpy(targets + first, side->targets + first, (end - first) * sizeof(float));
    for (uint32_t place = first; job.terms->contexts[job.at] && place < end; place++)
        targets[place] -= added_score(job.terms, job.at, order ? order[place] : place);
    for (uint32_t place = first; offsets && place < end; place++) {
        if (order)
            __builtin_prefetch(&offsets[order[place + PREFETCH_AHEAD]]);
        targets[place] -= offsets[order ? order[place] : place];
    }
}

Ridge ridge_among(const Terms *terms, int at, RidgeWorkspace *work)
{
    const Side *side = &terms->sides[at];
    Ridge ridge = side_ridge(side, slot_row(&terms->sides[!at], 0), work);
    if (terms->contexts[!at])
        add_to_partners(side, terms->contexts[!at], terms->count, terms->partner_room, &ridge);
    if (!terms->contexts[at] && !terms->offsets)
        return ridge;
    float *targets = NEW(float, terms->count);
    run_ranges(subtract_other_terms, &(Targeting){terms, at, targets}, terms->count);
    ridge.reward = targets;
    return ridge;
}

void update_contexts(const Terms *terms, int at, const Likelihood *likelihood, Random *random)
{
    Side *side = &terms->sides[at];
    Scope scope = scope_open();
    Minibatch minibatch = minibatch_new(terms->contexts[at], 1, random);
    for (uint32_t unit = 0; unit < minibatch.features.units; unit++) {
        uint32_t i = minibatch_unit(&minibatch, unit);
        const float *partner = row_in(&terms->sides[!at], i);
        float root = sqrtf(likelihood->precisions[i]),
              *numbers = equation_at(&minibatch.equations, unit);
        for (size_t k = 0; k < side->width; k++)
            numbers[k * EQUATION_TILE] = k > 0 ? root * partner[k] : root;
        numbers[(size_t)side->width * EQUATION_TILE] =
            root * (likelihood->targets[i] - score_of(terms, i));
        check_cancel_at(unit);
    }
    double shift[MOST_EQUATION_WIDTH];
    learner_update(terms->contexts[at], &minibatch, side, random, shift);
    side_shift(side, shift);
    /* The side's factors also weigh what contexts add to their partners. */
    if (terms->contexts[!at])
        learner_follow_shift(terms->contexts[!at], shift);
    scope_close(scope);
}
