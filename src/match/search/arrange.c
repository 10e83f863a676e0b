#include "match/search/arrange.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"

enum { SMALLEST_CELL = 2, SAMPLED_POINTS = 32 };
/* A second matrix rules boxes out only by standards, which follow the first one's levels too. */
static const double SECOND_WEIGHT = 0.5;

/* Coordinates are weighed by what they do to a score. */
typedef struct {
    Matrix points;
    Keyed *items;
    double *low, *high;
    Random random;
} Cloud;

static size_t widest_dimension(const Cloud *cloud, const Keyed *items, size_t count)
{
    size_t dimensions = cloud->points.columns, widest = 0;
    for (size_t k = 0; k < dimensions; k++) {
        cloud->low[k] = INFINITY;
        cloud->high[k] = -INFINITY;
    }
    for (size_t i = 0; i < count; i += (count - 1) / SAMPLED_POINTS + 1) {
        const double *point = matrix_row(cloud->points, items[i].index);
        for (size_t k = 0; k < dimensions; k++) {
            cloud->low[k] = LESSER(cloud->low[k], point[k]);
            cloud->high[k] = GREATER(cloud->high[k], point[k]);
        }
    }
    for (size_t k = 1; k < dimensions; k++)
        if (cloud->high[k] - cloud->low[k] > cloud->high[widest] - cloud->low[widest])
            widest = k;
    return widest;
}

/* Moves the keys below the bound to the front, with no branch to mispredict. Returns their count.
 */
static size_t partition(Keyed *items, size_t count, uint64_t bound)
{
    size_t below = 0;
    for (size_t i = 0; i < count; i++) {
        Keyed item = items[i];
        items[i] = items[below];
        items[below] = item;
        below += item.key < bound;
        check_cancel_at(i);
    }
    return below;
}

/* Puts the `lowest` lowest keys first. */
static void select_lowest(Keyed *items, size_t count, size_t lowest, Random *random)
{
    while (lowest > 0 && lowest < count) {
        uint64_t pivot = items[random_below(random, (uint32_t)count)].key;
        size_t below = partition(items, count, pivot);
        if (below == 0)
            below = partition(items, count, pivot + 1);
        else if (lowest < below) {
            count = below;
            continue;
        }
        items += below;
        count -= below;
        lowest -= LESSER(below, lowest);
    }
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is log2(count) */
static void split_cell(Cloud *cloud, Keyed *items, size_t count)
{
    if (count <= SMALLEST_CELL)
        return;
    size_t dimension = widest_dimension(cloud, items, count),
           half = (size_t)1 << (63 - __builtin_clzll(count - 1));
    for (size_t i = 0; i < count; i++) {
        items[i].key = descending_key(matrix_row(cloud->points, items[i].index)[dimension]);
        check_cancel_at(i);
    }
    select_lowest(items, count, half, &cloud->random);
    if (count >= 256)
        check_cancel();
    split_cell(cloud, items, half);
    split_cell(cloud, items + half, count - half);
}

typedef struct {
    double mean, deviation;
} Spread;

static Spread number_spread(const ScoreMatrix *matrix, bool of_rows, size_t k)
{
    uint32_t count = of_rows ? matrix->rows : matrix->columns;
    Spread spread = {0, 0};
    for (uint32_t i = 0; i < count; i++) {
        spread.mean += number_of(matrix, of_rows, i, k);
        check_cancel_at(i);
    }
    spread.mean /= count;
    for (uint32_t i = 0; i < count; i++) {
        spread.deviation += fabs(number_of(matrix, of_rows, i, k) - spread.mean);
        check_cancel_at(i);
    }
    spread.deviation /= count;
    return spread;
}

/*
 * An id's tastes are its factors, times how much the partners' differ. The unit is their spread, so
 * that the scale of a matrix's scores does not count.
 */
static void place_points(Matrix points, const ScoreMatrix *matrix, bool of_rows, Likeness likeness,
                         double weight)
{
    size_t width = points.columns;
    Spread *partners = NEW(Spread, width);
    double unit = 0;
    for (size_t k = 1; k < width; k++) {
        partners[k] = number_spread(matrix, !of_rows, k);
        unit += partners[k].deviation * number_spread(matrix, of_rows, k).deviation;
    }
    double scale = weight / (unit > 1e-100 ? unit : 1);
    for (size_t i = 0; i < points.rows; i++) {
        double *point = matrix_row(points, i), level = number_of(matrix, of_rows, i, 0);
        for (size_t k = 1; k < width; k++) {
            level += partners[k].mean * number_of(matrix, of_rows, i, k);
            point[k] = scale * partners[k].deviation * number_of(matrix, of_rows, i, k);
        }
        point[0] = likeness == BY_TASTE ? 0 : scale * level;
        check_cancel_at(i);
    }
}

static uint32_t *spatial_order(const ScoreMatrix *matrices, int count, bool of_rows,
                               Likeness likeness)
{
    uint32_t ids = of_rows ? matrices->rows : matrices->columns, *order = NEW(uint32_t, ids);
    size_t width = matrices[0].tiles.rank + 1,
           dimensions = width + (count > 1 ? matrices[1].tiles.rank + 1 : 0);
    Scope scope = scope_open();
    Cloud cloud = {matrix_new(ids, dimensions),
                   NEW(Keyed, ids),
                   NEW(double, dimensions),
                   NEW(double, dimensions),
                   {0}};
    place_points(matrix_columns(cloud.points, 0, width), &matrices[0], of_rows, likeness, 1);
    if (count > 1)
        place_points(matrix_columns(cloud.points, width, dimensions - width), &matrices[1], of_rows,
                     BY_TASTE, SECOND_WEIGHT);
    for (uint32_t i = 0; i < ids; i++)
        cloud.items[i].index = i;
    split_cell(&cloud, cloud.items, ids);
    for (uint32_t i = 0; i < ids; i++)
        order[i] = (uint32_t)cloud.items[i].index;
    scope_close(scope);
    return order;
}

uint32_t *column_order(const ScoreMatrix *matrices, int count, Likeness likeness)
{
    return spatial_order(matrices, count, false, likeness);
}

uint32_t *row_order(const ScoreMatrix *matrix, Likeness likeness)
{
    return spatial_order(matrix, 1, true, likeness);
}

static void arrange_listed(ScoreMatrix *arranged, const ScoreMatrix *matrix, const uint32_t *rows,
                           const uint32_t *columns)
{
    uint32_t cells = pattern_cells(&matrix->listed), *place = NEW(uint32_t, matrix->columns);
    PatternBuilder builder = pattern_begin(matrix->rows, matrix->columns, cells);
    double *scores = NEW(double, cells);
    Keyed *items = NEW(Keyed, 2 * (size_t)LESSER(cells, matrix->columns));
    for (uint32_t j = 0; j < matrix->columns; j++) {
        place[columns[j]] = j;
        check_cancel_at(j);
    }
    for (uint32_t i = 0; i < matrix->rows; i++) {
        PatternRow row = pattern_row(&matrix->listed, rows ? rows[i] : i);
        for (uint32_t at = 0; at < row.count; at++)
            items[at] = (Keyed){(uint64_t)place[row.columns[at]] << 32,
                                {.number = numbers_at(&matrix->listed_scores, row.first + at)}};
        sort_by_upper_half(items, items + row.count, row.count, matrix->columns);
        for (uint32_t at = 0; at < row.count; at++)
            scores[pattern_append(&builder, i, (uint32_t)(items[at].key >> 32))] = items[at].number;
        check_cancel();
    }
    release(items);
    release(place);
    arranged->listed = pattern_finish(&builder);
    arranged->listed_scores = numbers_doubles(scores);
}

ScoreMatrix arranged_matrix(const ScoreMatrix *matrix, const uint32_t *rows,
                            const uint32_t *columns)
{
    ScoreMatrix arranged =
        formula_of(matrix, (Selection){rows, matrix->rows}, (Selection){columns, matrix->columns});
    if (pattern_cells(&matrix->listed) > 0)
        arrange_listed(&arranged, matrix, rows, columns);
    return arranged;
}
