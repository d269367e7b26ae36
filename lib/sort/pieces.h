/* Sorts a loaded bucket a piece at a time, with no spare copy of it.
 *
 * One pass partitions the pairs by their leading bits into small blocks, and puts each full block
 * back where pairs have been read already. A piece is then gathered from its blocks and sorted in
 * the cache, where its consumer finds it. So a bucket may be nearly twice as large as radix_sort
 * allows, and leaves the cache once less.
 */
#ifndef SKERRY_SORT_PIECES_H
#define SKERRY_SORT_PIECES_H

#include "lib/base/numbers.h"

typedef struct {
    Pair *at;      /* in the block that is being filled */
    uint32_t last; /* the latest full block, counted from 1 */
    uint32_t blocks;
} Bin;

/* Zeroed, it has none left. */
typedef struct {
    Pair *pairs, *open_blocks, *sorted;
    Bin *bins;
    uint32_t *earlier; /* for each full block, the one before it in its bin */
    size_t bin_count, next_bin;
    size_t sorted_pairs; /* the room at `sorted`, and as much again to sort with */
} Pieces;

/* The pairs of room that so many need behind them; 0 if they are too few to be worth it. */
size_t pieces_room(size_t count);

/* `pairs` has `capacity` places. Returns false, with the pairs in some other order, if that is too
 * little for how they are spread. */
bool pieces_partition(Pieces *pieces, Pair *pairs, size_t count, size_t capacity);

/* The next pairs in order; they stay valid until the next call. */
Block pieces_next(Pieces *pieces);

#endif
