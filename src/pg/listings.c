/* The contents of a value as rows: unnest(), estimates(), factors() and the like. */
#include "pg/values.h"

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "match/recommend.h"
#include "pg/arguments.h"
#include "pg/rows.h"
#include "pg/usage_warnings.h"

typedef struct {
    const Pairs *pairs;
    Cell cell;
} PairRows;

static void *begin_pairs(FunctionCallInfo fcinfo)
{
    return CLONE(PairRows, &(PairRows){.pairs = pairs_from(PG_GETARG_DATUM(0))}, 1);
}

static bool next_pair(void *state, Datum *columns)
{
    PairRows *rows = state;
    if (!next_cell(&rows->pairs->pattern, &rows->cell))
        return false;
    Summary summary = pairs_summary(rows->pairs, rows->cell.number);
    set_id_columns(columns, rows->pairs->ids, rows->cell.row, rows->cell.column);
    columns[2] = Float8GetDatum(summary.mean);
    columns[3] = Float8GetDatum(summary.weight);
    return true;
}

SQL_FUNCTION(matchmc_unnest)
{
    return stream_rows(fcinfo, begin_pairs, next_pair);
}

typedef struct {
    const Model *model;
    uint32_t outer, inner, rank;
    Changes changes;
} ModelRows;

static void *begin_model(FunctionCallInfo fcinfo)
{
    const Model *model = model_from(PG_GETARG_DATUM(0));
    return model_is_empty(model)
               ? NULL
               : CLONE(ModelRows,
                       (&(ModelRows){.model = model,
                                     .changes = changes_over(model->changes, model->ids)}),
                       1);
}

static bool next_estimate(void *state, Datum *columns)
{
    ModelRows *rows = state;
    const Model *model = rows->model;
    if (rows->inner == model->ids[JOBS].count) {
        rows->inner = 0;
        report_progress("listing estimates", ++rows->outer, model->ids[WORKERS].count);
    }
    if (rows->outer == model->ids[WORKERS].count)
        return false;
    uint32_t worker = rows->outer, job = rows->inner++;
    set_id_columns(columns, model->ids, worker, job);
    columns[2] =
        Float8GetDatum(model_estimate(model, worker, job) + change_at(&rows->changes, worker, job));
    columns[3] = Float8GetDatum(model_std_error(model, worker, job));
    return true;
}

static void *begin_estimates(FunctionCallInfo fcinfo)
{
    ModelRows *rows = begin_model(fcinfo);
    if (rows)
        refuse_past_jobs(rows->model, &rows->model->ids[JOBS], "estimates()");
    return rows;
}

SQL_FUNCTION(matchmc_estimates)
{
    return stream_rows(fcinfo, begin_estimates, next_estimate);
}

/* The spare factors are listed once an extension has made them count. */
static void *begin_factors(FunctionCallInfo fcinfo)
{
    ModelRows *rows = begin_model(fcinfo);
    if (rows)
        rows->rank = rank_among(rows->model, rows->model->ids, NULL);
    return rows;
}

static bool next_factors(void *state, Datum *columns)
{
    ModelRows *rows = state;
    const Model *model = rows->model;
    if (rows->inner == model->ids[rows->outer].count) {
        rows->inner = 0;
        if (++rows->outer == SIDES)
            return false;
    }
    int side = (int)rows->outer;
    const double *values = model_row(model, side, rows->inner);
    Datum *factors = palloc(rows->rank * sizeof(Datum));
    for (uint32_t k = 0; k < rows->rank; k++)
        factors[k] = Float8GetDatum(values[k + 1]);
    columns[0] = CStringGetTextDatum(SIDE_NAMES[side]);
    columns[1] = id_text(ids_at(&model->ids[side], rows->inner++));
    columns[2] = Float8GetDatum(values[0]);
    columns[3] = PointerGetDatum(construct_array(factors, (int)rows->rank, FLOAT8OID,
                                                 sizeof(float8), FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
    return true;
}

SQL_FUNCTION(matchmc_factors)
{
    return stream_rows(fcinfo, begin_factors, next_factors);
}

/* Of the workers' attributes, the jobs', or after those the context. NULL if there are none. */
static const Encoding *listed_encoding(const Model *model, uint32_t source)
{
    if (source == SIDES)
        return model->contexts ? &model->contexts->encoding : NULL;
    return model->description[source] && !(model->contexts && model->contexts->describe[source])
               ? &model->description[source]->encoding
               : NULL;
}

/* A name that has values of several kinds has a field for each. */
static void add_effects_of(const Encoding *encoding, uint32_t name, double sizes[2])
{
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++)
        if (field->name == name) {
            sizes[0] = hypot(sizes[0], field->on_level);
            sizes[1] = hypot(sizes[1], field->on_fit);
        }
}

static bool next_attribute(void *state, Datum *columns)
{
    ModelRows *rows = state;
    const Model *model = rows->model;
    for (; !listed_encoding(model, rows->outer) ||
           rows->inner == listed_encoding(model, rows->outer)->names.count;
         rows->inner = 0)
        if (++rows->outer > SIDES)
            return false;
    const Encoding *encoding = listed_encoding(model, rows->outer);
    double sizes[2] = {0, 0};
    add_effects_of(encoding, rows->inner, sizes);
    for (int side = 0; rows->outer == SIDES && side < SIDES; side++)
        if (model->contexts->describe[side])
            add_effects_of(&model->description[side]->encoding, rows->inner, sizes);
    columns[0] = CStringGetTextDatum(rows->outer < SIDES ? SIDE_NAMES[rows->outer] : "context");
    columns[1] = id_text(ids_at(&encoding->names, rows->inner++));
    columns[2] = Float8GetDatum(sizes[0]);
    columns[3] = Float8GetDatum(sizes[1]);
    return true;
}

SQL_FUNCTION(matchmc_attribute_effects)
{
    return stream_rows(fcinfo, begin_model, next_attribute);
}

typedef struct {
    const Model *model;
    Cell cell;
} PairEffectRows;

static void *begin_pair_effects(FunctionCallInfo fcinfo)
{
    const Model *model = model_from(PG_GETARG_DATUM(0));
    return model_has_own_scores(model) ? CLONE(PairEffectRows, &(PairEffectRows){.model = model}, 1)
                                       : NULL;
}

static bool next_pair_effect(void *state, Datum *columns)
{
    PairEffectRows *rows = state;
    const Model *model = rows->model;
    Cell *cell = &rows->cell;
    while (next_cell(&model->own.pattern, cell)) {
        double effect = numbers_at(&model->own.score, cell->number) -
                        model_formula(model, cell->row, cell->column);
        /* Such a pair is kept only for its error bar. */
        if (effect == 0 && model->method == METHOD_BAYES)
            continue;
        set_id_columns(columns, model->ids, cell->row, cell->column);
        columns[2] = Float8GetDatum(effect);
        return true;
    }
    return false;
}

SQL_FUNCTION(matchmc_pair_effects)
{
    return stream_rows(fcinfo, begin_pair_effects, next_pair_effect);
}

typedef struct {
    const Model *model;
    Recommender recommender;
    int side;
    uint32_t place;
} RecommendationRows;

static void *begin_recommendations(FunctionCallInfo fcinfo)
{
    if (PG_ARGISNULL(0))
        return NULL;
    int32 top = int_argument(fcinfo, 1, "top", 0, PG_INT32_MAX);
    int side = choice_argument(fcinfo, 2, "per", SIDE_NAMES, SIDES);
    const Model *model = model_from(PG_GETARG_DATUM(0));
    if (top == 0 || model_is_empty(model))
        return NULL;
    refuse_past_jobs(model, &model->ids[JOBS], "recommend()");
    RecommendationRows rows = {model, recommender_new(model, side, top, optional_pairs(fcinfo, 3)),
                               side, 0};
    return CLONE(RecommendationRows, &rows, 1);
}

static bool next_recommendation(void *state, Datum *columns)
{
    RecommendationRows *rows = state;
    Recommender *recommender = &rows->recommender;
    while (rows->place == recommender->best.count) {
        if (recommender->next_id == recommender->ids)
            return false;
        report_progress("recommending", recommender->next_id, recommender->ids);
        recommend_next(recommender);
        rows->place = 0;
    }
    uint32_t index[SIDES];
    Keyed partner = recommender->best.items[rows->place++];
    index[rows->side] = recommender->next_id - 1;
    index[!rows->side] = (uint32_t)partner.index;
    set_id_columns(columns, rows->model->ids, index[WORKERS], index[JOBS]);
    columns[2] = Int32GetDatum((int32)rows->place);
    columns[3] = Float8GetDatum(score_of_key(partner.key));
    return true;
}

SQL_FUNCTION(matchmc_recommend)
{
    return stream_costly_rows(fcinfo, begin_recommendations, next_recommendation);
}
