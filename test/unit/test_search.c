/* The search of a row, against reading all of it. */
#include "match/auction/grid.h"
#include "match/recommend.h"
#include "match/search/arrange.h"
#include "samples.h"

typedef struct {
    TileQuery query;
    bool *visited;
    uint32_t count;
} Visits;

static void note_tile(TileQuery *query, uint32_t tile)
{
    Visits *visits = (Visits *)query;
    CHECK(!visits->visited[tile]);
    visits->visited[tile] = true;
    visits->count++;
}

static ScoreMatrix arranged_scores(const Model *model)
{
    MarketTerms terms = open_terms();
    Market market = market_of(&terms, model->ids);
    ScoreMatrix matrix;
    score_matrices(&market, &(Scores){.model = model}, 1, WORKERS, &matrix);
    return arranged_matrix(&matrix, NULL, column_order(&matrix, 1, BY_TASTE));
}

/* Asks for just what the row's best column offers, and makes that one dearer. Returns the visits.
 */
static uint32_t check_search(const ScoreMatrix *matrix, ColumnTree *tree, uint32_t place,
                             uint32_t row, double *prices)
{
    ScoreRow scores = score_row_new(matrix);
    score_row_load(matrix, row, &scores);
    uint32_t best = 0;
    for (uint32_t j = 0; j < matrix->columns; j++)
        best = scores.scores[j] - prices[j] > scores.scores[best] - prices[best] ? j : best;
    Visits visits = {.query = {.prices = {prices, 0},
                               .least = scores.scores[best] - prices[best],
                               .visit = note_tile},
                     .visited = NEW_ZEROED(bool, matrix->tiles.tile_count)};
    tree_search(tree, place, &visits.query);
    for (uint32_t j = 0; j < matrix->columns; j++)
        CHECK(visits.visited[j / TILE] || scores.scores[j] - prices[j] < visits.query.least);
    prices[best] += fabs(scores.scores[best]) / 8;
    return visits.count;
}

/* Returns the mean visits of a search, over batches of every size. */
static double check_curved_tree(ScoreMatrix matrix, Curve curve, double credit)
{
    double *prices = NEW(double, round_up(matrix.columns, TILE)), visits = 0;
    for (size_t j = 0; j < round_up(matrix.columns, TILE); j++)
        prices[j] = j < matrix.columns ? 0 : INFINITY;
    ColumnTree *tree = tree_new(&matrix, curve, (ShiftedPrices){prices, 0});
    uint32_t rows[SEARCH_BATCH], searches = 0;
    for (uint32_t count = 1 + current_seed % 5; count <= SEARCH_BATCH; count += 9) {
        for (uint32_t i = 0; i < count; i++)
            rows[i] = searches++ % matrix.rows;
        tree->credit = credit;
        tree_prepare(tree, rows, count, (ShiftedPrices){prices, 0});
        for (uint32_t i = 0; i < count; i++)
            visits += check_search(&matrix, tree, i, rows[i], prices);
    }
    return visits / searches;
}

static double check_tree(const Model *model, double credit)
{
    return check_curved_tree(arranged_scores(model), NO_CURVE, credit);
}

TEST(a_search_under_a_link_visits_every_tile_that_reaches_its_level)
{
    FOR_SEEDS(32)
    {
        Scope scope = scope_open();
        Random random = test_random();
        Model *model = gaussian_model(50, 4000, 1 + current_seed / 4 % 4, &random);
        model->scale = (Scale){current_seed % 2 ? LINK_LOG : LINK_LOGIT, random_normal(&random),
                               random_normal(&random)};
        model->mean = 4 * random_normal(&random);
        ScoreMatrix matrix = arranged_scores(model);
        Grid grid = grid_of(&matrix, current_seed & 2 ? -1 : 1, 0);
        CHECK(grid.curve.scale.link == model->scale.link);
        check_curved_tree(grid.matrix, grid.curve, INFINITY);
        check_curved_tree(grid.matrix, grid.curve, -INFINITY);
        scope_close(scope);
    }
}

TEST(a_search_visits_every_tile_that_reaches_its_level)
{
    FOR_SEEDS(16)
    {
        Scope scope = scope_open();
        Random random = test_random();
        const Model *model =
            shaped_model(50, 1 + random_below(&random, current_seed % 8 ? 700 : 12000), &random);
        check_tree(model, INFINITY);
        check_tree(model, -INFINITY);
        scope_close(scope);
    }
}

TEST(a_search_passes_most_tiles_by)
{
    Random random = test_random();
    CHECK(check_tree(gaussian_model(50, 300 * TILE, 2, &random), INFINITY) < 30);
    CHECK(check_tree(gaussian_model(50, 300 * TILE, 10, &random), -INFINITY) < 3);
}

TEST(recommend_equals_sorting_every_row)
{
    FOR_SEEDS(20)
    {
        Scope scope = scope_open();
        Random random = test_random();
        Model *model =
            shaped_model(50 + random_below(&random, 50), 1 + random_below(&random, 400), &random);
        model->scale = sample_scale(current_seed);
        model->lower = current_seed % 4 ? -INFINITY : 0.7;
        Matrix scores = matrix_of_model(model), barred = matrix_new(scores.rows, scores.columns);
        for (size_t i = 0; i < scores.rows * scores.columns; i++) {
            barred.values[i] = random_below(&random, 50) ? ABSENT : 1;
            scores.values[i] = barred.values[i] > 0 ? ABSENT : scores.values[i];
        }
        uint32_t top = 1 + random_below(&random, current_seed % 5 ? 10 : 500);
        int side = current_seed / 2 % SIDES;
        uint32_t partners = model->ids[!side].count;
        double *row = NEW(double, partners);
        Recommender recommender = recommender_new(model, side, top, pairs_of_matrix(barred));
        for (uint32_t id = 0; id < model->ids[side].count; id++) {
            for (uint32_t k = 0; k < partners; k++)
                row[k] = side == WORKERS ? matrix_row(scores, id)[k] : matrix_row(scores, k)[id];
            const uint32_t *order = order_descending(row, partners);
            recommend_next(&recommender);
            uint32_t count = 0;
            for (; count < LESSER(top, partners) && row[order[count]] != ABSENT; count++) {
                Keyed found = recommender.best.items[count];
                CHECK(found.index == order[count] && score_of_key(found.key) == row[order[count]]);
            }
            CHECK(recommender.best.count == count);
        }
        scope_close(scope);
    }
}
