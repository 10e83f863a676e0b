#include "estimate/bayes/columns/pursuit.h"

#include "base/sort.h"

enum { CORRELATED_UNITS = 4000, CODED_AT_ONCE = 4096 };
/* Keeps the weights of lines that nearly agree from cancelling. */
static const double RIDGE = 0.002;

Pursuit *pursuit_new(const Encoding *encoding)
{
    if (!encoding->projections)
        return NULL;
    size_t lines = LESSER(count_of_numbers(encoding), (size_t)MOST_PROJECTED) * LINES_A_COLUMN;
    Pursuit pursuit = {.lines = lines,
                       .correlation = matrix_new(lines, lines),
                       .inverse = matrix_new(lines, lines)};

    return CLONE(Pursuit, &pursuit, 1);
}

void input_table(const Encoding *encoding, size_t input, const Direction *direction,
                 float table[CODES])
{
    const double *own = direction->weights + input * LINES_A_COLUMN;
    const Coding *coding = &encoding->columns[encoding->projections->inputs[input]];
    /* A missing number counts as the mean. */
    for (uint32_t code = 0; code < CODES; code++)
        table[code] = code < coding->count ? (float)own[0] * coding->by_size[code] +
                                                 (float)own[1] * coding->by_rank[code]
                                           : 0;
}

/* A sample of the units by the lines, whose cross product is their correlation. */
static Matrix sample_of_lines(const Features *features)
{
    size_t count = LESSER(features->units, (uint32_t)CORRELATED_UNITS);
    Matrix values = matrix_new(count, features->pursuit->lines);
    for (size_t line = 0; line < values.columns; line++) {
        const uint8_t *codes =
            column_codes(features, features->encoding.projections->inputs[line / LINES_A_COLUMN]);
        Direction alone = {{0}};
        float table[CODES];
        alone.weights[line] = 1 / sqrt((double)count);
        input_table(&features->encoding, line / LINES_A_COLUMN, &alone, table);
        for (size_t i = 0; i < count; i++)
            matrix_row(values, i)[line] = table[codes[i * features->units / count]];
    }
    return values;
}

void pursuit_start(const Features *features, const double *inclusions)
{
    const Encoding *encoding = &features->encoding;
    Projections *projections = encoding->projections;
    Pursuit *pursuit = features->pursuit;
    size_t lines = pursuit->lines;
    const uint32_t *order = order_descending(inclusions, encoding->column_count);
    for (uint32_t at = 0; projections->input_count < lines / LINES_A_COLUMN; at++)
        if (encoding->columns[order[at]].knots)
            projections->inputs[projections->input_count++] = order[at];
    Matrix values = sample_of_lines(features), ridged = cross_product(values, values),
           inverse = matrix_identity(lines);
    matrix_copy(pursuit->correlation, ridged, 1);
    for (size_t line = 0; line < lines; line++)
        matrix_row(ridged, line)[line] += RIDGE;
    if (solve_positive(ridged, inverse))
        matrix_copy(pursuit->inverse, inverse, 1);
    for (size_t line = 0; line < lines; line++)
        pursuit->freedom += 1 - RIDGE * matrix_row(pursuit->inverse, line)[line];
}

uint32_t input_of(const Projections *projections, uint32_t column)
{
    for (uint32_t input = 0; input < projections->input_count; input++)
        if (projections->inputs[input] == column)
            return input;
    return NO_ID;
}

bool direction_of(const Encoding *encoding, Condition condition, Direction *direction)
{
    const Projections *projections = encoding->projections;
    uint32_t column = condition_column(condition), input = input_of(projections, column);
    Shape shape = condition_shape(condition);
    if (shape == SHAPE_ALWAYS || shape >= SHAPE_IS ||
        (input == NO_ID && column < encoding->column_count))
        return false;
    *direction = (Direction){{0}};
    if (input != NO_ID)
        direction->weights[input * LINES_A_COLUMN + (shape != SHAPE_SIZE)] = 1;
    for (size_t line = 0; input == NO_ID && line < MOST_LINES; line++)
        direction->weights[line] =
            projections->weights[column - encoding->column_count][line / LINES_A_COLUMN]
                                [line % LINES_A_COLUMN];
    return true;
}

double covariance_of(const Pursuit *pursuit, const Direction *first, const Direction *second)
{
    double sum = 0;
    for (size_t row = 0; row < pursuit->lines; row++)
        for (size_t k = 0; first->weights[row] != 0 && k < pursuit->lines; k++)
            sum +=
                first->weights[row] * matrix_row(pursuit->correlation, row)[k] * second->weights[k];
    return sum;
}

void direction_add(Direction *sum, const Direction *other, double times)
{
    for (size_t line = 0; line < MOST_LINES; line++)
        sum->weights[line] += times * other->weights[line];
}

/* Where the lines cancel, the ridge keeps the weights small. */
double direction_normalise(const Pursuit *pursuit, Direction *direction)
{
    double variance = covariance_of(pursuit, direction, direction), squares = 1e-300;
    for (size_t line = 0; line < pursuit->lines; line++)
        squares += direction->weights[line] * direction->weights[line];
    double size = sqrt(fmax(variance, RIDGE * squares));
    for (size_t line = 0; line < pursuit->lines; line++)
        direction->weights[line] /= size;
    return variance;
}

void direction_prune(const Pursuit *pursuit, Direction *direction, double least)
{
    double variances[MOST_PROJECTED] = {0}, largest = 0;
    for (size_t line = 0; line < pursuit->lines; line++) {
        size_t input = line / LINES_A_COLUMN;
        for (size_t k = input * LINES_A_COLUMN; k < (input + 1) * LINES_A_COLUMN; k++)
            variances[input] += direction->weights[line] *
                                matrix_row(pursuit->correlation, line)[k] * direction->weights[k];
    }
    for (size_t input = 0; input < MOST_PROJECTED; input++)
        largest = fmax(largest, variances[input]);
    for (size_t line = 0; line < pursuit->lines; line++) {
        double variance = variances[line / LINES_A_COLUMN];
        if (variance < largest)
            direction->weights[line] *= variance > least ? 1 - least / variance : 0;
    }
}

static void code_projection(const Features *features, uint32_t column, const Direction *direction)
{
    const Projections *projections = features->encoding.projections;
    uint32_t counts[CODES] = {0};
    uint8_t *codes = features->codes + (size_t)column * features->padded;
    float(*tables)[CODES] = allocate(projections->input_count, sizeof *tables);
    for (size_t input = 0; input < projections->input_count; input++)
        input_table(&features->encoding, input, direction, tables[input]);
    for (size_t first = 0; first < features->units; first += CODED_AT_ONCE) {
        size_t count = LESSER(features->units - first, (size_t)CODED_AT_ONCE);
        float values[CODED_AT_ONCE] = {0};
        for (size_t input = 0; input < projections->input_count; input++) {
            const uint8_t *of_input = column_codes(features, projections->inputs[input]) + first;
            const double *weights = direction->weights + input * LINES_A_COLUMN;
            if (weights[0] == 0 && weights[1] == 0)
                continue;
            for (size_t i = 0; i < count; i++)
                values[i] += tables[input][of_input[i]];
        }
        for (size_t i = 0; i < count; i++)
            counts[codes[first + i] = projection_code(values[i])]++;
        check_cancel();
    }
    for (size_t code = 0; code < CODES; code++)
        features->shares[column][code] = (float)counts[code] / (float)features->units;
    release(tables);
}

void set_projection(const Features *features, uint32_t projection, Direction direction,
                    const void *owner)
{
    Projections *projections = features->encoding.projections;
    direction_normalise(features->pursuit, &direction);
    for (size_t line = 0; line < features->pursuit->lines; line++)
        projections->weights[projection][line / LINES_A_COLUMN][line % LINES_A_COLUMN] =
            (float)direction.weights[line];
    projections->count = GREATER(projections->count, projection + 1);
    features->pursuit->owners[projection] = owner;
    code_projection(features, features->encoding.column_count + projection, &direction);
}

void pursuit_restart(const Features *features)
{
    features->pursuit->first = features->encoding.projections->count;
    memset(features->pursuit->owners, 0, sizeof features->pursuit->owners);
}
