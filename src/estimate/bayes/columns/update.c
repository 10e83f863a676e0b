/* One update of a learner: each term is drawn in turn, given the others. */
#include "estimate/bayes/columns/learner.h"

#include "estimate/bayes/columns/eigenfunctions.h"
#include "estimate/bayes/columns/gauss_newton.h"
#include "estimate/bayes/columns/outputs.h"
#include "estimate/bayes/columns/rules.h"
#include "estimate/bayes/columns/scales.h"

enum { LONGEST_SYSTEM = MOST_EQUATION_WIDTH * (MOST_EQUATION_WIDTH + 3) / 2 };
/* A block that stays off is weighed again once in so many updates. */
enum { RESTING_UPDATES = 4 };

static Update update_of(ColumnLearner *learner, const Minibatch *minibatch, Random *random)
{
    const Equations *equations = &minibatch->equations;
    size_t padded = minibatch->features.padded, width = learner->width;
    Update update = {.learner = learner,
                     .features = &minibatch->features,
                     .layer_count =
                         (uint32_t)((size_t)equations->tile_count * EQUATION_TILE / padded),
                     .weights = allocate_aligned(padded, sizeof(float)),
                     .values = allocate_aligned(padded, sizeof(float)),
                     .random = random};
    update.designs = NEW_ZEROED(float, padded *update.layer_count * learner->stride);
    for (size_t layer = 0; layer < update.layer_count; layer++) {
        update.layers[layer] = (Equations){equation_at(equations, layer * padded), learner->width,
                                           (uint32_t)(padded / EQUATION_TILE)};
        for (size_t unit = 0; unit < padded; unit++) {
            const float *numbers = equation_at(&update.layers[layer], unit);
            float *design = update.designs + (unit * update.layer_count + layer) * learner->stride;
            for (size_t k = 0; k < width; k++)
                design[k] = numbers[k * EQUATION_TILE];
            update.weights[unit] += design[0] * design[0];
            check_cancel_at(unit);
        }
    }
    return update;
}

static void outweigh_rounding(double *system, size_t width)
{
    for (size_t k = 0; k < width; k++)
        system[packed_index(k, k)] *= 1 + rounding_of(ADDS_A_SUM);
}

static void system_of_values(const Update *update, double *system)
{
    memset(system, 0, system_length(update->learner->width) * sizeof(double));
    for (size_t layer = 0; layer < update->layer_count; layer++)
        kernels()->add_feature_system(&update->layers[layer], update->values, system);
    outweigh_rounding(system, update->learner->width);
}

static void take_step(Update *update, const float *step, double centre)
{
    check_cancel();
    if (is_zero(step, update->learner->width))
        return;
    for (size_t layer = 0; layer < update->layer_count; layer++)
        kernels()->take_feature_step(&update->layers[layer], update->values, step, NULL);
    for (size_t k = 0; k < update->learner->width; k++)
        update->intercept[k] -= centre * step[k];
}

/* A term moves together with the intercept, or the two would hold each other still. */
static double load_values(Update *update, double *system)
{
    size_t padded = update->features->padded;
    float *values = update->values, centre = kernels()->dot_floats(values, update->weights, padded);
    for (size_t i = 0; i < padded; i++)
        values[i] -= centre;
    system_of_values(update, system);
    return centre;
}

static double load_term(Update *update, const Condition *conditions, float reach, double *system)
{
    rule_values(update->features, conditions, update->features->padded, reach, update->values);
    return load_values(update, system);
}

static void draw_intercept(Update *update, const Side *side)
{
    size_t width = update->learner->width;
    double system[LONGEST_SYSTEM];
    float step[MOST_EQUATION_WIDTH] = {0};
    for (size_t unit = 0; unit < update->features->padded; unit++)
        update->values[unit] = 1;
    system_of_values(update, system);
    for (size_t k = 0; k < width; k++) {
        update->information[k] = system[packed_index(k, k)] + 1e-20;
        system[packed_index(k, k)] += 1 / variance_of_mean(side, k);
        system[packed_index(width, k)] -= side->mean[k] / variance_of_mean(side, k);
    }
    for (size_t unit = 0; unit < update->features->padded; unit++)
        update->weights[unit] /= (float)update->information[0];
    system_factorise(system, width, 1e-9);
    system_solve(system, width, update->random, update->intercept);
    for (size_t k = 0; k < width; k++)
        step[k] = (float)update->intercept[k];
    take_step(update, step, 0);
}

/* Makes the system what it would be if the term were 0. */
static void leave_out(double *system, size_t width, const float *coefficients)
{
    for (size_t row = 0; row < width; row++)
        for (size_t k = 0; k < width; k++)
            system[packed_index(width, row)] += system[packed_index(row, k)] * coefficients[k];
}

/* Returns the log of the Bayes factor against no such term. */
static double factorise_posterior(const ColumnLearner *learner, uint32_t term, const double *system,
                                  double *posterior)
{
    double determinant = 1;
    memcpy(posterior, system, system_length(learner->width) * sizeof(double));
    for (uint32_t k = 0; k < learner->width; k++)
        posterior[packed_index(k, k)] += 1 / term_variance(learner, term, k);
    system_factorise(posterior, learner->width, 1e-7);
    double evidence = 0;
    for (uint32_t k = 0; k < learner->width; k++) {
        determinant *=
            fmax(posterior[packed_index(k, k)] * sqrt(term_variance(learner, term, k)), 1);
        evidence += pow(posterior[packed_index(learner->width, k)], 2) / 2;
    }
    return evidence - log(determinant);
}

/* `system` is without the term. Sets the step from its old coefficients to the new. */
static void draw_term(const Update *update, uint32_t term, const double *system, float *step)
{
    ColumnLearner *learner = update->learner;
    size_t width = learner->width, first = (size_t)term * learner->stride;
    double posterior[LONGEST_SYSTEM], drawn[MOST_EQUATION_WIDTH];
    bool on = !learner->terms[learner->terms[term].block].off;
    learner->terms[term].inclusion =
        inclusion_of(factorise_posterior(learner, term, system, posterior));
    system_solve(posterior, width, update->random, drawn);
    for (size_t row = 0; row < width; row++) {
        double gradient = system[packed_index(width, row)];
        for (size_t k = 0; k < width; k++)
            gradient -= k == row ? 0 : system[packed_index(row, k)] * drawn[k];
        float coefficient = on && fabs(drawn[row]) < LARGEST_DRAWN ? (float)drawn[row] : 0;
        learner->gradients[first + row] = (float)gradient;
        learner->precisions[first + row] = (float)system[packed_index(row, row)];
        step[row] = coefficient - learner->coefficients[first + row];
        learner->coefficients[first + row] = coefficient;
    }
}

/* Of a term whose values are in hand, and never change. */
static void update_feature(Update *update, uint32_t term)
{
    const ColumnLearner *learner = update->learner;
    double system[LONGEST_SYSTEM], centre = load_values(update, system);
    float step[MOST_EQUATION_WIDTH] = {0};
    leave_out(system, learner->width, learner->coefficients + (size_t)term * learner->stride);
    draw_term(update, term, system, step);
    take_step(update, step, centre);
}

static void update_product(Update *update, uint32_t term, float reach)
{
    rule_values(update->features, update->learner->terms[term].conditions, update->features->padded,
                reach, update->values);
    update_feature(update, term);
}

/* Being nearly independent, they mix well enough with half of them drawn each time. */
static void update_eigenfunctions(Update *update)
{
    const Features *features = update->features;
    uint32_t age = update->learner->age, step = age < 2 ? 1 : 2;
    for (uint32_t at = first_inducing_point(&features->encoding) + age % step;
         at < features->encoding.feature_count; at += step) {
        memcpy(update->values, eigenfunction_values(features, at),
               features->padded * sizeof(float));
        update_feature(update, at);
    }
}

static void add_level_system(const Update *update, const uint32_t *units, size_t count,
                             double *system)
{
    const ColumnLearner *learner = update->learner;
    size_t width = learner->width, layers = update->layer_count;
    float sums[MOST_EQUATION_WIDTH + 1][MOST_EQUATION_WIDTH];
    memset(sums, 0, (width + 1) * sizeof sums[0]);
    for (size_t i = 0; i < count; i++)
        for (size_t layer = 0; layer < layers; layer++) {
            const float *design = update->designs + (units[i] * layers + layer) * learner->stride;
            float residual = *residual_at(update, layer, units[i]);
            for (size_t k = 0; k < width; k += 4) {
                Four numbers = *(const Four *)(design + k);
                for (size_t row = k; row < width; row++)
                    *(Four *)&sums[row][k] += numbers * design[row];
                *(Four *)&sums[width][k] += numbers * residual;
            }
        }
    for (size_t row = 0; row <= width; row++)
        for (size_t k = 0; k < LESSER(row + 1, width); k++)
            system[packed_index(row, k)] += sums[row][k];
}

static void update_level(Update *update, uint32_t term, const uint32_t *units, uint32_t count)
{
    const ColumnLearner *learner = update->learner;
    size_t width = learner->width, layers = update->layer_count, block = ADDS_A_SUM / layers;
    float step[MOST_EQUATION_WIDTH] = {0};
    double system[LONGEST_SYSTEM];
    memset(system, 0, system_length(width) * sizeof(double));
    for (size_t first = 0; first < count; first += block)
        add_level_system(update, units + first, LESSER(count - first, block), system);
    outweigh_rounding(system, width);
    leave_out(system, width, learner->coefficients + (size_t)term * learner->stride);
    draw_term(update, term, system, step);
    for (size_t i = 0, moved = is_zero(step, width) ? 0 : count; i < moved; i++)
        for (size_t layer = 0; layer < layers; layer++) {
            const float *design = update->designs + (units[i] * layers + layer) * learner->stride;
            Four move = {0};
            for (size_t k = 0; k < width; k += 4)
                move += *(const Four *)(design + k) * *(const Four *)(step + k);
            *residual_at(update, layer, units[i]) -= (move[0] + move[1]) + (move[2] + move[3]);
        }
    check_cancel();
}

/* Takes the rule out, offers it another condition by Metropolis and Hastings, and puts it back. */
static void update_rule(Update *update, RuleSearch *search, uint32_t at)
{
    ColumnLearner *learner = update->learner;
    Term *term = &learner->terms[at];
    size_t width = learner->width;
    float *coefficients = learner->coefficients + (size_t)at * learner->stride,
          step[MOST_EQUATION_WIDTH] = {0};
    double systems[2][LONGEST_SYSTEM], posterior[LONGEST_SYSTEM], centre = 0, evidence = 0;
    bool loaded[2] = {!is_idle(term->conditions), false};
    if (loaded[0]) {
        centre = load_term(update, term->conditions, RULE_REACH, systems[0]);
        leave_out(systems[0], width, coefficients);
        evidence = factorise_posterior(learner, at, systems[0], posterior);
        for (size_t k = 0; k < width; k++)
            step[k] = -coefficients[k];
        take_step(update, step, centre);
    }
    memset(coefficients, 0, width * sizeof(float));
    memset(learner->precisions + (size_t)at * learner->stride, 0, width * sizeof(float));
    memset(learner->gradients + (size_t)at * learner->stride, 0, width * sizeof(float));
    Proposal proposal = propose_rule(search, at);
    term->inclusion = 0;
    int chosen = 0;
    if (memcmp(proposal.conditions, term->conditions, sizeof term->conditions) != 0) {
        float *kept = update->values;
        double gain = -evidence - proposal.expected_gain, other_centre = 0;
        update->values = rule_search_scratch(search, kept);
        loaded[1] = !is_idle(proposal.conditions);
        if (loaded[1]) {
            other_centre = load_term(update, proposal.conditions, RULE_REACH, systems[1]);
            gain += factorise_posterior(learner, at, systems[1], posterior);
        }
        chosen = log(random_uniform(update->random)) < gain;
        if (chosen)
            memcpy(term->conditions, proposal.conditions, sizeof term->conditions);
        else
            update->values = rule_search_scratch(search, update->values);
        centre = chosen ? other_centre : centre;
    }
    if (!loaded[chosen])
        return;
    draw_term(update, at, systems[chosen], step);
    take_step(update, step, centre);
}

/* Rules are born and die, after Stephens (2000); priors.h has the rates. */
static void update_rules(Update *update)
{
    ColumnLearner *learner = update->learner;
    uint32_t first = update->features->encoding.feature_count;
    if (first == learner->term_count)
        return;
    RuleSearch *search = rule_search_new(update);
    double births = BIRTHS + BIRTHS_A_RULE * live_rules(learner);
    for (uint32_t at = first; at < learner->term_count; at++)
        if (is_idle(learner->terms[at].conditions) ? births-- > 0
                                                   : random_uniform(update->random) < OFFERED_SHARE)
            update_rule(update, search, at);
        else if (!is_idle(learner->terms[at].conditions))
            update_product(update, at, RULE_REACH);
}

static void update_fields(Update *update)
{
    ColumnLearner *learner = update->learner;
    const Features *features = update->features;
    if (learner->updates > UPDATES_BEFORE_RULES)
        switch_fields(learner, update->random);

    for (uint32_t at = 0; at < first_inducing_point(&features->encoding); at++) {
        uint32_t first = features->level_start[at], count = features->level_start[at + 1] - first,
                 block = learner->terms[at].block;
        if (learner->terms[block].off && (block + learner->updates) % RESTING_UPDATES != 0 &&
            is_zero(learner->coefficients + (size_t)at * learner->stride, learner->width))
            continue;
        if (!is_idle(learner->terms[at].conditions))
            update_product(update, at, INFINITY);
        else if (count > 0)
            update_level(update, at, features->level_units + first, count);
    }
}

void learner_update(ColumnLearner *learner, const Minibatch *minibatch, const Side *side,
                    Random *random, double *shift)
{
    const Features *features = &minibatch->features;
    Scope scope = scope_open();
    Update update = update_of(learner, minibatch, random);
    draw_intercept(&update, side);
    update_fields(&update);
    if (features->eigenfunctions)
        update_eigenfunctions(&update);
    if (learner->updates >= UPDATES_BEFORE_RULES) {
        update_rules(&update);
        learn_local_scales(learner, update.information, random);
        if (learner->burns_in)
            turn_projections(&update);
    }
    learner->updates++;
    learner->age++;
    for (size_t k = 0; k < learner->width; k++)
        shift[k] = update.intercept[k] - learner->average[k];
    learner_set_outputs(learner);
    for (size_t k = 0; k < learner->width; k++)
        shift[k] += learner->average[k];
    scope_close(scope);
}
