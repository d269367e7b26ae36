/* Union-find over ids that are dense, or dense in ranges, at four bytes an id.
 *
 * The ids are cut into aligned blocks, the tiles, whose size is a power of two. A tile gets its
 * cells when an edge first has one of its ids, and a small hash table finds them. A cell holds its
 * parent's index, which is never above its own, so trees are joined by Rem's algorithm. Sorting the
 * tiles sorts the vertices.
 *
 * Edges come first. Then dense_uf_settle roots each tree at its smallest id, and rows can be read.
 */
#ifndef SKERRY_CONTRACT_DENSE_UNION_FIND_H
#define SKERRY_CONTRACT_DENSE_UNION_FIND_H

#include "lib/base/budget.h"
#include "lib/base/progress.h"
#include "lib/comm/exchange.h"

/* The caller sets the first three fields. Tile 0 stays empty, so that no vertex has cell 0. */
typedef struct {
    Budget *budget;
    Progress *progress;
    unsigned bits;     /* a tile has 2^bits ids */
    uint32_t *cells;   /* 0 for an id that is no vertex */
    uint64_t *numbers; /* of each tile: its ids without their lowest bits */
    Pair *directory;   /* (number, first cell); hashed, or in order once settled */
    unsigned directory_bits;
    size_t count, capacity; /* in tiles, without tile 0 */
    uint64_t vertices;
} DenseUnionFind;

/* The size of tile that suits this much memory. */
unsigned dense_uf_bits_for(size_t bytes);

/* The most memory that so many tiles take, and the most tiles that fit in `bytes`. */
size_t dense_uf_bytes(const DenseUnionFind *dense, size_t capacity);
size_t dense_uf_limit(const DenseUnionFind *dense, size_t bytes);

/* Makes room for `capacity` tiles, which must be more than before. */
skerry_status dense_uf_reserve(DenseUnionFind *dense, size_t capacity);

/* Joins the ends of edges until one needs a tile for which there is no room. Returns how many. */
size_t dense_uf_add(DenseUnionFind *dense, const Pair *edges, size_t count);

/* Passes (id, some id of its tree) for every vertex to a consumer. More edges may follow. */
skerry_status dense_uf_scan(DenseUnionFind *dense, Consumer consume, void *state);

/* The same, and frees the tiles. Meanwhile they take dense_uf_packed_bytes at most. */
skerry_status dense_uf_drain(DenseUnionFind *dense, Consumer consume, void *state);
size_t dense_uf_packed_bytes(const DenseUnionFind *dense);

/* Ends the edges. After it, only reading, dense_uf_clear and dense_uf_free are allowed. */
skerry_status dense_uf_settle(DenseUnionFind *dense);

/* Both continue from *place, which starts at 0, in the order of the ids. They fill in up to
 * `capacity` of (id, smallest id of its tree) or of (smallest id, size), and none only at the end.
 */
size_t dense_uf_read_rows(const DenseUnionFind *dense, uint64_t *place, Pair *rows,
                          size_t capacity);
size_t dense_uf_read_trees(const DenseUnionFind *dense, uint64_t *place, Pair *trees,
                           size_t capacity);

/* Removes every vertex, without freeing the memory. */
void dense_uf_clear(DenseUnionFind *dense);

/* Frees the memory and leaves no tiles. Accepts zeroed ones. */
void dense_uf_free(DenseUnionFind *dense);

#endif
