#include "estimate/row_times.h"

#include "base/memory.h"
#include "data/meaning.h"
#include "data/schema.h"

bool says_when(const Model *model, Id key)
{
    const Encoding *encoding = model->contexts ? &model->contexts->encoding : NULL;
    uint32_t name = encoding && encoding->schema ? ids_find(&encoding->names, key) : NO_ID;
    return model->past.calendar &&
           (name == NO_ID ? id_equals(key, TIME_KEY)
                          : encoding->schema->meanings[name] & (MEANS_ROWS_TIME | MEANS_CYCLES));
}

/* NaN for a null. */
static double time_of_entry(const Columns *contexts, uint32_t at, Clock clock)
{
    EntryKind kind = contexts->keys[at] % KIND_COUNT;
    Meaning found = {kind == KIND_NULL     ? TEXT_BLANK
                     : kind == KIND_NUMBER ? TEXT_NUMBER
                                           : TEXT_WORDS,
                     contexts->values[at]};
    if (kind == KIND_TAGS)
        found = meaning_of(ids_at(&contexts->tags, (uint32_t)contexts->values[at]));
    if (found.kind == TEXT_BLANK || found.kind == TEXT_NOT_FINITE)
        return NAN;
    if (clock == CLOCK_NUMBER ? found.kind != TEXT_NUMBER : found.kind < TEXT_DATE)
        fail(FAULT_ARGUMENT, "\"%s\" must be %s, as the model's times are",
             id_label(ids_at(&contexts->names, contexts->keys[at] / KIND_COUNT)),
             clock == CLOCK_NUMBER ? "a number" : "a date or a timestamp in ISO 8601");
    /* A date stands for its noon, in the day that the fit knows by it. */
    return found.value + (found.kind == TEXT_DATE && clock > CLOCK_DATE ? 0.5 : 0);
}

const double *times_of_rows(const Model *model, const Columns *contexts, const Log *log)
{
    if (!model->past.calendar)
        return NULL;
    double *times = NEW(double, contexts->rows);
    bool *timed = NEW(bool, contexts->names.count),
         own = log && log->clock != CLOCK_NONE &&
               (log->clock == CLOCK_NUMBER) == (model->past.clock == CLOCK_NUMBER);
    for (uint32_t name = 0; name < contexts->names.count; name++)
        timed[name] = says_when(model, ids_at(&contexts->names, name));
    for (uint32_t row = 0; row < contexts->rows; row++) {
        times[row] = own ? numbers_at(&log->times, row) : NAN;
        for (uint32_t at = contexts->start[row]; isnan(times[row]) && at < contexts->start[row + 1];
             at++) {
            if (timed[contexts->keys[at] / KIND_COUNT])
                times[row] = time_of_entry(contexts, at, model->past.clock);
            check_cancel_at(at);
        }
    }
    return times;
}
