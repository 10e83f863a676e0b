/* The stored form of a history's contexts. */
#ifndef MATCHMC_COLUMNS_FORMAT_H
#define MATCHMC_COLUMNS_FORMAT_H

#include "data/columns.h"

void columns_write(Writer *writer, const Columns *columns);
Columns columns_read(Reader *reader, uint32_t rows);

#endif
