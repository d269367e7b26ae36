/* Pages on disk: a chain of the pool's chunks, in the order in which they were written.
 *
 * A chain has a handle of fixed size however long it is. Each chunk has a checksum, and goes
 * through LZ4 where that pays. Whatever names a chunk holds the stamp that seeds its checksum, so
 * nothing that lay in its place before can pass for it.
 *
 * Cost: one write and one read for each page.
 */
#ifndef SKERRY_STORE_CHUNK_CHAIN_H
#define SKERRY_STORE_CHUNK_CHAIN_H

#include "lib/store/store.h"

/* The last chunks of a chain. A copy can be moved on without harm to the chain. */
typedef struct {
    ChunkId first;
    uint64_t count;
} ChunkCursor;

/* Zeroed, it is empty. It is made of words alone, and a checkpoint holds it as it is. */
typedef struct {
    ChunkCursor chunks;
    ChunkId last;
} ChunkChain;

/* Writes one kind of record, to any number of chains. Set the first two or three fields. */
typedef struct {
    Store *store;
    size_t width;
    bool is_packed;                    /* already, so LZ4 is not tried */
    unsigned raw_chunks_left, raw_run; /* how long to go without trying it */
} ChunkWriter;

/* Writes a page at the end of a chain, and empties it. An empty one is left out. */
skerry_status chain_append(ChunkChain *chain, ChunkWriter *writer, Page *page);

/* Moves all chunks of another chain to the end of this one. */
skerry_status chain_join(ChunkChain *chain, ChunkChain *other, Store *store);

/* Reads the first chunk and moves on. It keeps up to `ahead` of the following ones fetched. */
skerry_status chunks_read(ChunkCursor *chunks, Store *store, size_t ahead, Page *page);

/* Moves past as many chunks as *pairs covers whole, and takes their pairs from that. */
skerry_status chunks_skip(ChunkCursor *chunks, Store *store, uint64_t *pairs);

/* Starts to fetch the first `most` chunks. Those that were fetched already cost little. */
skerry_status chunks_fetch(ChunkCursor chunks, Store *store, size_t most);

/* Gives the first `count` chunks back to the pool. A failure only sets the error. */
void chunks_release(ChunkCursor *chunks, Store *store, uint64_t count);

/* Reads the first chunk of a chain and gives it back. */
skerry_status chain_take(ChunkChain *chain, Store *store, Page *page);

static inline void chain_clear(ChunkChain *chain, Store *store)
{
    chunks_release(&chain->chunks, store, chain->chunks.count);
}

#endif
