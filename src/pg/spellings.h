/* One id spelled two ways splits its history, and nothing else would show it. */
#ifndef MATCHMC_SPELLINGS_H
#define MATCHMC_SPELLINGS_H

#include "pg/call.h"

#include "data/ids.h"

/* Raises one WARNING if an id is blank, or two differ only in spaces, case or Unicode form. */
void check_spellings(const Ids ids[SIDES]);

#endif
