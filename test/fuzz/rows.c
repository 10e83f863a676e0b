#include "rows.h"

#include <math.h>

#include "base/memory.h"
#include "data/log_builder.h"
#include "data/meaning.h"
#include "estimate/complete.h"
#include "exercise.h"
#include "input.h"
#include "planning.h"

enum { MOST_ROWS = 60, LONGEST_TEXT = 90 };

static double take_number(Input *input)
{
    static const double sizes[] = {1, 1, 1, 0.1, 1000, 1e-300, 1e16, 1e97};
    uint8_t code = take_byte(input);
    int digits = (code >> 3) - 8;
    return sizes[code % 8] * digits;
}

/* Raw bytes, or a text with a meaning in which one byte is changed. */
static Id take_text(Input *input)
{
    static const char *const texts[] = {"2026-03-01",
                                        "2026-03-01T09:30:00+05:30",
                                        "9999-12-31T23:59:59.5",
                                        "0044-03-15 BC",
                                        "12:30:00",
                                        "1 year 2 mons -3 days 04:05:06",
                                        "P1DT2H",
                                        "-$1,234.50",
                                        "1e300",
                                        "NaN",
                                        " Gold"};
    char *text = NEW(char, LONGEST_TEXT);
    uint8_t code = take_byte(input);
    uint32_t length = code < 32 ? code % 16 * (code < 16 ? 1 : 6) : 0;
    for (uint32_t at = 0; at < length; at++)
        text[at] = (char)(take_byte(input) % 127 + 1);
    if (code >= 32) {
        const char *known = texts[code % LENGTH_OF(texts)];
        copy_bytes(text, known, length = (uint32_t)strlen(known));
        uint32_t at = take_byte(input);
        text[at % length] = "0123456789-:. Te"[take_byte(input) % 16];
    }
    Meaning meaning = meaning_of((Id){text, length});
    INSIST(meaning.kind == TEXT_NOT_FINITE || isfinite(meaning.value));
    return shortened_text((Id){text, length});
}

static void take_column(Input *input, ColumnsBuilder *builder, Id name, EntryKind kind)
{
    uint8_t code = take_byte(input);
    if (code == 255)
        return;
    kind = code == 254 ? KIND_NULL : kind;
    columns_open_name(builder, name);
    int entries = kind == KIND_VECTOR ? 2 + (code > 250) : kind == KIND_TAGS ? 1 + (code > 240) : 1;
    for (int entry = 0; entry < entries; entry++)
        if (kind == KIND_TAGS)
            columns_add_tag(builder, take_text(input));
        else
            columns_add(builder, kind, kind == KIND_NULL ? 0 : take_number(input));
}

static double take_time(Input *input, Clock clock)
{
    uint8_t code = take_byte(input);
    if (clock <= CLOCK_NUMBER)
        return clock == CLOCK_NONE ? 0 : take_number(input);
    double days = code > 252 ? (code & 1 ? FIRST_DAY : LAST_DAY - 1) : code * (code & 1 ? 0.3 : 7);
    return clock == CLOCK_DATE ? floor(days) : days;
}

static const Pairs *take_history(Input *input)
{
    static const Id names[] = {{"a", 1}, {"b", 1}, {"at", 2}};
    LogBuilder *builder = log_begin();
    uint8_t shape = take_byte(input), kinds = take_byte(input);
    Clock clock = (Clock)(shape % CLOCK_COUNT);
    for (uint32_t row = 0; row < MOST_ROWS && input->length > 0; row++) {
        uint8_t code = take_byte(input);
        double time = take_time(input, clock), reward = take_number(input);
        if (code > 224 && clock != CLOCK_NONE) {
            log_add_pending(builder, clock, time);
            continue;
        }
        char job = (char)('1' + (shape & 128 ? row : code >> 2 & 3));
        IdKey ids[SIDES] = {id_key((Id){&"1234"[code & 3], 1}), id_key((Id){&job, 1})};
        log_add(builder, ids, one_row(shape & 64 ? reward > 0 : reward, 1), clock, time);
        for (int name = 0; name < kinds >> 6; name++)
            take_column(input, &builder->contexts, names[name], (kinds >> 2 * name & 3) % 3);
        columns_round_vectors(&builder->contexts);
    }
    return log_finish(builder);
}

void read_rows(void *context)
{
    Input *input = context;
    const Pairs *history = take_history(input);
    check_storable(VALUE_PAIRS, history);
    if (input->choice % 8 == 0) {
        exercise_backtest(history, input->choice >> 3);
        return;
    }
    FitOptions options = fit_defaults(METHOD_BAYES);
    options.most_sweeps = 12;
    const Model *model = complete(history, &options);
    check_storable(VALUE_MODEL, model);
    if (contexts_in(history))
        exercise_rows(model, contexts_in(history), input->choice >> 3);
}
