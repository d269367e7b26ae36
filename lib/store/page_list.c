#include "lib/store/page_list.h"

skerry_status page_list_add(PageList *list, ChunkFile *file, Page **page)
{
    Store *store = file->store;
    Page *full = *page;
    if (full->pair_count == 0)
        return SKERRY_OK;
    list->pair_count += full->pair_count;

    if (store->cached_pages < store->cache_limit) {
        TRY(store_take_page(store, page));
        full->next = list->cached;
        list->cached = full;
        store->cached_pages++;
        return SKERRY_OK;
    }
    full->previous_file = list->last.file;
    full->previous_chunk = list->last.chunk;
    TRY(chunk_file_write(file, full));
    list->last = (ChunkPlace){file->segment.id, file->segment.chunks};
    hint_chain_add(&list->chain, &store->hints, file->newest);
    full->pair_count = 0;
    return SKERRY_OK;
}

void page_list_release(PageList *list, Store *store)
{
    store_return_cached(store, list->cached);
    hint_chain_free(&list->chain, &store->hints);
    *list = (PageList){.pair_count = list->pair_count};
}

/* A page list with nothing to fetch counts as a chunk, which bounds the search. */
void page_list_expect(Store *store, const PageList *first, const PageList *end)
{
    for (size_t left = PAGES_AHEAD; first < end && left > 0; first++) {
        uint32_t hint = first->chain.first;
        left -= max_u64(hints_fetch(&store->hints, &store->cache, &hint, left), 1);
    }
}

void page_list_save(Serialiser *serialiser, const PageList *list, const Pair *loose,
                    size_t loose_pairs)
{
    uint64_t cached_pairs = 0;
    for (const Page *page = list->cached; page; page = page->next)
        cached_pairs += page->pair_count;
    uint64_t words[] = {list->last.file, list->last.chunk, list->pair_count - cached_pairs,
                        cached_pairs + loose_pairs};
    serialiser_own(serialiser, words, sizeof words);
    for (const Page *page = list->cached; page; page = page->next)
        serialiser_save_pairs(serialiser, page->pairs, page->pair_count);
    serialiser_save_pairs(serialiser, loose, loose_pairs);
}

static skerry_status load_pages(Serialiser *serialiser, PageList *list, ChunkFile *file,
                                uint64_t pairs, Page **page)
{
    while (pairs > 0) {
        (*page)->pair_count = min_u64(pairs, store_page_pairs(file->store));
        pairs -= (*page)->pair_count;
        serialiser_own(serialiser, (*page)->pairs, (*page)->pair_count * sizeof(Pair));
        TRY(serialiser_status(serialiser));
        TRY(page_list_add(list, file, page));
    }
    return serialiser_status(serialiser);
}

skerry_status page_list_load(Serialiser *serialiser, PageList *list, ChunkFile *file)
{
    uint64_t words[4];
    serialiser_own(serialiser, words, sizeof words);
    *list = (PageList){.last = {words[0], words[1]}, .pair_count = words[2]};
    Page *page = NULL;
    TRY(store_take_page(file->store, &page));
    skerry_status status = load_pages(serialiser, list, file, words[3], &page);
    store_return_page(file->store, page);
    return status;
}

static void enter_page_list(PageListWalk *walk, const PageList *list)
{
    walk->cached = list->cached;
    walk->place = list->last;
    walk->chain = list->chain;
    walk->ahead = list->chain.first;
    if (hints_fetch(&walk->store->hints, &walk->store->cache, &walk->ahead, PAGES_AHEAD) > 0)
        page_list_expect(walk->store, list, walk->end);
}

static skerry_status step_on_disk(PageListWalk *walk, Page *page)
{
    FileSpan hint = hint_chain_step(&walk->chain, &walk->store->hints);
    if (hint.bytes > 0)
        hints_fetch(&walk->store->hints, &walk->store->cache, &walk->ahead, 1);
    TRY(chunk_read_hinted(walk->store, walk->width, walk->place, hint, page));
    walk->place = (ChunkPlace){page->previous_file, page->previous_chunk};
    return SKERRY_OK;
}

skerry_status page_list_step(PageListWalk *walk, Page *staging, Block *block)
{
    for (; !walk->cached && walk->place.chunk == 0 && walk->next < walk->end; walk->next++)
        enter_page_list(walk, walk->next);
    const Page *page = walk->cached;
    if (page) {
        walk->cached = page->next;
    } else if (walk->place.chunk > 0) {
        TRY(step_on_disk(walk, staging));
        page = staging;
    }
    *block = page ? (Block){page->pairs, page->pair_count / walk->width} : (Block){0};
    return SKERRY_OK;
}
