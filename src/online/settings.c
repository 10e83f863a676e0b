#include "online/settings.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "data/limits.h"

const char *const ALGORITHM_NAMES[ALGORITHM_COUNT] = {"thompson", "comb_lrb", "comp_lrb",
                                                      "cucb",     "cts",      "comp_b"};

PolicySettings settings_defaults(Algorithm algorithm)
{
    return (PolicySettings){.algorithm = algorithm,
                            .horizon = ROUNDS_NOT_SET,
                            .explore_rounds = ROUNDS_NOT_SET,
                            .rank = RANK_NOT_SET,
                            .lambda = NOT_SET,
                            .noise_sd = NOT_SET,
                            .family = FAMILY_AUTO,
                            .half_life = NOT_SET};
}

FitOptions settings_fit_options(const PolicySettings *settings, Method method)
{
    FitOptions options = fit_defaults(method);
    options.rank = settings->rank;
    options.lambda = settings->lambda;
    options.seed = settings->seed;
    if (method == METHOD_BAYES) {
        options.family = settings->family;
        options.noise_sd = settings->noise_sd;
    }
    return options;
}

PolicySettings settings_resolve(PolicySettings settings)
{
    if (settings.algorithm != THOMPSON &&
        (settings.family != FAMILY_AUTO || settings.half_life != NOT_SET))
        fail(FAULT_ARGUMENT, "%s is an option of algorithm 'thompson', not of '%s'",
             settings.family != FAMILY_AUTO ? "family" : "half_life",
             ALGORITHM_NAMES[settings.algorithm]);
    check_noise_suits_family(settings.noise_sd, settings.family);
    settings.stable |= settings.algorithm == COMP_LRB || settings.algorithm == COMP_B;
    if (!explores_then_commits(settings.algorithm)) {
        settings.explore_rounds = ROUNDS_NOT_SET;
        return settings;
    }
    if (settings.horizon == ROUNDS_NOT_SET) {
        if (settings.explore_rounds == ROUNDS_NOT_SET)
            fail(FAULT_ARGUMENT, "algorithm '%s' needs horizon or explore_rounds",
                 ALGORITHM_NAMES[settings.algorithm]);
        return settings;
    }
    /* The paper's choices. Without the margin, rounding could make 1000^(2/3) come to 101. */
    double rounds = settings.algorithm == COMB_LRB ? pow(settings.horizon, 2.0 / 3)
                                                   : 40 * log(settings.horizon);
    rounds = settings.explore_rounds != ROUNDS_NOT_SET ? settings.explore_rounds
                                                       : fmax(ceil(rounds - 1e-6), 1);
    settings.explore_rounds = (int32_t)fmin(rounds, settings.horizon);
    return settings;
}

/* A count that may be unset is stored plus 1. */
static void write_optional(Writer *writer, int32_t count)
{
    write_word(writer, (uint64_t)((int64_t)count + 1));
}

static int32_t read_optional(Reader *reader, const char *name)
{
    return (int32_t)((int64_t)read_word(reader, (uint64_t)INT32_MAX + 1, name) - 1);
}

static double read_optional_double(Reader *reader, double highest, const char *name)
{
    double number = read_double(reader, NOT_SET, highest, name);
    if (number < 0 && number != NOT_SET)
        reader_reject(reader, name);
    return number;
}

void settings_write(Writer *writer, const PolicySettings *settings)
{
    write_word(writer, settings->algorithm);
    write_word(writer, settings->stable);
    write_optional(writer, settings->horizon);
    write_optional(writer, settings->explore_rounds);
    write_optional(writer, settings->rank);
    write_double(writer, settings->lambda);
    write_double(writer, settings->noise_sd);
    write_word(writer, (uint32_t)settings->seed);
    write_optional(writer, settings->family);
    write_double(writer, settings->half_life);
}

PolicySettings settings_read(Reader *reader)
{
    PolicySettings settings =
        settings_defaults((Algorithm)read_word(reader, ALGORITHM_COUNT - 1, "algorithm"));
    settings.stable = read_flag(reader);
    settings.horizon = read_optional(reader, "horizon");
    settings.explore_rounds = read_optional(reader, "explore_rounds");
    settings.rank = read_optional(reader, "rank");
    settings.lambda = read_optional_double(reader, DBL_MAX, "lambda");
    settings.noise_sd = read_optional_double(reader, MAX_REWARD, "noise_sd");
    settings.seed = (int32_t)(uint32_t)read_word(reader, UINT32_MAX, "seed");
    if (reader->version == 1)
        return settings;
    settings.family = (int32_t)read_word(reader, FAMILY_COUNT, "family") + FAMILY_AUTO;
    settings.half_life = read_optional_double(reader, DBL_MAX, "half_life");
    if (settings.half_life == 0 ||
        (settings.noise_sd != NOT_SET && settings.family > FAMILY_NORMAL))
        reader_reject(reader, "settings");
    return settings;
}
