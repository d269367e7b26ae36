#include "lib/store/chunk_chain.h"

#include <assert.h>
#include <string.h>

#include "lib/base/checksum.h"
#include "lib/store/codec.h"

enum {
    /* After each chunk that does not compress, the run of untried ones doubles up to this. */
    MAX_RAW_RUN = 255,
    FETCHES_PER_WINDOW = 4 /* a reader tops up what is fetched so often while it reads that much */
};

static Codec codec_of(const Store *store, size_t width)
{
    return (Codec){store->page_bytes, width * sizeof(Pair), store->planes};
}

static size_t filled_bytes(const Page *page)
{
    return sizeof *page + page->pair_count * sizeof(Pair);
}

static uint64_t checksum_of(const Page *page, uint32_t stamp)
{
    return checksum(&page->pair_count, filled_bytes(page) - sizeof page->checksum, stamp);
}

/* Returns the size of the chunk in store->packed, or 0 if it is better stored raw. */
static size_t pack(ChunkWriter *writer, Page *page)
{
    const Store *store = writer->store;
    size_t raw_bytes = filled_bytes(page);
    if (!store->compress || writer->is_packed || raw_bytes < SECTOR_BYTES)
        return 0;
    if (writer->raw_chunks_left > 0) {
        writer->raw_chunks_left--;
        return 0;
    }
    memset((char *)page + raw_bytes, 0, store->page_bytes - raw_bytes);
    size_t bytes =
        codec_pack(codec_of(store, writer->width), page, store->packed, raw_bytes / 4 * 3);
    writer->raw_run = bytes ? 0 : (unsigned)min_u64(2 * writer->raw_run + 1, MAX_RAW_RUN);
    writer->raw_chunks_left = writer->raw_run;
    return bytes;
}

skerry_status chain_append(ChunkChain *chain, ChunkWriter *writer, Page *page)
{
    Store *store = writer->store;
    assert(page->pair_count <= store_page_pairs(store));
    if (page->pair_count == 0)
        return SKERRY_OK;
    ChunkLink link = {.stamp = pool_stamp(&store->pool), .pairs = (uint16_t)page->pair_count};
    page->next = NULL;
    page->checksum = checksum_of(page, link.stamp);
    size_t packed_bytes = pack(writer, page);
    size_t bytes = packed_bytes ? packed_bytes : filled_bytes(page);
    char *data = packed_bytes ? store->packed : (char *)page;
    memset(data + bytes, 0, pool_padded_bytes(store->page_bytes, bytes) - bytes);
    link.bytes = bytes & 0xffffff;
    link.width = packed_bytes ? writer->width & 0xf : 0;

    ChunkChain added = {.chunks.count = 1};
    TRY(pool_write(&store->pool, link, data, &added.last));
    added.chunks.first = added.last;
    store->spilled_bytes += bytes;
    store->uncompressed_bytes += filled_bytes(page);
    page->pair_count = page->note = 0;
    return chain_join(chain, &added, store);
}

skerry_status chain_join(ChunkChain *chain, ChunkChain *other, Store *store)
{
    if (other->chunks.count == 0)
        return SKERRY_OK;
    if (chain->chunks.count == 0)
        chain->chunks.first = other->chunks.first;
    else
        TRY(pool_set_next(&store->pool, chain->last, other->chunks.first));
    chain->chunks.count += other->chunks.count;
    chain->last = other->last;
    *other = (ChunkChain){0};
    return SKERRY_OK;
}

skerry_status chunks_fetch(ChunkCursor chunks, Store *store, size_t most)
{
    for (uint64_t left = min_u64(chunks.count, most); left > 0; left--) {
        ChunkLink link;
        FileSpan span;
        TRY(pool_find(&store->pool, chunks.first, &link, &span));
        if (!link.fetched) {
            page_cache_fetch(&store->pool.cache, span);
            TRY(pool_set_fetched(&store->pool, chunks.first, true));
        }
        chunks.first = link.next;
    }
    return SKERRY_OK;
}

skerry_status chunks_read(ChunkCursor *chunks, Store *store, size_t ahead, Page *page)
{
    assert(chunks->count > 0);
    ChunkPool *pool = &store->pool;
    ChunkId chunk = chunks->first;
    ChunkLink link;
    FileSpan span;
    TRY(pool_find(pool, chunk, &link, &span));
    TRY(pool_set_fetched(pool, chunk, false));
    *chunks = (ChunkCursor){link.next, chunks->count - 1};
    if (!link.fetched || chunks->count % (ahead / FETCHES_PER_WINDOW + 1) == 0)
        TRY(chunks_fetch(*chunks, store, ahead));

    TRY(page_cache_read(&pool->cache, span, link.width ? store->packed : page));
    page_cache_drop(&pool->cache, span);
    store->read_bytes += span.bytes;
    bool sound =
        !link.width || codec_unpack(codec_of(store, link.width), store->packed, span.bytes, page);
    return sound && page->pair_count == link.pairs &&
                   page->checksum == checksum_of(page, chunk.stamp)
               ? SKERRY_OK
               : pool_damaged(pool, chunk.file);
}

skerry_status chunks_skip(ChunkCursor *chunks, Store *store, uint64_t *pairs)
{
    while (chunks->count > 0 && *pairs > 0) {
        ChunkLink link;
        TRY(pool_find(&store->pool, chunks->first, &link, &(FileSpan){0}));
        if (link.pairs > *pairs)
            break;
        *pairs -= link.pairs;
        *chunks = (ChunkCursor){link.next, chunks->count - 1};
    }
    return SKERRY_OK;
}

/* A job that has failed writes nothing more, so it need give nothing back. */
void chunks_release(ChunkCursor *chunks, Store *store, uint64_t count)
{
    assert(count <= chunks->count);
    chunks->count -= count;
    for (; count > 0 && store->budget->error->status == SKERRY_OK; count--)
        pool_release(&store->pool, chunks->first, &chunks->first);
}

skerry_status chain_take(ChunkChain *chain, Store *store, Page *page)
{
    ChunkCursor rest = chain->chunks;
    TRY(chunks_read(&rest, store, PAGES_AHEAD, page));
    chunks_release(&chain->chunks, store, 1);
    return store->budget->error->status;
}
