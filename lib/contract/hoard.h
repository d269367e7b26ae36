/* A queue of edges in memory. Unlike a spill stream's pages, its blocks return to the budget as
 * they are read, so a hashed union-find can grow into the room that they leave. */
#ifndef SKERRY_CONTRACT_HOARD_H
#define SKERRY_CONTRACT_HOARD_H

#include "lib/base/budget.h"
#include "lib/comm/exchange.h"

typedef struct HoardBlock HoardBlock;

/* The caller sets the first two fields. */
typedef struct {
    Budget *budget;
    size_t block_bytes;
    HoardBlock *first, *last;
    uint64_t count, bytes;
} Hoard;

/* The memory of a hoard of `count` edges. */
size_t hoard_bytes_for(const Hoard *hoard, uint64_t count);

/* The edges that it takes without a further block. */
size_t hoard_room(const Hoard *hoard);

/* A Consumer, with the hoard as its state. */
skerry_status hoard_add(void *hoard, const Pair *edges, size_t count);

/* Some of the oldest edges, and none only if it is empty. */
Block hoard_front(const Hoard *hoard);

/* Forgets the first `count` of those. */
void hoard_drop(Hoard *hoard, size_t count);

/* Passes all edges to a consumer, and keeps them. */
skerry_status hoard_scan(const Hoard *hoard, Consumer consume, void *state);

/* Leaves it empty. Accepts a zeroed one. */
void hoard_free(Hoard *hoard);

#endif
