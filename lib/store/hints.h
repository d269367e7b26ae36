/* Where the chunks of page lists lie in their files.
 *
 * A page list's chunks name each other, so the next is known only when the last has come. With
 * hints they can be fetched ahead, and read without a search of HDF5's index. Hints are in no
 * checkpoint, and their table has a fixed size; a chunk that has none is found through HDF5.
 */
#ifndef SKERRY_STORE_HINTS_H
#define SKERRY_STORE_HINTS_H

#include "lib/base/budget.h"
#include "lib/store/page_cache.h"

enum { HINT_START_BITS = 43, HINT_SIZE_BITS = 20 };

/* Of a chunk that this rank wrote. */
typedef struct {
    uint64_t start : HINT_START_BITS, bytes : HINT_SIZE_BITS, fetched : 1;
    uint32_t serial; /* of the file */
    uint32_t next;
} ChunkHint;

/* Hints are known by their index, and 0 is none. */
typedef struct {
    ChunkHint *at;
    int rank;
    uint32_t capacity, made, first_free;
} ChunkHints;

/* A page list's hints, newest first. Zeroed, it is empty. */
typedef struct {
    uint32_t first;
    uint32_t missed; /* chunks that are newer than the first hint */
} HintChain;

skerry_status hints_open(ChunkHints *hints, Budget *budget, int rank, size_t bytes);

/* Notes a page list's newest chunk, if there is room. */
void hint_chain_add(HintChain *chain, ChunkHints *hints, FileSpan chunk);

/* For a copy of a chain of hints, which follows a walk: moves on by a chunk, and returns where that
 * lies if it is known. */
FileSpan hint_chain_step(HintChain *chain, ChunkHints *hints);

/* Fetches the chunks of up to `most` hints from *hint on, and moves that past them. Returns their
 * number. */
size_t hints_fetch(ChunkHints *hints, PageCache *cache, uint32_t *hint, size_t most);

void hint_chain_free(HintChain *chain, ChunkHints *hints);

#endif
