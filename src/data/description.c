#include "data/description.h"

#include <math.h>

#include "base/memory.h"
#include "data/limits.h"
#include "data/older_surface.h"

void description_write(Writer *writer, const Description *description)
{
    size_t width = description->covariance.rows;
    if (write_flag(writer, description->older)) {
        older_surface_write(writer, description);
    } else {
        encoding_write(writer, &description->encoding);
        surface_write(writer, &description->surface, &description->encoding);
    }
    write_array(writer, description->centre, width, sizeof(double));
    write_array(writer, description->covariance.values, width * width, sizeof(double));
}

const Description *description_read(Reader *reader, uint32_t width)
{
    Description *description = NEW_ZEROED(Description, 1);
    if (reader->version < 3 || read_flag(reader)) {
        older_surface_read(reader, description, width);
    } else {
        description->encoding = encoding_read(reader);
        description->surface = surface_read(reader, &description->encoding, width + 1);
    }
    description->centre = read_doubles(reader, width, MAX_EFFECT, "attribute's coefficient");
    /* A description that has been read is never written to. */
    description->covariance =
        (Matrix){(double *)read_doubles(reader, (size_t)width * width, MAX_EFFECT * MAX_EFFECT,
                                        "covariance"),
                 width, width, width};
    return description;
}

const Description *description_copy(const Description *description)
{
    Writer writer = {NULL, 0};
    description_write(&writer, description);
    writer = (Writer){NEW(uint8_t, writer.length), 0};
    description_write(&writer, description);
    Reader reader = {writer.bytes, writer.length, 0, VALUE_MODEL, FORMAT_VERSION};
    return description_read(&reader, (uint32_t)description->covariance.rows);
}

Wobble wobble_of(const double deviations[WOBBLES], double variance)
{
    double squares = 0, largest = 0;
    for (int draw = 0; draw < WOBBLES; draw++) {
        squares += deviations[draw] * deviations[draw] / WOBBLES;
        largest = fmax(largest, fabs(deviations[draw]));
    }
    Wobble wobble = {0};
    double times = sqrt(variance / squares);
    if (!(times * largest > 1e-30 && times * largest < 1e15))
        return wobble;
    wobble.exponent = (int8_t)(ilogb(times * largest) - 6);
    times = ldexp(times, -wobble.exponent);
    for (int draw = 0; draw < WOBBLES; draw++)
        wobble.steps[draw] = (int8_t)clamp(rint(times * deviations[draw]), -INT8_MAX, INT8_MAX);
    return wobble;
}

void add_wobble(double deviations[WOBBLES], Wobble wobble, double unit)
{
    unit = ldexp(unit, wobble.exponent);
    for (int draw = 0; draw < WOBBLES; draw++)
        deviations[draw] += unit * wobble.steps[draw];
}

Wobble wobble_sum(Wobble first, Wobble second)
{
    double deviations[WOBBLES] = {0}, variance = 0;
    add_wobble(deviations, first, 1);
    add_wobble(deviations, second, 1);
    for (int draw = 0; draw < WOBBLES; draw++)
        variance += (pow(ldexp(first.steps[draw], first.exponent), 2) +
                     pow(ldexp(second.steps[draw], second.exponent), 2)) /
                    WOBBLES;
    return wobble_of(deviations, variance);
}

void shift_of(const Surface *surface, const float *outputs, const Reading *reading, Shift *shift)
{
    size_t last = surface->outputs - 1, draws = surface->draws;
    for (size_t k = 0; k <= last; k++) {
        double mean = 0, variance = 0, deviations[WOBBLES];
        for (size_t draw = 0; k < last && draw < draws; draw++)
            mean += outputs[draw * surface->outputs + k] / (double)draws;
        for (size_t draw = 0; draw < draws; draw++)
            variance += pow(outputs[draw * surface->outputs + k] - mean, 2) / (double)draws;
        for (size_t draw = 0; draw < WOBBLES; draw++)
            deviations[draw] = outputs[draw * draws / WOBBLES * surface->outputs + k] - mean;
        double limit = k == 0 || k == last ? MAX_EFFECT / 4 : MAX_FACTOR / 4;
        double step = 0;
        for (size_t draw = 0; surface->mixture && draw < draws; draw++)
            step += surface->mixture[draw] * (outputs[draw * surface->outputs + k] - mean);
        shift->mean[k] = clamp((mean + step) * surface->units[k], -limit, limit);
        shift->variance[k] = pow(fmin(sqrt(variance) * fabs(surface->units[k]), limit), 2);
        shift->wobbles[k] = wobble_of(deviations, variance);
    }
    shift->missing_on_level = shift->missing_on_fit = 0;
    for (uint32_t at = 0; reading && at < reading->encoding->field_count; at++) {
        const Field *field = &reading->encoding->fields[at];
        double on_level = pow(reading->doubts[at] * field->on_level, 2),
               on_fit = pow(reading->doubts[at] * field->on_fit, 2);
        shift->variance[0] += on_level;
        shift->variance[last] += on_fit;
        if (reading->given[at] && reading->codes[field->first_column] == MISSING_CODE) {
            shift->missing_on_level += on_level;
            shift->missing_on_fit += on_fit;
        }
    }
    shift->variance[0] = fmin(shift->variance[0], MAX_EFFECT * MAX_EFFECT / 16);
    shift->variance[last] = fmin(shift->variance[last], MAX_EFFECT * MAX_EFFECT / 16);
}
