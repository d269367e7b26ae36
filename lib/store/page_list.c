#include "lib/store/page_list.h"

#include "lib/store/migration.h"

skerry_status page_list_add(PageList *list, ChunkWriter *writer, Page **page)
{
    Store *store = writer->store;
    Page *full = *page;
    list->pair_count += full->pair_count;
    if (full->pair_count == 0 || store->cached_pages >= store->cache_limit)
        return chain_append(&list->chain, writer, full);
    TRY(store_take_page(store, page));
    full->next = list->cached;
    list->cached = full;
    store->cached_pages++;
    return SKERRY_OK;
}

skerry_status page_list_take(PageList *list, Store *store, Page **page)
{
    (*page)->pair_count = (*page)->note = 0;
    if (list->cached) {
        store_return_page(store, *page);
        *page = list->cached;
        list->cached = (*page)->next;
        store->cached_pages--;
    } else if (list->chain.chunks.count > 0) {
        TRY(chain_take(&list->chain, store, *page));
    }
    list->pair_count -= (*page)->pair_count;
    return SKERRY_OK;
}

skerry_status page_list_join(PageList *list, PageList *other, Store *store)
{
    TRY(chain_join(&list->chain, &other->chain, store));
    Page **end = &other->cached;
    while (*end)
        end = &(*end)->next;
    *end = list->cached;
    list->cached = other->cached;
    list->pair_count += other->pair_count;
    *other = (PageList){0};
    return SKERRY_OK;
}

void page_list_release(PageList *list, Store *store)
{
    store_return_cached(store, list->cached);
    chain_clear(&list->chain, store);
    *list = (PageList){.pair_count = list->pair_count};
}

/* A page list with nothing to fetch counts as a chunk, which bounds the search. */
void page_list_expect(Store *store, const PageList *first, const PageList *end)
{
    for (size_t left = PAGES_AHEAD; first < end && left > 0; first++) {
        if (chunks_fetch(first->chain.chunks, store, left) != SKERRY_OK)
            return;
        left -= clamp_u64(first->chain.chunks.count, 1, left);
    }
}

/* Returns its pairs. */
static uint64_t save_page(Serialiser *serialiser, const Page *page)
{
    serialiser_own_word(serialiser, page->pair_count);
    serialiser_own_word(serialiser, page->note);
    serialiser_save_pairs(serialiser, page->pairs, page->pair_count);
    return page->pair_count;
}

void page_list_save(Serialiser *serialiser, const PageList *list, const Page *loose)
{
    PageList on_disk = *list;
    for (const Page *page = list->cached; page; page = page->next)
        on_disk.pair_count -= save_page(serialiser, page);
    if (loose && loose->pair_count > 0)
        save_page(serialiser, loose);
    serialiser_own_word(serialiser, 0);
    serialiser_own(serialiser, &on_disk.chain, sizeof on_disk.chain);
    serialiser_own_word(serialiser, on_disk.pair_count);
}

typedef struct {
    PageList *list;
    ChunkWriter *writer;
    Page *page;
} Loading;

static skerry_status load_pages(Serialiser *serialiser, Loading *to)
{
    while ((to->page->pair_count = serialiser_own_word(serialiser, 0)) > 0) {
        if (to->page->pair_count > store_page_pairs(to->writer->store))
            return serialiser_damaged(serialiser);
        to->page->note = serialiser_own_word(serialiser, 0);
        serialiser_own(serialiser, to->page->pairs, to->page->pair_count * sizeof(Pair));
        TRY(page_list_add(to->list, to->writer, &to->page));
    }
    PageList on_disk = {0};
    serialiser_own(serialiser, &on_disk.chain, sizeof on_disk.chain);
    on_disk.pair_count = serialiser_own_word(serialiser, 0);
    TRY(serialiser_status(serialiser));
    return page_list_join(to->list, &on_disk, to->writer->store);
}

static skerry_status add_pairs(void *state, const Pair *pairs, size_t count)
{
    Loading *to = state;
    for (size_t i = 0; i < count; i++) {
        to->page->pairs[to->page->pair_count++] = pairs[i];
        if (to->page->pair_count == store_page_pairs(to->writer->store))
            TRY(page_list_add(to->list, to->writer, &to->page));
    }
    return SKERRY_OK;
}

/* A list that was released has pairs, and no chunk. */
static skerry_status load_version_1(Serialiser *serialiser, Loading *to)
{
    struct {
        uint64_t file, chunk, pairs_on_disk, pairs_here;
    } old;
    serialiser_own(serialiser, &old, sizeof old);
    to->list->pair_count += old.chunk == 0 ? old.pairs_on_disk : 0;
    TRY(migration_copy_list((OldChunks){to->writer->store, to->writer->width, add_pairs, to},
                            old.file, old.chunk));
    TRY(serialiser_load_records(serialiser, old.pairs_here, 1, add_pairs, to));
    TRY(page_list_add(to->list, to->writer, &to->page));
    return serialiser_status(serialiser);
}

skerry_status page_list_load(Serialiser *serialiser, PageList *list, ChunkWriter *writer)
{
    Loading to = {list, writer, NULL};
    TRY(store_take_page(writer->store, &to.page));
    skerry_status status = (serialiser->version < 2 ? load_version_1 : load_pages)(serialiser, &to);
    store_return_page(writer->store, to.page);
    return status;
}

skerry_status page_list_step(PageListWalk *walk, Page *staging, Block *block)
{
    for (; !walk->cached && walk->chunks.count == 0 && walk->next < walk->end; walk->next++) {
        walk->cached = walk->next->cached;
        walk->chunks = walk->next->chain.chunks;
        if (walk->chunks.count > 0)
            page_list_expect(walk->store, walk->next, walk->end);
    }
    const Page *page = walk->cached;
    if (page) {
        walk->cached = page->next;
    } else if (walk->chunks.count > 0) {
        TRY(chunks_read(&walk->chunks, walk->store, PAGES_AHEAD, staging));
        page = staging;
    }
    walk->page = page;
    *block = page ? (Block){page->pairs, page->pair_count / walk->width} : (Block){0};
    return SKERRY_OK;
}

skerry_status page_list_scan(const PageList *list, Store *store, size_t width, Consumer consume,
                             void *state)
{
    PageListWalk walk = {store, width, list, .end = list + 1};
    Page *staging = NULL;
    Block block;
    skerry_status status = store_take_page(store, &staging);
    while (status == SKERRY_OK && (status = page_list_step(&walk, staging, &block)) == SKERRY_OK &&
           block.count > 0)
        status = consume(state, block.records, block.count);
    store_return_page(store, staging);
    return status;
}
