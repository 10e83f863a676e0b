#include "match/auction/levels.h"

#include "base/memory.h"
#include "base/sort.h"

static const double SHARE_OF_BEST = 0.5;

/* Each column's sum with the average row's factors. */
static double *average_sums(const ScoreMatrix *matrix)
{
    double *average = NEW_ZEROED(double, matrix->tiles.rank + 1);
    for (size_t i = 0; i < matrix->rows; i++) {
        for (size_t k = 1; k <= matrix->tiles.rank; k++)
            average[k] += matrix_row(matrix->row_values, i)[k] / matrix->rows;
        check_cancel_at(i);
    }
    Tiles sums = plain_sums(&matrix->tiles);
    double *levels = NEW(double, (size_t)sums.tile_count *TILE);
    kernels()->score_tiles(&sums, average, 0, sums.tile_count, levels);
    return levels;
}

/*
 * Under a link, what a column's level is worth depends on where on the curve a row stands. Sampled
 * rows are each put part of the way to their best column.
 */
static double *linked_levels(const ScoreMatrix *matrix, const double *sums)
{
    const Tiles *tiles = &matrix->tiles, plain = plain_sums(tiles);
    uint32_t samples = LESSER(matrix->rows, (uint32_t)SEARCH_BATCH);
    double *levels = NEW_ZEROED(double, matrix->columns),
           *scores = NEW(double, (size_t)tiles->tile_count *TILE);
    for (uint64_t sample = 0; sample < samples; sample++) {
        const double *row = matrix_row(matrix->row_values, sample * matrix->rows / samples);
        kernels()->score_tiles(&plain, row, 0, tiles->tile_count, scores);
        double best = row[0];
        for (uint32_t j = 0; j < matrix->columns; j++)
            best = GREATER(best, scores[j] - sums[j]);
        double stand =
            row[0] + (tiles->scale.unit * tiles->turn > 0 ? SHARE_OF_BEST : -SHARE_OF_BEST) *
                         (best - row[0]);
        for (uint32_t j = 0; j < matrix->columns; j++)
            levels[j] += tiles_score(tiles, stand + sums[j]) / samples;
        check_cancel();
    }
    return levels;
}

double *average_levels(const Grid *grid)
{
    const ScoreMatrix *matrix = &grid->matrix;
    if (matrix->low_rank && matrix->tiles.scale.link != LINK_IDENTITY)
        return linked_levels(matrix, average_sums(matrix));
    return is_plain_formula(matrix) ? average_sums(matrix) : NULL;
}

static const uint32_t *order_by_factor(const ScoreMatrix *matrix, bool of_rows)
{
    uint32_t count = of_rows ? matrix->rows : matrix->columns;
    double *factors = NEW(double, count);
    for (uint32_t i = 0; i < count; i++) {
        factors[i] = number_of(matrix, of_rows, i, 1);
        check_cancel_at(i);
    }
    return order_descending(factors, count);
}

/* Two neighbouring columns are equally good to a row halfway between their neighbouring holders. */
double *sorted_levels(const Auction *auction)
{
    const Transport *problem = &auction->problem;
    const ScoreMatrix *matrix = &problem->grid->matrix;
    if (!is_plain_formula(matrix) || matrix->tiles.rank != 1 || !auction->single_seats ||
        problem->outside_capacity > 0 || auction->seats.unplaced_idle > 0)
        return NULL;
    const uint32_t *rows = order_by_factor(matrix, true), *columns = order_by_factor(matrix, false);
    double *levels = NEW(double, matrix->columns), premium = 0;
    for (uint32_t at = 0, seated = 0; at < matrix->columns;
         seated += problem->capacity[columns[at++]]) {
        if (at > 0)
            premium += (number_of(matrix, true, rows[seated - 1], 1) +
                        number_of(matrix, true, rows[seated], 1)) /
                       2 *
                       (number_of(matrix, false, columns[at], 1) -
                        number_of(matrix, false, columns[at - 1], 1));
        levels[columns[at]] = number_of(matrix, false, columns[at], 0) + premium;
        check_cancel_at(at);
    }
    return levels;
}

/* The seats that the rows will take, by a guess at the columns' levels. */
typedef struct {
    int64_t wanted;
    int64_t *loads, *group_loads;
    /* The level at which each group has its minimum, and its seats; and the rows have all theirs.
     */
    double *at_minimum, *at_limit, cut;
} Filling;

static void fill_column(Filling *filling, uint32_t column, uint32_t group, int64_t seats)
{
    filling->wanted -= seats;
    filling->loads[column] += seats;
    if (group != NO_ID)
        filling->group_loads[group] += seats;
}

/* The columns' minimums come first, then the groups', and then the rest; the best columns first. */
static Filling fill_seats(const Auction *auction, const Quotas *quotas, const double *levels,
                          uint32_t count)
{
    const uint32_t *order = order_descending(levels, count);
    uint32_t columns = auction->problem.grid->matrix.columns, groups = quotas->groups.count;
    Filling filling = {auction->demand,     NEW_ZEROED(int64_t, count), NEW_ZEROED(int64_t, groups),
                       NEW(double, groups), NEW(double, groups),        levels[order[0]]};
    for (uint32_t group = 0; group < groups; group++)
        filling.at_limit[group] = -(filling.at_minimum[group] = INFINITY);
    for (uint32_t j = 0; quotas->minimum && j < columns; j++)
        fill_column(&filling, j, quota_group(quotas, j), quotas->minimum[j]);
    for (int to_limit = groups == 0; to_limit < 2; to_limit++)
        for (uint32_t i = 0; i < count && (!to_limit || filling.wanted > 0); i++) {
            uint32_t j = order[i], group = j < columns ? quota_group(quotas, j) : NO_ID;
            int64_t seats = to_limit * (auction->seats.columns[j].capacity - filling.loads[j]);
            if (group < groups) {
                GroupLimits limits = quotas->limits[group];
                int64_t room =
                    (to_limit ? limits.seats : limits.minimum) - filling.group_loads[group];
                seats =
                    GREATER(LESSER(auction->seats.columns[j].capacity - filling.loads[j], room), 0);
                if (seats == room && (room > 0 || (to_limit && isinf(filling.at_limit[group]))))
                    (to_limit ? filling.at_limit : filling.at_minimum)[group] = levels[j];
            }
            fill_column(&filling, j, group, seats);
            filling.cut = to_limit ? levels[j] : filling.cut;
            check_cancel_at(i);
        }
    return filling;
}

void set_opening_prices(Auction *auction, double *levels, uint32_t count)
{
    const Quotas *quotas = auction->problem.quotas ? auction->problem.quotas : &(Quotas){0};
    Filling filling = fill_seats(auction, quotas, levels, count);
    double lowest = filling.cut;
    for (uint32_t j = 0; j < count; j++) {
        bool outside = j == auction->problem.grid->matrix.columns;
        uint32_t group = outside ? NO_ID : quota_group(quotas, j);
        if (outside || quota_minimum(quotas, j) == 0)
            levels[j] =
                fmax(levels[j], group == NO_ID ? filling.cut
                                               : fmax(fmin(filling.cut, filling.at_minimum[group]),
                                                      filling.at_limit[group]));
        lowest = fmin(lowest, levels[j]);
    }
    for (uint32_t j = 0; j < count; j++) {
        seats_set_price(&auction->seats, j, (int64_t)(levels[j] - lowest));
        check_cancel_at(j);
    }
}
