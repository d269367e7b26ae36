/* Seeded graphs for the property tests. Every rank makes the same one. */
#ifndef SKERRY_TESTS_GRAPHS_H
#define SKERRY_TESTS_GRAPHS_H

#include "lib/base/numbers.h"

typedef enum {
    RISING_PATH,
    FALLING_PATH,
    RANDOM_PATH,
    STAR,       /* the hub is the smallest vertex */
    LATE_STARS, /* three hubs, which are the largest */
    REPEATED_EDGES,
    MATCHING,
    LOOPS,  /* mostly on vertices with no other edge */
    SPARSE, /* random, at the density where components are of all sizes */
    DENSE,
    TREE,
    GRID,
    SHAPE_COUNT
} Shape;

typedef enum {
    IDS_SMALL,
    IDS_SCATTERED, /* over all 64 bits */
    IDS_EXTREME,   /* the smallest and the largest there are, by turns */
    ID_KINDS
} IdKind;

/* Returns `count` edges, to be freed by the caller. */
Pair *make_graph(Shape shape, IdKind ids, size_t count, uint64_t seed);

#endif
