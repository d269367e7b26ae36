/* Runs cmocka tests on every rank of MPI_COMM_WORLD. */
#ifndef SKERRY_TESTS_RANKS_H
#define SKERRY_TESTS_RANKS_H

#include "testing.h"

#include "lib/comm/comm.h"

typedef struct {
    int rank, ranks;
    Folder scratch; /* shared; it must be empty again at the end */
} World;

extern World world;

/* Rank 0 reports. A failed assertion on any rank ends the whole program. */
int run_on_ranks(const struct CMUnitTest *tests, size_t count);

/* Collective. The sum of `count` over the lower ranks, and over all. */
uint64_t sum_below(uint64_t count);
uint64_t sum_over_ranks(uint64_t count);

/* The least buffer there is, and the shared scratch. */
static inline skerry_options small_options(skerry_algorithm algorithm)
{
    skerry_options options = SKERRY_OPTIONS_INIT;
    options.algorithm = algorithm;
    options.buffer_bytes = SKERRY_MIN_BUFFER_BYTES;
    options.scratch_directory = world.scratch.path;
    return options;
}

/* Where a rank's even share of `count` things starts. */
static inline size_t share_start(size_t count, int rank)
{
    return count * (size_t)rank / (size_t)world.ranks;
}

#endif
