#include "estimate/evaluate.h"

#include "data/changes.h"

/* The share of the factors' common doubt that the ids' own variances do not hold already. */
static const double FACTOR_DOUBT = 0.1;

/* Each pair's quantity as its mean, times the sign. */
static const Pairs *quantities(const Pairs *matching, double sign)
{
    PairsAssembly assembly = pairs_begin(matching->ids, pairs_count(matching));
    for (Cell cell = {0}; next_cell(&matching->pattern, &cell);)
        pairs_append(&assembly, cell.row, cell.column,
                     (Summary){sign * numbers_at(&matching->weight, cell.number), 1, 0});
    return pairs_finish(&assembly);
}

/* Sums of standard deviations: those that are shared add up, and the rest in squares. */
typedef struct {
    const Model *model;
    Matrix shared[SIDES]; /* for each number of each id */
    double own, of_factors, of_pair_effects;
} Doubts;

static void add_pair(Doubts *doubts, const uint32_t at[SIDES], const uint32_t id[SIDES],
                     double quantity)
{
    const Model *model = doubts->model;
    double score = model_formula(model, id[WORKERS], id[JOBS]),
           formula = link_mean(model->link, score);
    double error = model_std_error(model, id[WORKERS], id[JOBS]),
           variance = model_formula_variance(model, id[WORKERS], id[JOBS]);
    double whole =
        variance + model->pair_sd * model->pair_sd * model_scatter(model, id[WORKERS], id[JOBS]);
    double unseen = link_spread(model->link, formula, whole);
    /* A pair with a score of its own leans on the formula about as much as its variance has fallen.
     */
    double lean = unseen > error ? pow(error / unseen, 2) : 1,
           slope = whole > 0 ? lean * unseen / sqrt(whole) : 0;
    double shared = 0, interaction = 0;
    for (int side = 0; side < SIDES; side++) {
        const double *variances = model->variances[side] + model_offset(model, side, id[side]),
                     *theirs = model_row(model, !side, id[!side]);
        for (uint32_t k = 0; k <= model->rank; k++) {
            double sd = slope * (k == 0 ? sqrt(fmax(variances[0] - model->stray_variance / 2, 0))
                                        : sqrt(variances[k]) * theirs[k]);
            matrix_row(doubts->shared[side], at[side])[k] += quantity * sd;
            shared += sd * sd;
            interaction +=
                side == WORKERS && k > 0 ? theirs[k] * model_row(model, side, id[side])[k] : 0;
        }
    }
    doubts->own = hypot(doubts->own, quantity * sqrt(fmax(error * error - shared, 0)));
    doubts->of_factors += quantity * slope * interaction;
    doubts->of_pair_effects +=
        quantity * lean *
        (model_estimate(model, id[WORKERS], id[JOBS]) - clamp(formula, model->lower, model->upper));
}

/* The relative doubt about the size of all the factors together, which is greater the weaker they
 * are. */
static double doubt_of_factors(const Model *model)
{
    double signal = 0, noise = 0;
    for (uint32_t k = 1; k <= model->rank; k++) {
        double squares[SIDES] = {0, 0}, variances[SIDES] = {0, 0};
        for (int side = 0; side < SIDES; side++)
            for (uint32_t i = 0; i < model->ids[side].count; i++) {
                squares[side] += pow(model_row(model, side, i)[k], 2) / model->ids[side].count;
                variances[side] += model->variances[side][model_offset(model, side, i) + k] /
                                   model->ids[side].count;
                check_cancel_at(i);
            }
        signal += squares[WORKERS] * squares[JOBS];
        noise += variances[WORKERS] * (squares[JOBS] + variances[JOBS]) +
                 variances[JOBS] * squares[WORKERS];
    }
    double ids = (double)model->ids[WORKERS].count + model->ids[JOBS].count,
           odds = fmin((noise + model->stray_variance) / signal, 1e6);
    return signal > 0 ? fmin(sqrt(FACTOR_DOUBT * odds * (1 + odds) / ids), 1) : 0;
}

Worth evaluate(const Model *model, const Pairs *matching, const Pairs *baseline)
{
    const Pairs *difference = quantities(matching, 1);
    if (baseline)
        difference = pairs_merge(difference, quantities(baseline, -1));
    Doubts doubts = {.model = model};
    const uint32_t *index[SIDES];
    for (int side = 0; side < SIDES; side++) {
        index[side] = ids_locate(&difference->ids[side], &model->ids[side]);
        doubts.shared[side] = matrix_new(difference->ids[side].count, model->rank + 1);
    }
    Changes changes = changes_over(model->changes, difference->ids);
    double total = 0;
    for (Cell cell = {0}; next_cell(&difference->pattern, &cell);) {
        Summary pair = pairs_summary(difference, cell.number);
        uint32_t id[SIDES] = {index[WORKERS][cell.row], index[JOBS][cell.column]};
        total += pair.mean * pair.weight *
                 (model_estimate(model, id[WORKERS], id[JOBS]) +
                  change_at(&changes, cell.row, cell.column));
        add_pair(&doubts, (uint32_t[]){cell.row, cell.column}, id, pair.mean * pair.weight);
    }
    double error = hypot(doubts.own, hypot(doubts.of_factors * doubt_of_factors(model),
                                           doubts.of_pair_effects * fmin(model->pair_doubt, 1)));
    for (int side = 0; side < SIDES; side++)
        for (size_t at = 0; at < doubts.shared[side].rows * (model->rank + 1); at++) {
            error = hypot(error, doubts.shared[side].values[at]);
            check_cancel_at(at);
        }
    if (!isfinite(total) || !isfinite(error))
        fail(FAULT_RANGE, "value out of range: the total overflowed");
    return (Worth){total, error};
}
