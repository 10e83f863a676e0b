#include "estimate/bayes/columns/outputs.h"

#include "base/threads.h"
#include "data/pattern.h"
#include "estimate/bayes/columns/eigenfunctions.h"

enum { UNITS_A_TASK = 16 * BLOCK_UNITS };

typedef struct {
    ColumnLearner *learner;
    MappedRule **products; /* by term: NULL unless it has conditions and coefficients */
    double *sums;          /* by task and term */
} Outputs;

static void set_product_outputs(const Outputs *job, uint32_t first, uint32_t count, double *sums)
{
    ColumnLearner *learner = job->learner;
    _Alignas(64) FeatureBlock block;
    _Alignas(64) float columns[MOST_EQUATION_WIDTH][BLOCK_PITCH], ones[BLOCK_UNITS];
    memset(columns, 0, round_up(learner->width, 4) * sizeof columns[0]);
    for (size_t i = 0; i < BLOCK_UNITS; i++)
        ones[i] = 1;
    block.count = 0;
    for (uint32_t at = 0; at < learner->term_count; at++) {
        const MappedRule *rule = job->products[at];
        TermKind kind = term_kind(learner, at);
        float *values = block.values[block.count];
        if (kind == EIGENFUNCTION)
            memcpy(values, eigenfunction_values(&learner->features, at) + first,
                   count * sizeof(float));
        else if (rule)
            kernels()->multiply_maps(rule->maps, rule->count, first, count,
                                     kind == RULE ? RULE_REACH : INFINITY, values);
        else
            continue;
        for (size_t i = count; i < BLOCK_UNITS; i++)
            values[i] = 0;
        sums[at] += kernels()->dot_floats(values, ones, BLOCK_UNITS);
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

static void add_level_outputs(ColumnLearner *learner, uint32_t first, uint32_t end)
{
    const Features *features = &learner->features;
    size_t stride = learner->stride;
    float *outputs = learner->outputs;
    for (uint32_t at = 0; at < first_inducing_point(&features->encoding); at++) {
        PatternRow units = {.columns = features->level_units + features->level_start[at],
                            .count = features->level_start[at + 1] - features->level_start[at]};
        const Four *coefficients = (const Four *)(learner->coefficients + at * stride);
        if (is_zero(learner->coefficients + at * stride, learner->width))
            continue;
        size_t from = pattern_row_rank(units, first), to = pattern_row_rank(units, end);
        /* A stride is a multiple of 8. */
        for (size_t k = 0; 4 * k < learner->width; k += 2) {
            Four low = coefficients[k], high = coefficients[k + 1];
            for (size_t i = from; i < to; i++) {
                Four *sum = (Four *)(outputs + units.columns[i] * stride) + k;
                sum[0] += low;
                sum[1] += high;
            }
        }
    }
}

static void set_task_of_outputs(void *context, uint32_t task, uint32_t thread)
{
    const Outputs *job = context;
    uint32_t start = task * UNITS_A_TASK,
             end = LESSER(start + UNITS_A_TASK, job->learner->features.units);
    (void)thread;
    for (uint32_t first = start; first < end; first += BLOCK_UNITS)
        set_product_outputs(job, first, LESSER(end - first, (uint32_t)BLOCK_UNITS),
                            job->sums + (size_t)task * job->learner->term_count);
    add_level_outputs(job->learner, start, end);
}

void learner_set_outputs(ColumnLearner *learner)
{
    const Features *features = &learner->features;
    size_t stride = learner->stride;
    uint32_t tasks = (uint32_t)(round_up(features->units, UNITS_A_TASK) / UNITS_A_TASK);
    double *sums = NEW_ZEROED(double, (size_t)GREATER(tasks, 1U) * learner->term_count);
    float average[MOST_EQUATION_WIDTH] = {0};
    Scope scope = scope_open();
    Outputs job = {learner, NEW_ZEROED(MappedRule *, learner->term_count), sums};
    for (uint32_t at = 0; at < learner->term_count; at++) {
        const Condition *conditions = learner->terms[at].conditions;
        if (!is_idle(conditions) && !is_zero(learner->coefficients + at * stride, learner->width))
            map_rule(features, conditions, job.products[at] = NEW(MappedRule, 1));
        check_cancel_at((size_t)at * 256 + 255);
    }
    run_tasks(set_task_of_outputs, &job, tasks);
    scope_close(scope);
    for (size_t task = 1; task < tasks; task++)
        add_doubles(sums, sums + task * learner->term_count, learner->term_count * sizeof(double));
    for (uint32_t at = 0; at < first_inducing_point(&features->encoding); at++)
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
