#include "estimate/bayes/columns/rules.h"

#include "estimate/bayes/columns/pursuit.h"
#include "estimate/bayes/terms/ids.h"

enum { COLUMNS_TRIED = 4, CUTS_TRIED = 24 };
enum { MOST_CANDIDATES = COLUMNS_TRIED * 2 * CODES + 1, LONGEST_SUM = MOST_EQUATION_WIDTH + 4 };
/* How often a step or a bend only looks for a better cut nearby. */
static const double NEARBY = 0.3;
/* How often a new rule starts from a good one. What that one misses, such as the corners of a step
 * that it takes for a line, often shows in no single condition. */
static const double BRANCHING = 0.7;
/* How likely a projection is to be tried, beside all columns that have earned a place. */
static const double ODDS_OF_PROJECTION = 0.2;

/* A sum holds each output's gradient, then the weights times the term's value and times its square.
 */
typedef struct {
    float numbers[LONGEST_SUM];
} Sum;

typedef struct {
    Condition condition;
    float evidence, prior;
} Candidate;

struct RuleSearch {
    const Update *update;
    uint32_t *sample, sample_count, length;
    float *designs;      /* of the sample, with the factors' means taken out */
    double *column_odds; /* running totals */
    float *scratch;
    /* The sampled units that the other conditions leave, each with its Sum. */
    uint32_t *units, count;
    float *sums, *histogram;
    Sum all;
    float variances[MOST_EQUATION_WIDTH], information[MOST_EQUATION_WIDTH], weight, ample_spread;
    Candidate candidates[MOST_CANDIDATES];
    uint32_t candidate_count;
};

double *column_inclusions(const ColumnLearner *learner)
{
    double *inclusions = NEW_ZEROED(double, columns_and_projections(&learner->features.encoding));
    for (const Term *term = learner->terms; term < learner->terms + learner->term_count; term++)
        for (int slot = 0; slot < RULE_DEPTH; slot++)
            if (term->conditions[slot] != SHAPE_ALWAYS)
                inclusions[condition_column(term->conditions[slot])] += term->inclusion;
    return inclusions;
}

/* A column that has earned its place in some term is likelier in another. */
static double *column_odds_of(const ColumnLearner *learner)
{
    const Encoding *encoding = &learner->features.encoding;
    double *odds = column_inclusions(learner), inclusions = 0, priors = 0;
    for (uint32_t column = 0; column < columns_and_projections(encoding); column++)
        inclusions += odds[column];
    for (uint32_t at = 0; at < encoding->field_count; at++)
        priors += sqrt(encoding->fields[at].columns);
    for (uint32_t column = 0; column < encoding->column_count; column++)
        odds[column] += (2 + inclusions / 2) / priors /
                        sqrt(encoding->fields[encoding->columns[column].field].columns);
    for (uint32_t projection = 0; projection < projection_count(encoding); projection++)
        if (learner->features.pursuit->owners[projection] == learner)
            odds[encoding->column_count + projection] += ODDS_OF_PROJECTION * inclusions;
    for (uint32_t column = 1; column < columns_and_projections(encoding); column++)
        odds[column] += odds[column - 1];
    return odds;
}

static void copy_designs(RuleSearch *search)
{
    const Update *update = search->update;
    size_t stride = update->learner->stride, width = update->learner->width,
           block = update->layer_count * stride;
    float *designs = search->designs = NEW(float, search->sample_count *block),
          *end = designs + search->sample_count * block;
    double crossed[MOST_EQUATION_WIDTH] = {0}, squares[MOST_EQUATION_WIDTH] = {0};
    for (size_t i = 0; i < search->sample_count; i++) {
        memcpy(designs + i * block, update->designs + search->sample[i] * block,
               block * sizeof(float));
        search->weight += update->weights[search->sample[i]];
    }
    for (const float *design = designs; design < end; design += stride)
        for (size_t k = 0; k < width; k++) {
            crossed[k] += design[0] * design[k];
            squares[k] += design[k] * design[k];
        }
    float means[MOST_EQUATION_WIDTH] = {0};
    for (size_t k = 0; k < width; k++) {
        means[k] = k > 0 ? (float)(crossed[k] / (crossed[0] + 1e-300)) : 0;
        search->information[k] =
            (float)(fmax(squares[k] - means[k] * crossed[k], 0) / (search->weight + 1e-30));
    }
    for (float *design = designs; design < end; design += stride)
        for (size_t k = 1; k < width; k++)
            design[k] -= means[k] * design[0];
}

RuleSearch *rule_search_new(const Update *update)
{
    const ColumnLearner *learner = update->learner;
    uint32_t units = update->features->units, count = LESSER(units, (uint32_t)SEARCHED_UNITS);
    RuleSearch *search = NEW_ZEROED(RuleSearch, 1);
    search->update = update;
    search->sample = spread_sample(units, count, update->random);
    search->sample_count = count;
    search->length = learner->stride + 4;
    search->column_odds = column_odds_of(learner);
    search->scratch = allocate_aligned(update->features->padded, sizeof(float));
    search->units = NEW(uint32_t, count + 1);
    search->sums = NEW(float, (size_t)(count + 1) * search->length);
    search->histogram = NEW(float, (size_t)CODES * search->length);
    copy_designs(search);
    search->ample_spread = (float)(search->weight * fmin(AMPLE_UNITS / units, AMPLE_SHARE) + 1e-30);
    return search;
}

float *rule_search_scratch(RuleSearch *search, float *values)
{
    float *other = search->scratch;
    search->scratch = values;
    return other;
}

static inline __attribute__((always_inline)) void
list_units_of(RuleSearch *search, const float *values, const size_t stride)
{
    const Update *update = search->update;
    size_t layers = update->layer_count, count = 0;
    const float *design = search->designs;
    Four all[MOST_EQUATION_WIDTH / 4] = {{0}};
    for (size_t i = 0; i < search->sample_count; i++) {
        uint32_t unit = search->sample[i];
        Four *sum = (Four *)(search->sums + count * (stride + 4)),
             gradients[MOST_EQUATION_WIDTH / 4];
        for (size_t k = 0; k < stride / 4; k++)
            gradients[k] = (Four){0};
        for (size_t layer = 0; layer < layers; layer++, design += stride) {
            float residual = *residual_at(update, layer, unit);
            for (size_t k = 0; k < stride / 4; k++)
                gradients[k] += residual * ((const Four *)design)[k];
        }
        float value = values[unit], weighted = value * update->weights[unit];
        for (size_t k = 0; k < stride / 4; k++) {
            all[k] += gradients[k];
            sum[k] = gradients[k] * value;
        }
        sum[stride / 4] = (Four){weighted, weighted * value, 0, 0};
        search->units[count] = unit;
        count += value != 0;
    }
    search->count = (uint32_t)count;
    memcpy(&search->all, all, stride * sizeof(float));
}

static void list_units(RuleSearch *search, const Condition *others)
{
    const ColumnLearner *learner = search->update->learner;
    rule_values(search->update->features, others, search->update->features->units, RULE_REACH,
                search->scratch);
    if (learner->stride == 8)
        list_units_of(search, search->scratch, 8);
    else
        list_units_of(search, search->scratch, learner->stride);
}

static inline void sum_add(float *restrict sum, const float *restrict other, float times,
                           size_t length)
{
    for (size_t k = 0; k < length; k += 4)
        *(Four *)(sum + k) += times * *(const Four *)(other + k);
}

static void fill_histogram(RuleSearch *search, uint32_t column)
{
    const uint8_t *codes = column_codes(search->update->features, column);
    size_t length = search->length;
    memset(search->histogram, 0, CODES * length * sizeof(float));
    if (length == 12)
        for (size_t i = 0; i < search->count; i++)
            sum_add(search->histogram + codes[search->units[i]] * 12, search->sums + i * 12, 1, 12);
    else
        for (size_t i = 0; i < search->count; i++)
            sum_add(search->histogram + codes[search->units[i]] * length, search->sums + i * length,
                    1, length);
}

static void offer(RuleSearch *search, Condition condition, const Sum *sum, double prior)
{
    size_t stride = search->length - 4;
    float centre = sum->numbers[stride] / (search->weight + 1e-30F),
          spread = fmaxf(sum->numbers[stride + 1] * (1 + 1e-5F) - centre * sum->numbers[stride], 0);
    Four fit = {0}, determinant = {1, 1, 1, 1};
    for (size_t k = 0; k < stride; k += 4) {
        Four variances = *(const Four *)(search->variances + k),
             gradients = *(const Four *)(sum->numbers + k) -
                         centre * *(const Four *)(search->all.numbers + k),
             odds = 1 + variances * spread * *(const Four *)(search->information + k);
        fit += variances * gradients * gradients / odds;
        determinant *= odds;
    }
    double evidence =
        ((fit[0] + fit[1]) + (fit[2] + fit[3]) -
         log((double)determinant[0] * determinant[1] * determinant[2] * determinant[3])) /
        2;
    float support = condition == SHAPE_ALWAYS ? 1 : fminf(spread / search->ample_spread + 0.02F, 1);
    prior *= support * support * support;
    search->candidates[search->candidate_count++] =
        (Candidate){condition, isfinite(evidence) ? (float)evidence : 0, (float)prior};
}

/* A Sum in which a code's value is its place on a line. */
static void add_on_line(const RuleSearch *search, Sum *sum, const float *of_code, float place,
                        float *weights_on_line)
{
    size_t stride = search->length - 4;
    sum_add(sum->numbers, of_code, place, search->length);
    sum->numbers[stride + 1] += (place - 1) * place * of_code[stride + 1];
    *weights_on_line += place * of_code[stride + 1];
}

/* The cuts that a search looks at. */
typedef struct {
    uint32_t first, end, step;
    Shape only; /* or SHAPE_ALWAYS */
} Cuts;

/* Goes through the codes from one end, and offers the step and the bend that cover those so far. */
static void offer_cuts(RuleSearch *search, uint32_t column, Cuts cuts, bool rising, double prior)
{
    const Coding *coding = &search->update->learner->features.encoding.columns[column];
    size_t length = search->length, stride = length - 4;
    Shape step = rising ? SHAPE_ABOVE : SHAPE_BELOW, bend = rising ? SHAPE_RISE : SHAPE_FALL;
    Sum plain = {{0}}, sloped = {{0}};
    float crossed = 0, sign = rising ? 1 : -1;
    prior *= (double)cuts.step / (2 * (coding->count - 1));
    for (uint32_t done = 1; done < coding->count; done++) {
        uint32_t code = rising ? coding->count - done : done - 1, cut = code - rising;
        sum_add(plain.numbers, search->histogram + code * length, 1, length);
        add_on_line(search, &sloped, search->histogram + code * length,
                    sign * coding->by_rank[code], &crossed);
        if (cut < cuts.first || cut >= cuts.end || (cut - cuts.first) % cuts.step != 0)
            continue;
        if (cuts.only == SHAPE_ALWAYS || cuts.only == step)
            offer(search, condition_of(column, step, cut), &plain, prior * STEPS);
        if (cuts.only != SHAPE_ALWAYS && cuts.only != bend)
            continue;
        Sum bent = sloped;
        float knee = sign * coding->by_rank[cut];
        sum_add(bent.numbers, plain.numbers, -knee, length);
        bent.numbers[stride + 1] =
            sloped.numbers[stride + 1] + knee * (knee * plain.numbers[stride + 1] - 2 * crossed);
        offer(search, condition_of(column, bend, cut), &bent, prior * BENDS);
    }
}

static void offer_level(RuleSearch *search, uint32_t column, uint32_t code, const Sum *whole,
                        double prior)
{
    Sum is = {{0}}, is_not = *whole;
    sum_add(is.numbers, search->histogram + (size_t)code * search->length, 1, search->length);
    sum_add(is_not.numbers, is.numbers, -1, search->length);
    offer(search, condition_of(column, SHAPE_IS, code), &is, prior / 2);
    offer(search, condition_of(column, SHAPE_IS_NOT, code), &is_not, prior / 2);
}

static bool has_cut(Condition condition)
{
    return condition_shape(condition) >= SHAPE_ABOVE && condition_shape(condition) <= SHAPE_FALL;
}

/* Every so many cuts, among which is the one that the condition has, if it is of this column. */
static void offer_column(RuleSearch *search, uint32_t column, Condition present, const Sum *whole)
{
    const Features *features = &search->update->learner->features;
    const Coding *coding = &features->encoding.columns[column];
    double prior = (1 - NO_CONDITION) / COLUMNS_TRIED;
    if (features->shares[column][MISSING_CODE] > 0)
        offer_level(search, column, MISSING_CODE, whole, prior * MISSING);
    for (uint32_t code = 1; !coding->knots && code < coding->count; code++)
        offer_level(search, column, code, whole, prior / (coding->count - 1));
    if (!coding->knots || coding->count < 2)
        return;
    for (Shape shape = SHAPE_SIZE; shape <= SHAPE_RANK; shape++) {
        Sum line = {{0}};
        float unused = 0;
        for (uint32_t code = 0; code < coding->count; code++)
            add_on_line(search, &line, search->histogram + (size_t)code * search->length,
                        (shape == SHAPE_SIZE ? coding->by_size : coding->by_rank)[code], &unused);
        offer(search, condition_of(column, shape, 0), &line, prior * LINES / 2);
    }
    uint32_t step = (coding->count + CUTS_TRIED - 1) / CUTS_TRIED;
    Cuts cuts = {has_cut(present) ? condition_cut(present) % step
                                  : random_below(search->update->random, step),
                 coding->count, step, SHAPE_ALWAYS};
    offer_cuts(search, column, cuts, true, prior);
    offer_cuts(search, column, cuts, false, prior);
}

static uint32_t random_column(const RuleSearch *search)
{
    uint32_t low = 0,
             high = columns_and_projections(&search->update->learner->features.encoding) - 1;
    double wanted = random_uniform(search->update->random) * search->column_odds[high];
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        *(search->column_odds[middle] < wanted ? &low : &high) =
            middle + (search->column_odds[middle] < wanted);
    }
    return low;
}

/* False if it only looked at nearby cuts. */
static bool offer_all(RuleSearch *search, Condition present, bool lone)
{
    Random *random = search->update->random;
    if (has_cut(present) && random_uniform(random) < NEARBY) {
        uint32_t end = condition_cut(present) + 1 + random_below(random, CUTS_TRIED);
        Shape shape = condition_shape(present);
        fill_histogram(search, condition_column(present));
        offer_cuts(search, condition_column(present),
                   (Cuts){end > CUTS_TRIED ? end - CUTS_TRIED : 0, end, 1, shape},
                   shape == SHAPE_ABOVE || shape == SHAPE_RISE, 1);
        return false;
    }
    Sum whole = {{0}};
    for (int tried = 0; tried < COLUMNS_TRIED; tried++) {
        Condition own = tried == 0 ? present : SHAPE_ALWAYS;
        uint32_t column = own != SHAPE_ALWAYS ? condition_column(own) : random_column(search);
        fill_histogram(search, column);
        for (size_t code = 0; tried == 0 && code < CODES; code++)
            sum_add(whole.numbers, search->histogram + code * search->length, 1, search->length);
        offer_column(search, column, own, &whole);
    }
    offer(search, SHAPE_ALWAYS, &whole, lone ? 0 : NO_CONDITION);
    return true;
}

uint32_t random_good_rule(const ColumnLearner *learner, uint32_t except, Random *random)
{
    uint32_t first = learner->features.encoding.feature_count;
    double left = 0;
    for (uint32_t at = first; at < learner->term_count; at++)
        left += at == except ? 0 : learner->terms[at].inclusion;
    left *= random_uniform(random);
    for (uint32_t at = first; at < learner->term_count; at++)
        if (at != except && (left -= learner->terms[at].inclusion) < 0)
            return at;
    return NO_ID;
}

Proposal propose_rule(RuleSearch *search, uint32_t term)
{
    const ColumnLearner *learner = search->update->learner;
    Random *random = search->update->random;
    Proposal proposal = {.expected_gain = 0};
    bool birth = is_idle(learner->terms[term].conditions);
    uint32_t parent = birth && random_uniform(random) < BRANCHING
                          ? random_good_rule(learner, term, random)
                          : NO_ID;
    memcpy(proposal.conditions, learner->terms[parent != NO_ID ? parent : term].conditions,
           sizeof proposal.conditions);
    Condition *slot = &proposal.conditions[random_below(random, RULE_DEPTH)], present = *slot;
    for (uint32_t k = 0; k < learner->width; k++)
        search->variances[k] = (float)term_variance(learner, term, k);
    *slot = SHAPE_ALWAYS;
    list_units(search, proposal.conditions);
    search->candidate_count = 0;
    bool lone = is_idle(proposal.conditions), may_die = offer_all(search, present, lone);

    Candidate *candidates = search->candidates, *end = candidates + search->candidate_count,
              *chosen = candidates;
    float best = -INFINITY;
    double total = 0, before = 0;
    for (const Candidate *each = candidates; each < end; each++) {
        best = fmaxf(best, each->evidence);
        before = each->condition == present ? each->evidence : before;
    }
    for (Candidate *each = candidates; each < end; each++)
        total += each->prior *= each->evidence > best - 30 ? expf(each->evidence - best) : 0;
    double odds = ODDS_OF_LIVING * total * exp(fmin(best, 100));
    if (may_die && (birth || present != SHAPE_ALWAYS) && random_uniform(random) * (1 + odds) < 1)
        return (Proposal){.expected_gain = birth ? 0 : -before};
    for (double left = random_uniform(random) * total;
         chosen + 1 < end && (left -= chosen->prior) > 0;)
        chosen++;
    *slot = chosen->condition;
    proposal.expected_gain = chosen->evidence - (birth ? 0 : before);
    return proposal;
}
