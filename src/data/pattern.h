/* Which cells of a matrix are present, row by row, each row's columns ascending. */
#ifndef MATCHMC_PATTERN_H
#define MATCHMC_PATTERN_H

#include "data/codec.h"

#define NO_CELL UINT32_MAX

typedef struct {
    uint32_t rows, columns;
    const uint32_t *start; /* a row's cells are numbered start[row] .. start[row + 1] - 1 */
    const uint32_t *index;
    bool complete; /* every cell is present, and all rows share one index 0 .. columns - 1 */
} Pattern;

typedef struct {
    const uint32_t *columns;
    uint32_t first, count;
} PatternRow;

static inline PatternRow pattern_row(const Pattern *pattern, uint32_t row)
{
    uint32_t first = pattern->start[row];
    return (PatternRow){pattern->index + (pattern->complete ? 0 : first), first,
                        pattern->start[row + 1] - first};
}

static inline uint32_t pattern_cells(const Pattern *pattern)
{
    return pattern->start[pattern->rows];
}

/* How many of the row's columns are below the given one. */
static inline uint32_t pattern_row_rank(PatternRow row, uint32_t column)
{
    uint32_t low = 0, high = row.count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (row.columns[middle] < column)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The cell's number, or NO_CELL. */
static inline uint32_t pattern_find(const Pattern *pattern, uint32_t row, uint32_t column)
{
    PatternRow cells = pattern_row(pattern, row);
    uint32_t at = pattern->complete ? column : pattern_row_rank(cells, column);
    return at < cells.count && cells.columns[at] == column ? cells.first + at : NO_CELL;
}

/* Visits every cell in order, checking for a cancel: for (Cell c = {0}; next_cell(p, &c);) */
typedef struct {
    uint32_t row, column, number, visited;
} Cell;

static inline bool next_cell(const Pattern *pattern, Cell *cell)
{
    if (cell->visited == pattern_cells(pattern))
        return false;
    cell->number = cell->visited++;
    while (pattern->start[cell->row + 1] <= cell->number)
        cell->row++;
    cell->column =
        pattern->index[cell->number - (pattern->complete ? pattern->start[cell->row] : 0)];
    check_cancel_at(cell->number);
    return true;
}

/* Takes cells in order of row, then column. */
typedef struct {
    uint32_t rows, columns, count, open_row;
    uint32_t *start, *index;
} PatternBuilder;

PatternBuilder pattern_begin(uint32_t rows, uint32_t columns, size_t most_cells);
Pattern pattern_finish(PatternBuilder *builder);

/* Returns the cell's number. */
static inline uint32_t pattern_append(PatternBuilder *builder, uint32_t row, uint32_t column)
{
    while (builder->open_row < row)
        builder->start[++builder->open_row] = builder->count;
    builder->index[builder->count] = column;
    return builder->count++;
}

Pattern pattern_complete(uint32_t rows, uint32_t columns);
Pattern pattern_copy(const Pattern *pattern);
/* The `start` of the transpose. */
uint32_t *pattern_column_starts(const Pattern *pattern);
/* How many groups of rows and columns no cell links. Sets each row's and then each column's group,
 * to its first member's index. */
uint32_t pattern_components(const Pattern *pattern, uint32_t **group);

void pattern_write(Writer *writer, const Pattern *pattern);
Pattern pattern_read(Reader *reader, uint32_t rows, uint32_t columns, uint32_t cells);

#endif
