#include "match/score_matrix.h"

#include <math.h>

#include "base/memory.h"

typedef struct {
    Pattern pattern;
    Numbers scores[2];
} Cells;

static Cells transposed(const Cells *cells, int count)
{
    const Pattern *pattern = &cells->pattern;
    uint32_t *start = pattern_column_starts(pattern),
             *next = CLONE(uint32_t, start, pattern->columns);
    uint32_t *index = NEW(uint32_t, pattern_cells(pattern));
    double *scores[2] = {NEW(double, pattern_cells(pattern)),
                         count > 1 ? NEW(double, pattern_cells(pattern)) : NULL};
    for (Cell cell = {0}; next_cell(pattern, &cell);) {
        uint32_t at = next[cell.column]++;
        index[at] = cell.row;
        for (int i = 0; i < 2 && scores[i]; i++)
            scores[i][at] = numbers_at(&cells->scores[i], cell.number);
    }
    return (Cells){{pattern->columns, pattern->rows, start, index, pattern->complete},
                   {numbers_doubles(scores[0]), numbers_doubles(scores[1])}};
}

/* The cells of `source` within the market; those that cannot be matched are kept or dropped. */
static Cells cells_within(const Market *market, const Pairs *source, const Scores *scores,
                          int count, bool keep_unmatchable)
{
    Rules rules = rules_of(market);
    Lookup lookups[2];
    double *values[2] = {NULL, NULL};
    uint32_t *workers = ids_locate(&source->ids[WORKERS], &market->ids[WORKERS]);
    uint32_t *jobs = ids_locate(&source->ids[JOBS], &market->ids[JOBS]);
    size_t most =
        LESSER(pairs_count(source), (size_t)market->ids[WORKERS].count * market->ids[JOBS].count);
    PatternBuilder builder =
        pattern_begin(market->ids[WORKERS].count, market->ids[JOBS].count, most);
    for (int i = 0; i < count; i++) {
        lookups[i] = lookup_of(scores[i], market->ids);
        values[i] = NEW(double, most + 1);
    }
    for (Cell cell = {0}; next_cell(&source->pattern, &cell);) {
        uint32_t worker = workers[cell.row], job = jobs[cell.column];
        if (worker == NO_ID || job == NO_ID)
            continue;
        bool matchable = rules_permit(&rules, worker, job);
        for (int i = 0; i < count; i++) {
            double score = !matchable                  ? -INFINITY
                           : scores[i].pairs == source ? numbers_at(&source->mean, cell.number)
                                                       : lookup_score(&lookups[i], worker, job);
            values[i][builder.count] = score;
            matchable = isfinite(score);
        }
        if (matchable || keep_unmatchable)
            pattern_append(&builder, worker, job);
    }
    return (Cells){pattern_finish(&builder),
                   {numbers_doubles(values[0]), numbers_doubles(values[1])}};
}

/* The forbidden pairs, and those for which the model has a score in place of its formula. */
static const Pairs *exceptions_of(const Market *market, const Model *model)
{
    const Pairs *own = model->changes ? pairs_overlay(model->changes, model_own_pairs(model))
                                      : model_own_pairs(model);
    return market->forbidden ? pairs_overlay(market->forbidden, own) : own;
}

/* Gives the matrix room for a formula of its tiles' rank. */
static void allocate_formula(ScoreMatrix *matrix)
{
    size_t width = matrix->tiles.rank + 1, tile_count = round_up(matrix->columns, TILE) / TILE;
    matrix->row_values = matrix_new(matrix->rows, width);
    matrix->tiles.tile_count = (uint32_t)tile_count;
    matrix->tiles.tiles = allocate_aligned(tile_count * width * TILE, sizeof(double));
}

static inline void set_number(ScoreMatrix *matrix, bool of_row, size_t index, size_t k,
                              double number)
{
    *(of_row ? matrix_row(matrix->row_values, index) + k
             : (double *)matrix->tiles.tiles + tile_offset(&matrix->tiles, index, k)) = number;
}

static void lay_out_factors(ScoreMatrix *matrix, const Market *market, const Model *model,
                            int row_side)
{
    Lookup lookup = lookup_of((Scores){.model = model}, market->ids);
    uint32_t rank = rank_among(model, market->ids, lookup.index);
    double turn = model->scale.unit < 0 ? -1 : 1;
    matrix->tiles = (Tiles){NULL, 0, rank, model->lower, model->upper, model->scale, turn};
    allocate_formula(matrix);
    for (int side = 0; side < SIDES; side++)
        for (size_t i = 0; i < market->ids[side].count; i++) {
            const double *values = model_row(model, side, lookup.index[side][i]);
            set_number(matrix, side == row_side, i, 0,
                       turn * (side == WORKERS ? model->mean + values[0] : values[0]));
            for (size_t k = 1; k <= rank; k++)
                set_number(matrix, side == row_side, i, k,
                           side == WORKERS ? turn * values[k] : values[k]);
            check_cancel_at(i);
        }
}

/* The smallest set that holds every pair that can be made, or NULL if there is none. */
static const Pairs *enclosing_pairs(const Market *market, const Scores *scores, int count)
{
    const Pairs *smallest = market->allowed;
    for (int i = 0; i < count; i++) {
        if (scores[i].model && model_is_empty(scores[i].model))
            return pairs_none(market->ids);
        if (scores[i].pairs && (!smallest || pairs_count(scores[i].pairs) <= pairs_count(smallest)))
            smallest = scores[i].pairs;
    }
    return smallest;
}

static Cells listed_cells(const Market *market, const Pairs *source, const Scores *scores,
                          int count)
{
    bool as_stored = count == 1 && source == scores[0].pairs && !market->allowed &&
                     !market->forbidden &&
                     ids_equal(&source->ids[WORKERS], &market->ids[WORKERS]) &&
                     ids_equal(&source->ids[JOBS], &market->ids[JOBS]);
    if (as_stored)
        return (Cells){source->pattern, {source->mean}};
    return cells_within(market, source, scores, count, false);
}

void score_matrices(const Market *market, const Scores *scores, int count, int row_side,
                    ScoreMatrix *matrices)
{
    const Pairs *source = enclosing_pairs(market, scores, count);
    Cells cells;
    for (int i = 0; i < count; i++) {
        if (!source || i == 0) {
            cells = source ? listed_cells(market, source, scores, count)
                           : cells_within(market, exceptions_of(market, scores[i].model),
                                          &scores[i], 1, true);
            if (row_side == JOBS)
                cells = transposed(&cells, source ? count : 1);
        }
        matrices[i] = (ScoreMatrix){.rows = market->ids[row_side].count,
                                    .columns = market->ids[!row_side].count,
                                    .low_rank = !source,
                                    .listed = cells.pattern,
                                    .listed_scores = cells.scores[source ? i : 0]};
        if (!source)
            lay_out_factors(&matrices[i], market, scores[i].model, row_side);
    }
}

static ScoreMatrix copy_formula(const ScoreMatrix *matrix, Selection rows, Selection columns,
                                bool transpose)
{
    PatternBuilder nothing = pattern_begin(rows.count, columns.count, 0);
    ScoreMatrix copy = {.rows = rows.count,
                        .columns = columns.count,
                        .low_rank = true,
                        .tiles = matrix->tiles,
                        .listed = pattern_finish(&nothing),
                        .listed_scores = numbers_constant(0)};
    allocate_formula(&copy);
    for (int of_row = 0; of_row < 2; of_row++) {
        Selection ids = of_row ? rows : columns;
        for (uint32_t i = 0; i < ids.count; i++) {
            for (size_t k = 0; k <= matrix->tiles.rank; k++)
                set_number(
                    &copy, of_row, i, k,
                    number_of(matrix, of_row != transpose, ids.indices ? ids.indices[i] : i, k));
            check_cancel_at(i);
        }
    }
    return copy;
}

ScoreMatrix formula_of(const ScoreMatrix *matrix, Selection rows, Selection columns)
{
    return copy_formula(matrix, rows, columns, false);
}

ScoreMatrix transposed_formula(const ScoreMatrix *matrix)
{
    return copy_formula(matrix, (Selection){NULL, matrix->columns}, (Selection){NULL, matrix->rows},
                        true);
}

ScoreMatrix negated_matrix(const ScoreMatrix *matrix)
{
    ScoreMatrix negated = *matrix;
    double *scores = NEW(double, pattern_cells(&matrix->listed));
    for (uint32_t cell = 0; cell < pattern_cells(&matrix->listed); cell++) {
        double score = numbers_at(&matrix->listed_scores, cell);
        scores[cell] = isfinite(score) ? -score : score;
        check_cancel_at(cell);
    }
    if (matrix->low_rank) {
        negated =
            formula_of(matrix, (Selection){NULL, matrix->rows}, (Selection){NULL, matrix->columns});
        Tiles *tiles = &negated.tiles;
        matrix_copy(negated.row_values, negated.row_values, -1);
        for (uint32_t j = 0; j < matrix->columns; j++)
            set_number(&negated, false, j, 0, -number_of(matrix, false, j, 0));
        tiles->lower = -matrix->tiles.upper;
        tiles->upper = -matrix->tiles.lower;
        if (tiles->scale.link != LINK_IDENTITY) {
            tiles->scale = (Scale){tiles->scale.link, -tiles->scale.origin, -tiles->scale.unit};
            tiles->turn = -tiles->turn;
        }
    }
    negated.listed = matrix->listed;
    negated.listed_scores = numbers_doubles(scores);
    return negated;
}

ScoreMatrix without_cells_below(const ScoreMatrix *matrix, double least)
{
    ScoreMatrix rest = *matrix;
    PatternBuilder kept =
        pattern_begin(matrix->rows, matrix->columns, pattern_cells(&matrix->listed));
    double *scores = NEW(double, pattern_cells(&matrix->listed));
    for (Cell cell = {0}; next_cell(&matrix->listed, &cell);) {
        double score = numbers_at(&matrix->listed_scores, cell.number);
        if (score >= least || matrix->low_rank)
            scores[pattern_append(&kept, cell.row, cell.column)] =
                score >= least ? score : -INFINITY;
    }
    rest.listed = pattern_finish(&kept);
    rest.listed_scores = numbers_doubles(scores);
    return rest;
}

double low_rank_score(const ScoreMatrix *matrix, uint32_t row, uint32_t column)
{
    uint32_t cell = pattern_find(&matrix->listed, row, column);
    if (cell != NO_CELL)
        return numbers_at(&matrix->listed_scores, cell);
    double sum = number_of(matrix, false, column, 0) + number_of(matrix, true, row, 0);
    for (size_t k = 1; k <= matrix->tiles.rank; k++)
        sum += number_of(matrix, false, column, k) * number_of(matrix, true, row, k);
    return tiles_score(&matrix->tiles, sum);
}

double least_sum(const Tiles *tiles, double least)
{
    if (least <= tiles->lower || least <= NO_SUM)
        return NO_SUM;
    if (least > tiles->upper || least >= -NO_SUM)
        return -NO_SUM;
    if (tiles->scale.link == LINK_IDENTITY)
        return least;
    /* The margin covers the rounding of the origin's addition, and of the link. */
    Scale scale = tiles->scale;
    double mean = scale_mean(scale, least - 1e-12 * (fabs(least) + fabs(scale.origin)));
    double sum = tiles->turn * link_score(scale.link, mean),
           lowest = tiles->turn * link_score(scale.link, tiles->turn > 0 ? 0 : INFINITY);
    return sum > lowest ? fmin(sum - 1e-12, -NO_SUM) : NO_SUM;
}

double *by_column(const ScoreMatrix *matrix, double value)
{
    size_t count = round_up(matrix->columns, TILE);
    double *values = allocate_aligned(count, sizeof(double));
    for (size_t j = 0; j < count; j++) {
        values[j] = j < matrix->columns ? value : INFINITY;
        check_cancel_at(j);
    }
    return values;
}

ScoreRow score_row_new(const ScoreMatrix *matrix)
{
    return (ScoreRow){.scores = NEW(double, round_up(matrix->columns, TILE))};
}

void score_row_load(const ScoreMatrix *matrix, uint32_t row, ScoreRow *loaded)
{
    PatternRow listed = pattern_row(&matrix->listed, row);
    loaded->columns = matrix->low_rank ? NULL : listed.columns;
    loaded->count = matrix->low_rank ? matrix->columns : listed.count;
    if (matrix->low_rank)
        kernels()->score_tiles(&matrix->tiles, matrix_row(matrix->row_values, row), 0,
                               matrix->tiles.tile_count, loaded->scores);
    for (uint32_t at = 0; at < listed.count; at++)
        loaded->scores[matrix->low_rank ? listed.columns[at] : at] =
            numbers_at(&matrix->listed_scores, listed.first + at);
    check_cancel();
}
