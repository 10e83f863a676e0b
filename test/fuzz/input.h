/* The fuzzer's bytes, taken from the front. Past their end, all are zeros. */
#ifndef MATCHMC_FUZZ_INPUT_H
#define MATCHMC_FUZZ_INPUT_H

#include "online/value.h"

typedef struct {
    const uint8_t *bytes;
    size_t length;
    uint64_t choice;
    ValueKind kind;
} Input;

static inline uint8_t take_byte(Input *input)
{
    if (input->length == 0)
        return 0;
    input->length--;
    return *input->bytes++;
}

#endif
