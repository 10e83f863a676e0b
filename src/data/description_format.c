#include "data/description_format.h"

#include "base/memory.h"
#include "data/encoding_format.h"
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
    Writer writer = {0};
    description_write(&writer, description);
    writer = (Writer){.bytes = NEW(uint8_t, writer.length)};
    description_write(&writer, description);
    Reader reader = {writer.bytes, writer.length, 0, VALUE_MODEL, FORMAT_VERSION};
    return description_read(&reader, (uint32_t)description->covariance.rows);
}
