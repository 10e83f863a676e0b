#include "online/value.h"

#include "data/log.h"
#include "data/model_format.h"
#include "online/policy.h"

void *value_read(const uint8_t *bytes, size_t length, ValueKind kind)
{
    Reader reader = reader_open(bytes, length, kind);
    void *value = kind == VALUE_PAIRS   ? (void *)history_read(&reader)
                  : kind == VALUE_MODEL ? (void *)model_read(&reader)
                                        : (void *)policy_read(&reader);
    reader_close(&reader);
    return value;
}

size_t value_write(uint8_t *bytes, ValueKind kind, const void *value)
{
    Writer writer = {bytes, 0};
    write_header(&writer, kind);
    if (kind == VALUE_PAIRS)
        history_write(&writer, value);
    else if (kind == VALUE_MODEL)
        model_write(&writer, value);
    else
        policy_write(&writer, value);
    return writer.length;
}
