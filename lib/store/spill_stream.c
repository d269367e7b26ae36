#include "lib/store/spill_stream.h"

#include <assert.h>
#include <string.h>

#include "lib/store/migration.h"

static skerry_status spill_tail(SpillStream *spill)
{
    return spill->tail ? chain_append(&spill->chain, &spill->writer, spill->tail) : SKERRY_OK;
}

static skerry_status pass_tail(SpillStream *spill)
{
    Store *store = spill->writer.store;
    Page *full = spill->tail;
    if (spill->chain.chunks.count > 0 || store->cached_pages >= store->cache_limit)
        return spill_tail(spill);
    TRY(store_take_page(store, &spill->tail));
    full->next = NULL;
    *(spill->first_cached ? &spill->last_cached->next : &spill->first_cached) = full;
    spill->last_cached = full;
    store->cached_pages++;
    return SKERRY_OK;
}

static skerry_status write_pairs(void *state, const Pair *pairs, size_t count)
{
    SpillStream *spill = state;
    Store *store = spill->writer.store;
    if (!spill->tail && count > 0)
        TRY(store_take_page(store, &spill->tail));
    while (count > 0) {
        if (spill->tail->pair_count == store_page_pairs(store))
            TRY(pass_tail(spill));
        Page *tail = spill->tail;
        size_t taken = min_u64(count, store_page_pairs(store) - tail->pair_count);
        memcpy(tail->pairs + tail->pair_count, pairs, taken * sizeof(Pair));
        tail->pair_count += taken;
        pairs += taken;
        count -= taken;
    }
    return SKERRY_OK;
}

skerry_status spill_write(SpillStream *spill, const Pair *records, size_t count)
{
    spill->count += count;
    return write_pairs(spill, records, count * spill->writer.width);
}

static skerry_status take_chain(SpillStream *spill, ChunkChain *chain)
{
    if (chain->chunks.count > 0)
        TRY(spill_tail(spill));
    return chain_join(&spill->chain, chain, spill->writer.store);
}

skerry_status spill_append(SpillStream *spill, SpillStream *other)
{
    if (spill->count == 0) {
        spill_clear(spill);
        *spill = *other;
        *other = spill_make(spill->writer.store, spill->writer.width);
        return SKERRY_OK;
    }
    assert(other->unread.count == 0);
    spill->count += other->count;
    for (const Page *page = other->first_cached; page; page = page->next)
        TRY(write_pairs(spill, page->pairs, page->pair_count));
    TRY(take_chain(spill, &other->chain));
    if (other->tail)
        TRY(write_pairs(spill, other->tail->pairs, other->tail->pair_count));
    spill_clear(other);
    return SKERRY_OK;
}

skerry_status spill_evict(SpillStream *spill)
{
    Store *store = spill->writer.store;
    ChunkChain front = {0};
    assert(!spill->lent);
    while (spill->first_cached) {
        Page *page = spill->first_cached;
        spill->first_cached = page->next;
        skerry_status status = chain_append(&front, &spill->writer, page);
        page->next = NULL;
        store_return_cached(store, page);
        TRY(status);
    }
    TRY(chain_join(&front, &spill->chain, store));
    spill->chain = front;
    TRY(spill_tail(spill));
    store_return_page(store, spill->tail);
    spill->tail = NULL;
    return SKERRY_OK;
}

skerry_status spill_refill(SpillStream *spill)
{
    Store *store = spill->writer.store;
    if (spill->unread.count > 0)
        return SKERRY_OK;
    store_return_page(store, spill->lent);
    spill->lent = NULL;

    if (spill->first_cached) {
        spill->lent = spill->first_cached;
        spill->first_cached = spill->lent->next;
        store->cached_pages--;
    } else if (spill->chain.chunks.count > 0) {
        TRY(store_take_page(store, &spill->lent));
        TRY(chain_take(&spill->chain, store, spill->lent));
    } else if (spill->tail && spill->tail->pair_count > 0) {
        spill->lent = spill->tail;
        spill->tail = NULL;
    } else {
        spill_clear(spill);
        return SKERRY_OK;
    }
    spill->unread = (Block){spill->lent->pairs, spill->lent->pair_count / spill->writer.width};
    return SKERRY_OK;
}

skerry_status spill_read(SpillStream *spill, Block *block)
{
    *block = (Block){0};
    TRY(spill_refill(spill));
    *block = spill->unread;
    spill->unread = (Block){0};
    return SKERRY_OK;
}

static skerry_status save(Serialiser *serialiser, SpillStream *spill)
{
    size_t unread_pairs = spill->unread.count * spill->writer.width;
    uint64_t front_pairs = unread_pairs;
    for (const Page *page = spill->first_cached; page; page = page->next)
        front_pairs += page->pair_count;
    serialiser_own_word(serialiser, front_pairs);
    TRY(serialiser_save_pairs(serialiser, spill->unread.records, unread_pairs));
    for (const Page *page = spill->first_cached; page; page = page->next)
        TRY(serialiser_save_pairs(serialiser, page->pairs, page->pair_count));
    serialiser_own(serialiser, &spill->chain, sizeof spill->chain);
    serialiser_own_word(serialiser, spill->tail ? spill->tail->pair_count : 0);
    return spill->tail
               ? serialiser_save_pairs(serialiser, spill->tail->pairs, spill->tail->pair_count)
               : serialiser_status(serialiser);
}

static skerry_status load_chain(Serialiser *serialiser, SpillStream *spill)
{
    if (serialiser->version < 2)
        return migration_copy_files(
            serialiser, (OldChunks){spill->writer.store, spill->writer.width, write_pairs, spill});
    ChunkChain chain;
    serialiser_own(serialiser, &chain, sizeof chain);
    TRY(serialiser_status(serialiser));
    return take_chain(spill, &chain);
}

static skerry_status load(Serialiser *serialiser, SpillStream *spill)
{
    TRY(serialiser_load_records(serialiser, serialiser_own_word(serialiser, 0), 1, write_pairs,
                                spill));
    TRY(load_chain(serialiser, spill));
    TRY(serialiser_load_records(serialiser, serialiser_own_word(serialiser, 0), 1, write_pairs,
                                spill));
    return serialiser_status(serialiser);
}

skerry_status spill_serialise(Serialiser *serialiser, SpillStream *spill)
{
    if (!serialiser->own)
        return SKERRY_OK;
    serialiser_sum(serialiser, &spill->count);
    return (serialiser->loading ? load : save)(serialiser, spill);
}

skerry_status spill_step(SpillWalk *walk, Block *block)
{
    SpillStream *spill = walk->spill;
    Store *store = spill->writer.store;
    for (; walk->cached && walk->skipped_pairs >= walk->cached->pair_count;
         walk->cached = walk->cached->next)
        walk->skipped_pairs -= walk->cached->pair_count;
    if (!walk->cached)
        TRY(chunks_skip(&walk->chunks, store, &walk->skipped_pairs));

    const Page *page = walk->cached;
    if (page) {
        walk->cached = page->next;
    } else if (walk->chunks.count > 0) {
        if (!walk->staging)
            TRY(store_take_page(store, &walk->staging));
        TRY(chunks_read(&walk->chunks, store, PAGES_AHEAD, walk->staging));
        page = walk->staging;
    } else if (!walk->tail_read) {
        walk->tail_read = true;
        page = spill->tail;
    }
    *block = (Block){0};
    if (page)
        *block = (Block){page->pairs + walk->skipped_pairs,
                         (page->pair_count - walk->skipped_pairs) / spill->writer.width};
    walk->skipped_pairs = 0;
    return SKERRY_OK;
}

void spill_walk_end(SpillWalk *walk)
{
    if (walk->staging)
        store_return_page(walk->spill->writer.store, walk->staging);
    *walk = (SpillWalk){0};
}

void spill_clear(SpillStream *spill)
{
    Store *store = spill->writer.store;
    store_return_page(store, spill->lent);
    store_return_page(store, spill->tail);
    store_return_cached(store, spill->first_cached);
    chain_clear(&spill->chain, store);
    *spill = spill_make(store, spill->writer.width);
}
