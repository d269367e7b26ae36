#include "store/store.h"

_Static_assert(sizeof(Page) == MAX_WIDTH * sizeof(Pair), "a header must be whole records");

/* With 64 KiB pages, the smallest slab that is sure to contain a huge page. */
enum { SLAB_PAGES = 64 };

size_t store_slab_bytes(size_t page_bytes)
{
    return min_u64(SLAB_PAGES * page_bytes, 4 * MIB);
}

skerry_status store_open(Store *store)
{
    store->planes = budget_alloc(store->budget, store->page_bytes);
    store->packed = budget_alloc(store->budget, store->page_bytes);
    return store->planes && store->packed ? SKERRY_OK : SKERRY_ERROR_MEMORY;
}

void store_close(Store *store)
{
    reaper_stop(&store->reaper);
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
    size_t bytes = store_slab_bytes(store->page_bytes);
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
}
