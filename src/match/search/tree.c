#include "match/search/tree.h"

#include <math.h>

#include "base/memory.h"

enum { VISITS_TO_ADAPT = 16, FETCH_ROWS = 3 };

/*
 * Boxes are kept while they cost less than rough reading would. They may lose this many visits to
 * each tile as they adapt, and after that, this share of the time in being tried again.
 */
static const double MOST_CREDIT = 32, TRIAL_SHARE = 0.02;
/* In visits to a box: a rough row's own, and the cycles of one, fixed and for each factor. */
static const double ROUGH_VISITS = 20, VISIT_CYCLES = 80, VISIT_CYCLES_A_FACTOR = 12;

ColumnTree *tree_new(const ScoreMatrix *matrix, ShiftedPrices prices)
{
    ColumnTree tree = {
        .rows = matrix->row_values, .boxes = boxes_new(matrix, prices), .credit = INFINITY};
    tree.rough = rough_new(&tree.boxes);
    return CLONE(ColumnTree, &tree, 1);
}

void tree_prepare(ColumnTree *tree, const uint32_t *rows, uint32_t count, ShiftedPrices prices)
{
    const Tiles *sums = &tree->boxes.sums;
    for (uint32_t place = 0; place < count; place++)
        tree->batch[place] = matrix_row(tree->rows, rows[place]);
    /* Two cycles for each number of a tile and row, and a few rows' worth to fetch the tile. */
    double cycles = 2.0 * sums->tile_count * (sums->rank + 3) * (count + FETCH_ROWS);
    tree->rough_cost =
        ROUGH_VISITS + cycles / count / (VISIT_CYCLES + VISIT_CYCLES_A_FACTOR * sums->rank);
    tree->credit = fmin(tree->credit, MOST_CREDIT * sums->tile_count);
    tree->is_rough = tree->credit < 0;
    if (!tree->is_rough)
        return;
    tree->credit += TRIAL_SHARE * tree->rough_cost * count;
    rough_read(tree->rough, &tree->boxes, tree->batch, count, prices);
}

typedef struct {
    ColumnTree *tree;
    TileQuery *query;
    uint32_t place, visits;
} Descent;

/* A level as the bounds count: less the row's effect, and less what rounding may hide. */
static inline double bar_of(const ColumnTree *tree, uint32_t place, double least)
{
    double rounding = (tree->boxes.sums.rank + 16) * 0x1p-49 * tree->boxes.size;
    return least - tree->batch[place][0] - (rounding + 0x1p-48 * fabs(least) + 1e-300);
}

static inline uint32_t bounds_of(const ColumnTree *tree, int level, uint32_t parent, uint32_t place,
                                 double bar, double *bounds)
{
    const Boxes *boxes = &tree->boxes;
    uint32_t present = (1U << LESSER(boxes->count[level] - parent * FAN, (uint32_t)FAN)) - 1;
    return present &
           (tree->is_rough
                ? rough_bounds(tree->rough, level, parent, place, bar, bounds)
                : boxes->kernels->box_bounds(boxes_family(boxes, level, parent), boxes->sums.rank,
                                             tree->batch[place], bar, bounds));
}

static inline void note_visit(ColumnTree *tree, int level, uint32_t box, uint32_t place,
                              ShiftedPrices prices)
{
    if (!tree->is_rough && tree->boxes.visits[level][box]++ % VISITS_TO_ADAPT == 0)
        boxes_adapt(&tree->boxes, level, box, tree->batch[place], prices);
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is below MOST_LEVELS */
static void descend(Descent *descent, int level, uint32_t parent)
{
    ColumnTree *tree = descent->tree;
    TileQuery *query = descent->query;
    uint32_t place = descent->place, open = UINT32_MAX;
    double bounds[FAN];
    if (query->gate)
        open = bounds_of(query->gate, level, parent, place, bar_of(query->gate, place, 0), bounds);
    open &= bounds_of(tree, level, parent, place, bar_of(tree, place, query->least), bounds);
    while (open != 0) {
        uint32_t best = 0;
        double highest = -INFINITY;
        for (uint32_t left = open; left != 0; left &= left - 1) {
            uint32_t child = (uint32_t)__builtin_ctz(left);
            best = bounds[child] >= highest ? child : best;
            highest = GREATER(highest, bounds[child]);
        }
        if (highest < bar_of(tree, place, query->least))
            return;
        open &= ~(1U << best);
        uint32_t box = parent * FAN + best;
        if (level == 0)
            query->visit(query, box);
        else
            descend(descent, level - 1, box);
        note_visit(tree, level, box, place, query->prices);
        if (query->gate)
            note_visit(query->gate, level, box, place, query->gate_prices);
        if (++descent->visits % 1024 == 0)
            check_cancel();
    }
}

void tree_search(ColumnTree *tree, uint32_t place, TileQuery *query)
{
    Descent descent = {tree, query, place, 0};
    check_cancel();
    descend(&descent, tree->boxes.levels - 1, 0);
    /* Rough peaks know nothing of a gate, and so would not spare the same visits. */
    if (!tree->is_rough && !query->gate)
        tree->credit += tree->rough_cost - descent.visits;
}
