/*
 * A context, as one model sees it. In a setting the model has the same form as without: the mean
 * and each side's numbers move, and under a link they stretch, since less is left to average over.
 */
#ifndef MATCHMC_SETTING_H
#define MATCHMC_SETTING_H

#include "estimate/family/family.h"

/* A model with times but no columns may have the most factors that a fit has. */
enum { SETTING_OUTPUTS = 65, WIDEST_SETTING = SETTING_OUTPUTS + SIDES + MOST_QUIRKS };

typedef struct {
    double row[WIDEST_SETTING], variances[WIDEST_SETTING];
    double idle; /* the part of the first variance that stands for dropped factors */
    StoredDraws stored_draws[SETTING_OUTPUTS];
} SettingRow;

/* Points to nothing, so it may be kept for as long as its model. */
typedef struct {
    double mean, context_variance, noise_factor;
    Marginal marginal;
    bool describes[SIDES]; /* it has attributes for an id that the model lacks */
    SettingRow added[SIDES], newcomers[SIDES];
} Setting;

/* Copies what place_pair() reads, a small part of a Setting, and returns its size. */
size_t setting_pack(const Model *model, const Setting *setting, char *bytes);
void setting_unpack(const Model *model, const char *bytes, Setting *setting);

/* Reads the rows of some contexts for one model. */
typedef struct {
    const Model *model;
    const Columns *given, *contexts; /* the latter are interpreted */
    const double *times;             /* NULL, or by row; NaN for none */
    Reading of_rows, of_ids[SIDES];  /* each has an encoding only if it is in use */
    double *squares[SIDES];          /* with the latter: see Marginaliser */
    uint64_t digest;                 /* of the latest row */
    bool has_read, filled;
    Setting setting;
} SettingReader;

/* NULL where there are no contexts, or the model has learned from neither columns nor times. */
SettingReader *setting_reader_new(const Model *model, const Columns *contexts);
/* The same for a history's rows, each at its time. */
SettingReader *settings_of_history(const Model *model, const Pairs *history);
/* The same for rows of a table, whose columns may also be attributes of new ids. The column
 * `without`, unless it is NULL, gets its average effect. */
SettingReader *settings_of_rows(const Model *model, const Columns *rows, const Id *without);
/* Whether the model reads a column of this name; and whether that describes the ids of a side. */
bool model_has_column(const Model *model, Id name);
bool describes_side(const Model *model, int side, Id name);
/* Whether its jobs each had columns of their own, and so no numbers of their own. */
bool has_single_jobs(const Model *model);
/* Whether one of its fields has this name. The encoding may be NULL. */
bool encoding_reads(const Encoding *encoding, Id name);
/* Lasts until the next call. NULL for no reader, or a row that tells the model nothing. */
const Setting *setting_at(SettingReader *reader, uint32_t row);

/* One pair in a setting. */
typedef struct {
    const double *rows[SIDES], *variances[SIDES];
    double formula, variance; /* without what is particular to the pair */
    double score;
    Forecast forecast;
    SettingRow moved[SIDES];
} PlacedPair;

/* The setting may be NULL. */
void place_pair(const Model *model, const Setting *setting, uint32_t worker, uint32_t job,
                PlacedPair *pair);
/* The model with this setting for every pair. */
const Model *model_in_setting(const Model *model, const Setting *setting);

/* A job in a setting, which may be NULL, as the numbers of a model of one more factor. A worker's
 * are 0 and then its own. */
void job_as_factors(const Model *model, const Setting *setting, uint32_t job, double *row);

#endif
