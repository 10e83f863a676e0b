#include "estimate/bayes/zeros.h"

#include "base/memory.h"
#include "data/limits.h"

static const double RARE = 0.02;
/* Factors would take whatever variance the floor left over. */
static const double MARGIN = 1.1;
/* An id is taken to have had this many zeros or rewards more, as the others with zeros have them.
 */
static const double BORROWED = 4;

/* The geometric mean stands for a, since one large reward must not discount its id. */
typedef struct {
    double zeros, paid, log_paid;
} IdRewards;

static double usual_log_size(const IdRewards *ids, uint32_t count)
{
    double sum = 0, weight = 0;
    for (const IdRewards *id = ids; id < ids + count; id++) {
        double zeros = id->paid > 0 ? id->zeros + RARE : 0;
        sum += id->paid > 0 ? zeros * id->log_paid / id->paid : 0;
        weight += zeros;
        check_cancel_at(id - ids);
    }
    return sum / weight;
}

/* Each id's z a over the usual one, times the root of `overall`. Returns the least. */
static double set_lumps(float *lumps, const IdRewards *ids, uint32_t count, double zero_share,
                        double overall)
{
    double usual = usual_log_size(ids, count), least = INFINITY;
    for (uint32_t i = 0; i < count; i++) {
        double log_size = (ids[i].log_paid - ids[i].paid * usual) / (ids[i].paid + BORROWED);
        double share =
            (ids[i].zeros + BORROWED * zero_share) / (ids[i].zeros + ids[i].paid + BORROWED);
        lumps[i] = (float)(sqrt(overall) * share / zero_share * exp(clamp(log_size, -30, 30)));
        least = fmin(least, lumps[i]);
        check_cancel_at(i);
    }
    return least;
}

Zeros zeros_of(const Pairs *history, const Weighting *weighting, double unit)
{
    IdRewards *ids[SIDES] = {NEW_ZEROED(IdRewards, history->ids[WORKERS].count),
                             NEW_ZEROED(IdRewards, history->ids[JOBS].count)};
    double zeros = 0, all = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        double count = LESSER(counted_weight(weighting, pair.weight), 1);
        /* Mean square over mean: the size of the pair's rewards, whatever zeros lie between them.
         */
        double size =
            pair.mean > 0 ? fmin(pair.mean + pair.spread / pair.weight / pair.mean, MAX_REWARD) : 0;
        /* A weight that comes with no spread may be one row's, which pays all at once. */
        if (!weighting->spreads_tell)
            size *= fmax(pair.weight * (1 - pair.weight / VOUCHING_WEIGHT), 1);
        double log_paid = size > 0 ? log(size) - log(unit) : 0;
        for (int side = 0; side < SIDES; side++) {
            IdRewards *id = &ids[side][side == WORKERS ? cell.row : cell.column];
            *(pair.mean > 0 ? &id->paid : &id->zeros) += count;
            id->log_paid += count * log_paid;
        }
        zeros += pair.mean > 0 ? 0 : count;
        all += count;
    }
    Zeros found = {{NULL, NULL}, zeros > RARE * all};
    double log_size = fmax(usual_log_size(ids[WORKERS], history->ids[WORKERS].count),
                           usual_log_size(ids[JOBS], history->ids[JOBS].count));
    for (int side = 0; side < SIDES; side++) {
        uint32_t count = history->ids[side].count;
        if (zeros > RARE * all) {
            found.lump[side] = NEW(float, count);
            found.least *= set_lumps(found.lump[side], ids[side], count, zeros / all,
                                     MARGIN * zeros / all * exp(clamp(log_size, -30, 30)));
        }
        release(ids[side]);
    }
    return found;
}
