#include "estimate/bayes/attribute_summary.h"

#include "data/limits.h"

enum { NEWCOMERS = 64 };

size_t attribute_draw_rows(const AttributePrior *prior)
{
    return prior ? prior->encoding.feature_count + NEWCOMERS : 0;
}

AttributeDraws attribute_draws_new(const AttributePrior *prior, uint32_t draws)
{
    size_t rows = attribute_draw_rows(prior);
    return (AttributeDraws){prior, rows, prior ? NEW(float, draws *rows * prior->width) : NULL};
}

/* A made-up newcomer has one id's attributes, and in each draw another's departure from its own. */
void attribute_draws_add(AttributeDraws *kept, uint32_t draw, Sampler *sampler, int side,
                         double average[SIDES][MOST_CHAIN_RANK], double level)
{
    const AttributePrior *prior = kept->prior;
    const Chain *chain = &sampler->chain;
    size_t features = prior->encoding.feature_count;
    float *row = kept->draws + draw * kept->rows * prior->width;
    for (size_t at = 0; at < features; at++, row += prior->width) {
        for (size_t k = 0; k < prior->width; k++)
            row[k] = (float)matrix_row(prior->coefficients, at)[k];
        for (size_t k = 1; k < prior->width; k++)
            row[0] += (float)(row[k] * average[!side][k - 1]);
    }
    for (size_t i = 0; i < NEWCOMERS; i++, row += prior->width) {
        size_t like = i * chain->count[side] / NEWCOMERS * chain->stride,
               other = (size_t)random_below(&sampler->random, chain->count[side]) * chain->stride;
        for (size_t k = 0; k < prior->width; k++)
            row[k] =
                prior->means[like + k] + chain->table[side][other + k] - prior->means[other + k];
        row[0] -= (float)level;
        for (size_t k = 1; k < prior->width; k++) {
            row[0] += (float)((row[k] - average[side][k - 1] / 2) * average[!side][k - 1]);
            row[k] -= (float)average[side][k - 1];
        }
    }
}

Description *attribute_draws_summary(const AttributeDraws *kept, const Matrix *projections,
                                     uint32_t draws)
{
    size_t features = kept->prior->encoding.feature_count, width = projections[0].columns + 1,
           drawn_width = kept->prior->width;
    Matrix mean = matrix_new(kept->rows, width), covariance = matrix_new(width, width);
    Matrix drawn = matrix_new(kept->rows, drawn_width), projection = matrix_new(drawn_width, width);
    projection.values[0] = 1;
    for (size_t draw = 0; draw < draws; draw++) {
        widen_columns(drawn, kept->draws + draw * kept->rows * drawn_width, drawn_width);
        matrix_copy(matrix_columns(matrix_rows(projection, 1, drawn_width), 1, width - 1),
                    projections[draw], 1);
        add_product(mean, drawn, projection);
        Matrix newcomers = multiply(matrix_rows(drawn, features, NEWCOMERS), projection),
               squares = cross_product(newcomers, newcomers);
        for (size_t at = 0; at < width * width; at++)
            covariance.values[at] += squares.values[at] / draws / NEWCOMERS;
        release(newcomers.values);
        release(squares.values);
    }
    matrix_copy(mean, mean, 1.0 / draws);
    Matrix squares = cross_product(matrix_rows(mean, features, NEWCOMERS),
                                   matrix_rows(mean, features, NEWCOMERS));
    for (size_t at = 0; at < width * width; at++)
        covariance.values[at] -= squares.values[at] / NEWCOMERS;
    Description description = {kept->prior->encoding, matrix_new(features + 1, width), covariance};
    matrix_copy(description.coefficients, matrix_rows(mean, 0, features), 1);
    return CLONE(Description, &description, 1);
}

static void centre_rows(Matrix rows, double *mean)
{
    memset(mean, 0, rows.columns * sizeof(double));
    for (size_t i = 0; i < rows.rows; i++)
        for (size_t k = 0; k < rows.columns; k++)
            mean[k] += matrix_row(rows, i)[k] / (double)rows.rows;
    for (size_t i = 0; i < rows.rows; i++)
        for (size_t k = 0; k < rows.columns; k++)
            matrix_row(rows, i)[k] -= mean[k];
    check_cancel();
}

/* Sets the rows to some features' part in them, around its mean, which the constant gives up. */
static void take_part(Matrix rows, const AttributePrior *prior, Matrix coefficients, uint32_t first,
                      uint32_t count)
{
    double mean[MOST_RANK_WITH_ATTRIBUTES + 1];
    zero_bytes(rows.values, rows.rows * rows.columns * sizeof(double));
    add_feature_rows(rows, &prior->features, coefficients, first, count);
    centre_rows(rows, mean);
    for (size_t k = 0; k < rows.columns; k++)
        matrix_row(coefficients, coefficients.rows - 1)[k] -= mean[k];
}

/* The partners' factors are orthogonal, so each factor's part of the fit adds its own square. */
static void measure_field(Field *field, Matrix rows, const double *partner_squares)
{
    double level = 0, fit = 0;
    for (size_t i = 0; i < rows.rows; i++) {
        const double *row = matrix_row(rows, i);
        level += row[0] * row[0] / (double)rows.rows;
        for (size_t k = 1; k < rows.columns; k++)
            fit += row[k] * row[k] * partner_squares[k] / (double)rows.rows;
    }
    field->on_level = fmin(sqrt(level), MAX_EFFECT);
    field->on_fit = fmin(sqrt(fit), MAX_EFFECT);
}

void finish_description(Model *model, int side, const AttributePrior *prior, double scale)
{
    Description *description = CLONE(Description, model->description[side], 1);
    Matrix coefficients = description->coefficients;
    size_t width = model->rank + 1;
    double units[MOST_RANK_WITH_ATTRIBUTES + 1],
        partner_squares[MOST_RANK_WITH_ATTRIBUTES + 1] = {0};
    for (size_t k = 0; k < width; k++) {
        units[k] = k == 0 ? scale : sqrt(scale);
        for (uint32_t j = 0; j < model->ids[!side].count; j++)
            partner_squares[k] += pow(model_row(model, !side, j)[k], 2) / model->ids[!side].count;
    }
    for (size_t at = 0; at < coefficients.rows * width; at++)
        coefficients.values[at] *= units[at % width];
    for (size_t at = 0; at < width * width; at++)
        description->covariance.values[at] *= units[at / width] * units[at % width];

    /* The constant makes the coefficients right for the average id. */
    double *constant = matrix_row(coefficients, coefficients.rows - 1);
    Matrix rows = matrix_new(model->ids[side].count, width);
    matrix_copy(rows, model_table(model, side), 1);
    centre_rows(rows, constant);
    const Encoding *encoding = &description->encoding;
    size_t landmarks = prior->unmixing.rows, first = coefficients.rows - 1 - landmarks;
    take_part(rows, prior, coefficients, (uint32_t)first, (uint32_t)landmarks);
    Matrix mixed = matrix_rows(coefficients, first, landmarks),
           distances = distances_between(encoding->landmarks);
    matrix_copy(mixed, multiply(prior->unmixing, mixed), 1);
    uint32_t number = 0;
    for (Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++) {
        take_part(rows, prior, coefficients, field->first, field->count);
        if (landmarks > 0 && field->kind == KIND_NUMBER) {
            add_likeness_part(rows, encoding, distances, number++, mixed);
            centre_rows(rows, (double[MOST_RANK_WITH_ATTRIBUTES + 1]){0});
        }
        measure_field(field, rows, partner_squares);
    }
    model->description[side] = description;
}
