/* OpenBLAS and LAPACKE, loaded at first use in a way that starts no thread. */
#ifndef MATCHMC_OPENBLAS_H
#define MATCHMC_OPENBLAS_H

/* Keeps <complex.h> and its macro I out; no complex routine is used. */
#define lapack_complex_float float _Complex
#define lapack_complex_double double _Complex
#define LAPACK_COMPLEX_CUSTOM

#include <cblas.h>
#include <lapacke.h>

typedef struct {
    __typeof__(cblas_dgemm) *dgemm;
    __typeof__(cblas_sgemm) *sgemm;
    __typeof__(LAPACKE_dsyevd_work) *dsyevd;
    __typeof__(LAPACKE_ssyevd_work) *ssyevd;
    __typeof__(LAPACKE_dgesdd_work) *dgesdd;
    __typeof__(LAPACKE_dposv_work) *dposv;
} OpenBlas;

/*
 * Bracket every call, with nothing between that can fail. PL/Python may share the library, and
 * must neither lend us its threads nor lose them.
 */
const OpenBlas *openblas_enter(void);
void openblas_leave(void);

#endif
