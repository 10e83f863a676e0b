#include "base/normal_system.h"

void system_add(double *system, size_t width, const double *along, double target, double precision)
{
    for (size_t row = 0; row <= width; row++) {
        double left = precision * (row < width ? along[row] : target);
        for (size_t k = 0; k < LESSER(row + 1, width); k++)
            *system++ += left * along[k];
    }
}

static double over(double number, double pivot)
{
    return pivot > 0 ? number / pivot : 0;
}

void system_factorise(double *system, size_t width, double tolerance)
{
    for (size_t column = 0; column < width; column++) {
        double *above = system + packed_index(column, 0), pivot = above[column];
        for (size_t k = 0; k < column; k++)
            pivot -= above[k] * above[k];
        above[column] = pivot > tolerance * above[column] ? sqrt(pivot) : 0;
        double inverse = over(1, above[column]);
        for (size_t row = column + 1; row <= width; row++) {
            double *entries = system + packed_index(row, 0), entry = entries[column];
            for (size_t k = 0; k < column; k++)
                entry -= entries[k] * above[k];
            entries[column] = entry * inverse;
        }
    }
}

void system_solve(const double *system, size_t width, Random *random, double *x)
{
    for (size_t k = 0; k < width; k++)
        x[k] = system[packed_index(width, k)] + (random ? random_normal(random) : 0);
    for (size_t row = width; row-- > 0;) {
        const double *entries = system + packed_index(row, 0);
        x[row] = over(x[row], entries[row]);
        for (size_t k = 0; k < row; k++)
            x[k] -= entries[k] * x[row];
    }
}

void system_variances(const double *system, size_t width, double *variances, double *scratch)
{
    for (size_t column = 0; column < width; column++) {
        variances[column] = 0;
        for (size_t row = column; row < width; row++) {
            const double *entries = system + packed_index(row, 0);
            double entry = row == column;
            for (size_t k = column; k < row; k++)
                entry -= entries[k] * scratch[k];
            scratch[row] = over(entry, entries[row]);
            variances[column] += scratch[row] * scratch[row];
        }
    }
}
