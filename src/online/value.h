/* Whole stored values of any of the three kinds: a Pairs, a Model or a Policy. */
#ifndef MATCHMC_VALUE_H
#define MATCHMC_VALUE_H

#include "data/codec.h"

/* Checks everything. The bytes must outlive the result. */
void *value_read(const uint8_t *bytes, size_t length, ValueKind kind);
/* Returns the length; with no bytes, it only measures. */
size_t value_write(Writer writer, ValueKind kind, const void *value);

#endif
