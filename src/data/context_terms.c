#include "data/context_terms.h"

#include <string.h>

#include "base/memory.h"
#include "data/encoding_format.h"
#include "data/limits.h"

void context_shifts_at(const ContextTerms *terms, Reading *reading, Shift shifts[SIDES])
{
    float outputs[SIDES][MOST_SURFACE_DRAWS * MOST_OUTPUTS];
    double added[SIDES][MOST_OUTPUTS];
    memset(shifts, 0, SIDES * sizeof(Shift));
    for (int side = 0; side < SIDES; side++)
        if (terms->surfaces[side].draws > 0)
            read_surface(&terms->surfaces[side], reading, outputs[side], added[side]);
    for (size_t draw = 0, at = 0;
         terms->surfaces[JOBS].draws > draw && terms->surfaces[WORKERS].draws > draw;
         draw++, at += terms->surfaces[JOBS].outputs) {
        outputs[JOBS][at] += outputs[WORKERS][at];
        outputs[WORKERS][at] = 0;
    }
    for (int side = 0; side < SIDES; side++)
        if (terms->surfaces[side].draws > 0)
            shift_of(&terms->surfaces[side], outputs[side], added[side], &shifts[side]);
    if (terms->surfaces[JOBS].draws > 0)
        add_field_variances(&terms->surfaces[JOBS], reading, &shifts[JOBS]);
}

void context_terms_write(Writer *writer, const ContextTerms *terms, uint32_t width)
{
    encoding_write(writer, &terms->encoding);
    for (int side = 0; side < SIDES; side++) {
        write_flag(writer, terms->describe[side]);
        write_array(writer, terms->squares[side], 2 * (size_t)width, sizeof(double));
        if (write_flag(writer, terms->surfaces[side].draws > 0))
            surface_write(writer, &terms->surfaces[side], &terms->encoding);
    }
}

const ContextTerms *context_terms_read(Reader *reader, uint32_t width)
{
    ContextTerms *terms = NEW_ZEROED(ContextTerms, 1);
    if (width >= MOST_OUTPUTS)
        reader_reject(reader, "rank");
    terms->encoding = encoding_read(reader);
    for (int side = 0; side < SIDES; side++) {
        terms->describe[side] = read_flag(reader);
        /* Terms that have been read are never written to. */
        terms->squares[side] =
            (double *)read_doubles(reader, 2 * (size_t)width, MAX_EFFECT * MAX_EFFECT, "variance");
        for (uint32_t k = 0; k < 2 * width; k++)
            if (terms->squares[side][k] < 0 ||
                (k % width > 0 && terms->squares[side][k] > MAX_EFFECT))
                reader_reject(reader, "variance");
        if (read_flag(reader))
            terms->surfaces[side] = surface_read(reader, &terms->encoding, width + 1);
    }
    if (terms->surfaces[WORKERS].draws > 0 &&
        terms->surfaces[WORKERS].draws != terms->surfaces[JOBS].draws)
        reader_reject(reader, "count of draws");
    return terms;
}

const ContextTerms *context_terms_copy(const ContextTerms *terms, uint32_t width)
{
    Writer writer = {0};
    context_terms_write(&writer, terms, width);
    writer = (Writer){.bytes = NEW(uint8_t, writer.length)};
    context_terms_write(&writer, terms, width);
    return context_terms_read(
        &(Reader){writer.bytes, writer.length, 0, VALUE_MODEL, FORMAT_VERSION}, width);
}
