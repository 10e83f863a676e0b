#include "estimate/bayes/columns/outputs.h"

#include "base/threads.h"
#include "data/pattern.h"
#include "estimate/bayes/columns/modes.h"

enum { UNITS_A_PIECE = 16 * BLOCK_UNITS };

/* A term that reads one column. All of a column's add up to one table. */
typedef struct Profile {
    const struct Profile *next;
    const float *coefficients;
    float values[CODES];
} Profile;

typedef struct {
    ColumnLearner *learner;
    const Profile **profiles; /* by column: a list */
    MappedRule **products;    /* by term: NULL unless it reads several columns */
    double *sums;             /* by piece and term */
} Outputs;

static float sum_of_block(const float *values)
{
    Four partial[4] = {{0}};
    for (size_t i = 0; i < BLOCK_UNITS / 4; i += 4)
        for (size_t k = 0; k < 4; k++)
            partial[k] += ((const Four *)values)[i + k];
    Four sum = (partial[0] + partial[1]) + (partial[2] + partial[3]);
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

static void set_product_outputs(const Outputs *job, uint32_t first, uint32_t count, double *sums)
{
    ColumnLearner *learner = job->learner;
    FeatureBlock block;
    float columns[MOST_EQUATION_WIDTH][BLOCK_PITCH];
    memset(columns, 0, round_up(learner->width, 4) * sizeof columns[0]);
    block.count = 0;
    for (uint32_t at = first_landmark(&learner->features.encoding); at < learner->term_count;
         at++) {
        const MappedRule *rule = job->products[at];
        float *values = block.values[block.count];
        if (term_kind(learner, at) == MODE)
            memcpy(values, mode_values(&learner->features, at) + first, count * sizeof(float));
        else if (rule)
            kernels()->multiply_maps(rule->maps, rule->count, first, count, RULE_REACH, values);
        else
            continue;
        for (size_t i = count; i < BLOCK_UNITS; i++)
            values[i] = 0;
        sums[at] += sum_of_block(values);
        block.coefficients[block.count++] = learner->coefficients + (size_t)at * learner->stride;
        if (block.count == BLOCK_FEATURES) {
            kernels()->add_feature_outputs(&block, learner->width, columns[0]);
            block.count = 0;
        }
    }
    kernels()->add_feature_outputs(&block, learner->width, columns[0]);
    size_t stride = learner->stride, width = learner->width;
    float *restrict outputs = learner->outputs + first * stride;
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < width; k += 4)
            *(Four *)(outputs + i * stride + k) =
                (Four){columns[k][i], columns[k + 1][i], columns[k + 2][i], columns[k + 3][i]};
    check_cancel();
}

static void fill_table(const Profile *profile, size_t slice, float table[CODES][SLICE])
{
    memset(table, 0, CODES * sizeof *table);
    for (; profile; profile = profile->next) {
        Four coefficients[SLICE / 4];
        memcpy(coefficients, profile->coefficients + slice, sizeof coefficients);
        for (size_t code = 0; code < CODES; code++)
            for (size_t k = 0; k < SLICE / 4; k++)
                ((Four *)table[code])[k] += profile->values[code] * coefficients[k];
    }
}

static void add_profile_outputs(const Outputs *job, uint32_t first, uint32_t end, size_t slice)
{
    const Features *features = &job->learner->features;
    Lookups lookups;
    for (uint32_t column = 0, count = columns_and_blends(&features->encoding); column < count;) {
        for (size_t at = 0; at < TABLES_AT_ONCE; at++, column++) {
            while (column < count && !job->profiles[column])
                column++;
            lookups.codes[at] = column_codes(features, LESSER(column, count - 1));
            fill_table(column < count ? job->profiles[column] : NULL, slice, lookups.tables[at]);
        }
        kernels()->add_lookups(&lookups, first, end, job->learner->stride,
                               job->learner->outputs + slice);
        check_cancel();
    }
}

static void add_level_outputs(ColumnLearner *learner, uint32_t first, uint32_t end, size_t slice)
{
    const Features *features = &learner->features;
    size_t stride = learner->stride;
    float *outputs = learner->outputs + slice;
    for (uint32_t at = 0; at < first_landmark(&features->encoding); at++) {
        PatternRow units = {.columns = features->level_units + features->level_start[at],
                            .count = features->level_start[at + 1] - features->level_start[at]};
        Four coefficients[SLICE / 4];
        memcpy(coefficients, learner->coefficients + at * stride + slice, sizeof coefficients);
        for (uint32_t i = pattern_row_rank(units, first); i < units.count && units.columns[i] < end;
             i++) {
            Four *sum = (Four *)(outputs + units.columns[i] * stride);
            for (size_t k = 0; k < SLICE / 4; k++)
                sum[k] += coefficients[k];
        }
    }
}

static void set_piece_of_outputs(void *context, uint32_t piece, uint32_t thread)
{
    const Outputs *job = context;
    uint32_t start = piece * UNITS_A_PIECE,
             end = LESSER(start + UNITS_A_PIECE, job->learner->features.units);
    (void)thread;
    for (uint32_t first = start; first < end; first += BLOCK_UNITS)
        set_product_outputs(job, first, LESSER(end - first, (uint32_t)BLOCK_UNITS),
                            job->sums + (size_t)piece * job->learner->term_count);
    for (size_t slice = 0; slice < job->learner->width; slice += SLICE) {
        add_profile_outputs(job, start, end, slice);
        add_level_outputs(job->learner, start, end, slice);
    }
}

/* NO_ID if there are several. */
static uint32_t only_column(const Condition conditions[RULE_DEPTH])
{
    uint32_t column = NO_ID;
    for (int slot = 0; slot < RULE_DEPTH; slot++) {
        if (conditions[slot] == SHAPE_ALWAYS)
            continue;
        if (column != NO_ID && column != condition_column(conditions[slot]))
            return NO_ID;
        column = condition_column(conditions[slot]);
    }
    return column;
}

/* A profile's sum over the units is known at once. */
static void enlist_term(Outputs *job, uint32_t at)
{
    const ColumnLearner *learner = job->learner;
    const Features *features = &learner->features;
    const Condition *conditions = learner->terms[at].conditions;
    uint32_t column = only_column(conditions);
    if (column == NO_ID) {
        map_rule(features, conditions, job->products[at] = NEW(MappedRule, 1));
        return;
    }
    Profile *profile = NEW(Profile, 1);
    float reach = at < features->encoding.feature_count ? INFINITY : RULE_REACH;
    profile->next = job->profiles[column];
    profile->coefficients = learner->coefficients + (size_t)at * learner->stride;
    product_table(features, conditions, RULE_DEPTH, profile->values);
    for (size_t code = 0; code < CODES; code++) {
        profile->values[code] = (float)clamp(profile->values[code], -reach, reach);
        job->sums[at] +=
            (double)features->units * features->shares[column][code] * profile->values[code];
    }
    job->profiles[column] = profile;
}

void learner_set_outputs(ColumnLearner *learner)
{
    const Features *features = &learner->features;
    size_t stride = learner->stride;
    uint32_t pieces = (uint32_t)(round_up(features->units, UNITS_A_PIECE) / UNITS_A_PIECE);
    double *sums = NEW_ZEROED(double, (size_t)GREATER(pieces, 1U) * learner->term_count);
    float average[MOST_EQUATION_WIDTH] = {0};
    Scope scope = scope_open();
    Outputs job = {learner, NEW_ZEROED(const Profile *, columns_and_blends(&features->encoding)),
                   NEW_ZEROED(MappedRule *, learner->term_count), sums};
    for (uint32_t at = 0; at < learner->term_count; at++) {
        if (!is_idle(learner->terms[at].conditions))
            enlist_term(&job, at);
        check_cancel_at((size_t)at * 256 + 255);
    }
    run_pieces(set_piece_of_outputs, &job, pieces);
    scope_close(scope);
    for (size_t piece = 1; piece < pieces; piece++)
        add_doubles(sums, sums + piece * learner->term_count, learner->term_count * sizeof(double));
    for (uint32_t at = 0; at < first_landmark(&features->encoding); at++)
        sums[at] += features->level_start[at + 1] - features->level_start[at];
    memset(learner->average, 0, sizeof learner->average);
    for (uint32_t at = 0; at < learner->term_count; at++) {
        learner->terms[at].mean = (float)(sums[at] / features->units);
        for (size_t k = 0; k < learner->width; k++)
            average[k] = (float)(learner->average[k] +=
                                 learner->terms[at].mean * learner->coefficients[at * stride + k]);
    }
    for (size_t unit = 0; unit < features->units; unit++) {
        for (size_t k = 0; k < stride; k += 4)
            *(Four *)(learner->outputs + unit * stride + k) -= *(const Four *)(average + k);
        check_cancel_at(unit);
    }
}
