/*
 * The alternating direction method of multipliers, over the cells that have crossed a bound:
 *   fit one sweep, with each such cell as a further observation (z - y) of weight rho
 *   z = clip(estimate + y),   y = y + estimate - z
 */
#include "estimate/nuclear/bounds.h"

#include <math.h>

#include "base/memory.h"

enum { MOST_STEPS = 2000, REVIEW_EVERY = 25 };
/* Of a cell's excess and of its movement in a step, in standard units. The clip takes the rest. */
static const double TOLERANCE = 1e-3;
/* Further digits are taken where they cost less than this many cells x steps. */
static const double POLISH_TOLERANCE = 1e-7, POLISH_WORK = 3e6;
static const double MOST_RHO = 1e4;

typedef struct {
    bool watched;
    double z, y;
} BoundedCell;

typedef struct {
    BoundedCell *cells; /* workers x jobs */
    double lower, upper, rho;
    double violation, movement; /* the largest of the last step */
    double reviewed_violation;
} Constraint;

static void update_multipliers(Constraint *constraint, const Als *als)
{
    BoundedCell *cell = constraint->cells;
    constraint->violation = constraint->movement = 0;
    for (uint32_t i = 0; i < als->table[WORKERS].rows; i++) {
        for (uint32_t j = 0; j < als->table[JOBS].rows; j++, cell++) {
            double estimate = als_estimate(als, i, j);
            double z = clamp(estimate + cell->y, constraint->lower, constraint->upper);
            constraint->violation = GREATER(constraint->violation, fabs(estimate - z));
            constraint->movement = GREATER(constraint->movement, fabs(z - cell->z));
            *cell = (BoundedCell){cell->watched || z != estimate, z, cell->y + (estimate - z)};
        }
        check_cancel();
    }
}

static void add_watched_cells(ObservedSide *extended, const Observations *observed, int side,
                              const Constraint *constraint)
{
    const ObservedSide *own = &observed->side[side];
    size_t jobs = observed->side[JOBS].count;
    uint32_t out = 0;
    for (uint32_t i = 0; i < own->count; i++) {
        extended->total_weight[i] = own->total_weight[i];
        for (uint32_t at = own->start[i]; at < own->start[i + 1]; at++, out++) {
            extended->partner[out] = own->partner[at];
            extended->reward[out] = own->reward[at];
            extended->weight[out] = observed_weight(own, at);
        }
        for (uint32_t partner = 0; partner < observed->side[!side].count; partner++) {
            const BoundedCell *cell =
                &constraint->cells[side == WORKERS ? i * jobs + partner : partner * jobs + i];
            if (!cell->watched)
                continue;
            extended->partner[out] = partner;
            extended->reward[out] = cell->z - cell->y;
            extended->weight[out++] = constraint->rho;
            extended->total_weight[i] += constraint->rho;
        }
        extended->start[i + 1] = out;
    }
}

/* Raises rho if the steps are going in circles, and lets go of cells that are well inside. */
static void review(Constraint *constraint, uint32_t cell_count)
{
    bool stalled =
        constraint->violation > fmax(constraint->reviewed_violation, constraint->movement) / 2;
    double growth = stalled && constraint->rho < MOST_RHO ? 2 : 1;
    constraint->reviewed_violation = constraint->violation;
    constraint->rho *= growth;
    for (uint32_t i = 0; i < cell_count; i++) {
        BoundedCell *cell = &constraint->cells[i];
        cell->y /= growth;
        if (fmin(cell->z - constraint->lower, constraint->upper - cell->z) > 0.02)
            *cell = (BoundedCell){false, cell->z, 0};
    }
}

bool impose_bounds(Als *als, const Observations *observed, double lower, double upper)
{
    uint32_t cell_count = observed->side[WORKERS].count * observed->side[JOBS].count;
    Constraint constraint = {NEW_ZEROED(BoundedCell, cell_count), lower, upper, 1, 0, 0, 0};
    update_multipliers(&constraint, als);
    if (constraint.violation == 0)
        return true;

    Observations extended = *observed;
    for (int side = 0; side < SIDES; side++)
        extended.side[side] =
            observed_side_new(observed->side[side].count, observed->count + cell_count, true);
    als_revive(als);
    double residual = INFINITY;
    for (uint32_t step = 1; step <= MOST_STEPS; step++) {
        report_progress("imposing the bounds", step, MOST_STEPS);
        for (int side = 0; side < SIDES; side++)
            add_watched_cells(&extended.side[side], observed, side, &constraint);
        als_sweep(als, &extended, 1);
        update_multipliers(&constraint, als);
        /* A large rho damps the steps, and must not make them look settled. */
        residual = fmax(constraint.violation, constraint.movement * sqrt(constraint.rho));
        if (residual <= ((cell_count + 1000.0) * step < POLISH_WORK ? POLISH_TOLERANCE : TOLERANCE))
            break;
        if (step % REVIEW_EVERY == 0) {
            als_balance(als);
            review(&constraint, cell_count);
        }
    }
    return residual <= TOLERANCE;
}
