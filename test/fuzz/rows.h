/* A log as the readers of records and of jsonb hand it on: any text, number, array or time. */
#ifndef MATCHMC_FUZZ_ROWS_H
#define MATCHMC_FUZZ_ROWS_H

/* Takes an Input. Fits its rows, and uses the model on them. */
void read_rows(void *context);

#endif
