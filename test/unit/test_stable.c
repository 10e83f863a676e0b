/* Stable matching and blocking pairs against their definitions. */
#include "match/stable.h"
#include "samples.h"

static size_t cell_of(Matrix matrix, int side, size_t id, size_t partner)
{
    return side == WORKERS ? id * matrix.columns + partner : partner * matrix.columns + id;
}

/* Whether the id has room, or likes this partner better than one that it has. */
static bool wants(const SampleMarket *sample, Matrix held, int side, size_t id, size_t partner,
                  bool ties_to_earlier)
{
    const double *scores = sample->plain[side].values;
    double score = scores[cell_of(held, side, id, partner)];
    uint32_t taken = 0;
    for (size_t other = 0; other < sample->market.ids[!side].count; other++) {
        size_t cell = cell_of(held, side, id, other);
        taken += held.values[cell] > 0;
        if (held.values[cell] > 0 &&
            (score > scores[cell] || (ties_to_earlier && score == scores[cell] && partner < other)))
            return true;
    }
    return taken < sample->market.capacity[side][id];
}

static bool blocks(const SampleMarket *sample, Matrix held, size_t cell, bool ties_to_earlier)
{
    size_t worker = cell / held.columns, job = cell % held.columns;
    return sample->plain[WORKERS].values[cell] != ABSENT && held.values[cell] == 0 &&
           wants(sample, held, WORKERS, worker, job, ties_to_earlier) &&
           wants(sample, held, JOBS, job, worker, ties_to_earlier);
}

static bool is_stable(const SampleMarket *sample, Matrix held)
{
    for (size_t cell = 0; cell < held.rows * held.columns; cell++)
        if (blocks(sample, held, cell, true))
            return false;
    return true;
}

/* Fills `held` from the bits of `choice`; false if that is no legal matching. */
static bool decode_matching(const SampleMarket *sample, uint32_t choice, Matrix held)
{
    uint32_t used[SIDES][4] = {{0}};
    for (size_t cell = 0; cell < held.rows * held.columns; cell++) {
        size_t worker = cell / held.columns, job = cell % held.columns;
        held.values[cell] = choice >> cell & 1;
        if (held.values[cell] > 0 &&
            (sample->plain[WORKERS].values[cell] == ABSENT ||
             ++used[WORKERS][worker] > sample->market.capacity[WORKERS][worker] ||
             ++used[JOBS][job] > sample->market.capacity[JOBS][job]))
            return false;
    }
    return true;
}

TEST(stable_is_best_for_the_proposers_among_all_stable_matchings)
{
    FOR_SEEDS(600)
    {
        Scope scope = scope_open();
        Random random = test_random();
        uint32_t workers = 2 + random_below(&random, 3),
                 jobs = workers == 4 ? 3 : 2 + random_below(&random, 3);
        SampleMarket sample = sample_market(workers, jobs, 2, SIDES, &random);
        int side = current_seed % SIDES;
        Matrix found =
            legal_quantities(&sample, stable_matching(&sample.market, sample.scores, side), 1);
        CHECK(is_stable(&sample, found));
        Matrix other = matrix_new(workers, jobs);
        for (uint32_t choice = 0; choice < 1U << (workers * jobs); choice++) {
            if (!decode_matching(&sample, choice, other) || !is_stable(&sample, other))
                continue;
            for (uint32_t cell = 0; cell < workers * jobs; cell++) {
                uint32_t id[SIDES] = {cell / jobs, cell % jobs};
                CHECK(other.values[cell] <= found.values[cell] ||
                      !wants(&sample, found, side, id[side], id[!side], true));
            }
        }
        scope_close(scope);
    }
}

TEST(stable_has_no_blocking_pair_on_large_markets)
{
    FOR_SEEDS(60)
    {
        Scope scope = scope_open();
        Random random = test_random();
        uint32_t workers = 1 + random_below(&random, 120);
        SampleMarket sample =
            sample_market(workers, 1 + random_below(&random, 120), 20, SIDES, &random);
        Matching matching = stable_matching(&sample.market, sample.scores, current_seed % SIDES);
        CHECK(is_stable(&sample, legal_quantities(&sample, matching, 1)));
        scope_close(scope);
    }
}

static void check_blocking_pairs(const SampleMarket *sample, Matrix held)
{
    Matrix listed = matrix_new(held.rows, held.columns);
    for (size_t cell = 0; cell < held.rows * held.columns; cell++)
        listed.values[cell] = held.values[cell] > 0 ? 1 : ABSENT;
    Matching found = blocking_pairs(&sample->market, sample->scores, pairs_of_matrix(listed));
    size_t next = 0;
    for (size_t cell = 0; cell < held.rows * held.columns; cell++)
        if (blocks(sample, held, cell, false)) {
            CHECK(next < found.count &&
                  found.matches[next].id[WORKERS] * held.columns + found.matches[next].id[JOBS] ==
                      cell);
            next++;
        }
    CHECK(next == found.count);
}

TEST(stable_and_blocking_pairs_hold_on_markets_of_any_shape)
{
    FOR_SEEDS(16)
    {
        Scope scope = scope_open();
        Random random = test_random();
        uint32_t workers = 64 + random_below(&random, 40), jobs = 64 + random_below(&random, 100);
        SampleMarket sample = shaped_market(workers, jobs, 3, SIDES, &random);
        Matching matching = stable_matching(&sample.market, sample.scores, current_seed % SIDES);
        Matrix held = legal_quantities(&sample, matching, 1);
        CHECK(is_stable(&sample, held));
        for (size_t cell = 0; cell < (size_t)workers * jobs; cell++)
            held.values[cell] *= cell % 7 > 0;
        check_blocking_pairs(&sample, held);
        scope_close(scope);
    }
}

TEST(blocking_pairs_equals_its_definition)
{
    FOR_SEEDS(2000)
    {
        Scope scope = scope_open();
        Random random = test_random();
        SampleMarket sample = sample_market(4, 4, 2, SIDES, &random);
        Matrix held = matrix_new(4, 4);
        for (uint32_t choice = (uint32_t)random_bits(&random);
             !decode_matching(&sample, choice, held);)
            choice &= ~(1U << random_below(&random, 16));

        check_blocking_pairs(&sample, held);
        scope_close(scope);
    }
}
