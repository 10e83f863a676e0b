#include "samples.h"

#include "estimate/complete.h"

Random test_random(void)
{
    return random_stream(current_seed, STREAM_SAMPLE, 0);
}

Pairs *pairs_of_matrix(Matrix scores)
{
    PairsAssembly assembly = pairs_begin(
        (Ids[]){ids_counting((uint32_t)scores.rows), ids_counting((uint32_t)scores.columns)},
        scores.rows * scores.columns);
    for (uint32_t i = 0; i < scores.rows; i++)
        for (uint32_t j = 0; j < scores.columns; j++)
            if (matrix_row(scores, i)[j] != ABSENT)
                pairs_append(&assembly, i, j, one_row(matrix_row(scores, i)[j], 1));
    return pairs_finish(&assembly);
}

Matrix matrix_of_model(const Model *model)
{
    Matrix matrix = matrix_new(model->ids[WORKERS].count, model->ids[JOBS].count);
    for (uint32_t i = 0; i < matrix.rows; i++)
        for (uint32_t j = 0; j < matrix.columns; j++)
            matrix_row(matrix, i)[j] = model_estimate(model, i, j);
    return matrix;
}

Model *gaussian_model(uint32_t workers, uint32_t jobs, uint32_t rank, Random *random)
{
    Model *model = model_new((Ids[]){ids_counting(workers), ids_counting(jobs)}, rank);
    for (int side = 0; side < SIDES; side++)
        for (size_t i = 0; i < (size_t)model->ids[side].count * (rank + 1); i++)
            model->values[side][i] = random_normal(random);
    model_finish(model);
    return model;
}

Pairs *noisy_sample(const Model *truth, double share, double noise_sd, uint32_t most_weight,
                    Random *random)
{
    uint32_t workers = truth->ids[WORKERS].count, jobs = truth->ids[JOBS].count;
    PairsAssembly assembly = pairs_begin(truth->ids, (size_t)workers * jobs);
    for (uint32_t i = 0; i < workers; i++)
        for (uint32_t j = 0; j < jobs; j++)
            if (random_uniform(random) < share) {
                double weight = 1 + random_below(random, most_weight);
                pairs_append(&assembly, i, j,
                             one_row(model_estimate(truth, i, j) +
                                         noise_sd / sqrt(weight) * random_normal(random),
                                     weight));
            }
    return pairs_finish(&assembly);
}

/* Kinds 0 to 2 are whole numbers. */
static double random_score(uint32_t kind, Random *random)
{
    static const double penalties[] = {-1e18, 1e18, -0x1p60, -3e15};
    switch (kind) {
    case 0:
        return random_below(random, 3);
    case 1:
        return random_below(random, 2000) - 1000.0;
    case 2:
        return random_below(random, 4) == 0 ? penalties[random_below(random, 4)]
                                            : random_below(random, 9);
    case 3:
        return random_normal(random) * pow(10, random_below(random, 24) - 12.0);
    default:
        return random_normal(random);
    }
}

static Matrix random_matrix(uint32_t rows, uint32_t columns, double share, Random *random)
{
    Matrix matrix = matrix_new(rows, columns);
    uint32_t kind = random_below(random, 5);
    for (size_t i = 0; i < (size_t)rows * columns; i++)
        matrix.values[i] = random_uniform(random) < share ? random_score(kind, random) : ABSENT;
    return matrix;
}

static Scores random_scores(uint32_t workers, uint32_t jobs, Random *random)
{
    uint32_t kind = random_below(random, 8);
    if (kind < 4)
        return (Scores){.pairs = pairs_of_matrix(random_matrix(
                            workers, jobs, kind == 0 ? 1 : random_uniform(random), random))};
    /* The last ids are newcomers to the model. */
    Model *model =
        gaussian_model(workers - random_below(random, workers / 2 + 1),
                       jobs - random_below(random, jobs / 2 + 1), random_below(random, 4), random);
    if (kind == 4) {
        FitOptions naive = fit_defaults(METHOD_NAIVE);
        Pairs *history = noisy_sample(model, 0.5, 1, 1, random);
        model = pairs_count(history) > 0 ? complete(history, &naive) : model;
    }
    model->scale =
        random_below(random, 2) ? PLAIN_SCALE : sample_scale(random_below(random, SAMPLE_SCALES));
    if (random_below(random, 3) == 0) {
        model->lower = -1;
        model->upper = 0.5;
    }
    return (Scores){.model = model};
}

static double shaped_number(uint32_t shape, Random *random)
{
    double normal = random_normal(random);
    switch (shape) {
    case 0:
        return random_uniform(random);
    case 1:
        return normal * normal * normal;
    case 2:
        return random_below(random, 3) + normal / 100;
    case 3:
        return random_below(random, 4);
    case 4:
        return 1000 + normal;
    default:
        return normal;
    }
}

Model *shaped_model(uint32_t workers, uint32_t jobs, Random *random)
{
    static const uint32_t ranks[] = {1, 1, 2, 3, 3, 5, 12};
    static const double units[] = {1, 1, 1, 1e-60, 1e40};
    uint32_t rank = ranks[random_below(random, LENGTH_OF(ranks))];
    double unit = units[random_below(random, LENGTH_OF(units))];
    Model *model = model_new((Ids[]){ids_counting(workers), ids_counting(jobs)}, rank);
    for (int side = 0; side < SIDES; side++) {
        uint32_t shape = random_below(random, 7);
        double effect = random_below(random, 2) * unit * unit;
        for (size_t i = 0; i < (size_t)model->ids[side].count * (rank + 1); i++)
            model->values[side][i] =
                shaped_number(shape, random) * (i % (rank + 1) ? unit : effect);
    }
    model_finish(model);
    return model;
}

static Scores shaped_scores(uint32_t workers, uint32_t jobs, Random *random)
{
    uint32_t kind = random_below(random, 12);
    if (kind < 3)
        return (Scores){.pairs = pairs_of_matrix(random_matrix(
                            workers, jobs, (1 + 8 * random_uniform(random)) / jobs, random))};
    Model *model = shaped_model(workers, kind == 3 ? jobs / 3 + 1 : jobs, random);
    model->scale = kind == 4 ? sample_scale(random_below(random, SAMPLE_SCALES)) : PLAIN_SCALE;
    model->upper = kind == 5 ? 3 : INFINITY;
    if (kind > 8) {
        Matrix changes = matrix_of_model(model);
        for (size_t i = 0; i < changes.rows * changes.columns; i++)
            changes.values[i] =
                random_below(random, 100) ? ABSENT : changes.values[i] * random_normal(random);
        return (Scores){.model = model_adjusted(model, pairs_of_matrix(changes))};
    }
    return (Scores){.model = model};
}

static SampleMarket market_on(Scores (*draw_scores)(uint32_t, uint32_t, Random *), uint32_t workers,
                              uint32_t jobs, uint32_t most_capacity, int score_count,
                              Random *random)
{
    SampleMarket sample = {.market = {.ids = {ids_counting(workers), ids_counting(jobs)}}};
    Market *market = &sample.market;
    for (int side = 0; side < SIDES; side++) {
        uint32_t *capacity = NEW(uint32_t, market->ids[side].count),
                 most = random_below(random, 2) ? most_capacity : 1;
        for (uint32_t i = 0; i < market->ids[side].count; i++)
            capacity[i] = 1 + random_below(random, most);
        market->capacity[side] = capacity;
    }
    bool with_allowed = random_below(random, 4) == 0, with_forbidden = random_below(random, 3) == 0;
    Matrix allowed = random_matrix(workers, jobs, with_allowed ? 0.7 : 1, random);
    Matrix forbidden =
        random_matrix(workers, jobs, with_forbidden ? random_uniform(random) : 0, random);
    market->allowed = with_allowed ? pairs_of_matrix(allowed) : NULL;
    market->forbidden = with_forbidden ? pairs_of_matrix(forbidden) : NULL;
    for (int side = 0; side < score_count; side++) {
        sample.scores[side] = draw_scores(workers, jobs, random);
        sample.plain[side] = matrix_new(workers, jobs);
        Lookup lookup = lookup_of(sample.scores[side], market->ids);
        for (uint32_t cell = 0; cell < workers * jobs; cell++) {
            bool permitted = allowed.values[cell] != ABSENT && forbidden.values[cell] == ABSENT;
            sample.plain[side].values[cell] =
                permitted ? lookup_score(&lookup, cell / jobs, cell % jobs) : ABSENT;
        }
    }
    for (uint32_t cell = 0; score_count == SIDES && cell < workers * jobs; cell++)
        if (sample.plain[WORKERS].values[cell] == ABSENT ||
            sample.plain[JOBS].values[cell] == ABSENT)
            sample.plain[WORKERS].values[cell] = sample.plain[JOBS].values[cell] = ABSENT;
    return sample;
}

SampleMarket sample_market(uint32_t workers, uint32_t jobs, uint32_t most_capacity, int score_count,
                           Random *random)
{
    return market_on(random_scores, workers, jobs, most_capacity, score_count, random);
}

SampleMarket shaped_market(uint32_t workers, uint32_t jobs, uint32_t most_capacity, int score_count,
                           Random *random)
{
    return market_on(shaped_scores, workers, jobs, most_capacity, score_count, random);
}

Matrix legal_quantities(const SampleMarket *sample, Matching matching, uint32_t pair_capacity)
{
    Matrix scores = sample->plain[WORKERS], quantities = matrix_new(scores.rows, scores.columns);
    uint64_t *used[SIDES] = {NEW_ZEROED(uint64_t, scores.rows),
                             NEW_ZEROED(uint64_t, scores.columns)};
    for (size_t i = 0, first_free = 0; i < matching.count; i++) {
        Match match = matching.matches[i];
        size_t cell = match.id[WORKERS] * scores.columns + match.id[JOBS];
        CHECK(cell >= first_free && scores.values[cell] != ABSENT);
        CHECK(match.quantity >= 1 && match.quantity <= pair_capacity);
        first_free = cell + 1;
        quantities.values[cell] = match.quantity;
        for (int side = 0; side < SIDES; side++) {
            used[side][match.id[side]] += match.quantity;
            CHECK(used[side][match.id[side]] <= sample->market.capacity[side][match.id[side]]);
        }
    }
    return quantities;
}
