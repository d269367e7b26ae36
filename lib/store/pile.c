#include "store/pile.h"

skerry_status pile_add(Pile *pile, ChunkFile *file, Page **page)
{
    Store *store = file->store;
    Page *full = *page;
    if (full->pair_count == 0)
        return SKERRY_OK;
    pile->pair_count += full->pair_count;

    if (pile->last_chunk == 0 && store->kept < store->keep_limit) {
        TRY(store_take_page(store, page));
        full->next = NULL;
        *(pile->last_kept ? &pile->last_kept->next : &pile->first_kept) = full;
        pile->last_kept = full;
        store->kept++;
        return SKERRY_OK;
    }
    full->previous_chunk = pile->last_chunk;
    TRY(chunk_file_write(file, full));
    pile->last_chunk = file->chunks;
    full->pair_count = 0;
    return SKERRY_OK;
}

void pile_clear(Pile *pile, Store *store)
{
    while (pile->first_kept) {
        Page *page = pile->first_kept;
        pile->first_kept = page->next;
        store_return_page(store, page);
        store->kept--;
    }
    *pile = (Pile){0};
}

skerry_status pile_step(PileWalk *walk, Page *staging, Block *block)
{
    const Page *page = walk->kept;
    if (page) {
        walk->kept = page->next;
    } else if (walk->chunk > 0) {
        TRY(chunk_file_read(walk->file, walk->chunk, staging));
        page = staging;
        walk->chunk = page->previous_chunk;
    }
    *block = page ? (Block){page->pairs, page->pair_count / walk->file->width} : (Block){0};
    return SKERRY_OK;
}
