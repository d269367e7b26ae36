#include "lib/store/store.h"

#include <assert.h>

#include "lib/store/h5.h"

/* Pages come from slabs, so AddressSanitizer has to be told which are free. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes) ((void)0)
#endif

_Static_assert(sizeof(Page) == MAX_WIDTH * sizeof(Pair), "a header must be whole records");

/* With 64 KiB pages, the smallest slab that is sure to contain a huge page. */
enum { SLAB_PAGES = 64 };

/* The hints then cover 2 GiB of a rank's page lists with pages of 64 KiB, and 32 GiB with 256 KiB.
 * Small pages come with a buffer that has little to spare. */
enum { MOST_HINT_PAGES = 8, LEAST_PAGE_FOR_MOST_HINTS = 32 << 10 };

static size_t slab_bytes(size_t page_bytes)
{
    return min_u64(SLAB_PAGES * page_bytes, 4 * MIB);
}

static size_t hint_bytes(size_t page_bytes)
{
    return MOST_HINT_PAGES * page_bytes * min_u64(page_bytes, LEAST_PAGE_FOR_MOST_HINTS) /
           LEAST_PAGE_FOR_MOST_HINTS;
}

size_t store_slab_bytes(size_t page_bytes)
{
    return slab_bytes(page_bytes) + hint_bytes(page_bytes);
}

skerry_status store_open(Store *store)
{
    store->cache = (PageCache){
        .scratch = store->scratch, .error = store->budget->error, .drops = store->drops_cache};
    store->planes = budget_alloc(store->budget, store->page_bytes);
    store->packed = budget_alloc(store->budget, store->page_bytes);
    if (!store->planes || !store->packed)
        return SKERRY_ERROR_MEMORY;
    return hints_open(&store->hints, store->budget, store->rank, hint_bytes(store->page_bytes));
}

void store_close(Store *store)
{
    for (size_t i = 0; i < OPEN_READ_FILES; i++)
        store_close_chunks(&store->reading[i]);
    page_cache_close(&store->cache);
    unlink_thread_stop(&store->unlinker);
    budget_free(store->budget, store->hints.at);
    budget_free(store->budget, store->released);
    while (store->slabs) {
        Page *slab = store->slabs;
        store->slabs = slab->next;
        budget_free(store->budget, slab);
    }
    budget_free(store->budget, store->planes);
    budget_free(store->budget, store->packed);
    *store = (Store){0};
}

/* A slab starts with a bare header that links it to the one before. */
static skerry_status add_slab(Store *store)
{
    size_t bytes = slab_bytes(store->page_bytes);
    Page *slab = budget_alloc(store->budget, sizeof(Page) + bytes);
    if (!slab)
        return SKERRY_ERROR_MEMORY;
    slab->next = store->slabs;
    store->slabs = slab;
    store->fresh = (char *)slab->pairs;
    store->fresh_end = store->fresh + bytes;
    return SKERRY_OK;
}

skerry_status store_take_page(Store *store, Page **page)
{
    if (store->free_pages) {
        *page = store->free_pages;
        ASAN_UNPOISON_MEMORY_REGION(*page, store->page_bytes);
        store->free_pages = (*page)->next;
    } else {
        if (store->fresh == store->fresh_end)
            TRY(add_slab(store));
        *page = (void *)store->fresh;
        store->fresh += store->page_bytes;
        store->pages_made++;
    }
    **page = (Page){0};
    return SKERRY_OK;
}

void store_return_page(Store *store, Page *page)
{
    if (!page)
        return;
    page->next = store->free_pages;
    store->free_pages = page;
    ASAN_POISON_MEMORY_REGION(page, store->page_bytes);
}

void store_return_cached(Store *store, Page *first)
{
    for (Page *next = NULL; first; first = next) {
        next = first->next;
        store_return_page(store, first);
        assert(store->cached_pages > 0);
        store->cached_pages--;
    }
}

skerry_status store_failed(const Store *store, uint64_t id, const char *action)
{
    return scratch_failed(store->budget->error, action, store_path(store, id).text);
}

bool store_close_chunks(OpenChunks *open)
{
    bool closed = h5_close(open->file, open->dataset);
    *open = (OpenChunks){0};
    return closed;
}

void store_count_bytes(Store *store, uint64_t bytes)
{
    store->scratch_bytes += bytes;
    store->peak_scratch_bytes =
        max_u64(store->peak_scratch_bytes, store->scratch_bytes + store->unlinker.pending_bytes);
}

static void delete_file(Store *store, uint64_t id, uint64_t bytes)
{
    page_cache_forget(&store->cache, id);
    unlink_thread_delete(&store->unlinker, store_path(store, id).text, bytes);
    store->scratch_bytes -= bytes;
}

/* A job that has failed makes no further checkpoint, so it need note nothing down. */
void store_release_file(Store *store, uint64_t id, uint64_t bytes)
{
    for (size_t i = 0; i < OPEN_READ_FILES; i++)
        if (store->reading[i].id == id)
            store_close_chunks(&store->reading[i]);
    if (id >> FILE_RANK_BITS > store->pinned_serial) {
        delete_file(store, id, bytes);
    } else if (store->budget->error->status == SKERRY_OK) {
        Pair *longer =
            budget_grow(store->budget, store->released, (store->released_count + 1) * sizeof(Pair));
        if (!longer)
            return;
        store->released = longer;
        store->released[store->released_count++] = (Pair){id, bytes};
    }
}

void store_delete_released(Store *store)
{
    for (size_t i = 0; i < store->released_count; i++)
        delete_file(store, store->released[i].key, store->released[i].value);
    budget_free(store->budget, store->released);
    store->released = NULL;
    store->released_count = 0;
}
