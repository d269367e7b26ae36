/* Divides a rank's memory. Nothing here communicates, so any job's plan can be worked out.
 *
 *   cap = resident at the start + library reserve + budget
 *   budget = working buffer + allowance
 *
 * The library reserve is for what MPI and HDF5 allocate later, which the budget cannot see. The
 * allowance is for the caller's I/O blocks, and for the floors under the shares of a small buffer.
 */
#ifndef SKERRY_JOB_PLAN_H
#define SKERRY_JOB_PLAN_H

#include "lib/array/array.h"

uint64_t plan_library_reserve(int ranks, int node_ranks);
uint64_t plan_allowance(int ranks);

/* The shares that do not depend on the graph. */
typedef struct {
    size_t page_bytes, sample_pairs, filter_pairs, exchange_bytes;
    size_t union_find_bytes;  /* while reading */
    size_t input_cache_bytes; /* for pages of input that stay in memory */
} ReadingPlan;

/* A job that resumes cannot change its page size, and so needs a buffer of at least
 * plan_least_buffer. */
size_t plan_page_bytes(uint64_t buffer_bytes);
uint64_t plan_least_buffer(size_t page_bytes);

ReadingPlan plan_reading(uint64_t buffer_bytes, int ranks, size_t page_bytes);

/* Pages do not return to the budget while any is in use, so later plans must leave room for all
 * that were made. */
typedef struct {
    size_t page_bytes;
    uint64_t made, cached;
} PageUse;

/* The part of `room` that the caller may borrow while it reads. */
uint64_t plan_lendable(uint64_t room, PageUse use);

/* The shares of `room` for turning keys into ids and back. The intern table is never in use along
 * with the runs or the area; while those are, a union-find gets as much as the area. */
typedef struct {
    size_t intern_table_bytes, run_bytes, area_bytes, max_buckets, cache_bytes;
} NamingPlan;

NamingPlan plan_naming(uint64_t room, PageUse use);

/* The shares for sorting up to `sort_bytes` a rank, when the cached pages hold the input. */
typedef struct {
    size_t area_bytes, max_buckets;
    size_t cache_bytes; /* for all pages that stay in memory */
} SortingPlan;

SortingPlan plan_sorting(uint64_t buffer_bytes, int ranks, PageUse use, uint64_t sort_bytes);

/* A live id has two tuples or more, and in a sparse graph seldom as many as this. The label array
 * is tried once that many would fit. */
enum { ROUTE_TUPLES_PER_ID = 4 };

/* The shares of `room` for a label array. No sort runs while that stands. */
ArrayRoom plan_array(uint64_t room, PageUse use);

#endif
