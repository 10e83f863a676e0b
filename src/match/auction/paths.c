/*
 * A pair with room scores at most its row's profit plus its column's price, and a pair in use at
 * least that. A column with a spare seat costs 0, and no profit is below the score of staying out.
 */
#include "match/auction/paths.h"

#include "base/memory.h"
#include "base/random.h"

enum { FEWEST_ROWS = 256, LONGEST_ROW = 64, RUN_ROWS = 64 };
/*
 * How often each cell may be read. The last searches of a market that can just be filled span all
 * of it, and there the auction wins; but it is slow with lots of several seats, or if some stay
 * out.
 */
static const double FEW_READINGS = 4, MANY_READINGS = 400, SPARE_CELLS_A_ROW = 10;

#define UNREACHED INT64_MAX
#define UNLISTED (NO_CELL - 1)

/* The rows, and then the columns. */
typedef struct {
    int64_t value; /* the profit or the price */
    int64_t distance;
    uint32_t via;     /* the cell by which it was reached */
    uint32_t spare;   /* seats */
    uint32_t holders; /* a column's list of cells, which has all that are in use */
    bool queued;
} Node;

typedef struct {
    int64_t score;
    uint32_t row, column; /* nodes */
    uint32_t quantity, next_holder;
} Edge;

typedef struct {
    const Pattern *pattern;
    uint32_t pair_capacity;
    int64_t outside_score;
    Node *nodes;
    Edge *edges;
    HeapNode *heap;
    uint32_t nearest, *reached, reached_count, *ready, ready_count;
    int64_t level, goal; /* the distances of the node at hand, and of the best end so far */
    uint32_t end;        /* a column with a spare seat, or a row that stays out */
    double work;
} Paths;

static inline void reach(Paths *paths, uint32_t index, int64_t distance, uint32_t via)
{
    Node *node = &paths->nodes[index];
    if (distance >= LESSER(node->distance, paths->goal))
        return;
    if (node->distance == UNREACHED)
        paths->reached[paths->reached_count++] = index;
    node->distance = distance;
    node->via = via;
    if (index >= paths->pattern->rows && node->spare > 0) {
        paths->goal = distance;
        paths->end = index;
        return;
    }
    if (node->queued)
        paths->nearest = heap_remove(paths->heap, paths->nearest, index);
    node->queued = distance > paths->level;
    if (node->queued)
        paths->nearest = heap_insert(paths->heap, paths->nearest, index, distance);
    else
        paths->ready[paths->ready_count++] = index;
}

static void leave_row(Paths *paths, uint32_t row)
{
    int64_t base = paths->level + paths->nodes[row].value;
    if (base - paths->outside_score < paths->goal) {
        paths->goal = base - paths->outside_score;
        paths->end = row;
    }
    PatternRow cells = pattern_row(paths->pattern, row);
    for (uint32_t cell = cells.first; cell < cells.first + cells.count; cell++) {
        const Edge *edge = &paths->edges[cell];
        if (edge->quantity < paths->pair_capacity)
            reach(paths, edge->column, base + paths->nodes[edge->column].value - edge->score, cell);
    }
    paths->work += cells.count;
}

static void leave_column(Paths *paths, uint32_t column)
{
    int64_t base = paths->level - paths->nodes[column].value;
    for (uint32_t *link = &paths->nodes[column].holders; *link != NO_CELL; paths->work++) {
        Edge *edge = &paths->edges[*link];
        if (edge->quantity > 0) {
            reach(paths, edge->row, base + edge->score - paths->nodes[edge->row].value, *link);
            link = &edge->next_holder;
        } else {
            *link = edge->next_holder;
            edge->next_holder = UNLISTED;
        }
    }
}

/* Dijkstra's search. Nodes at the distance at hand, as most rows are, bypass the heap. */
static void find_path(Paths *paths, uint32_t source)
{
    paths->nearest = NO_NODE;
    paths->reached_count = paths->ready_count = 0;
    paths->level = 0;
    paths->goal = UNREACHED;
    reach(paths, source, 0, NO_CELL);
    for (uint32_t next = 0; paths->level < paths->goal; next++) {
        if (next == paths->ready_count) {
            uint32_t nearest = paths->nearest;
            if (nearest == NO_NODE || paths->nodes[nearest].distance >= paths->goal)
                return;
            paths->nearest = heap_remove(paths->heap, nearest, nearest);
            paths->nodes[nearest].queued = false;
            paths->level = paths->nodes[nearest].distance;
            paths->ready[paths->ready_count++] = nearest;
        }
        uint32_t index = paths->ready[next];
        (index < paths->pattern->rows ? leave_row : leave_column)(paths, index);
        check_cancel_at(next);
    }
}

static void update_values(Paths *paths)
{
    for (uint32_t i = 0; i < paths->reached_count; i++) {
        Node *node = &paths->nodes[paths->reached[i]];
        int64_t nearer = GREATER(paths->goal - node->distance, 0);
        node->value += paths->reached[i] < paths->pattern->rows ? -nearer : nearer;
        node->distance = UNREACHED;
        node->queued = false;
        check_cancel_at(i);
    }
}

static void move_seats(Paths *paths, uint32_t source)
{
    Node *nodes = paths->nodes;
    uint32_t rows = paths->pattern->rows, amount = nodes[source].spare;
    if (paths->end >= rows)
        amount = LESSER(amount, nodes[paths->end].spare);
    for (uint32_t at = paths->end; at != source;) {
        const Edge *edge = &paths->edges[nodes[at].via];
        amount = LESSER(amount, at < rows ? edge->quantity : paths->pair_capacity - edge->quantity);
        at = at < rows ? edge->column : edge->row;
    }
    nodes[source].spare -= amount;
    if (paths->end >= rows)
        nodes[paths->end].spare -= amount;
    for (uint32_t at = paths->end; at != source;) {
        Edge *edge = &paths->edges[nodes[at].via];
        edge->quantity += at < rows ? -amount : amount;
        if (edge->next_holder == UNLISTED) {
            edge->next_holder = nodes[at].holders;
            nodes[at].holders = nodes[at].via;
        }
        at = at < rows ? edge->column : edge->row;
    }
}

static Paths paths_new(const Transport *problem, bool most_pairs)
{
    const Grid *grid = problem->grid;
    const Pattern *pattern = &grid->matrix.listed;
    uint32_t count = pattern->rows + pattern->columns;
    /* For the most pairs, staying out is worse than any path: grid_bits() has left room for that.
     */
    int64_t longest = LESSER(pattern->rows, pattern->columns) + 1;
    Paths paths = {.pattern = pattern,
                   .pair_capacity = problem->pair_capacity,
                   .outside_score =
                       most_pairs ? grid->lowest - longest * (grid->highest - grid->lowest + 1) : 0,
                   .nodes = NEW(Node, count),
                   .edges = NEW(Edge, pattern_cells(pattern)),
                   .heap = NEW(HeapNode, count),
                   .reached = NEW(uint32_t, count),
                   .ready = NEW(uint32_t, count)};
    for (uint32_t i = 0; i < count; i++) {
        uint32_t seats =
            i < pattern->rows ? problem->supply[i] : problem->capacity[i - pattern->rows];
        /* No column costs less than 0, so this profit is high enough. */
        int64_t value = i < pattern->rows ? GREATER(grid->highest, paths.outside_score) : 0;
        paths.nodes[i] = (Node){value, UNREACHED, NO_CELL, seats, NO_CELL, false};
        check_cancel_at(i);
    }
    for (Cell cell = {0}; next_cell(pattern, &cell);) {
        double score = numbers_at(&grid->matrix.listed_scores, cell.number) * grid->scale;
        paths.edges[cell.number] =
            (Edge){(int64_t)grid_round(score), cell.row, pattern->rows + cell.column, 0, UNLISTED};
    }
    return paths;
}

bool suits_paths(const ScoreMatrix *matrix)
{
    uint64_t cells = pattern_cells(&matrix->listed);
    return !matrix->low_rank && matrix->rows >= FEWEST_ROWS &&
           cells <= (uint64_t)LONGEST_ROW * matrix->rows;
}

/*
 * In id order, each row of a chain could push all the earlier ones along. So runs of rows, which
 * often share their columns and so the cache, are taken in random order, as are the rows of each.
 */
static const uint32_t *shuffled_rows(uint32_t count)
{
    Random random = {0};
    uint32_t *order = NEW(uint32_t, count), placed = 0, run_count = (count - 1) / RUN_ROWS + 1;
    const uint32_t *runs = random_permutation(&random, run_count);
    for (uint32_t run = 0; run < run_count; run++) {
        uint32_t first = runs[run] * RUN_ROWS, size = LESSER(count - first, (uint32_t)RUN_ROWS);
        uint32_t *within = random_permutation(&random, size);
        for (uint32_t i = 0; i < size; i++)
            order[placed++] = first + within[i];
        release(within);
        check_cancel();
    }
    return order;
}

static bool place_rows(Paths *paths, bool most_pairs)
{
    uint32_t rows = paths->pattern->rows;
    const uint32_t *order = shuffled_rows(rows);
    double cells = (double)pattern_cells(paths->pattern) + SPARE_CELLS_A_ROW * rows,
           readings = FEW_READINGS;
    for (uint32_t i = 0; i < rows; i++) {
        while (paths->nodes[order[i]].spare > 0) {
            report_progress("matching", i, rows);
            find_path(paths, order[i]);
            if (paths->nodes[order[i]].spare > 1 || (most_pairs && paths->end < rows))
                readings = MANY_READINGS;
            if (paths->work > readings * cells)
                return false;
            update_values(paths);
            move_seats(paths, order[i]);
        }
    }
    return true;
}

bool solve_by_paths(const Transport *problem, bool most_pairs, int row_side, Matching *matching)
{
    Scope scope = scope_open();
    Paths paths = paths_new(problem, most_pairs);
    bool solved = place_rows(&paths, most_pairs);
    scope_leave(scope);
    for (Cell cell = {0}; solved && next_cell(paths.pattern, &cell);)
        if (paths.edges[cell.number].quantity > 0)
            matching_add(matching, row_side, cell.row, cell.column,
                         paths.edges[cell.number].quantity);
    scope_close(scope);
    return solved;
}
