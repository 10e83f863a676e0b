/*
 * Gaussian posteriors of paths (see PathBatch), one id to a vector lane: a forward filter in
 * information form, and a backward draw. With one step it is a plain Bayesian ridge regression.
 */

/* Longer sums go on in double precision. */
enum { ROWS_IN_FLOATS = 4 * RIDGE_CHUNK };
_Static_assert((int)RIDGE_CHUNK <= (int)ADDS_A_SUM, "rounding_of() covers a chunk");

TARGET static void add_system(const Ridge *ridge, uint32_t id, double *system)
{
    float *lane = ridge->work->lanes;
    for (size_t first = ridge->start[id], end = ridge->start[id + 1]; first < end;
         first += ROWS_IN_FLOATS) {
        fill_lane_float(ridge, first, LESSER(first + ROWS_IN_FLOATS, end), lane);
        for (size_t entry = 0; entry < LOWER((size_t)ridge->width, 0) + ridge->width; entry++)
            system[entry] += lane[entry * LANES];
        check_cancel();
    }
}

TARGET static void fill_long_lane(const Ridge *ridge, uint32_t id, float *lane)
{
    double system[LOWER(WIDEST_PATH, 0) + WIDEST_PATH];
    size_t entries = LOWER((size_t)ridge->width, 0) + ridge->width;
    memset(system, 0, entries * sizeof(double));
    add_system(ridge, id, system);
    for (size_t entry = 0; entry < entries; entry++)
        lane[entry * LANES] = (float)system[entry];
}

/* In place, with the diagonal kept inverted. The jitter outweighs rounding. */
INLINE void factorise_lanes(Vector *matrix, const size_t width)
{
    for (size_t column = 0; column < width; column++) {
        Vector *pivot_row = matrix + LOWER(column, 0);
        Vector least = pivot_row[column] * (8 * FLT_EPSILON) + 1e-30F,
               pivot = pivot_row[column] + least;
        for (size_t k = 0; k < column; k++)
            pivot = FMA_float(-pivot_row[k], pivot_row[k], pivot);
        pivot = MAX_float(pivot, least);
        Vector inverse = pivot_row[column] = 1 / SQRT_float(pivot);
        for (size_t row = column + 1; row < width; row++) {
            Vector *entries = matrix + LOWER(row, 0), entry = entries[column];
            for (size_t k = 0; k < column; k++)
                entry = FMA_float(-entries[k], pivot_row[k], entry);
            entries[column] = entry * inverse;
        }
    }
}

INLINE void solve_forward(const Vector *factor, const size_t width, Vector *x)
{
    for (size_t row = 0; row < width; row++) {
        Vector value = x[row];
        for (size_t k = 0; k < row; k++)
            value = FMA_float(-factor[LOWER(row, k)], x[k], value);
        x[row] = value * factor[LOWER(row, row)];
    }
}

INLINE void solve_backward(const Vector *factor, const size_t width, Vector *x)
{
    for (size_t row = width; row-- > 0;) {
        Vector value = x[row] *= factor[LOWER(row, row)];
        for (size_t k = 0; k < row; k++)
            x[k] = FMA_float(-factor[LOWER(row, k)], value, x[k]);
    }
}

/* The part of a batch that one vector holds. */
typedef struct {
    const PathBatch *paths;
    size_t lane, entries;
    const float *keeps;
    Vector *systems, *factors, *carried, *x, *pulls;
} PathLanes;

INLINE Vector lanes_at(const PathLanes *part, const float *array, size_t index)
{
    return *(const Vector *)(array + index * RIDGE_BATCH + part->lane);
}

INLINE Vector keep_at(const PathLanes *part, size_t step, size_t k)
{
    return lanes_at(part, part->keeps, 2 * step + (k > 0));
}

/* The precision of a number, given its value a step before. */
INLINE Vector firmness_at(const PathLanes *part, size_t step, size_t k)
{
    Vector keep = keep_at(part, step, k);
    return lanes_at(part, part->paths->precisions, k) / ((1 - keep) * (1 + keep));
}

/* Sums each step's system, for the departures from the centres. */
INLINE PathLanes load_paths(const Ridge *ridge, const PathBatch *paths, size_t lane,
                            const size_t width)
{
    size_t entries = LOWER(width, 0) + width, all = paths->steps * entries;
    Vector *work = (Vector *)paths->work;
    PathLanes part = {paths,
                      lane,
                      entries,
                      paths->keeps,
                      work,
                      work + all,
                      work + 2 * all,
                      work + 2 * all + 2 * entries,
                      work + 2 * all + 2 * entries + width};
    for (size_t step = 0; step < paths->steps; step++) {
        uint32_t first = (uint32_t)(paths->first + step * RIDGE_BATCH + lane);
        const uint32_t *start = ridge->start + first;
        Vector *system = part.systems + step * entries, *moments = system + LOWER(width, 0);
        for (uint32_t i = 0; i < LANES; i++)
            if (start[i + 1] - start[i] > ROWS_IN_FLOATS)
                fill_long_lane(ridge, first + i, (float *)system + i);
            else
                fill_lane_float(ridge, start[i], start[i + 1], (float *)system + i);
        for (size_t row = 0; row < width; row++)
            for (size_t k = 0; k < width; k++)
                moments[row] = FMA_float(-system[packed_index(row, k)],
                                         lanes_at(&part, paths->centres, k), moments[row]);
        Vector slack;
        for (size_t i = 0; i < LANES; i++)
            slack[i] = 1 + rounding_of(start[i + 1] - start[i]);
        for (size_t k = 0; k < width; k++)
            system[LOWER(k, k)] *= slack;
    }
    return part;
}

/* Solved side by side, so that none waits for its own last result. */
enum { RIGHT_SIDES = 3 };

/* L L' x = the system's columns from `column` on, where the last is its right side. Sets x from
 * `first` on. */
INLINE void solve_columns(const Vector *system, const Vector *factor, const size_t width,
                          size_t column, size_t first, Vector x[][RIGHT_SIDES])
{
    Vector values[RIGHT_SIDES];
    for (size_t row = 0; row < width; row++) {
        for (size_t i = 0; i < RIGHT_SIDES; i++)
            values[i] = system[packed_index(LESSER(column + i, width), row)];
        for (size_t k = 0; k < row; k++)
            for (size_t i = 0; i < RIGHT_SIDES; i++)
                values[i] = FMA_float(-factor[LOWER(row, k)], x[k][i], values[i]);
        for (size_t i = 0; i < RIGHT_SIDES; i++)
            x[row][i] = values[i] * factor[LOWER(row, row)];
    }
    for (size_t done = 1; done + first <= width; done++) {
        size_t row = width - done;
        for (size_t i = 0; i < RIGHT_SIDES; i++)
            values[i] = x[row][i];
        for (size_t k = width - 1; k > row; k--)
            for (size_t i = 0; i < RIGHT_SIDES; i++)
                values[i] = FMA_float(-factor[LOWER(k, row)], x[k][i], values[i]);
        for (size_t i = 0; i < RIGHT_SIDES; i++)
            x[row][i] = values[i] * factor[LOWER(row, row)];
    }
}

/* What a step's system (J, h) says of the next, as B keep (J + keep B keep)^-1 J / keep. This form
 * subtracts nothing, however slow the drift. */
INLINE void carry_over(const PathLanes *part, size_t next, const Vector *system,
                       const Vector *factor, const size_t width)
{
    Vector x[WIDEST_PATH][RIGHT_SIDES], *carried = part->carried;
    const Vector *pulls = part->pulls,
                 per_keep[] = {1 / keep_at(part, next, 0), 1 / keep_at(part, next, 1)};
    for (size_t group = 0; group <= width; group += RIGHT_SIDES) {
        solve_columns(system, factor, width, group, group + RIGHT_SIDES > width ? 0 : group, x);
        for (size_t column = group; column < LESSER(group + RIGHT_SIDES, width); column++)
            for (size_t k = column; k < width; k++)
                carried[LOWER(k, column)] = x[k][column - group] * pulls[k] * per_keep[column > 0];
    }
    for (size_t k = 0; k < width; k++) {
        carried[LOWER(width, k)] = x[k][width % RIGHT_SIDES] * pulls[k];
        /* Outweighs the rounding, which would otherwise add up from step to step. */
        carried[LOWER(k, k)] *= 1 + 32 * FLT_EPSILON;
    }
}

/* Leaves each step's Cholesky factor L, and L^-1 h behind it. */
INLINE void filter_paths(const PathLanes *part, const size_t width)
{
    const size_t triangle = LOWER(width, 0), entries = triangle + width;
    Vector *known = part->carried + entries;
    for (size_t step = 0; step < part->paths->steps; step++) {
        const Vector *system = part->systems + step * entries;
        Vector *factor = part->factors + step * entries;
        bool last = step + 1 == part->paths->steps;
        for (size_t at = 0; at < entries; at++)
            factor[at] = system[at];
        for (size_t at = 0; step > 0 && at < entries; at++)
            factor[at] += part->carried[at];
        for (size_t k = 0; step == 0 && k < width; k++)
            factor[LOWER(k, k)] += lanes_at(part, part->paths->precisions, k);
        if (!last)
            memcpy(known, factor, entries * sizeof(Vector));
        for (size_t k = 0; !last && k < width; k++) {
            part->pulls[k] = firmness_at(part, step + 1, k) * keep_at(part, step + 1, k);
            factor[LOWER(k, k)] += part->pulls[k] * keep_at(part, step + 1, k);
        }
        factorise_lanes(factor, width);
        solve_forward(factor, width, factor + triangle);
        if (!last)
            carry_over(part, step + 1, known, factor, width);
    }
}

/* The bounds also turn the NaN of a broken solve into a number. */
INLINE void write_rows(const PathLanes *part, const size_t width, size_t stride, float *rows)
{
    for (size_t k = 0; k < width; k++) {
        Vector value = part->x[k] + lanes_at(part, part->paths->centres, k);
        value = MAX_float(value, SPLAT(-LARGEST_DRAWN));
        value = MIN_float(value, SPLAT(LARGEST_DRAWN));
        UNROLLED
        for (size_t i = 0; i < LANES; i++)
            rows[(part->lane + i) * stride + k] = value[i];
    }
}

INLINE void draw_paths_of(const Ridge *ridge, const PathBatch *paths, const size_t width)
{
    for (size_t lane = 0; lane < RIDGE_BATCH; lane += LANES) {
        PathLanes part = load_paths(ridge, paths, lane, width);
        filter_paths(&part, width);
        for (size_t step = paths->steps; step-- > 0;) {
            const Vector *factor = part.factors + step * part.entries,
                         *forward = factor + LOWER(width, 0);
            bool last = step + 1 == paths->steps;
            if (last && paths->steady) {
                memcpy(part.x, forward, width * sizeof(Vector));
                solve_backward(factor, width, part.x);
                write_rows(&part, width, ridge->stride, paths->steady);
            }
            for (size_t k = 0; k < width; k++)
                part.x[k] = last ? SPLAT(0)
                                 : part.x[k] * firmness_at(&part, step + 1, k) *
                                       keep_at(&part, step + 1, k);
            if (!last)
                solve_forward(factor, width, part.x);
            for (size_t k = 0; k < width; k++)
                part.x[k] += forward[k] + lanes_at(&part, paths->normals, step * width + k);
            solve_backward(factor, width, part.x);
            write_rows(&part, width, ridge->stride,
                       paths->draws + (paths->first + step * RIDGE_BATCH) * ridge->stride);
        }
    }
}

/* Most fits stay at seven factors, whose loops are then unrolled. */
TARGET static void draw_paths(const Ridge *ridge, const PathBatch *paths)
{
    if (ridge->width == 8)
        draw_paths_of(ridge, paths, 8);
    else
        draw_paths_of(ridge, paths, ridge->width);
}

/* Up to a term that the keeps do not change. */
INLINE double evidence_of(const PathLanes *part, const size_t width)
{
    double evidence = 0;
    for (size_t step = 0; step < part->paths->steps; step++) {
        const Vector *factor = part->factors + step * part->entries;
        double determinants[LANES];
        for (size_t i = 0; i < LANES; i++)
            determinants[i] = 1;
        Vector squares = {0};
        for (size_t k = 0; k < width; k++) {
            Vector firmness = lanes_at(part, part->paths->precisions, k);
            if (step + 1 < part->paths->steps)
                firmness = firmness_at(part, step + 1, k);
            Vector ratio = factor[LOWER(k, k)] * SQRT_float(firmness);
            squares += factor[LOWER(width, k)] * factor[LOWER(width, k)];
            for (size_t i = 0; i < LANES; i++)
                determinants[i] *= ratio[i];
        }
        for (size_t i = 0; i < LANES; i++)
            evidence += log(determinants[i] + DBL_MIN) + squares[i] / 2;
    }
    return evidence;
}

TARGET static void weigh_paths(const Ridge *ridge, const PathBatch *paths, uint32_t count,
                               double *evidence)
{
    for (size_t lane = 0; lane < RIDGE_BATCH; lane += LANES) {
        PathLanes part = load_paths(ridge, paths, lane, ridge->width);
        for (size_t set = 0; set < count; set++) {
            part.keeps = paths->keeps + set * 2 * paths->steps * RIDGE_BATCH;
            filter_paths(&part, ridge->width);
            evidence[set] += evidence_of(&part, ridge->width);
        }
    }
}
