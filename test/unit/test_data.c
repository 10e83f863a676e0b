/* Ids, collecting and the stored form of pairs. */
#include <stdio.h>
#include <string.h>

#include "data/collector.h"
#include "online/value.h"
#include "samples.h"

static Id id_of(const char *text)
{
    return (Id){text, (uint32_t)strlen(text)};
}

TEST(ids_sort_integers_by_value_and_then_text_by_bytes)
{
    static const char *const ordered[] = {"-100000000000000000000",
                                          "-99999999999999999999",
                                          "-99999999999999999998",
                                          "-10",
                                          "-9",
                                          "0",
                                          "9",
                                          "10",
                                          "2147483648",
                                          "999999999999999999",
                                          "1000000000000000000",
                                          "1000000000000000001",
                                          "",
                                          "-",
                                          "-0",
                                          "007",
                                          "1.5",
                                          "A",
                                          "abcdefg",
                                          "abcdefgh",
                                          "abcdefgi",
                                          "b",
                                          "\xC3\xA9"};
    Random random = test_random();
    const uint32_t *shuffled = random_permutation(&random, LENGTH_OF(ordered));
    IdTable table = {0};
    for (size_t i = 0; i < 2 * LENGTH_OF(ordered); i++) {
        IdKey key = id_key(id_of(ordered[shuffled[i / 2]]));
        CHECK(id_table_add(&table, &key) == i / 2);
    }
    uint32_t *place;
    Ids sorted = id_table_sorted(&table, &place);
    for (uint32_t i = 0; i < LENGTH_OF(ordered); i++) {
        CHECK(place[i] == shuffled[i]);
        CHECK(memcmp(ids_at(&sorted, i).text, ordered[i], strlen(ordered[i])) == 0);
    }
}

TEST(collector_equals_plain_sums_and_pools_its_repeats)
{
    enum { SIDE = 40, ROWS = 100000 };
    Random random = test_random();
    Matrix sums = matrix_new((size_t)SIDE * SIDE, 3);
    Collector parts[2] = {0};
    for (int i = 0; i < ROWS; i++) {
        uint32_t cell = random_below(&random, SIDE * SIDE);
        Summary row = {random_normal(&random), i < ROWS / 2 ? 1 : 2.5, 0};
        collector_add(&parts[i % 2], &(IdKey){.tag = cell / SIDE}, &(IdKey){.tag = cell % SIDE},
                      row);
        for (int power = 0; power < 3; power++)
            matrix_row(sums, cell)[power] += row.weight * pow(row.mean, power);
    }
    CHECK(parts[0].capacity <= 8 * SIDE * SIDE);
    Pairs *merged = pairs_merge(collector_pairs(&parts[0]), collector_pairs(&parts[1]));
    collector_add_pairs(&parts[0], collector_pairs(&parts[1]));
    const Pairs *results[] = {merged, collector_pairs(&parts[0])};
    for (uint32_t i = 0; i < 2 * SIDE * SIDE; i++) {
        Summary found = pairs_summary(results[i % 2], i / 2);
        const double *sum = matrix_row(sums, i / 2);
        CHECK_NEAR(found.weight, sum[0], 0);
        CHECK_NEAR(found.mean, sum[1] / sum[0], 1e-12);
        CHECK_NEAR(found.spread, sum[2] - sum[1] * sum[1] / sum[0], 1e-9);
    }
}

static bool same_id(Id first, Id second)
{
    return first.length == second.length && memcmp(first.text, second.text, first.length) == 0;
}

/* Ids of every kind, some longer than the queue that they wait in. */
static Id varied_id(uint32_t number, char *text)
{
    int digits = sprintf(text, number % 3 == 0 ? "%u" : number % 3 == 1 ? "-%u" : "id %u", number);
    uint32_t padding = number % 3 != 2 ? 0 : number % 1001 == 0 ? 5000 : number % 200;
    memset(text + digits, '.', padding);
    return (Id){text, (uint32_t)digits + padding};
}

TEST(collector_keeps_many_ids_apart_through_rows_merges_and_early_results)
{
    enum { IDS = 15000, PARTS = 6 };
    static const uint32_t part_rows[PARTS] = {60000, 5000, 100, 30000, 4500, 1};
    static char text[SIDES][5100];
    Random random = test_random();
    Collector whole = {0}, merged = {0};
    double *expected = NEW_ZEROED(double, IDS);
    for (int part = 0; part < PARTS; part++) {
        Collector task = {0};
        for (uint32_t row = 0; row < part_rows[part]; row++) {
            uint32_t number = random_below(&random, IDS);
            IdKey worker = id_key(varied_id(number, text[WORKERS]));
            IdKey job = id_key(varied_id(IDS - number, text[JOBS]));
            collector_add(&whole, &worker, &job, one_row(number, 1));
            collector_add(&task, &worker, &job, one_row(number, 1));
            expected[number]++;
        }
        Scope scope = scope_open();
        const Pairs *sorted = collector_pairs(&task), *so_far = collector_pairs(&whole);
        CHECK(pairs_count(so_far) >= pairs_count(sorted));
        scope_leave(scope);
        collector_add_pairs(&merged, sorted);
        scope_close(scope);
    }
    CHECK(merged.merged != NULL && merged.rows.count > 0 && whole.waiting[JOBS] != NULL);
    const Pairs *results[] = {collector_pairs(&whole), collector_pairs(&merged)};
    for (size_t i = 0; i < LENGTH_OF(results); i++) {
        CHECK_NEAR(pairs_total_weight(results[i]), 99601, 0);
        for (Cell cell = {0}; next_cell(&results[i]->pattern, &cell);) {
            Summary found = pairs_summary(results[i], cell.number);
            uint32_t number = (uint32_t)found.mean;
            Id worker = varied_id(number, text[WORKERS]), job = varied_id(IDS - number, text[JOBS]);
            CHECK(found.weight == expected[number] && found.spread == 0);
            CHECK(same_id(ids_at(&results[i]->ids[WORKERS], cell.row), worker));
            CHECK(same_id(ids_at(&results[i]->ids[JOBS], cell.column), job));
        }
    }
}

TEST(pairs_read_back_the_same_from_any_alignment)
{
    FOR_SEEDS(16)
    {
        Random random = test_random();
        Pairs *pairs =
            noisy_sample(gaussian_model(7, 5, 1, &random), current_seed % 3 / 2.0, 1, 3, &random);
        uint8_t *bytes =
            NEW(uint8_t, value_write((Writer){0}, VALUE_PAIRS, pairs) + 8) + current_seed % 8;
        const Pairs *read = value_read(
            bytes, value_write((Writer){.bytes = bytes}, VALUE_PAIRS, pairs), VALUE_PAIRS);
        CHECK(pairs_count(read) == pairs_count(pairs) &&
              ids_equal(&read->ids[JOBS], &pairs->ids[JOBS]));
        for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);) {
            Summary before = pairs_summary(pairs, cell.number),
                    after = pairs_summary(read, cell.number);
            CHECK(pattern_find(&read->pattern, cell.row, cell.column) == cell.number);
            CHECK(before.mean == after.mean && before.weight == after.weight);
        }
    }
}
