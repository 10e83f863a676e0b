/*
 * What a model has learned of contexts. A context x adds numbers to each side, F(x) to the jobs'
 * and G(x) to the workers', which the other side's own factors weigh: score = mean + effects +
 * worker . job + F0 + worker . F + G0 + G . job F and G use different factors. A key that never
 * changes within an id is an attribute of that id instead.
 */
#ifndef MATCHMC_CONTEXT_TERMS_H
#define MATCHMC_CONTEXT_TERMS_H

#include "data/description.h"

typedef struct {
    Encoding encoding;       /* of the rows' keys, but with the names of all */
    Surface surfaces[SIDES]; /* what is added to each side; none where it has no draws */
    bool describe[SIDES];    /* the side's Description comes from keys of the context */
    double *squares[SIDES];  /* by number: of the side's partners, as in Marginaliser */
} ContextTerms;

/* Only the sum of F0 and G0 is known well, so all of it goes to the jobs. */
void context_shifts_at(const ContextTerms *terms, Reading *reading, Shift shifts[SIDES]);

/* `width` is 1 + the factors that the model learned. */
void context_terms_write(Writer *writer, const ContextTerms *terms, uint32_t width);
const ContextTerms *context_terms_read(Reader *reader, uint32_t width);
const ContextTerms *context_terms_copy(const ContextTerms *terms, uint32_t width);

#endif
