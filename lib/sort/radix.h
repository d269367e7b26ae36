/* Sorts records in memory, most significant digit first.
 *
 * Digits are taken from the range that the keys really span, so dense ids, hashed ids and one hub's
 * tuples all take about two distribution passes: one into pieces that fit the first-level cache,
 * and one into bins of about a record each.
 */
#ifndef SKERRY_SORT_RADIX_H
#define SKERRY_SORT_RADIX_H

#include "lib/base/numbers.h"

/* `spare` has room for as many records, and is overwritten. */
void radix_sort(Pair *records, Pair *spare, size_t count, size_t width);

/* The same for single pairs and a `spare` of any length. A short one is slower. */
void radix_sort_tight(Pair *pairs, size_t count, Pair *spare, size_t spare_count);

#endif
