#include "lib/store/store.h"

#include <assert.h>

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

/* The pool's cache then has the links of 2 GiB of chunks with pages of 64 KiB, and of 30 GiB with
 * 256 KiB. Small pages come with a buffer that has little to spare. */
enum { MOST_LINK_PAGES = 16, LEAST_PAGE_FOR_MOST_LINKS = 16 << 10 };

static size_t slab_bytes(size_t page_bytes)
{
    return min_u64(SLAB_PAGES * page_bytes, 4 * MIB);
}

static size_t link_bytes(size_t page_bytes)
{
    return MOST_LINK_PAGES * page_bytes * min_u64(page_bytes, LEAST_PAGE_FOR_MOST_LINKS) /
           LEAST_PAGE_FOR_MOST_LINKS;
}

size_t store_slab_bytes(size_t page_bytes)
{
    return slab_bytes(page_bytes) + link_bytes(page_bytes);
}

skerry_status store_open(Store *store)
{
    store->pool = (ChunkPool){
        store->budget,
        {.scratch = store->scratch, .error = store->budget->error, .drops = store->drops_cache},
        store->rank,
        .chunk_bytes = store->page_bytes};
    store->planes = budget_alloc(store->budget, store->page_bytes);
    store->packed = budget_alloc(store->budget, store->page_bytes);
    if (!store->planes || !store->packed)
        return SKERRY_ERROR_MEMORY;
    return pool_open(&store->pool, link_bytes(store->page_bytes));
}

static void free_slabs(Store *store)
{
    while (store->slabs) {
        Page *slab = store->slabs;
        store->slabs = slab->next;
        budget_free(store->budget, slab);
    }
}

void store_close(Store *store)
{
    pool_close(&store->pool);
    free_slabs(store);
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

void store_free_pages(Store *store)
{
    uint64_t in_use = store->pages_made;
    for (Page *page = store->free_pages; page; page = page->next, in_use--)
        ASAN_UNPOISON_MEMORY_REGION(page, store->page_bytes);
    assert(in_use == 0);
    if (in_use > 0)
        return;
    free_slabs(store);
    store->pages_made = 0;
    store->free_pages = NULL;
    store->fresh = store->fresh_end = NULL;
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
