#include "data/shift.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "data/edges.h"
#include "data/inducing_points.h"
#include "data/limits.h"

StoredDraws store_draws(const double deviations[STORED_DRAWS], double variance)
{
    double squares = 0, largest = 0;
    for (int draw = 0; draw < STORED_DRAWS; draw++) {
        squares += deviations[draw] * deviations[draw] / STORED_DRAWS;
        largest = fmax(largest, fabs(deviations[draw]));
    }
    StoredDraws stored = {0};
    double times = sqrt(variance / squares);
    if (!(times * largest > 1e-30 && times * largest < 1e15))
        return stored;
    stored.exponent = (int8_t)(ilogb(times * largest) - 6);
    times = ldexp(times, -stored.exponent);
    for (int draw = 0; draw < STORED_DRAWS; draw++)
        stored.steps[draw] = (int8_t)clamp(rint(times * deviations[draw]), -INT8_MAX, INT8_MAX);
    return stored;
}

void add_stored_draw(double deviations[STORED_DRAWS], StoredDraws stored, double unit)
{
    unit = ldexp(unit, stored.exponent);
    for (int draw = 0; draw < STORED_DRAWS; draw++)
        deviations[draw] += unit * stored.steps[draw];
}

StoredDraws stored_draw_sum(StoredDraws first, StoredDraws second)
{
    double deviations[STORED_DRAWS] = {0}, variance = 0;
    add_stored_draw(deviations, first, 1);
    add_stored_draw(deviations, second, 1);
    for (int draw = 0; draw < STORED_DRAWS; draw++)
        variance += (pow(ldexp(first.steps[draw], first.exponent), 2) +
                     pow(ldexp(second.steps[draw], second.exponent), 2)) /
                    STORED_DRAWS;
    return store_draws(deviations, variance);
}

void shift_of(const Surface *surface, const float *outputs, const double *added, Shift *shift)
{
    size_t last = surface->outputs - 1, draws = surface->draws;
    for (size_t k = 0; k <= last; k++) {
        double mean = 0, variance = 0, deviations[STORED_DRAWS],
               share = surface->uncertainties ? surface->uncertainties[k].share : 1;
        for (size_t draw = 0; k < last && draw < draws; draw++)
            mean += outputs[draw * surface->outputs + k] / (double)draws;
        for (size_t draw = 0; draw < draws; draw++)
            variance +=
                pow(share * (outputs[draw * surface->outputs + k] - mean), 2) / (double)draws;
        for (size_t draw = 0; draw < STORED_DRAWS; draw++)
            deviations[draw] = outputs[draw * draws / STORED_DRAWS * surface->outputs + k] - mean;
        double limit = k == 0 || k == last ? MAX_EFFECT / 4 : MAX_FACTOR / 4;
        double step = 0;
        for (size_t draw = 0; surface->mixture && draw < draws; draw++)
            step += surface->mixture[draw] * (outputs[draw * surface->outputs + k] - mean);
        shift->mean[k] = clamp((mean + share * step) * surface->units[k], -limit, limit);
        shift->variance[k] =
            pow(fmin(sqrt(variance + added[k]) * fabs(surface->units[k]), limit), 2);
        shift->stored_draws[k] = store_draws(deviations, variance);
    }
    shift->missing_on_level = shift->missing_on_fit = 0;
}

/* In a model that is a draw, the row's codes pick one of the mixture's normals for each output. */
static void draw_added(const Surface *surface, const Reading *reading, const double *added,
                       float *outputs)
{
    uint64_t digest = 0;
    for (uint32_t column = 0; column < reading->encoding->column_count; column++)
        digest = mix_bits(digest + reading->codes[column] + 1);
    for (size_t k = 0; k < surface->outputs; k++) {
        double step =
            sqrt(added[k] * surface->draws) * surface->mixture[(digest + k) % surface->draws];
        for (size_t draw = 0; draw < surface->draws; draw++)
            outputs[draw * surface->outputs + k] += (float)clamp(step, -1e30, 1e30);
    }
}

void read_surface(const Surface *surface, Reading *reading, float *outputs, double *added)
{
    surface_at(surface, reading, outputs, NULL);
    for (size_t k = 0; k < surface->outputs; k++)
        added[k] = reading->nearness && surface->uncertainties
                       ? reading->nearness->gap * pow(surface->uncertainties[k].of_gap, 2)
                       : 0;
    add_edge_variances(surface, reading, outputs, added);
    if (surface->mixture)
        draw_added(surface, reading, added, outputs);
}

void add_field_variances(const Surface *surface, const Reading *reading, Shift *shift)
{
    size_t last = surface->outputs - 1;
    for (uint32_t at = 0; at < reading->encoding->field_count; at++) {
        const Field *field = &reading->encoding->fields[at];
        double on_level = pow(reading->uncertainties[at] * field->on_level, 2),
               on_fit = pow(reading->uncertainties[at] * field->on_fit, 2);
        shift->variance[0] += on_level;
        shift->variance[last] += on_fit;
        for (size_t part = 0; surface->mixture && reading->encoding->schema && part < 2; part++)
            shift->mean[part * last] += sqrt((part ? on_fit : on_level) * surface->draws) *
                                        surface->mixture[(2 * (size_t)at + part) % surface->draws];
        if (reading->given[at] && reading->codes[field->first_column] == MISSING_CODE) {
            shift->missing_on_level += on_level;
            shift->missing_on_fit += on_fit;
        }
    }
    shift->mean[0] = clamp(shift->mean[0], -MAX_EFFECT / 4, MAX_EFFECT / 4);
    shift->variance[0] = fmin(shift->variance[0], MAX_EFFECT * MAX_EFFECT / 16);
    shift->variance[last] = fmin(shift->variance[last], MAX_EFFECT * MAX_EFFECT / 16);
}
