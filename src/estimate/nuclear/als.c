#include "estimate/nuclear/als.h"

#include <math.h>

#include "base/memory.h"

enum { PLAIN_SWEEPS = 2, BALANCE_EVERY = 6 };
/* Any value below 2 lowers the objective; this one needs about a third of the sweeps of 1. */
static const double OVER_RELAXATION = 1.6;
/* With lambda 0, this picks the smallest solution of a singular regression. */
static const double LEAST_PENALTY = 1e-9;
static const double PINNED = 1e100, START_SIZE = 0.3, DEAD_SIZE = 1e-2;

static Matrix factors_of(const Als *als, int side)
{
    return matrix_columns(als->table[side], 1, als->settings.rank);
}

void als_revive(Als *als)
{
    Matrix jobs = factors_of(als, JOBS);
    for (size_t k = 0; k < jobs.columns; k++) {
        double squares = 0;
        for (size_t i = 0; i < jobs.rows; i++) {
            squares += matrix_row(jobs, i)[k] * matrix_row(jobs, i)[k];
            check_cancel_at(i);
        }
        for (size_t i = 0; squares < DEAD_SIZE * DEAD_SIZE * (double)jobs.rows && i < jobs.rows;
             i++) {
            matrix_row(jobs, i)[k] = START_SIZE * random_normal(&als->random);
            check_cancel_at(i);
        }
    }
}

Als als_new(const Observations *observed, AlsSettings settings, int32_t seed)
{
    size_t width = settings.rank + 1, stride = round_up(width, 4);
    size_t larger = GREATER(observed->side[WORKERS].count, observed->side[JOBS].count);
    Als als = {.settings = settings,
               .random = random_stream(seed, STREAM_START, 0),
               .solutions = NEW(double, larger *stride),
               .precision = NEW_ZEROED(double, width *width),
               .pull = NEW_ZEROED(double, width),
               .work = ridge_workspace((uint32_t)width)};
    for (int side = 0; side < SIDES; side++) {
        size_t count = observed->side[side].count;
        als.table[side] = (Matrix){allocate_aligned(count * stride + TABLE_SLACK, sizeof(double)),
                                   count, width, stride};
    }
    als_revive(&als);
    return als;
}

static double effect_penalty(const Als *als, int side)
{
    return als->settings.effects ? fmax(als->settings.effect_penalty[side], LEAST_PENALTY) : PINNED;
}

/* Twice the penalty on one side's numbers. */
static double penalty_of(const Als *als, int side, Matrix table)
{
    double effects = 0, factors = 0;
    for (size_t i = 0; i < table.rows; i++) {
        const double *row = matrix_row(table, i);
        effects += row[0] * row[0];
        for (size_t k = 1; k < table.columns; k++)
            factors += row[k] * row[k];
        check_cancel_at(i);
    }
    return effect_penalty(als, side) * effects + als->settings.lambda * factors;
}

/* The exact joint step in the mean and this side's effects, which are otherwise slow to agree. */
static double shift_mean(Matrix solutions, const double *total_weight, double penalty)
{
    double sum = 0, share = 0;
    for (size_t i = 0; i < solutions.rows; i++) {
        sum += matrix_row(solutions, i)[0];
        share += total_weight[i] / (total_weight[i] + penalty);
        check_cancel_at(i);
    }
    double shift = share > 0 ? sum / share : 0;
    for (size_t i = 0; i < solutions.rows; i++) {
        matrix_row(solutions, i)[0] -= shift * total_weight[i] / (total_weight[i] + penalty);
        check_cancel_at(i);
    }
    return shift;
}

/* Returns twice the objective at the exact solution, less the other side's penalty. */
static double solve_side(Als *als, const ObservedSide *own, int side, double relaxation)
{
    Matrix table = als->table[side], solutions = table;
    solutions.values = als->solutions;
    for (size_t k = 0; k < table.columns; k++)
        als->precision[k * table.columns + k] =
            k == 0 ? effect_penalty(als, side) : fmax(als->settings.lambda, LEAST_PENALTY);
    Ridge ridge = ridge_over(own, (uint32_t)table.columns, (uint32_t)table.stride, als->work);
    ridge.mean = als->mean;
    ridge.partner_table = als->table[!side].values;
    ridge.precision = als->precision;
    ridge.pull = als->pull;
    ridge.solutions = als->solutions;

    double objective = 0;
    for (uint32_t first = 0; first < own->count; first += RIDGE_BATCH) {
        objective += kernels()->ridge_double(&ridge, first,
                                             LESSER(own->count - first, (uint32_t)RIDGE_BATCH));
        check_cancel();
    }
    objective += penalty_of(als, side, solutions);
    if (als->settings.effects)
        als->mean +=
            relaxation * shift_mean(solutions, own->total_weight, effect_penalty(als, side));
    for (size_t i = 0; i < table.rows; i++) {
        double *row = matrix_row(table, i);
        for (size_t k = !als->settings.effects; k < table.columns; k++)
            row[k] += relaxation * (matrix_row(solutions, i)[k] - row[k]);
        check_cancel_at(i);
    }
    return objective;
}

double als_sweep(Als *als, const Observations *observed, double relaxation)
{
    als->sweeps++;
    solve_side(als, &observed->side[WORKERS], WORKERS, relaxation);
    return solve_side(als, &observed->side[JOBS], JOBS, relaxation) +
           penalty_of(als, WORKERS, als->table[WORKERS]);
}

uint32_t als_balance(Als *als)
{
    Scope scope = scope_open();
    Svd svd = product_svd(factors_of(als, WORKERS), factors_of(als, JOBS));
    for (int side = 0; side < SIDES; side++) {
        Matrix factors = factors_of(als, side);
        matrix_copy(factors, factors, 0);
        write_balanced(matrix_columns(factors, 0, svd.rank), side == WORKERS ? svd.left : svd.right,
                       svd.values);
    }
    scope_close(scope);
    return (uint32_t)svd.rank;
}

bool als_solve(Als *als, const Observations *observed, double tolerance, uint32_t most_sweeps)
{
    double previous = INFINITY;
    int settled = 0;
    for (uint32_t sweep = 0; sweep < most_sweeps; sweep++) {
        if (sweep % BALANCE_EVERY == PLAIN_SWEEPS)
            als_balance(als);
        double objective = als_sweep(als, observed, sweep < PLAIN_SWEEPS ? 1 : OVER_RELAXATION);
        /* An exact fit has the objective 0, so measure against the size of the data too. */
        settled = fabs(previous - objective) <= tolerance * (objective + 1e-3 * observed->count)
                      ? settled + 1
                      : 0;
        if (settled == 2)
            return true;
        previous = objective;
    }
    return false;
}
