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

size_t value_write(Writer writer, ValueKind kind, const void *value)
{
    write_word(&writer, 0);
    if (kind == VALUE_PAIRS)
        history_write(&writer, value);
    else if (kind == VALUE_MODEL)
        model_write(&writer, value);
    else
        policy_write(&writer, value);
    write_header(&writer, kind);
    return writer.length;
}
