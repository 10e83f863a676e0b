/* Chooses the settings of the nuclear fit that the user left open. */
#ifndef MATCHMC_TUNING_H
#define MATCHMC_TUNING_H

#include "estimate/nuclear/als.h"
#include "estimate/options.h"

typedef struct {
    AlsSettings settings; /* in standard units */
    double error;         /* on the held-out pairs; 0 if nothing was left to choose */
} Trial;

Trial choose_settings(const Pairs *history, const Observations *observed, const Units *units,
                      const FitOptions *options);

#endif
