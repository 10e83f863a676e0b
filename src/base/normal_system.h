/*
 * One small Gaussian regression in plain C, for loops in which a call of LAPACK would cost more
 * than the work. A system is a precision matrix, its lower half by rows, and then the right side.
 */
#ifndef MATCHMC_NORMAL_SYSTEM_H
#define MATCHMC_NORMAL_SYSTEM_H

#include "base/kernels.h"
#include "base/random.h"

static inline size_t system_length(size_t width)
{
    return packed_index(width, 0) + width;
}

/* Adds the equation along . x = target, with this precision. */
void system_add(double *system, size_t width, const double *along, double target, double precision);
/*
 * Overwrites the matrix with L of L L', and the right side with L^-1 times it. A direction that the
 * matrix lacks, to this relative tolerance, gets a column of zeros.
 */
void system_factorise(double *system, size_t width, double tolerance);

/* The rest take a system that is factorised. */

/* The solution, or with random numbers a draw around it. */
void system_solve(const double *system, size_t width, Random *random, double *x);
/* The diagonal of the matrix's inverse. `scratch` holds `width` numbers. */
void system_variances(const double *system, size_t width, double *variances, double *scratch);

#endif
