#include "estimate/bayes/totals.h"

enum { LINK_ROUNDS = 3 };
enum { STEADY, ORDINARY, ERRATIC, TEMPERS };
/* An id is steady or erratic if its variance is this many times off the usual, on enough evidence.
 */
static const double MARKED_SCATTER = 2, ENOUGH_EVIDENCE = 10;
/* Of a pair, where the scatter comes from counting zeros. */
static const double ZEROS_EVIDENCE = 0.5;

/* Of the pairs of a group of ids. */
typedef struct {
    double weight, estimates, rewards;
} Totals;

/* `group` has each id's, or is NULL if each id is its own. A pair counts w / (1 + ratio w), or with
 * no ratio its presence. */
static Totals *add_up(const Model *model, const Likelihood *likelihood, int side,
                      const uint8_t *group, double ratio)
{
    const Pairs *history = likelihood->history;
    Totals *totals = NEW_ZEROED(Totals, group ? TEMPERS : model->ids[side].count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        double weight =
            counted_weight(&likelihood->weighting, numbers_at(&history->weight, cell.number));
        weight = ratio == NOT_SET ? LESSER(weight, 1) : weight / (1 + ratio * weight);
        uint32_t id = side == WORKERS ? cell.row : cell.column;
        Totals *own = &totals[group ? group[id] : id];
        own->weight += weight;
        own->estimates +=
            weight * (link_mean(model->link, model_formula(model, cell.row, cell.column)) -
                      likelihood->standard.origin);
        own->rewards +=
            weight * (numbers_at(&history->mean, cell.number) - likelihood->standard.origin);
    }
    return totals;
}

/* Exact, but for the logit. No shift reaches a total at the end of a link's range. */
static double shift_to(Link link, Totals totals)
{
    double wanted = totals.rewards / totals.weight, found = totals.estimates / totals.weight;
    if (!(totals.weight > 0) || !(link_slope(link, wanted) > 0))
        return 0;
    return link_score(link, wanted) - link_score(link, found);
}

void match_draws_totals(Model *model, const Likelihood *likelihood)
{
    for (int round = 0; round < LINK_ROUNDS * SIDES && likelihood->passes > 0; round++) {
        int side = round % SIDES;
        Totals *totals = add_up(model, likelihood, side, NULL, NOT_SET);
        for (uint32_t i = 0; i < model->ids[side].count; i++) {
            totals[i].rewards =
                likelihood->mean_sums[side][i] / likelihood->passes * likelihood->standard.unit;
            model_row(model, side, i)[0] += shift_to(model->link, totals[i]);
            check_cancel_at(i);
        }
        release(totals);
    }
}

/* Each id's temper, or NULL if all are ordinary. */
static uint8_t *tempers_of(const Model *model, const Likelihood *likelihood, int side)
{
    const ObservedSide *observed = &likelihood->observed.side[side];
    const Numbers *scatter = &model->shape.scatter[side];
    double usual = 0;
    for (uint32_t i = 0; i < observed->count; i++) {
        usual += log(numbers_at(scatter, i)) / observed->count;
        check_cancel_at(i);
    }
    usual = exp(usual);
    uint8_t *tempers = NEW(uint8_t, observed->count);
    bool any = false;
    double evidence = likelihood->zeros.lump[side] ? ZEROS_EVIDENCE : likelihood->evidence;
    for (uint32_t i = 0; i < observed->count; i++) {
        bool sure = evidence * (observed->start[i + 1] - observed->start[i]) >= ENOUGH_EVIDENCE;
        double times = sure ? numbers_at(scatter, i) / usual : 1;
        tempers[i] = ORDINARY + (times > MARKED_SCATTER) - (times < 1 / MARKED_SCATTER);
        any |= tempers[i] != ORDINARY;
    }
    return any ? tempers : NULL;
}

/* The prior pulls erratic ids toward the steady ones, though risk and reward often go together. */
static void match_tempers(Model *model, const Likelihood *likelihood, int side, double ratio)
{
    const uint8_t *tempers = tempers_of(model, likelihood, side);
    if (!tempers)
        return;
    const Totals *totals = add_up(model, likelihood, side, tempers, ratio);
    for (uint32_t i = 0; i < model->ids[side].count; i++) {
        double shift = shift_to(model->link, totals[tempers[i]]);
        model_row(model, side, i)[0] += shift;
        model->variances[side][model_offset(model, side, i)] += shift * shift;
        check_cancel_at(i);
    }
}

/* As far as the effects are seen to differ, each takes what was trimmed from its id's residuals. */
static void restore_trimmed(Model *model, const Likelihood *likelihood, int side)
{
    const ObservedSide *observed = &likelihood->observed.side[side];
    double scale = likelihood->standard.inner.scale, trimmed = 0, spread = 0;
    for (uint32_t i = 0; i < observed->count; i++) {
        trimmed += likelihood->trimmed_sums[side][i] / likelihood->passes;
        spread += pow(model_row(model, side, i)[0] / scale, 2) / observed->count;
        check_cancel_at(i);
    }
    for (uint32_t i = 0; trimmed != 0 && i < observed->count; i++) {
        double own = likelihood->trimmed_sums[side][i] / likelihood->passes -
                     trimmed * observed->total_weight[i] / likelihood->observed.information;
        double shift = own * spread /
                       (observed->total_weight[i] * spread + likelihood_unit_variance(likelihood));
        model_row(model, side, i)[0] +=
            model->link == LINK_IDENTITY ? shift * scale : copysign(log1p(fabs(shift)), shift);
        check_cancel_at(i);
    }
}

void match_reward_totals(Model *model, const Likelihood *likelihood, double ratio)
{
    for (int side = 0; side < SIDES && likelihood->passes > 0; side++)
        restore_trimmed(model, likelihood, side);
    for (int side = 0; side < SIDES; side++)
        match_tempers(model, likelihood, side, ratio);
    const uint8_t *everyone = NEW_ZEROED(uint8_t, model->ids[WORKERS].count);
    for (int round = 0; round < (model->link == LINK_LOGIT ? LINK_ROUNDS : 1); round++)
        model->mean += shift_to(model->link, *add_up(model, likelihood, WORKERS, everyone, ratio));
}
