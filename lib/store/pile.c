#include "lib/store/pile.h"

skerry_status pile_add(Pile *pile, ChunkFile *file, Page **page)
{
    Store *store = file->store;
    Page *full = *page;
    if (full->pair_count == 0)
        return SKERRY_OK;
    pile->pair_count += full->pair_count;

    if (store->kept < store->keep_limit) {
        TRY(store_take_page(store, page));
        full->next = pile->kept;
        pile->kept = full;
        store->kept++;
        return SKERRY_OK;
    }
    full->previous_file = pile->last.file;
    full->previous_chunk = pile->last.chunk;
    TRY(chunk_file_write(file, full));
    pile->last = (ChunkPlace){file->segment.id, file->segment.chunks};
    trail_add(&pile->trail, store, file->newest);
    full->pair_count = 0;
    return SKERRY_OK;
}

void pile_release(Pile *pile, Store *store)
{
    store_return_kept(store, pile->kept);
    trail_free(&pile->trail, &store->hints);
    *pile = (Pile){.pair_count = pile->pair_count};
}

/* A pile with nothing to fetch counts as a chunk, which bounds the search. */
void pile_expect(Store *store, const Pile *first, const Pile *end)
{
    for (size_t left = PAGES_AHEAD; first < end && left > 0; first++) {
        uint32_t hint = first->trail.first;
        left -= max_u64(hints_fetch(store, &hint, left), 1);
    }
}

void pile_save(Archive *archive, const Pile *pile, const Pair *loose, size_t loose_pairs)
{
    uint64_t kept_pairs = 0;
    for (const Page *page = pile->kept; page; page = page->next)
        kept_pairs += page->pair_count;
    uint64_t words[] = {pile->last.file, pile->last.chunk, pile->pair_count - kept_pairs,
                        kept_pairs + loose_pairs};
    archive_own(archive, words, sizeof words);
    for (const Page *page = pile->kept; page; page = page->next)
        archive_save_pairs(archive, page->pairs, page->pair_count);
    archive_save_pairs(archive, loose, loose_pairs);
}

static skerry_status load_pages(Archive *archive, Pile *pile, ChunkFile *file, uint64_t pairs,
                                Page **page)
{
    while (pairs > 0) {
        (*page)->pair_count = min_u64(pairs, store_page_pairs(file->store));
        pairs -= (*page)->pair_count;
        archive_own(archive, (*page)->pairs, (*page)->pair_count * sizeof(Pair));
        TRY(archive_status(archive));
        TRY(pile_add(pile, file, page));
    }
    return archive_status(archive);
}

skerry_status pile_load(Archive *archive, Pile *pile, ChunkFile *file)
{
    uint64_t words[4];
    archive_own(archive, words, sizeof words);
    *pile = (Pile){.last = {words[0], words[1]}, .pair_count = words[2]};
    Page *page = NULL;
    TRY(store_take_page(file->store, &page));
    skerry_status status = load_pages(archive, pile, file, words[3], &page);
    store_return_page(file->store, page);
    return status;
}

static void enter_pile(PileWalk *walk, const Pile *pile)
{
    walk->kept = pile->kept;
    walk->place = pile->last;
    walk->trail = pile->trail;
    walk->ahead = pile->trail.first;
    if (hints_fetch(walk->store, &walk->ahead, PAGES_AHEAD) > 0)
        pile_expect(walk->store, pile, walk->end);
}

static skerry_status step_on_disk(PileWalk *walk, Page *page)
{
    FileSpan hint = trail_step(&walk->trail, walk->store);
    if (hint.bytes > 0)
        hints_fetch(walk->store, &walk->ahead, 1);
    TRY(chunk_read_hinted(walk->store, walk->width, walk->place, hint, page));
    walk->place = (ChunkPlace){page->previous_file, page->previous_chunk};
    return SKERRY_OK;
}

skerry_status pile_step(PileWalk *walk, Page *staging, Block *block)
{
    for (; !walk->kept && walk->place.chunk == 0 && walk->next < walk->end; walk->next++)
        enter_pile(walk, walk->next);
    const Page *page = walk->kept;
    if (page) {
        walk->kept = page->next;
    } else if (walk->place.chunk > 0) {
        TRY(step_on_disk(walk, staging));
        page = staging;
    }
    *block = page ? (Block){page->pairs, page->pair_count / walk->width} : (Block){0};
    return SKERRY_OK;
}
