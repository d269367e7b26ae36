/* Union-find over sparse 64-bit ids, in a bounded amount of memory.
 *
 * The root of a tree is its smallest id, and knows the tree's size. Nodes lie in order of arrival
 * and are found through a hash table of indices. Edges are taken in batches, in stages, so that
 * the cache misses of one stage overlap.
 */
#ifndef SKERRY_CONTRACT_HASHED_UNION_FIND_H
#define SKERRY_CONTRACT_HASHED_UNION_FIND_H

#include "lib/base/budget.h"
#include "lib/base/progress.h"
#include "lib/comm/exchange.h"

enum { HASHED_UF_VERTEX_BYTES = 22 }; /* a node, and one and a half slots */

typedef struct {
    Budget *budget;
    Pair *nodes;     /* (id, parent's index), or for a root (id, size with the top bit set) */
    uint32_t *slots; /* a node's index plus one, under some bits of its hash; 0 if empty */
    size_t count, capacity, limit, slot_count;
    uint32_t index_mask;
} HashedUnionFind;

/* The vertices that a union-find can hold in `bytes`. */
size_t hashed_uf_limit(size_t bytes);

/* The memory of a union-find with room for so many vertices. */
size_t hashed_uf_bytes_for(size_t vertices);

/* An empty union-find, which takes memory as it grows, up to `bytes`. */
HashedUnionFind hashed_uf_make(Budget *budget, size_t bytes);

/* Joins the ends of edges until all are taken or the union-find is full; *taken says how many. */
skerry_status hashed_uf_add(HashedUnionFind *hashed, const Pair *edges, size_t count,
                            size_t *taken);

/* Passes (id, smallest id of its tree) for every vertex to a consumer. */
skerry_status hashed_uf_scan(HashedUnionFind *hashed, Consumer consume, void *state);

/* Removes every vertex, without freeing the memory. */
void hashed_uf_clear(HashedUnionFind *hashed);

/* Turns the union-find, in place, into two arrays that are each sorted by id: (root, size) for the
 * roots and (id, root) for the others. Only hashed_uf_free may follow. */
void hashed_uf_sort(HashedUnionFind *hashed, Block *roots, Block *others);

/* The same in no order, for a union-find that is not empty. It is left so, and *pairs becomes the
 * caller's to free: the roots, and after them the others. */
skerry_status hashed_uf_unpack(HashedUnionFind *hashed, Progress *progress, Pair **pairs,
                               size_t *root_count);

/* Frees the memory and leaves an empty union-find. Accepts a zeroed one. */
void hashed_uf_free(HashedUnionFind *hashed);

#endif
