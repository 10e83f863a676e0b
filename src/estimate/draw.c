/*
 * What is each pair's own cannot be listed for every pair, so quirk factors stand for it: random
 * ones, whose product has its variance. The first two carry the dropped factors of a surface (see
 * surface.h), each against a standard normal on the other side.
 */
#include "estimate/draw.h"

#include "base/memory.h"
#include "base/random.h"
#include "data/limits.h"
#include "estimate/family/marginal.h"

typedef struct {
    const Model *model;
    Model *drawn;
    double spread;
    Random random;
    float mixture[MOST_SURFACE_DRAWS]; /* a standard normal for each of the fit's draws */
    double of_stored_draws[STORED_DRAWS];
} Drawing;

static bool has_columns(const Model *model)
{
    return model->contexts || model->stored_draws[WORKERS] || model->stored_draws[JOBS];
}

/* Returns what an output moves by with the ids like it, and takes that from its variance. */
static double shared_step(const Drawing *drawing, int side, uint32_t id, size_t output,
                          double *variance)
{
    const Model *model = drawing->model;
    double deviations[STORED_DRAWS] = {0}, step = 0;
    add_stored_draw(deviations,
                    model->stored_draws[side][(size_t)id * (learned_rank(model) + 2) + output],
                    stored_draw_unit_of(model, output));
    for (int draw = 0; draw < STORED_DRAWS; draw++) {
        step += deviations[draw] * drawing->of_stored_draws[draw];
        *variance -= deviations[draw] * deviations[draw] / STORED_DRAWS;
    }
    return step;
}

static void move_numbers(Drawing *drawing, int side, uint32_t id, const float *normals,
                         double *idle_variance)
{
    const Model *model = drawing->model;
    const double *row = model_row(model, side, id), *variances = model_variances(model, side, id);
    double *moved = model_row(drawing->drawn, side, id);
    bool stored_draws = model->stored_draws[side] && id != NO_ID;
    for (size_t k = 0; k <= learned_rank(model); k++) {
        double variance = variances[k] - (k == 0 ? model->stray_variance / 2 : 0),
               limit = k == 0 ? MAX_EFFECT : MAX_FACTOR;
        double step = stored_draws ? shared_step(drawing, side, id, k, &variance) : 0;
        step += sqrt(GREATER(variance, 0)) * normals[k];
        moved[k] = clamp(row[k] + (id == NO_ID ? 0 : drawing->spread * step), -limit, limit);
    }
    if (stored_draws)
        moved[idle_column(drawing->drawn, side)] =
            clamp(drawing->spread *
                      shared_step(drawing, side, id, learned_rank(model) + 1, idle_variance) /
                      idle_unit(model),
                  -MAX_FACTOR, MAX_FACTOR);
}

/* Returns the mean variance that the side's stored draws stand for in the quirks, negated. */
static double draw_side(Drawing *drawing, int side)
{
    const Model *model = drawing->model;
    Model *drawn = drawing->drawn;
    size_t learned = learned_rank(model);
    float normals[MAX_MODEL_RANK + 2];
    double idle_variance = 0,
           *squares = model->scale.link == LINK_LOG ? marginaliser_of(model, side).squares : NULL;
    for (uint32_t at = 0; at <= model->ids[side].count; at++) {
        uint32_t id = at < model->ids[side].count ? at : NO_ID;
        double *row = model_row(drawn, side, id), *variances = model_variances(drawn, side, id);
        random_normals(&drawing->random, normals, learned + 2);
        move_numbers(drawing, side, id, normals, &idle_variance);
        memcpy(variances, model_variances(model, side, id), (learned + 1) * sizeof(double));
        memcpy(row + 1 + drawn->rank - drawn->spare,
               model_row(model, side, id) + 1 + model->rank - model->spare,
               model->spare * sizeof(double));
        memcpy(variances + 1 + drawn->rank - drawn->spare,
               model_variances(model, side, id) + 1 + model->rank - model->spare,
               model->spare * sizeof(double));
        if (id != NO_ID && has_columns(model))
            row[idle_column(drawn, !side)] = idle_unit(model) * normals[learned + 1];
        /* An exponential's mean rises with the variance. */
        if (id != NO_ID && squares)
            row[0] -= fmin(drawing->spread * drawing->spread *
                               own_variance(&(Marginaliser){model, side, squares}, variances),
                           1) /
                      2;
        check_cancel_at(at);
    }
    return idle_variance / model->ids[side].count;
}

static void draw_quirks(Drawing *drawing, int side, double stray)
{
    const Model *model = drawing->model;
    float normals[MOST_QUIRKS];
    for (uint32_t id = 0; id < model->ids[side].count; id++) {
        double variance_factor = model->pairs_vary_by_id
                                     ? numbers_at(&model->shape.variance_factor[side], id)
                                     : 1,
               pair = model->pair_sd * model->pair_sd;
        double variance = (stray + pair * variance_factor) / sqrt(stray + pair + 1e-300),
               size = sqrt(drawing->spread * variance / sqrt(MOST_QUIRKS - SIDES));
        random_normals(&drawing->random, normals, MOST_QUIRKS - SIDES);
        for (size_t k = 0; k < MOST_QUIRKS - SIDES; k++)
            model_row(drawing->drawn, side, id)[learned_rank(model) + 1 + SIDES + k] =
                clamp(size * normals[k], -MAX_FACTOR, MAX_FACTOR);
        check_cancel_at(id);
    }
}

/* A pair with a score of its own follows the formula about as far as its variance has fallen. */
static void draw_own_scores(Drawing *drawing)
{
    const Model *model = drawing->model;
    Link link = model->scale.link;
    double *scores = NEW(double, pattern_cells(&model->own.pattern));
    for (Cell cell = {0}; next_cell(&model->own.pattern, &cell);) {
        double own = numbers_at(&model->own.score, cell.number),
               error = numbers_at(&model->own.std_error, cell.number);
        double whole = model_formula_variance(model, cell.row, cell.column) +
                       model_pair_variance(model, cell.row, cell.column),
               unseen = fabs(model->scale.unit) * link_spread(link, link_mean(link, own), whole);
        double ratio = unseen > 0 ? fmin(error / unseen, 1e3) : 0, lean = fmin(ratio * ratio, 1);
        double step = lean * (model_formula(drawing->drawn, cell.row, cell.column) -
                              model_formula(model, cell.row, cell.column)) +
                      drawing->spread * sqrt((ratio * ratio - lean * lean) * whole) *
                          random_normal(&drawing->random);
        scores[cell.number] = clamp(own + step, -MAX_EFFECT, MAX_EFFECT);
    }
    drawing->drawn->own.score = numbers_doubles(scores);
}

static void mix_surface(const Drawing *drawing, Surface *surface)
{
    float *mixture = NEW(float, surface->draws);
    for (size_t draw = 0; draw < surface->draws; draw++)
        mixture[draw] =
            (float)(drawing->spread * drawing->mixture[draw * MOST_SURFACE_DRAWS / surface->draws] /
                    sqrt(surface->draws));
    surface->mixture = mixture;
}

static void mix_surfaces(const Drawing *drawing)
{
    Model *drawn = drawing->drawn;
    ContextTerms *terms = drawn->contexts ? CLONE(ContextTerms, drawn->contexts, 1) : NULL;
    drawn->contexts = terms;
    for (int side = 0; side < SIDES; side++) {
        if (terms && terms->surfaces[side].draws > 0)
            mix_surface(drawing, &terms->surfaces[side]);
        if (!drawn->description[side] || drawn->description[side]->older)
            continue;
        Description *description = CLONE(Description, drawn->description[side], 1);
        mix_surface(drawing, &description->surface);
        drawn->description[side] = description;
    }
}

const Model *model_drawn(const Model *model, int32_t seed, double spread)
{
    if (model_is_empty(model) || spread == 0)
        return model;
    if (model->quirks > 0)
        fail(FAULT_ARGUMENT, "cannot draw from a draw; draw from the model that was fitted");
    uint32_t quirks =
        model->stray_variance > 0 || model->pair_sd > 0 || has_columns(model) ? MOST_QUIRKS : 0;
    if (model->rank + quirks > MAX_MODEL_RANK)
        fail(FAULT_LIMIT, "cannot draw from a model of a rank above %d",
             MAX_MODEL_RANK - MOST_QUIRKS);
    Model *drawn = model_new(model->ids, model->rank + quirks), tables = *drawn;
    *drawn = *model;
    drawn->rank += drawn->quirks = quirks;
    drawn->base = 0;
    drawn->base_observations = 0;
    memcpy(drawn->values, tables.values, sizeof tables.values);
    memcpy(drawn->variances, tables.variances, sizeof tables.variances);
    Drawing drawing = {model, drawn, spread, random_stream(seed, STREAM_DRAW, 0), {0}, {0}};
    random_normals(&drawing.random, drawing.mixture, MOST_SURFACE_DRAWS);
    for (size_t at = 0; at < STORED_DRAWS; at++)
        drawing.of_stored_draws[at] =
            drawing.mixture[at * MOST_SURFACE_DRAWS / STORED_DRAWS] / sqrt(STORED_DRAWS);
    double stray = model->stray_variance + draw_side(&drawing, WORKERS);
    stray = fmax(stray + draw_side(&drawing, JOBS), 0);
    for (int side = 0; quirks > 0 && side < SIDES; side++)
        draw_quirks(&drawing, side, stray);
    if (model->scale.link == LINK_LOG)
        drawn->mean -= fmin(spread * model->pair_sd * spread * model->pair_sd, 1) / 2;
    if (model_has_own_scores(model))
        draw_own_scores(&drawing);
    mix_surfaces(&drawing);
    if (model->past.calendar) {
        Calendar *calendar = CLONE(Calendar, model->past.calendar, 1);
        calendar->deviate = spread * random_normal(&drawing.random);
        drawn->past.calendar = calendar;
    }
    return drawn;
}
