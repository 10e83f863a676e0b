/* Working out what each column means. */
#ifndef MATCHMC_PREPARE_SURVEY_H
#define MATCHMC_PREPARE_SURVEY_H

#include "data/log.h"
#include "data/schema.h"

/* With its contexts interpreted. Its dates give it contexts too. Unless `quiet`, this and the next
 * warn of a column that is ambiguous. */
const Pairs *interpreted_history(const Pairs *history, bool quiet);
const Attributes *interpreted_attributes(const Attributes *attributes, bool quiet);

#endif
