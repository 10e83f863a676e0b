#include "estimate/bayes/attribute_prior.h"

#include "estimate/bayes/noise.h"

static const double LEAST_RELEVANCE = 0.01, MOST_RELEVANCE = 100, LEAST_STRENGTH = 1e-12;
/* That all attributes together explain: usually, if they carry nothing, and to start with. */
static const double USUAL_VARIANCE = 1e-4, FIRST_VARIANCE = 0.1;
/* A block of many features finds its relevance slowly, and more easily from above. */
static const double LIKENESS_WORTH = 30;

AttributePrior *attribute_prior_new(const Attributes *attributes, const Ids *ids)
{
    AttributePrior *prior = NEW_ZEROED(AttributePrior, 1);
    const Encoding *encoding = &prior->encoding;
    prior->encoding = encoding_for(attributes, ids);
    prior->features = features_of(encoding, attributes, ids);
    prior->unmixing = add_landmarks(&prior->encoding, &prior->features);
    prior->padded_count = (uint32_t)round_up(ids->count, RIDGE_BATCH);
    prior->blocks = NEW(Block, 2 * (size_t)encoding->field_count + 1);
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++) {
        /* A straight line need not bring the curve's freedom with it. */
        uint32_t straight = field->kind == KIND_NUMBER;
        if (straight)
            prior->blocks[prior->block_count++] = (Block){field->first, 1, 1, {0}};
        prior->blocks[prior->block_count++] =
            (Block){field->first + straight, field->count - straight, 1, {0}};
    }
    uint32_t landmarks = (uint32_t)encoding->landmarks.rows;
    if (landmarks > 0)
        prior->blocks[prior->block_count++] =
            (Block){encoding->feature_count - landmarks,
                    landmarks,
                    LIKENESS_WORTH * (1 + encoding_numbers(encoding)),
                    {0}};
    prior->usual_strength = USUAL_VARIANCE / GREATER(prior->block_count, 1);
    return prior;
}

AttributePrior *attribute_prior_restart(AttributePrior *prior)
{
    for (Block *block = prior->blocks; block < prior->blocks + prior->block_count; block++)
        block->relevance[0] = block->relevance[1] = 1;
    prior->coefficients = (Matrix){0};
    prior->width = 0;
    return prior;
}

static void set_means(AttributePrior *prior, const Chain *chain)
{
    Matrix means = matrix_new(prior->features.id_count, prior->width);
    add_feature_rows(means, &prior->features, prior->coefficients, 0,
                     prior->encoding.feature_count);
    for (size_t i = 0; i < means.rows; i++)
        for (size_t k = 0; k < means.columns; k++)
            prior->means[i * chain->stride + k] = (float)matrix_row(means, i)[k];
    release(means.values);
}

void attribute_prior_fit_chain(AttributePrior *prior, const Chain *chain)
{
    uint32_t width = chain->rank + 1;
    size_t floats = (packed_index(width, 0) + width) * prior->padded_count;
    Matrix coefficients = matrix_new(prior->encoding.feature_count, width);
    matrix_copy(coefficients, prior->coefficients, 1);
    for (uint32_t k = prior->width; k < width; k++)
        prior->strength[k] = FIRST_VARIANCE / GREATER(prior->block_count, 1);
    prior->coefficients = coefficients;
    prior->width = width;
    prior->systems = RESIZE(float, prior->systems, floats);
    prior->collapsed = RESIZE(float, prior->collapsed, floats);
    prior->means = NEW_ZEROED(float, (size_t)prior->padded_count * chain->stride);
    set_means(prior, chain);
}

void attribute_prior_rotate(AttributePrior *prior, const Chain *chain, Matrix rotation)
{
    Matrix factors = matrix_columns(prior->coefficients, 1, chain->rank);
    matrix_copy(factors, multiply(factors, rotation), 1);
    double strength[MOST_RANK_WITH_ATTRIBUTES] = {0};
    for (size_t k = 0; k < chain->rank; k++)
        for (size_t l = 0; l < chain->rank; l++)
            strength[l] += prior->strength[k + 1] * pow(matrix_row(rotation, k)[l], 2);
    for (size_t k = 0; k < chain->rank; k++)
        prior->strength[k + 1] = clamp(strength[k], LEAST_STRENGTH, CHAIN_LARGEST);
    set_means(prior, chain);
}

/* The mean that all ids share, where precision * mean = pull. */
static void common_mean(const Ridge *ridge, double *mean)
{
    Matrix precision = {CLONE(double, ridge->precision, (size_t)ridge->width * ridge->width),
                        ridge->width, ridge->width, ridge->width};
    memcpy(mean, ridge->pull, ridge->width * sizeof(double));
    if (!solve_positive(precision, (Matrix){mean, 1, ridge->width, ridge->width}))
        memset(mean, 0, ridge->width * sizeof(double));
}

static void collapse(AttributePrior *prior, const Chain *chain, const Ridge *ridge)
{
    size_t width = prior->width, entries = packed_index(width, 0) + width;
    double common[MOST_RANK_WITH_ATTRIBUTES + 1];
    common_mean(ridge, common);
    float *precision = NEW(float, width *width), *means = NEW(float, width *RIDGE_BATCH),
          *work = NEW(float, entries *RIDGE_BATCH);
    for (size_t i = 0; i < width * width; i++)
        precision[i] = (float)ridge->precision[i];
    for (uint32_t first = 0; first < prior->features.id_count; first += RIDGE_BATCH) {
        float *systems = prior->systems + first * entries;
        kernels()->ridge_systems(
            ridge, first, LESSER(prior->features.id_count - first, (uint32_t)RIDGE_BATCH), systems);
        for (size_t i = 0; i < RIDGE_BATCH; i++)
            for (size_t k = 0; k < width; k++)
                means[k * RIDGE_BATCH + i] =
                    prior->means[(first + i) * chain->stride + k] + (float)common[k];
        kernels()->collapse_systems(systems, precision, width, means,
                                    prior->collapsed + first * entries, work);
        check_cancel();
    }
}

/* One number of every id, as a weighted regression on the features. */
typedef struct {
    AttributePrior *prior;
    uint32_t k;
    float *weights, *pulls, *moves, *means;
    double noise;
    Random *random;
} Column;

static void sum_feature(const Column *column, const Feature *feature, double sums[2])
{
    if (feature->values) {
        kernels()->feature_sums(feature->values, column->weights, column->pulls,
                                column->prior->padded_count, sums);
        return;
    }
    const uint32_t *ids = feature->ids;
    double pulls[2] = {0, 0}, weights[2] = {0, 0}; /* two chains of additions run side by side */
    for (uint32_t i = 0; i < feature->count; i += 2)
        for (uint32_t k = 0; k < 2 && i + k < feature->count; k++) {
            pulls[k] += column->pulls[ids[i + k]];
            weights[k] += column->weights[ids[i + k]];
        }
    sums[0] = feature->value * (pulls[0] + pulls[1]);
    sums[1] = feature->value * feature->value * (weights[0] + weights[1]);
}

/* Draws a feature's coefficient, whose prior has this variance. */
static double redraw(const Column *column, const Feature *feature, double coefficient,
                     double variance)
{
    double sums[2];
    sum_feature(column, feature, sums);
    double precision = sums[1] / column->noise + 1 / variance;
    double drawn = (sums[0] + sums[1] * coefficient) / column->noise / precision +
                   random_normal(column->random) / sqrt(precision);
    if (!(fabs(drawn) < CHAIN_LARGEST))
        return coefficient;
    float step = (float)(drawn - coefficient);
    if (feature->values)
        kernels()->feature_step(feature->values, column->weights, step, column->prior->padded_count,
                                column->pulls, column->moves);
    float move = step * feature->value;
    for (uint32_t i = 0; i < feature->count; i++) {
        uint32_t id = feature->ids[i];
        column->moves[id] += move;
        column->pulls[id] -= move * column->weights[id];
    }
    return coefficient + step;
}

static bool is_in_use(const Feature *feature)
{
    return feature->values || feature->count > 0;
}

/* Draws the strength given the coefficients, and then with them, as one more feature's. */
static void draw_strength(const Column *column, double count, double squares)
{
    AttributePrior *prior = column->prior;
    double *strength = &prior->strength[column->k];
    /* The scale of the strength is half-Cauchy: half-normal, with a variance that is drawn too. */
    double reach =
        draw_variance(column->random, (VariancePrior){1, prior->usual_strength}, 1, *strength);
    double proposed = count > 1
                          ? draw_variance(column->random, (VariancePrior){0, 0}, count - 1, squares)
                          : *strength;
    if (log(random_uniform(column->random)) < (*strength - proposed) / (2 * reach))
        *strength = clamp(proposed, LEAST_STRENGTH, CHAIN_LARGEST);
    for (uint32_t i = 0; i < prior->padded_count; i++)
        column->means[i] += column->moves[i];
    double times = redraw(column, &(Feature){.values = column->means}, 1, reach / *strength);
    *strength = clamp(*strength * times * times, LEAST_STRENGTH, CHAIN_LARGEST);
    for (size_t at = 0; at < prior->coefficients.rows; at++)
        matrix_row(prior->coefficients, at)[column->k] *= times;
}

static void draw_column(const Column *column)
{
    AttributePrior *prior = column->prior;
    double count = 0, squares = 0;
    for (const Block *block = prior->blocks; block < prior->blocks + prior->block_count; block++) {
        double relevance = block->worth * block->relevance[column->k > 0];
        for (uint32_t at = block->first; at < block->first + block->count; at++) {
            const Feature *feature = &prior->features.columns[at];
            double *coefficient = &matrix_row(prior->coefficients, at)[column->k];
            if (!is_in_use(feature))
                continue;
            *coefficient =
                redraw(column, feature, *coefficient, relevance * prior->strength[column->k]);
            squares += *coefficient * *coefficient / relevance;
            count++;
            if (feature->values && prior->padded_count > 1000)
                check_cancel();
        }
        check_cancel_at(block - prior->blocks);
    }
    draw_strength(column, count, squares);
}

static void draw_relevances(AttributePrior *prior, Random *random)
{
    for (Block *block = prior->blocks; block < prior->blocks + prior->block_count; block++) {
        double count[2] = {0, 0}, squares[2] = {0, 0};
        for (uint32_t at = block->first; at < block->first + block->count; at++)
            for (uint32_t k = 0; k < prior->width && is_in_use(&prior->features.columns[at]); k++) {
                count[k > 0]++;
                squares[k > 0] += pow(matrix_row(prior->coefficients, at)[k], 2) /
                                  (block->worth * prior->strength[k]);
            }
        /* A half-Cauchy is an inverse gamma whose scale is one too (Makalic and Schmidt). */
        for (int kind = 0; kind < 2; kind++) {
            double scale = 2 * random_gamma(random, 1) / (1 + 1 / block->relevance[kind]);
            block->relevance[kind] =
                clamp(draw_variance(random, (VariancePrior){1, scale}, count[kind], squares[kind]),
                      LEAST_RELEVANCE, MOST_RELEVANCE);
        }
    }
}

/* An entry of the collapsed system of an id. */
static inline float *collapsed_at(const AttributePrior *prior, size_t id, size_t entry)
{
    size_t entries = packed_index(prior->width, 0) + prior->width;
    return prior->collapsed + (id / RIDGE_BATCH * entries + entry) * RIDGE_BATCH + id % RIDGE_BATCH;
}

static void load_column(const Column *column, const Chain *chain)
{
    const AttributePrior *prior = column->prior;
    for (size_t i = 0; i < prior->padded_count; i++) {
        float weight = *collapsed_at(prior, i, packed_index(column->k, column->k)),
              pull = *collapsed_at(prior, i, packed_index(prior->width, column->k));
        bool sound = weight > 0 && weight < 1e30F && fabsf(pull) < 1e30F;
        column->weights[i] = sound ? weight : 0;
        column->pulls[i] = sound ? pull : 0;
        column->moves[i] = 0;
        column->means[i] = prior->means[i * chain->stride + column->k];
    }
}

/* The later numbers' gradients change with this one. */
static void store_column(const Column *column, const Chain *chain)
{
    AttributePrior *prior = column->prior;
    for (size_t first = 0; first < prior->padded_count; first += RIDGE_BATCH) {
        for (size_t l = column->k + 1; l < prior->width; l++) {
            float *pulls = collapsed_at(prior, first, packed_index(prior->width, l));
            const float *weights = collapsed_at(prior, first, packed_index(l, column->k));
            for (size_t i = 0; i < RIDGE_BATCH; i++)
                pulls[i] -= weights[i] * column->moves[first + i];
        }
        for (size_t i = first; i < first + RIDGE_BATCH; i++)
            prior->means[i * chain->stride + column->k] += column->moves[i];
    }
}

void draw_coefficients(AttributePrior *prior, const Chain *chain, const Ridge *ridge,
                       Random *random)
{
    Scope scope = scope_open();
    collapse(prior, chain, ridge);
    size_t count = prior->padded_count;
    Column column = {prior,
                     0,
                     NEW(float, count),
                     NEW(float, count),
                     NEW(float, count),
                     NEW(float, count),
                     chain->noise,
                     random};
    for (; column.k < prior->width; column.k++) {
        load_column(&column, chain);
        draw_column(&column);
        store_column(&column, chain);
        check_cancel();
    }
    draw_relevances(prior, random);
    scope_close(scope);
}
