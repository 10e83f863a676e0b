#include "estimate/bayes/columns/moves.h"

void learner_weigh_shift(const ColumnLearner *learner, double *system)
{
    double along[MOST_EQUATION_WIDTH] = {0};
    for (uint32_t at = 0; at < learner->term_count; at++) {
        const float *coefficients = learner->coefficients + (size_t)at * learner->stride;
        for (size_t k = 1; k < learner->width; k++)
            along[k] = coefficients[k];
        if (learner->terms[at].inclusion > 0)
            system_add(system, learner->width, along, coefficients[0],
                       learner->terms[at].inclusion / term_variance(learner, at, 0));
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
    double *const vectors[] = {learner->global_scales[0], learner->global_scales[1],
                               learner->global_scales[2], learner->average};
    for (size_t at = 0; at < LENGTH_OF(vectors); at++) {
        double turned[MOST_EQUATION_WIDTH] = {0};
        for (size_t k = 0; k < turn.rows; k++)
            for (size_t l = 0; l < turn.columns; l++)
                turned[l] +=
                    vectors[at][k + 1] * pow(matrix_row(turn, k)[l], at < TERM_KINDS ? 2 : 1);
        memcpy(vectors[at] + 1, turned, turn.columns * sizeof(double));
    }
}
