#include "data/pattern.h"

#include "base/memory.h"
#include "data/limits.h"

static void check_cell_count(size_t cells)
{
    if (cells > MAX_PAIRS)
        fail(FAULT_LIMIT, "cannot hold %zu pairs: the limit is %d", cells, MAX_PAIRS);
}

static uint32_t *multiples(uint32_t count, uint32_t step)
{
    uint32_t *values = NEW(uint32_t, count);
    for (uint32_t i = 0; i < count; i++) {
        values[i] = i * step;
        check_cancel_at(i);
    }
    return values;
}

PatternBuilder pattern_begin(uint32_t rows, uint32_t columns, size_t most_cells)
{
    check_cell_count(most_cells);
    return (PatternBuilder){
        rows, columns, 0, 0, NEW_ZEROED(uint32_t, (size_t)rows + 1), NEW(uint32_t, most_cells)};
}

Pattern pattern_finish(PatternBuilder *builder)
{
    while (builder->open_row < builder->rows)
        builder->start[++builder->open_row] = builder->count;
    bool complete =
        builder->count > 0 && builder->count == (uint64_t)builder->rows * builder->columns;
    if (complete)
        builder->index = RESIZE(uint32_t, builder->index, builder->columns);
    return (Pattern){builder->rows, builder->columns, builder->start, builder->index, complete};
}

Pattern pattern_complete(uint32_t rows, uint32_t columns)
{
    check_cell_count((size_t)rows * columns);
    return (Pattern){rows, columns, multiples(rows + 1, columns), multiples(columns, 1), true};
}

Pattern pattern_copy(const Pattern *pattern)
{
    Pattern copy = *pattern;
    copy.start = CLONE(uint32_t, pattern->start, (size_t)pattern->rows + 1);
    copy.index = CLONE(uint32_t, pattern->index,
                       pattern->complete ? pattern->columns : pattern_cells(pattern));
    return copy;
}

uint32_t *pattern_column_starts(const Pattern *pattern)
{
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)pattern->columns + 1);
    for (Cell cell = {0}; next_cell(pattern, &cell);)
        start[cell.column + 1]++;
    for (uint32_t column = 0; column < pattern->columns; column++)
        start[column + 1] += start[column];
    return start;
}

static uint32_t find_root(uint32_t *parent, uint32_t node)
{
    while (parent[node] != node)
        node = parent[node] = parent[parent[node]];
    return node;
}

uint32_t pattern_components(const Pattern *pattern, uint32_t **group)
{
    uint32_t groups = pattern->rows + pattern->columns;
    uint32_t *parent = multiples(groups, 1);
    for (Cell cell = {0}; groups > 1 && next_cell(pattern, &cell);) {
        uint32_t first = find_root(parent, cell.row),
                 second = find_root(parent, pattern->rows + cell.column);
        if (first != second) {
            parent[GREATER(first, second)] = LESSER(first, second);
            groups--;
        }
    }
    for (uint32_t i = 0; i < pattern->rows + pattern->columns; i++) {
        parent[i] = parent[parent[i]];
        check_cancel_at(i);
    }
    *group = parent;
    return groups;
}

void pattern_write(Writer *writer, const Pattern *pattern)
{
    if (pattern_cells(pattern) == (uint64_t)pattern->rows * pattern->columns)
        return;
    write_array(writer, pattern->start, (size_t)pattern->rows + 1, sizeof(uint32_t));
    write_array(writer, pattern->index, pattern_cells(pattern), sizeof(uint32_t));
}

Pattern pattern_read(Reader *reader, uint32_t rows, uint32_t columns, uint32_t cells)
{
    if (cells == (uint64_t)rows * columns)
        return pattern_complete(rows, columns);
    Pattern pattern = {rows, columns, read_array(reader, (size_t)rows + 1, sizeof(uint32_t)), NULL,
                       false};
    pattern.index = read_array(reader, cells, sizeof(uint32_t));
    if (pattern.start[0] != 0 || pattern.start[rows] != cells)
        reader_reject(reader, "row offset");
    for (uint32_t row = 0; row < rows; row++) {
        uint32_t begin = pattern.start[row], end = pattern.start[row + 1];
        if (end < begin || end > cells)
            reader_reject(reader, "row offset");
        for (uint32_t at = begin; at < end; at++) {
            if (pattern.index[at] >= columns ||
                (at > begin && pattern.index[at] <= pattern.index[at - 1]))
                reader_reject(reader, "job index");
            check_cancel_at(at);
        }
        check_cancel_at(row);
    }
    return pattern;
}
