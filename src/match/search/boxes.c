#include "match/search/boxes.h"

#include <math.h>

#include "base/memory.h"

/* Of the way to a visiting row. More follows a run of like rows sooner, and less is steadier. */
static const double SLOPE_STEP = 0.15;

static inline double *peak_of(const Boxes *boxes, int level, uint32_t box)
{
    return boxes_family(boxes, level, box / FAN) + box % FAN;
}

static inline double *part_of(const Boxes *boxes, int level, uint32_t box, size_t k, int part)
{
    return peak_of(boxes, level, box) + FAN * (1 + BOX_PARTS * (k - boxes->first) + part);
}

static void measure_peak(Boxes *boxes, int level, uint32_t box, ShiftedPrices prices)
{
    double peak = -INFINITY, bounds[FAN];
    if (level == 0) {
        peak = boxes->kernels->net_peak(&boxes->sums, boxes->slope, box, prices);
    } else {
        boxes->kernels->box_bounds(boxes_family(boxes, level - 1, box), dimensions_of(boxes),
                                   boxes->slope + boxes->first, 0, bounds);
        for (int child = 0; child < FAN; child++)
            peak = GREATER(peak, bounds[child]);
    }
    *peak_of(boxes, level, box) = peak;
}

void boxes_measure(Boxes *boxes, ShiftedPrices prices)
{
    for (int level = 0; level < boxes->levels; level++)
        for (uint32_t box = 0; box < boxes->count[level]; box++) {
            for (size_t k = boxes->first; k <= boxes->sums.rank; k++)
                boxes->slope[k] = *part_of(boxes, level, box, k, BOX_SLOPE);
            measure_peak(boxes, level, box, prices);
            check_cancel();
        }
}

void boxes_adapt(Boxes *boxes, int level, uint32_t box, const double *row, double chord,
                 ShiftedPrices prices)
{
    for (size_t k = boxes->first; k <= boxes->sums.rank; k++) {
        double *slope = part_of(boxes, level, box, k, BOX_SLOPE);
        boxes->slope[k] = *slope += SLOPE_STEP * (chord * (k > 0 ? row[k] : 1) - *slope);
    }
    measure_peak(boxes, level, box, prices);
}

static void enclose(Boxes *boxes, const ScoreMatrix *matrix, int level, uint32_t box)
{
    uint32_t first = box * (level == 0 ? TILE : FAN),
             end = level == 0 ? LESSER(first + TILE, matrix->columns)
                              : LESSER(first + FAN, boxes->count[level - 1]);
    for (size_t k = boxes->first; k <= boxes->sums.rank; k++) {
        double low = INFINITY, high = -INFINITY;
        for (uint32_t i = first; i < end; i++) {
            double from = level == 0 ? number_of(matrix, false, i, k)
                                     : *part_of(boxes, level - 1, i, k, BOX_LOW);
            double to = level == 0 ? from : *part_of(boxes, level - 1, i, k, BOX_HIGH);
            low = LESSER(low, from);
            high = GREATER(high, to);
        }
        *part_of(boxes, level, box, k, BOX_LOW) = low;
        *part_of(boxes, level, box, k, BOX_HIGH) = high;
        *part_of(boxes, level, box, k, BOX_SLOPE) = boxes->slope[k];
    }
}

static double reach_of(const ScoreMatrix *matrix, bool of_rows, size_t k)
{
    double reach = 0;
    for (uint32_t i = 0; i < (of_rows ? matrix->rows : matrix->columns); i++) {
        reach = GREATER(reach, fabs(number_of(matrix, of_rows, i, k)));
        check_cancel_at(i);
    }
    return reach;
}

/* Every slope starts as the mean row; or under a curve, as 0. */
static void survey_numbers(Boxes *boxes, const ScoreMatrix *matrix)
{
    for (size_t k = 0; k <= matrix->tiles.rank; k++) {
        double rows = reach_of(matrix, true, k),
               columns = boxes->column_reach[k] = reach_of(matrix, false, k);
        boxes->size += k == 0 ? rows + columns : rows * columns;
        for (uint32_t i = 0; k > 0 && !is_curved(boxes) && i < matrix->rows; i++) {
            boxes->slope[k] += number_of(matrix, true, i, k) / matrix->rows;
            check_cancel_at(i);
        }
    }
}

Boxes boxes_new(const ScoreMatrix *matrix, Curve curve, ShiftedPrices prices)
{
    uint32_t rank = matrix->tiles.rank;
    Boxes boxes = {.sums = plain_sums(&matrix->tiles),
                   .curve = curve,
                   .first = curve.scale.link == LINK_IDENTITY,
                   .kernels = kernels(),
                   .slope = NEW_ZEROED(double, rank + 1),
                   .column_reach = NEW(double, rank + 1)};
    boxes.slope[0] = boxes.first;
    survey_numbers(&boxes, matrix);
    for (uint32_t count = matrix->tiles.tile_count;; count = (count - 1) / FAN + 1) {
        int level = boxes.levels++;
        size_t padded = round_up(count, FAN);
        boxes.count[level] = count;
        boxes.families[level] =
            allocate_aligned(padded * (1 + BOX_PARTS * dimensions_of(&boxes)), sizeof(double));
        boxes.visits[level] = NEW_ZEROED(uint8_t, count);
        for (uint32_t box = count; box < padded; box++)
            *peak_of(&boxes, level, box) = -INFINITY;
        for (uint32_t box = 0; box < count; box++) {
            enclose(&boxes, matrix, level, box);
            check_cancel();
        }
        if (count <= FAN)
            break;
    }
    boxes_measure(&boxes, prices);
    return boxes;
}
