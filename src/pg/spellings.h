/* One id spelled two ways splits its history, and nothing else would show it. */
#ifndef MATCHMC_SPELLINGS_H
#define MATCHMC_SPELLINGS_H

#include "pg/call.h"

#include "data/ids.h"

/* Raises one WARNING if an id is blank, or two differ only in spaces, case or Unicode form. */
void check_spellings(const Ids ids[SIDES]);
/* The same for an unknown id, in the argument of this name, and a known one. True if it warned. */
bool warn_if_misspelled(const Ids *known, const Ids *named, int side, const char *name);

#endif
