/*
 * Bisects on the floor. A trial keeps the matches that reach it, and adds augmenting paths in
 * rounds: every row without a seat grows a tree, and the trees take turns at the columns.
 */
#include "match/search/floor.h"

#include <float.h>

#include "base/memory.h"
#include "base/sort.h"
#include "match/search/finder.h"

enum { COLUMNS_A_TURN = 8, GALLOP = 4 };

typedef struct {
    uint32_t column; /* or NO_ID */
    double score;
} Seat;

typedef struct {
    uint32_t root, taker; /* the row that would take this one's seat; NO_ID for a root */
    double takers_score;
    bool stuck; /* no spare seat reaches the floor */
} Branch;

typedef struct {
    uint32_t rows, columns;
    const uint32_t *capacity;
    Seat *seats;
    uint32_t *loads, *first_holder, *next_holder;
    int64_t missing;
    double floor;
    Finder *spare, *unvisited; /* each hides the other columns */
    Branch *branches;
    uint32_t *queue, head, length;
    uint32_t row, taken; /* whose turn it is */
} Trial;

static void enqueue(Trial *trial, uint32_t row)
{
    trial->queue[((size_t)trial->head + trial->length++) % trial->rows] = row;
}

static double note_best(void *context, uint32_t column, const double scores[2])
{
    *(Seat *)context = (Seat){column, scores[0]};
    return nextafter(scores[0], INFINITY);
}

/* Moves the row to its best spare seat, and each row on the way from its root up by one. */
static bool augment(Trial *trial, uint32_t row)
{
    Seat seat = {NO_ID, 0};
    if (!trial->branches[row].stuck)
        finder_search(trial->spare, row, trial->floor, note_best, &seat);
    trial->branches[row].stuck = seat.column == NO_ID;
    if (seat.column == NO_ID)
        return false;
    if (++trial->loads[seat.column] == trial->capacity[seat.column])
        finder_hide(trial->spare, seat.column);
    for (; row != NO_ID; row = trial->branches[row].taker) {
        Seat left = {trial->seats[row].column, trial->branches[row].takers_score};
        trial->seats[row] = seat;
        seat = left;
    }
    trial->missing--;
    return true;
}

static double visit_column(void *context, uint32_t column, const double scores[2])
{
    Trial *trial = context;
    finder_hide(trial->unvisited, column);
    for (uint32_t row = trial->first_holder[column]; row != NO_ID; row = trial->next_holder[row]) {
        Branch *branch = &trial->branches[row];
        *branch = (Branch){trial->branches[trial->row].root, trial->row, scores[0], branch->stuck};
        if (augment(trial, row))
            return INFINITY;
        enqueue(trial, row);
    }
    return ++trial->taken < COLUMNS_A_TURN ? trial->floor : INFINITY;
}

static void plant_trees(Trial *trial)
{
    finder_show_all(trial->unvisited);
    memset(trial->first_holder, 0xff, trial->columns * sizeof(uint32_t));
    trial->length = 0;
    for (uint32_t row = 0; row < trial->rows; row++) {
        uint32_t column = trial->seats[row].column;
        trial->branches[row] =
            (Branch){column == NO_ID ? row : NO_ID, NO_ID, 0, trial->branches[row].stuck};
        if (column == NO_ID) {
            enqueue(trial, row);
        } else {
            trial->next_holder[row] = trial->first_holder[column];
            trial->first_holder[column] = row;
        }
        check_cancel_at(row);
    }
}

static void grow_trees(Trial *trial)
{
    while (trial->length > 0 && trial->missing > 0) {
        uint32_t row = trial->row = trial->queue[trial->head];
        trial->head = (trial->head + 1) % trial->rows;
        trial->length--;
        trial->taken = 0;
        if (trial->seats[trial->branches[row].root].column != NO_ID)
            continue;
        finder_search(trial->unvisited, row, trial->floor, visit_column, trial);
        if (trial->taken == COLUMNS_A_TURN)
            enqueue(trial, row);
    }
}

/* After trees that found no path: a higher floor than their best way out would hold them too. */
static double best_way_out(const Trial *trial)
{
    Seat best = {NO_ID, -DBL_MAX};
    for (uint32_t row = 0; row < trial->rows; row++)
        if (trial->branches[row].root != NO_ID)
            finder_search(trial->unvisited, row, nextafter(best.score, INFINITY), note_best, &best);
    return best.score;
}

/* `order` has the rows with the fewest choices first. */
static bool reaches(Trial *trial, double floor, const uint32_t *order)
{
    trial->floor = floor;
    finder_show_all(trial->spare);
    for (uint32_t row = 0; row < trial->rows; row++) {
        Seat *seat = &trial->seats[row];
        trial->branches[row] = (Branch){.taker = NO_ID};
        if (seat->column != NO_ID && seat->score < floor) {
            trial->loads[seat->column]--;
            trial->missing++;
            seat->column = NO_ID;
        }
        check_cancel_at(row);
    }
    for (uint32_t column = 0; column < trial->columns; column++)
        if (trial->loads[column] == trial->capacity[column])
            finder_hide(trial->spare, column);
    for (uint32_t at = 0; at < trial->rows && trial->missing > 0; at++)
        if (trial->seats[order[at]].column == NO_ID)
            augment(trial, order[at]);
    for (int64_t before = INT64_MAX; trial->missing > 0 && trial->missing < before;) {
        before = trial->missing;
        plant_trees(trial);
        grow_trees(trial);
    }
    return trial->missing == 0;
}

static const uint32_t *weakest_first(const Trial *trial)
{
    double *weakness = NEW(double, trial->rows);
    for (uint32_t row = 0; row < trial->rows; row++) {
        Seat best = {NO_ID, 0};
        finder_search(trial->spare, row, -DBL_MAX, note_best, &best);
        weakness[row] = -best.score;
    }
    return order_descending(weakness, trial->rows);
}

/* The worst match's score, and that of the match at this place from the worst. */
static double worst_scores(const Trial *trial, size_t place, double *at_place)
{
    Scope scope = scope_open();
    double *scores = NEW(double, trial->rows);
    uint32_t count = 0;
    for (uint32_t row = 0; row < trial->rows; row++)
        if (trial->seats[row].column != NO_ID)
            scores[count++] = trial->seats[row].score;
    const uint32_t *order = order_descending(scores, count);
    double worst = scores[order[count - 1]];
    *at_place = scores[order[count - 1 - LESSER(place, (size_t)count - 1)]];
    scope_close(scope);
    return worst;
}

double highest_floor(const ScoreMatrix *matrix, const uint32_t *capacity, int64_t matches,
                     double enough)
{
    Scope scope = scope_open();
    Trial trial = {.rows = matrix->rows,
                   .columns = matrix->columns,
                   .capacity = capacity,
                   .seats = NEW(Seat, matrix->rows),
                   .loads = NEW_ZEROED(uint32_t, matrix->columns),
                   .first_holder = NEW(uint32_t, matrix->columns),
                   .next_holder = NEW(uint32_t, matrix->rows),
                   .missing = matches,
                   .spare = finder_new(matrix, 1),
                   .unvisited = finder_new(matrix, 1),
                   .branches = NEW(Branch, matrix->rows),
                   .queue = NEW(uint32_t, matrix->rows)};
    for (uint32_t row = 0; row < matrix->rows; row++)
        trial.seats[row].column = NO_ID;
    const uint32_t *order = weakest_first(&trial);
    double low = -DBL_MAX, high = enough, next = low;
    for (size_t place = 1; low < high;) {
        report_progress("raising the worst match", 0, 0);
        if (reaches(&trial, next, order)) {
            low = worst_scores(&trial, place, &next);
            place = LESSER(place * GALLOP, (size_t)matrix->rows);
        } else {
            high = best_way_out(&trial);
            next = high;
        }
        next = fmax(fmin(next, low / 2 + high / 2), nextafter(low, INFINITY));
    }
    scope_close(scope);
    return fmin(low, enough);
}
