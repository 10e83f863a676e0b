#include "estimate/bayes/noise/tails.h"

/* Sizes are binned by octave, from 2^LOWEST_OCTAVE. */
enum { OCTAVES = 40, LOWEST_OCTAVE = -10, SCALE_ROUNDS = 5 };
/* A residual of this size counts as half a far one. */
static const double FAR = 6;
/* The chance scales the tails' heaviness, so it must come close to 0 for a far reward to count. */
static const double SHARPNESS = 3;
/* It falls by steps, so that an id's variance factor keeps up. A far reward that counted in full at
 * once would be learned by heart, and then no longer look far. */
static const double KEPT_EVENNESS = 0.4;

typedef struct {
    double sum, squares; /* of the far residuals' signs */
} Lean;

struct TailTally {
    double counts[OCTAVES], sizes[OCTAVES];
    Lean all, *leans[SIDES]; /* NULL if no id recurs */
};

TailTally *tail_tally_new(const Likelihood *likelihood, const TailTally *whole)
{
    TailTally *tally = NEW_ZEROED(TailTally, 1);
    for (int side = 0; side < SIDES; side++)
        if (likelihood->recurs[side])
            tally->leans[side] = whole && side == WORKERS
                                     ? whole->leans[side]
                                     : NEW_ZEROED(Lean, likelihood->rewards.ids[side]);
    return tally;
}

void tail_tally_add(TailTally *whole, const TailTally *part, const Rewards *rewards)
{
    add_doubles(whole, part, offsetof(TailTally, leans));
    if (whole->leans[JOBS])
        add_doubles(whole->leans[JOBS], part->leans[JOBS], rewards->ids[JOBS] * sizeof(Lean));
}

static void add_lean(Lean *sums, double lean)
{
    *sums = (Lean){sums->sum + lean, sums->squares + lean * lean};
}

void add_tail_evidence(TailTally *tally, const Rewards *rewards, const Residuals *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        double size = batch->size[i];
        uint64_t bits;
        memcpy(&bits, &size, sizeof bits);
        int octave = (int)(bits >> 52 & 0x7FF) - 1023 - LOWEST_OCTAVE;
        octave = LESSER(GREATER(octave, 0), OCTAVES - 1);
        tally->counts[octave]++;
        tally->sizes[octave] += size;
        if (size < FAR / 2)
            continue;
        double lean = copysign((size - FAR / 2) / size, batch->residual[i]);
        add_lean(&tally->all, lean);
        for (int side = 0; side < SIDES; side++)
            if (tally->leans[side])
                add_lean(&tally->leans[side][rewards->id[side][batch->first + i]], lean);
    }
}

/* The log-likelihood under the best scale. */
static double tail_evidence(const TailTally *tally, double heaviness, double count)
{
    double scale = 1, evidence = 0;
    for (int round = 0; round < SCALE_ROUNDS; round++) {
        double sum = 1e-300;
        for (int at = 0; at < OCTAVES; at++)
            if (tally->counts[at] > 0)
                sum += tally->sizes[at] * (1 + heaviness) /
                       (1 + heaviness * tally->sizes[at] / (tally->counts[at] * scale));
        scale = sum / count;
    }
    if (heaviness == 0)
        return -count / 2 * (log(2 * scale) + 1);
    for (int at = 0; at < OCTAVES; at++)
        if (tally->counts[at] > 0)
            evidence -= tally->counts[at] * (1 / heaviness + 1) / 2 *
                        log1p(heaviness * tally->sizes[at] / (tally->counts[at] * scale));
    return evidence + count * (lgamma(0.5 / heaviness + 0.5) - lgamma(0.5 / heaviness) +
                               log(heaviness / scale) / 2);
}

/* The chance of no lean, given one of z^2 = `surprise`. */
static double chance_of_even(double surprise, double odds)
{
    return 1 / (1 + pow(odds * exp(fmin(surprise / 2, 100)), SHARPNESS));
}

/* As z^2. Far residuals are rare, so a few that agree are much, if few are `expected` of the id. */
static double lean_of(Lean id, double expected)
{
    const double of_a_pair = 5;
    return fmax(id.sum * id.sum / (id.squares + 1e-9),
                of_a_pair * (id.sum * id.sum - id.squares) / (1 + of_a_pair * expected));
}

void learn_tails(Noise *noise, const TailTally *tally, const Rewards *rewards)
{
    double best = -INFINITY, squares = tally->all.squares + 1e-9, rate = squares / rewards->count,
           surprise = tally->all.sum * tally->all.sum / squares;
    for (size_t i = 0; i < LENGTH_OF(HEAVINESSES); i++) {
        /* Tails are light until shown to be otherwise. */
        double evidence =
            tail_evidence(tally, HEAVINESSES[i], rewards->count) + (i == 0) * LIGHT_HEAD_START;
        noise->heaviness = evidence > best ? HEAVINESSES[i] : noise->heaviness;
        best = fmax(best, evidence);
    }
    /* All may lean one way, or each id its own way. */
    for (int side = 0; side < SIDES; side++) {
        Lean agreement = {0, 1e-9};
        for (uint32_t i = 0; tally->leans[side] && i < rewards->ids[side]; i++) {
            Lean id = tally->leans[side][i];
            agreement.sum += id.sum * id.sum - id.squares;
            agreement.squares += 2 * id.squares * id.squares;
        }
        surprise = fmax(surprise, agreement.sum * fabs(agreement.sum) / agreement.squares);
    }
    double common = sqrt(chance_of_even(surprise, COMMON_ODDS));
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < rewards->ids[side]; i++) {
            double even = common;
            if (tally->leans[side] && noise->heaviness > 0)
                even *= chance_of_even(
                    lean_of(tally->leans[side][i], rate * rewards->seen[side][i]), ID_ODDS);
            float *evenness = &noise->evenness[side][i];
            *evenness = noise->heaviness > 0 ? (float)fmax(even, KEPT_EVENNESS * *evenness) : 0;
            check_cancel_at(i);
        }
}
