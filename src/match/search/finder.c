#include "match/search/finder.h"

#include <float.h>

#include "base/memory.h"
#include "match/search/arrange.h"

/* Arranging the columns costs about as much as reading this many rows. */
enum { FEWEST_TO_ARRANGE = 64 };

static ShiftedPrices tree_prices(const Finder *finder, int matrix)
{
    return matrix == 0 ? (ShiftedPrices){finder->no_standards, 0}
                       : (ShiftedPrices){finder->least_sums, NO_SUM};
}

static void arrange(Finder *finder)
{
    uint32_t columns = finder->matrices->columns, *places = NEW(uint32_t, columns);
    finder->column_at = column_order(finder->matrices, finder->count, BY_LEVEL_AND_TASTE);
    finder->place_of = places;
    for (uint32_t place = 0; place < columns; place++) {
        places[finder->column_at[place]] = place;
        check_cancel_at(place);
    }
    for (int m = 0; m < finder->count; m++)
        finder->matrices[m] = arranged_matrix(&finder->matrices[m], NULL, finder->column_at);
}

Finder *finder_new(const ScoreMatrix *matrices, int count)
{
    Finder *finder = NEW(Finder, 1);
    *finder = (Finder){.matrices = {matrices[0], matrices[count - 1]},
                       .count = count,
                       .standards = by_column(matrices, -DBL_MAX)};
    if (!matrices->low_rank || matrices->rows < FEWEST_TO_ARRANGE || matrices->columns == 0) {
        for (int m = 0; m < count; m++)
            finder->rows[m] = score_row_new(&matrices[m]);
        return finder;
    }
    arrange(finder);
    finder->least_sums = by_column(matrices, NO_SUM);
    finder->no_standards = by_column(matrices, -DBL_MAX);
    finder->visited = NEW_ZEROED(bool, matrices->tiles.tile_count);
    for (int m = 0; m < count; m++)
        finder->trees[m] = tree_new(&finder->matrices[m], NO_CURVE, tree_prices(finder, m));
    return finder;
}

void finder_raise_standard(Finder *finder, uint32_t column, double standard)
{
    uint32_t place = finder->place_of ? finder->place_of[column] : column;
    finder->standards[place] = standard;
    if (finder->trees[0])
        finder->least_sums[place] = least_sum(&finder->matrices[1].tiles, standard);
}

void finder_hide(Finder *finder, uint32_t column)
{
    if (finder->trees[0])
        finder->no_standards[finder->place_of[column]] = INFINITY;
    else
        finder->standards[column] = INFINITY;
}

void finder_show_all(Finder *finder)
{
    double *bars = finder->trees[0] ? finder->no_standards : finder->standards;
    for (uint32_t place = 0; place < finder->matrices->columns; place++) {
        bars[place] = -DBL_MAX;
        check_cancel_at(place);
    }
    finder->batch_count = 0;
    if (finder->trees[0])
        boxes_measure(&finder->trees[0]->boxes, tree_prices(finder, 0));
}

/* Returns the row's place in the batch. Rows are mostly asked for in turn. */
static uint32_t prepare_for(Finder *finder, uint32_t row)
{
    if (row - finder->batch_first < finder->batch_count)
        return row - finder->batch_first;
    uint32_t rows[SEARCH_BATCH];
    bool in_turn = row == finder->batch_first + finder->batch_count;
    finder->batch_first = row;
    finder->batch_count =
        in_turn ? LESSER(finder->matrices->rows - row, (uint32_t)SEARCH_BATCH) : 1;
    for (uint32_t i = 0; i < finder->batch_count; i++)
        rows[i] = row + i;
    for (int m = 0; m < finder->count; m++)
        tree_prepare(finder->trees[m], rows, finder->batch_count, tree_prices(finder, m));
    return 0;
}

typedef struct {
    TileQuery query; /* first, so that a visit can find the rest */
    Finder *finder;
    uint32_t row;
    double least;
    OnPair on_pair;
    void *context;
} RowSearch;

static void read_row(RowSearch *search)
{
    Finder *finder = search->finder;
    const ScoreRow *own = &finder->rows[0], *theirs = &finder->rows[finder->count - 1];
    for (int m = 0; m < finder->count; m++)
        score_row_load(&finder->matrices[m], search->row, &finder->rows[m]);
    for (uint32_t at = 0; at < own->count; at++) {
        uint32_t column = score_row_column(own, at);
        if ((own->scores[at] >= search->least) &
                (theirs->scores[at] >= finder->standards[column]) &&
            isfinite(own->scores[at]))
            search->least = search->on_pair(search->context, column,
                                            (double[]){own->scores[at], theirs->scores[at]});
        check_cancel_at(at);
    }
}

/* One matrix's scores in a tile, and a bit for each that is high enough. */
static uint32_t screen(const RowSearch *search, int m, uint32_t tile, bool has_exceptions,
                       double *scores)
{
    const Finder *finder = search->finder;
    const ScoreMatrix *matrix = &finder->matrices[m];
    ShiftedPrices least = m == 0 ? (ShiftedPrices){finder->no_standards, search->least}
                                 : (ShiftedPrices){finder->standards, -DBL_MAX};
    uint32_t passed = finder->trees[m]->boxes.kernels->reach_tile(
        &matrix->tiles, matrix_row(matrix->row_values, search->row), tile, least, scores);
    if (!has_exceptions)
        return passed;
    PatternRow listed = pattern_row(&matrix->listed, search->row);
    for (uint32_t at = pattern_row_rank(listed, tile * TILE);
         at < listed.count && listed.columns[at] / TILE == tile; at++) {
        uint32_t place = listed.columns[at], entry = place % TILE;
        scores[entry] = numbers_at(&matrix->listed_scores, listed.first + at);
        passed &= ~(1U << entry);
        passed |= (uint32_t)(scores[entry] >= GREATER(least.prices[place], least.floor)) << entry;
    }
    return passed;
}

static void search_tile(RowSearch *search, uint32_t tile, bool has_exceptions)
{
    const Finder *finder = search->finder;
    double scores[2][TILE], before = search->least;
    uint32_t passed = UINT32_MAX;
    for (int m = finder->count - 1; m >= 0 && passed != 0; m--)
        passed &= screen(search, m, tile, has_exceptions, scores[m]);
    for (; passed != 0; passed &= passed - 1) {
        uint32_t entry = (uint32_t)__builtin_ctz(passed);
        if (scores[0][entry] >= search->least)
            search->least =
                search->on_pair(search->context, finder->column_at[tile * TILE + entry],
                                (double[]){scores[0][entry], scores[finder->count - 1][entry]});
    }
    if (search->least > before)
        search->query.least = least_sum(&finder->matrices[0].tiles, search->least);
}

static void visit_tile(TileQuery *query, uint32_t tile)
{
    RowSearch *search = (RowSearch *)query;
    if (!search->finder->visited[tile])
        search_tile(search, tile, false);
}

/* The tree knows nothing of exceptions, so their tiles are searched first, and marked. */
static void mark_exceptions(RowSearch *search, bool visited)
{
    Finder *finder = search->finder;
    for (int m = 0; m < finder->count; m++) {
        PatternRow listed = pattern_row(&finder->matrices[m].listed, search->row);
        for (uint32_t at = 0; at < listed.count; at++) {
            uint32_t tile = listed.columns[at] / TILE;
            if (visited && !finder->visited[tile])
                search_tile(search, tile, true);
            finder->visited[tile] = visited;
            check_cancel_at(at);
        }
    }
}

void finder_search(Finder *finder, uint32_t row, double least, OnPair on_pair, void *context)
{
    RowSearch search = {
        .finder = finder, .row = row, .least = least, .on_pair = on_pair, .context = context};
    if (!finder->trees[0]) {
        read_row(&search);
        return;
    }
    search.query = (TileQuery){tree_prices(finder, 0), least_sum(&finder->matrices[0].tiles, least),
                               visit_tile, finder->trees[1], tree_prices(finder, 1)};
    mark_exceptions(&search, true);
    tree_search(finder->trees[0], prepare_for(finder, row), &search.query);
    mark_exceptions(&search, false);
}
