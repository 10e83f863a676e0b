#include "match/search/tree.h"

#include <math.h>

#include "base/memory.h"

enum { VISITS_TO_ADAPT = 16, FETCH_ROWS = 3 };
/* So many factors cost as much as a link does, in rough reading and in a visit. */
enum { ROUGH_LINK = 10, VISITED_LINK = 30 };

/*
 * Boxes are kept while they cost less than rough reading would. They may lose this many visits to
 * each tile as they adapt, and after that, this share of the time in being tried again.
 */
static const double MOST_CREDIT = 32, TRIAL_SHARE = 0.02;
/* In visits to a box: a rough row's own, and the cycles of one, fixed and for each factor. */
static const double ROUGH_VISITS = 20, VISIT_CYCLES = 80, VISIT_CYCLES_A_FACTOR = 12;

ColumnTree *tree_new(const ScoreMatrix *matrix, Curve curve, ShiftedPrices prices)
{
    ColumnTree tree = {
        .rows = matrix->row_values, .boxes = boxes_new(matrix, curve, prices), .credit = INFINITY};
    tree.rough = rough_new(&tree.boxes);
    double size = tree.boxes.size;
    /* No chord is steeper than the highest score. */
    if (is_curved(&tree.boxes))
        size = 4 * (size + 1) * curve_reach(&curve) + fabs(curve.scale.origin);
    tree.rounding = (matrix->tiles.rank + 16) * 0x1p-49 * size + 1e-300;
    return CLONE(ColumnTree, &tree, 1);
}

void tree_prepare(ColumnTree *tree, const uint32_t *rows, uint32_t count, ShiftedPrices prices)
{
    const Tiles *sums = &tree->boxes.sums;
    for (uint32_t place = 0; place < count; place++)
        tree->batch[place] = matrix_row(tree->rows, rows[place]);
    /* Two cycles for each number of a tile and row, and a few rows' worth to fetch the tile. */
    double cycles = 2.0 * sums->tile_count *
                    (sums->rank + 3 + ROUGH_LINK * is_curved(&tree->boxes)) * (count + FETCH_ROWS);
    tree->rough_cost =
        ROUGH_VISITS +
        cycles / count /
            (VISIT_CYCLES +
             VISIT_CYCLES_A_FACTOR * (sums->rank + VISITED_LINK * is_curved(&tree->boxes)));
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

/* A level as the bounds count: less what rounding may hide, and a sum's less the row's effect. */
static inline double bar_of(const ColumnTree *tree, uint32_t place, double least)
{
    return least - (is_curved(&tree->boxes) ? 0 : tree->batch[place][0]) -
           (tree->rounding + 0x1p-48 * fabs(least));
}

typedef struct {
    double bounds[FAN], chords[FAN];
} Children;

static inline uint32_t bounds_of(const ColumnTree *tree, int level, uint32_t parent, uint32_t place,
                                 double bar, Children *children)
{
    const Boxes *boxes = &tree->boxes;
    const double *family = boxes_family(boxes, level, parent), *row = tree->batch[place];
    uint32_t present = (1U << LESSER(boxes->count[level] - parent * FAN, (uint32_t)FAN)) - 1;
    if (tree->is_rough)
        return present & rough_bounds(tree->rough, level, parent, place, bar, children->bounds);
    if (is_curved(boxes))
        return present & boxes->kernels->curved_bounds(family, boxes->sums.rank, &boxes->curve, row,
                                                       bar, children->bounds, children->chords);
    return present &
           boxes->kernels->box_bounds(family, boxes->sums.rank, row + 1, bar, children->bounds);
}

static inline void note_visit(ColumnTree *tree, int level, uint32_t box, uint32_t place,
                              const Children *children, ShiftedPrices prices)
{
    if (!tree->is_rough && tree->boxes.visits[level][box]++ % VISITS_TO_ADAPT == 0)
        boxes_adapt(&tree->boxes, level, box, tree->batch[place],
                    is_curved(&tree->boxes) ? children->chords[box % FAN] : 1, prices);
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is below MOST_LEVELS */
static void descend(Descent *descent, int level, uint32_t parent)
{
    ColumnTree *tree = descent->tree;
    TileQuery *query = descent->query;
    uint32_t place = descent->place, open = UINT32_MAX;
    Children children;
    const double *bounds = children.bounds;
    if (query->gate)
        open =
            bounds_of(query->gate, level, parent, place, bar_of(query->gate, place, 0), &children);
    open &= bounds_of(tree, level, parent, place, bar_of(tree, place, query->least), &children);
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
        note_visit(tree, level, box, place, &children, query->prices);
        if (query->gate)
            note_visit(query->gate, level, box, place, &children, query->gate_prices);
        if (++descent->visits % 1024 == 0)
            check_cancel();
    }
}

void tree_search(ColumnTree *tree, uint32_t place, TileQuery *query)
{
    Descent descent = {tree, query, place, 0};
    check_cancel();
    descend(&descent, tree->boxes.levels - 1, 0);
    /* Rough peaks know nothing of a gate, and so only pay where a link makes visits dear. */
    if (!tree->is_rough && (!query->gate || is_curved(&tree->boxes)))
        tree->credit += tree->rough_cost - descent.visits;
}
