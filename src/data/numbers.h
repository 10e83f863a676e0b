/* A column of numbers in the narrowest form that loses nothing: ratings take 2 bytes, not 8. */
#ifndef MATCHMC_NUMBERS_H
#define MATCHMC_NUMBERS_H

#include "data/codec.h"

typedef enum { NUMBERS_CONSTANT, NUMBERS_INT16, NUMBERS_DOUBLE } NumbersForm;

typedef struct {
    NumbersForm form;
    double constant;
    const void *items;
} Numbers;

static inline double numbers_at(const Numbers *numbers, size_t index)
{
    if (numbers->form == NUMBERS_DOUBLE)
        return ((const double *)numbers->items)[index];
    if (numbers->form == NUMBERS_INT16)
        return ((const int16_t *)numbers->items)[index];
    return numbers->constant;
}

static inline Numbers numbers_constant(double constant)
{
    return (Numbers){NUMBERS_CONSTANT, constant, NULL};
}

static inline Numbers numbers_doubles(const double *items)
{
    return (Numbers){NUMBERS_DOUBLE, 0, items};
}

/* Copies `count` of them, from `first` on. */
void numbers_read_out(const Numbers *numbers, size_t first, size_t count, double *target);
/* Takes over the array, and releases it if a narrower form will do. */
Numbers numbers_narrow(double *items, size_t count);
Numbers numbers_copy(const Numbers *numbers, size_t count);
/* Sets the least and the greatest; returns false if there is a NaN. */
bool numbers_range(const Numbers *numbers, size_t count, double *lowest, double *highest);

void numbers_write(Writer *writer, const Numbers *numbers, size_t count);
Numbers numbers_read(Reader *reader, size_t count, double lowest, double highest, const char *name);

#endif
