/*
 * What numbers say together that none says alone: ids that rank alike on all of them do alike.
 *   likeness = exp(-bandwidth * the sum of the distances between two ids' ranks)
 * Features of likeness to every id make a Gaussian process, which is affordable for a few hundred.
 */
#ifndef MATCHMC_LIKENESS_H
#define MATCHMC_LIKENESS_H

#include "estimate/features.h"

/*
 * Where it is of use, makes all the ids landmarks and adds a feature for each. Those are mixed to
 * be orthogonal; returns the matrix that turns their coefficients into those of plain likenesses.
 */
Matrix add_landmarks(Encoding *encoding, Features *features);
/* Fills in the plain likenesses, for an encoding that has landmarks. */
void fill_likenesses(const Encoding *encoding, Features *features);

Matrix distances_between(Matrix ranks);
/* Adds to each landmark's row what one number does through likeness, with the other numbers
 * averaged out. */
void add_likeness_part(Matrix rows, const Encoding *encoding, Matrix distances, uint32_t number,
                       Matrix coefficients);

#endif
