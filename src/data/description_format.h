/* The stored form of a Description. */
#ifndef MATCHMC_DATA_DESCRIPTION_FORMAT_H
#define MATCHMC_DATA_DESCRIPTION_FORMAT_H

#include "data/description.h"

void description_write(Writer *writer, const Description *description);
/* `width` is 1 + the factors that the model learned. */
const Description *description_read(Reader *reader, uint32_t width);
const Description *description_copy(const Description *description);

#endif
