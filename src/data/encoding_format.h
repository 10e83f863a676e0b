/* The stored form of an encoding, with its projections and inducing points. */
#ifndef MATCHMC_DATA_ENCODING_FORMAT_H
#define MATCHMC_DATA_ENCODING_FORMAT_H

#include "data/encoding.h"

void encoding_write(Writer *writer, const Encoding *encoding);
Encoding encoding_read(Reader *reader);

#endif
