#include "estimate/bayes/terms/attributes.h"

/* A direction with less of an id's information than this is the rounding of single precision. */
static const double LEAST_DIRECTION = 1e-4;

uint32_t attribute_layers(const Side *side)
{
    uint32_t most = side->time_bins ? side->width : 1;
    for (uint32_t id = 0; id < side->count; id++)
        most = GREATER(most, side->start[id + 1] - side->start[id]);
    return LESSER(most, side->width);
}

/*
 * The columns of the system's Cholesky factor are equations on the id's numbers. Each is made
 * independent of those before it, under the prior of the id's departure from its centre.
 */
static void add_equations(const Side *side, uint32_t id, const double *system, uint32_t layers,
                          const Minibatch *minibatch, uint32_t unit)
{
    size_t width = side->width, count = 0;
    const float *centre = side->centres + (size_t)id * side->stride;
    double rows[MOST_EQUATION_WIDTH][MOST_EQUATION_WIDTH + 1],
        gains[MOST_EQUATION_WIDTH][MOST_EQUATION_WIDTH];
    for (size_t column = 0; column < width && count < layers; column++) {
        if (system[packed_index(column, column)] == 0)
            continue;
        double *row = rows[count], plain[MOST_EQUATION_WIDTH], variance = 1;
        row[width] = system[packed_index(width, column)];
        for (size_t k = 0; k < width; k++) {
            plain[k] = row[k] = k < column ? 0 : system[packed_index(k, column)];
            row[width] -= row[k] * (side->mean[k] + centre[k]);
        }
        for (size_t earlier = 0; earlier < count; earlier++) {
            double overlap = 0;
            for (size_t k = column; k < width; k++)
                overlap += plain[k] * gains[earlier][k];
            for (size_t k = 0; k <= width; k++)
                row[k] -= overlap * rows[earlier][k];
        }
        for (size_t k = column; k < width; k++)
            variance += plain[k] * side->variance[k] * row[k];
        double per_sd = 1 / sqrt(fmax(variance, 1));
        float *numbers =
            equation_at(&minibatch->equations, count * minibatch->features.padded + unit);
        for (size_t k = 0; k <= width; k++)
            numbers[k * EQUATION_TILE] = (float)(row[k] *= per_sd);
        for (size_t k = 0; k < width; k++)
            gains[count][k] = side->variance[k] * row[k];
        count++;
    }
}

void update_attributes(Side *side, ColumnLearner *learner, const Ridge *ridge, Random *random)
{
    Scope scope = scope_open();
    uint32_t layers = attribute_layers(side);
    Minibatch minibatch = minibatch_new(learner, layers, random);
    double *system = NEW(double, system_length(side->width)), shift[MOST_EQUATION_WIDTH];
    for (uint32_t unit = 0; unit < minibatch.features.units; unit++) {
        uint32_t id = minibatch_unit(&minibatch, unit);
        memset(system, 0, system_length(side->width) * sizeof(double));
        for (Visit visit = visit_of(side, id); visit.slot <= visit.last_slot;
             visit.slot += RIDGE_BATCH)
            kernels()->add_system(ridge, visit.slot, system);
        system_factorise(system, side->width, LEAST_DIRECTION);
        add_equations(side, id, system, layers, &minibatch, unit);
        check_cancel_at((size_t)unit * 16 + 15);
    }
    learner_update(learner, &minibatch, side, random, shift);
    for (size_t k = 0; k < side->width; k++)
        side->mean[k] += shift[k];
    scope_close(scope);
}
