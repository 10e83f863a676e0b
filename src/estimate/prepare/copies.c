#include "estimate/prepare/copies.h"

#include "base/memory.h"

/* Of all rows: the copies that would matter. Of those: the few that may differ. */
static const double FEWEST_COPIES = 20, MANY = 0.1, FEW = 0.01;

void warn_of_copies(const Pairs *history)
{
    const Log *log = history->log;
    if (!log)
        return;
    double copies = 0, differing = 0, alike = 0, rows = pairs_count(&log->rows);
    Cell before = {0}, example = {0};
    for (Cell cell = {0}; next_cell(&log->rows.pattern, &cell); before = cell) {
        bool same = cell.number > 0 && numbers_at(&log->rows.mean, cell.number) ==
                                           numbers_at(&log->rows.mean, before.number);
        if (cell.number == 0 || cell.row != before.row || cell.column != before.column ||
            numbers_at(&log->times, cell.number) != numbers_at(&log->times, before.number) ||
            columns_digest(&log->contexts, cell.number) !=
                columns_digest(&log->contexts, before.number)) {
            alike += same;
            continue;
        }
        copies += same;
        differing += !same;
        example = same ? cell : example;
    }
    /* A rare outcome makes rows agree by chance, and others then agree as often. */
    double chance = alike / (rows - copies - differing);
    if (copies * (1 - chance) >= FEWEST_COPIES && copies >= MANY * rows &&
        differing <= FEW * copies * (1 - chance))
        warn("If a join has multiplied them, keep one of each. As they are, the fit learns their "
             "luck.",
             "%.0f of %.0f rows are copies of another, as for worker \"%s\" and job \"%s\"", copies,
             rows, id_label(ids_at(&history->ids[WORKERS], example.row)),
             id_label(ids_at(&history->ids[JOBS], example.column)));
}
