#include "store/spool.h"

#include <string.h>

skerry_status spool_write(Spool *spool, const Pair *records, size_t count)
{
    Store *store = spool->file.store;
    if (!spool->tail && count > 0)
        TRY(store_take_page(store, &spool->tail));
    spool->count += count;
    for (size_t left = count * spool->file.width; left > 0;) {
        if (spool->tail->pair_count == store_page_pairs(store))
            TRY(pile_add(&spool->pile, &spool->file, &spool->tail));
        Page *tail = spool->tail;
        size_t pairs = min_u64(left, store_page_pairs(store) - tail->pair_count);
        memcpy(tail->pairs + tail->pair_count, records, pairs * sizeof(Pair));
        tail->pair_count += pairs;
        records += pairs;
        left -= pairs;
    }
    return SKERRY_OK;
}

/* The spool has its file to itself, so its chunks are all those there, in order. */
skerry_status spool_read(Spool *spool, Block *block)
{
    Store *store = spool->file.store;
    store_return_page(store, spool->lent);
    spool->lent = NULL;
    *block = (Block){0};

    if (spool->pile.first_kept) {
        spool->lent = spool->pile.first_kept;
        spool->pile.first_kept = spool->lent->next;
        store->kept--;
    } else if (spool->chunks_read < spool->file.chunks) {
        TRY(store_take_page(store, &spool->lent));
        TRY(chunk_file_read(&spool->file, ++spool->chunks_read, spool->lent));
    } else if (spool->tail) {
        spool->lent = spool->tail;
        spool->tail = NULL;
    } else {
        spool_clear(spool);
        return SKERRY_OK;
    }
    *block = (Block){spool->lent->pairs, spool->lent->pair_count / spool->file.width};
    return SKERRY_OK;
}

skerry_status spool_step(SpoolWalk *walk, Block *block)
{
    Spool *spool = walk->spool;
    const Page *page = walk->kept;
    if (page) {
        walk->kept = page->next;
    } else if (walk->chunks_read < spool->file.chunks) {
        if (!walk->staging)
            TRY(store_take_page(spool->file.store, &walk->staging));
        TRY(chunk_file_read(&spool->file, ++walk->chunks_read, walk->staging));
        page = walk->staging;
    } else if (!walk->tail_read) {
        walk->tail_read = true;
        page = spool->tail;
    }
    *block = page ? (Block){page->pairs, page->pair_count / spool->file.width} : (Block){0};
    return SKERRY_OK;
}

void spool_walk_end(SpoolWalk *walk)
{
    if (walk->staging)
        store_return_page(walk->spool->file.store, walk->staging);
    *walk = (SpoolWalk){0};
}

void spool_clear(Spool *spool)
{
    Store *store = spool->file.store;
    store_return_page(store, spool->lent);
    store_return_page(store, spool->tail);
    pile_clear(&spool->pile, store);
    chunk_file_delete(&spool->file);
    *spool = spool_make(store, spool->file.width);
}
