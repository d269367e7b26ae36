#include "lib/store/spill_stream.h"

#include <assert.h>
#include <string.h>

enum { MIN_FILE_CHUNKS = 512 }; /* a smaller file is not worth making */

skerry_status spill_finish_file(SpillStream *spill)
{
    return chunk_file_finish(&spill->file, &spill->segments, 0);
}

static skerry_status spill_tail(SpillStream *spill)
{
    if (!spill->tail || spill->tail->pair_count == 0)
        return SKERRY_OK;
    spill->tail->previous_file = spill->tail->previous_chunk = 0;
    TRY(chunk_file_write(&spill->file, spill->tail));
    spill->tail->pair_count = 0;
    const Segment *segment = &spill->file.segment;
    bool ends = segment->chunks >= MIN_FILE_CHUNKS &&
                segment->pairs >= spill->count * spill->file.width / SPILL_FILES;
    return ends ? spill_finish_file(spill) : SKERRY_OK;
}

static skerry_status pass_tail(SpillStream *spill)
{
    Store *store = spill->file.store;
    Page *full = spill->tail;
    if (spill->segments.count > 0 || spill->file.segment.id ||
        store->cached_pages >= store->cache_limit)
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
    Store *store = spill->file.store;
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
    return write_pairs(spill, records, count * spill->file.width);
}

/* Leaves the list empty. Only the last chunk of a file is ever short. */
static skerry_status take_files(SpillStream *spill, Segments *files)
{
    if (files->count > 0) {
        TRY(spill_tail(spill));
        TRY(spill_finish_file(spill));
    }
    skerry_status status = SKERRY_OK;
    size_t taken = 0;
    while (taken < files->count && status == SKERRY_OK)
        status = segments_add(&spill->segments, spill->file.store, files->at[taken++]);
    files->count -= taken;
    if (files->count > 0)
        memmove(files->at, files->at + taken, files->count * sizeof *files->at);
    return status;
}

skerry_status spill_append(SpillStream *spill, SpillStream *other)
{
    if (spill->count == 0) {
        spill_clear(spill);
        *spill = *other;
        *other = spill_make(spill->file.store, spill->file.width);
        return SKERRY_OK;
    }
    assert(other->unread.count == 0);
    spill->count += other->count;
    for (const Page *page = other->first_cached; page; page = page->next)
        TRY(write_pairs(spill, page->pairs, page->pair_count));
    TRY(spill_finish_file(other));
    TRY(take_files(spill, &other->segments));
    if (other->tail)
        TRY(write_pairs(spill, other->tail->pairs, other->tail->pair_count));
    spill_clear(other);
    return SKERRY_OK;
}

static skerry_status lend_chunk(SpillStream *spill)
{
    Store *store = spill->file.store;
    Segment *first = spill->segments.at;
    TRY(store_take_page(store, &spill->lent));
    TRY(chunk_read_in_order(store, spill->file.width, (ChunkPlace){first->id, ++first->mark},
                            spill->lent));
    if (first->mark == first->chunks)
        segments_drop(&spill->segments, store, 0);
    return SKERRY_OK;
}

skerry_status spill_refill(SpillStream *spill)
{
    Store *store = spill->file.store;
    if (spill->unread.count > 0)
        return SKERRY_OK;
    store_return_page(store, spill->lent);
    spill->lent = NULL;
    TRY(spill_finish_file(spill));

    if (spill->first_cached) {
        spill->lent = spill->first_cached;
        spill->first_cached = spill->lent->next;
        store->cached_pages--;
    } else if (spill->segments.count > 0) {
        TRY(lend_chunk(spill));
    } else if (spill->tail && spill->tail->pair_count > 0) {
        spill->lent = spill->tail;
        spill->tail = NULL;
    } else {
        spill_clear(spill);
        return SKERRY_OK;
    }
    spill->unread = (Block){spill->lent->pairs, spill->lent->pair_count / spill->file.width};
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
    size_t unread_pairs = spill->unread.count * spill->file.width;
    uint64_t front_pairs = unread_pairs;
    for (const Page *page = spill->first_cached; page; page = page->next)
        front_pairs += page->pair_count;
    serialiser_own_word(serialiser, front_pairs);
    TRY(serialiser_save_pairs(serialiser, spill->unread.records, unread_pairs));
    for (const Page *page = spill->first_cached; page; page = page->next)
        TRY(serialiser_save_pairs(serialiser, page->pairs, page->pair_count));
    TRY(spill_finish_file(spill));
    TRY(segments_serialise(serialiser, &spill->segments, spill->file.store));
    serialiser_own_word(serialiser, spill->tail ? spill->tail->pair_count : 0);
    return spill->tail
               ? serialiser_save_pairs(serialiser, spill->tail->pairs, spill->tail->pair_count)
               : serialiser_status(serialiser);
}

static skerry_status load(Serialiser *serialiser, SpillStream *spill, Segments *files)
{
    TRY(serialiser_load_records(serialiser, serialiser_own_word(serialiser, 0), 1, write_pairs,
                                spill));
    TRY(segments_serialise(serialiser, files, spill->file.store));
    TRY(take_files(spill, files));
    TRY(serialiser_load_records(serialiser, serialiser_own_word(serialiser, 0), 1, write_pairs,
                                spill));
    TRY(spill_finish_file(spill));
    return serialiser_status(serialiser);
}

skerry_status spill_serialise(Serialiser *serialiser, SpillStream *spill)
{
    if (!serialiser->own)
        return SKERRY_OK;
    serialiser_sum(serialiser, &spill->count);
    if (!serialiser->loading)
        return save(serialiser, spill);
    Segments files = {0};
    skerry_status status = load(serialiser, spill, &files);
    segments_clear(&files, spill->file.store);
    return status;
}

static skerry_status step_on_disk(SpillWalk *walk)
{
    SpillStream *spill = walk->spill;
    Store *store = spill->file.store;
    const Segment *segment = &spill->segments.at[walk->segment];
    walk->chunks_read += walk->skipped_pairs / store_page_pairs(store);
    walk->skipped_pairs %= store_page_pairs(store);
    if (!walk->staging)
        TRY(store_take_page(store, &walk->staging));
    TRY(chunk_read_in_order(store, spill->file.width,
                            (ChunkPlace){segment->id, ++walk->chunks_read}, walk->staging));
    if (walk->chunks_read == segment->chunks) {
        walk->segment++;
        walk->chunks_read = 0;
    }
    return SKERRY_OK;
}

skerry_status spill_step(SpillWalk *walk, Block *block)
{
    SpillStream *spill = walk->spill;
    const Segments *segments = &spill->segments;
    TRY(spill_finish_file(spill));
    for (; walk->cached && walk->skipped_pairs >= walk->cached->pair_count;
         walk->cached = walk->cached->next)
        walk->skipped_pairs -= walk->cached->pair_count;
    while (!walk->cached && walk->segment < segments->count &&
           walk->skipped_pairs >= segments->at[walk->segment].pairs)
        walk->skipped_pairs -= segments->at[walk->segment++].pairs;

    const Page *page = walk->cached;
    if (page) {
        walk->cached = page->next;
    } else if (walk->segment < segments->count) {
        TRY(step_on_disk(walk));
        page = walk->staging;
    } else if (!walk->tail_read) {
        walk->tail_read = true;
        page = spill->tail;
    }
    *block = (Block){0};
    if (page)
        *block = (Block){page->pairs + walk->skipped_pairs,
                         (page->pair_count - walk->skipped_pairs) / spill->file.width};
    walk->skipped_pairs = 0;
    return SKERRY_OK;
}

void spill_walk_end(SpillWalk *walk)
{
    if (walk->staging)
        store_return_page(walk->spill->file.store, walk->staging);
    *walk = (SpillWalk){0};
}

void spill_clear(SpillStream *spill)
{
    Store *store = spill->file.store;
    store_return_page(store, spill->lent);
    store_return_page(store, spill->tail);
    store_return_cached(store, spill->first_cached);
    chunk_file_abandon(&spill->file);
    segments_clear(&spill->segments, store);
    *spill = spill_make(store, spill->file.width);
}
