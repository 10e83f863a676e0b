/* The libFuzzer target. FUZZ_TARGET in the environment is pairs, model, policy, rows or market. */
#include <stdlib.h>
#include <string.h>

#include "../unit/runtime.h"
#include "base/memory.h"
#include "exercise.h"
#include "input.h"
#include "online/sampling.h"
#include "rows.h"

static void read_value(void *context)
{
    const Input *input = context;
    exercise_value(input->kind, value_read(input->bytes, input->length, input->kind),
                   input->choice);
}

static uint32_t take_capacity(Input *input)
{
    uint32_t small = take_byte(input);
    return small < 128 ? small % 4 : MAX_CAPACITY >> small % 32;
}

static RosterEntry take_entry(Input *input, RosterBuilder *builder)
{
    RosterEntry entry = entry_with_seats(take_capacity(input));
    uint8_t keys = take_byte(input);
    uint32_t minimum = (keys & 7) == 7 ? take_capacity(input) : 0;
    entry.minimum = LESSER(minimum, entry.seats);
    if ((keys >> 3 & 7) == 7) {
        uint32_t seats = take_capacity(input);
        entry.group =
            roster_group(builder, (Id){&"gh"[keys & 1], 1},
                         (GroupLimits){keys & 2 ? NO_QUOTA : seats, keys & 6 ? seats / 2 : 0});
    }
    entry.tie_break = keys >> 6;
    return entry;
}

/* What the jsonb reader hands on: any text as an id, and any capacity in range. */
static Roster take_roster(Input *input)
{
    uint8_t count = take_byte(input);
    if (count >= 128)
        return roster_of_everyone(take_capacity(input));
    RosterBuilder builder = {0};
    for (int i = 0; i < count % 48; i++) {
        char text[3];
        uint32_t length = take_byte(input) % 4;
        for (uint32_t k = 0; k < length; k++)
            text[k] = "123456780-. a\"\\,"[take_byte(input) % 16];
        roster_add(&builder, (Id){text, length}, take_entry(input, &builder));
    }
    return roster_finish(&builder);
}

static const Pairs *take_pairs(Input *input)
{
    enum { SIDE = 6 };
    static const double sizes[] = {1, 1, 0.1, 1e-300, 1e16, 1e97, 0};
    PairsAssembly assembly =
        pairs_begin((Ids[]){ids_counting(SIDE), ids_counting(SIDE)}, SIDE * SIDE);
    for (uint32_t cell = 0; cell < SIDE * SIDE; cell++) {
        uint8_t code = take_byte(input);
        if (code % 8 < LENGTH_OF(sizes))
            pairs_append(&assembly, cell / SIDE, cell % SIDE,
                         one_row(sizes[code % 8] * ((code >> 3) - 8), 1));
    }
    return pairs_finish(&assembly);
}

static void read_market(void *context)
{
    Input *input = context;
    uint8_t shape = take_byte(input);
    MarketTerms terms;
    Scores scores[SIDES];
    for (int side = 0; side < SIDES; side++) {
        terms.roster[side] = take_roster(input);
        scores[side] = shape >> side & 1 ? (Scores){.pairs = take_pairs(input)}
                                         : (Scores){.model = random_market(5, 7, shape >> 6, side)};
    }
    terms.allowed = shape & 4 ? take_pairs(input) : NULL;
    terms.forbidden = shape & 8 ? take_pairs(input) : NULL;
    terms.required = (shape & 48) == 48 ? take_pairs(input) : NULL;
    exercise_market(&terms, scores[WORKERS], scores[JOBS], input->choice);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    const char *target = getenv("FUZZ_TARGET");
    Input input = {bytes, length, 0, VALUE_PAIRS};
    for (size_t i = 0; i < length; i++)
        input.choice = input.choice * 31 + bytes[i];
    input.choice = mix_bits(input.choice);
    while (input.kind <= VALUE_POLICY &&
           (!target || strcmp(target, value_kind_name(input.kind)) != 0))
        input.kind++;
    if (target && strcmp(target, "rows") == 0)
        attempt_briefly(read_rows, &input);
    else
        attempt_briefly(input.kind <= VALUE_POLICY ? read_value : read_market, &input);
    return 0;
}
