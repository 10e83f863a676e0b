#include "estimate/bayes/columns/outputs.h"

#include "base/threads.h"
#include "data/pattern.h"

enum { UNITS_A_PIECE = 16 * BLOCK_UNITS };

typedef struct {
    ColumnLearner *learner;
    MappedRule *const *rules; /* by term; NULL if it is idle */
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

static void set_dense_outputs(const Outputs *job, uint32_t first, uint32_t count, double *sums)
{
    ColumnLearner *learner = job->learner;
    FeatureBlock block;
    float columns[MOST_EQUATION_WIDTH][BLOCK_PITCH];
    memset(columns, 0, round_up(learner->width, 4) * sizeof columns[0]);
    block.count = 0;
    for (uint32_t at = 0; at < learner->term_count; at++) {
        const MappedRule *rule = job->rules[at];
        if (!rule)
            continue;
        float *values = block.values[block.count];
        kernels()->multiply_maps(
            rule->maps, rule->count, first, count,
            at < learner->features.encoding.feature_count ? INFINITY : RULE_REACH, values);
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
    for (size_t k = 0; k < learner->width; k++)
        for (size_t i = 0; i < count; i++)
            learner->outputs[(first + i) * learner->stride + k] = columns[k][i];
    check_cancel();
}

static void add_level_outputs(ColumnLearner *learner, uint32_t first, uint32_t end)
{
    const Features *features = &learner->features;
    size_t stride = learner->stride;
    for (uint32_t at = 0; at < features->encoding.feature_count; at++) {
        PatternRow units = {.columns = features->level_units + features->level_start[at],
                            .count = features->level_start[at + 1] - features->level_start[at]};
        const float *coefficients = learner->coefficients + at * stride;
        for (uint32_t i = pattern_row_rank(units, first); i < units.count && units.columns[i] < end;
             i++)
            for (size_t k = 0; k < stride; k += 4)
                *(Four *)(learner->outputs + units.columns[i] * stride + k) +=
                    *(const Four *)(coefficients + k);
    }
}

static void add_piece_of_outputs(void *context, uint32_t piece, uint32_t thread)
{
    const Outputs *job = context;
    uint32_t end = LESSER((piece + 1) * UNITS_A_PIECE, job->learner->features.units);
    (void)thread;
    for (uint32_t first = piece * UNITS_A_PIECE; first < end; first += BLOCK_UNITS)
        set_dense_outputs(job, first, LESSER(end - first, (uint32_t)BLOCK_UNITS),
                          job->sums + (size_t)piece * job->learner->term_count);
    add_level_outputs(job->learner, piece * UNITS_A_PIECE, end);
}

void learner_set_outputs(ColumnLearner *learner)
{
    const Features *features = &learner->features;
    size_t stride = learner->stride;
    uint32_t pieces = (uint32_t)(round_up(features->units, UNITS_A_PIECE) / UNITS_A_PIECE);
    double *sums = NEW_ZEROED(double, (size_t)GREATER(pieces, 1U) * learner->term_count);
    float average[MOST_EQUATION_WIDTH] = {0};
    Scope scope = scope_open();
    MappedRule **rules = NEW_ZEROED(MappedRule *, learner->term_count);
    for (uint32_t at = 0; at < learner->term_count; at++)
        if (!is_idle(learner->terms[at].conditions))
            map_rule(features, learner->terms[at].conditions, rules[at] = NEW(MappedRule, 1));
    run_pieces(add_piece_of_outputs, &(Outputs){learner, rules, sums}, pieces);
    scope_close(scope);
    for (size_t at = learner->term_count; at < (size_t)pieces * learner->term_count; at++)
        sums[at % learner->term_count] += sums[at];
    for (uint32_t at = 0; at < features->encoding.feature_count; at++)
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

void learner_weigh_shift(const ColumnLearner *learner, double *system)
{
    double along[MOST_EQUATION_WIDTH] = {0};
    for (uint32_t at = 0; at < learner->term_count; at++) {
        const float *coefficients = learner->coefficients + (size_t)at * learner->stride;
        for (size_t k = 1; k < learner->width; k++)
            along[k] = coefficients[k];
        if (learner->terms[at].merit > 0)
            system_add(system, learner->width, along, coefficients[0],
                       learner->terms[at].merit / term_variance(learner, at, 0));
        check_cancel_at(at);
    }
}

static void shift_effects(float *rows, size_t count, size_t stride, const float *shift)
{
    for (size_t i = 0; i < count; i++) {
        Four sum = {0};
        for (size_t k = 0; k < stride; k += 4)
            sum += *(const Four *)(rows + i * stride + k) * *(const Four *)(shift + k);
        rows[i * stride] -= (sum[0] + sum[1]) + (sum[2] + sum[3]);
        check_cancel_at(i);
    }
}

void learner_follow_shift(ColumnLearner *learner, const double *shift)
{
    float steps[MOST_EQUATION_WIDTH] = {0};
    for (size_t k = 1; k < learner->width; k++)
        learner->average[0] -= learner->average[k] * (steps[k] = (float)shift[k]);
    shift_effects(learner->coefficients, learner->term_count, learner->stride, steps);
    shift_effects(learner->outputs, learner->features.units, learner->stride, steps);
}

void turn_rows(float *rows, size_t count, size_t stride, Matrix turn)
{
    float matrix[MOST_WIDTH][MOST_WIDTH] = {{1}}, turned[MOST_WIDTH];
    for (size_t k = 0; k < turn.rows; k++)
        for (size_t l = 0; l < turn.columns; l++)
            matrix[k + 1][l + 1] = (float)matrix_row(turn, k)[l];
    for (float *row = rows; row < rows + count * stride; row += stride) {
        for (size_t l = 0; l <= turn.columns; l += 4) {
            Four sum = {0};
            for (size_t k = 0; k <= turn.rows; k++)
                sum += row[k] * *(const Four *)&matrix[k][l];
            *(Four *)(turned + l) = sum;
        }
        memcpy(row, turned, (turn.columns + 1) * sizeof(float));
        check_cancel_at((size_t)(row - rows) / stride);
    }
}

void learner_turn(ColumnLearner *learner, Matrix turn)
{
    turn_rows(learner->coefficients, learner->term_count, learner->stride, turn);
    turn_rows(learner->outputs, learner->features.units, learner->stride, turn);
    double *const vectors[] = {learner->strengths[0], learner->strengths[1], learner->average};
    for (size_t at = 0; at < LENGTH_OF(vectors); at++) {
        double turned[MOST_EQUATION_WIDTH] = {0};
        for (size_t k = 0; k < turn.rows; k++)
            for (size_t l = 0; l < turn.columns; l++)
                turned[l] += vectors[at][k + 1] * pow(matrix_row(turn, k)[l], at < 2 ? 2 : 1);
        memcpy(vectors[at] + 1, turned, turn.columns * sizeof(double));
    }
}
