#include "lib/store/spool.h"

#include <string.h>

enum { MIN_FILE_CHUNKS = 512 }; /* a smaller file is not worth making */

skerry_status spool_rest(Spool *spool)
{
    return chunk_file_finish(&spool->file, &spool->segments, 0);
}

static skerry_status spill_tail(Spool *spool)
{
    if (!spool->tail || spool->tail->pair_count == 0)
        return SKERRY_OK;
    spool->tail->previous_file = spool->tail->previous_chunk = 0;
    TRY(chunk_file_write(&spool->file, spool->tail));
    spool->tail->pair_count = 0;
    const Segment *segment = &spool->file.segment;
    bool ends = segment->chunks >= MIN_FILE_CHUNKS &&
                segment->pairs >= spool->count * spool->file.width / SPOOL_FILES;
    return ends ? spool_rest(spool) : SKERRY_OK;
}

static skerry_status pass_tail(Spool *spool)
{
    Store *store = spool->file.store;
    Page *full = spool->tail;
    if (spool->segments.count > 0 || spool->file.segment.id || store->kept >= store->keep_limit)
        return spill_tail(spool);
    TRY(store_take_page(store, &spool->tail));
    full->next = NULL;
    *(spool->first_kept ? &spool->last_kept->next : &spool->first_kept) = full;
    spool->last_kept = full;
    store->kept++;
    return SKERRY_OK;
}

static skerry_status write_pairs(void *state, const Pair *pairs, size_t count)
{
    Spool *spool = state;
    Store *store = spool->file.store;
    if (!spool->tail && count > 0)
        TRY(store_take_page(store, &spool->tail));
    while (count > 0) {
        if (spool->tail->pair_count == store_page_pairs(store))
            TRY(pass_tail(spool));
        Page *tail = spool->tail;
        size_t taken = min_u64(count, store_page_pairs(store) - tail->pair_count);
        memcpy(tail->pairs + tail->pair_count, pairs, taken * sizeof(Pair));
        tail->pair_count += taken;
        pairs += taken;
        count -= taken;
    }
    return SKERRY_OK;
}

skerry_status spool_write(Spool *spool, const Pair *records, size_t count)
{
    spool->count += count;
    return write_pairs(spool, records, count * spool->file.width);
}

/* Leaves the list empty. Only the last chunk of a file is ever short. */
static skerry_status take_files(Spool *spool, Segments *files)
{
    if (files->count > 0) {
        TRY(spill_tail(spool));
        TRY(spool_rest(spool));
    }
    skerry_status status = SKERRY_OK;
    size_t taken = 0;
    while (taken < files->count && status == SKERRY_OK)
        status = segments_add(&spool->segments, spool->file.store, files->at[taken++]);
    files->count -= taken;
    if (files->count > 0)
        memmove(files->at, files->at + taken, files->count * sizeof *files->at);
    return status;
}

skerry_status spool_append(Spool *spool, Spool *other)
{
    if (spool->count == 0) {
        spool_clear(spool);
        *spool = *other;
        *other = spool_make(spool->file.store, spool->file.width);
        return SKERRY_OK;
    }
    spool->count += other->count;
    for (const Page *page = other->first_kept; page; page = page->next)
        TRY(write_pairs(spool, page->pairs, page->pair_count));
    TRY(spool_rest(other));
    TRY(take_files(spool, &other->segments));
    if (other->tail)
        TRY(write_pairs(spool, other->tail->pairs, other->tail->pair_count));
    spool_clear(other);
    return SKERRY_OK;
}

static skerry_status lend_chunk(Spool *spool)
{
    Store *store = spool->file.store;
    Segment *first = spool->segments.at;
    TRY(store_take_page(store, &spool->lent));
    TRY(chunk_read_in_order(store, spool->file.width, (ChunkPlace){first->id, ++first->mark},
                            spool->lent));
    if (first->mark == first->chunks)
        segments_drop(&spool->segments, store, 0);
    return SKERRY_OK;
}

skerry_status spool_refill(Spool *spool)
{
    Store *store = spool->file.store;
    if (spool->unread.count > 0)
        return SKERRY_OK;
    store_return_page(store, spool->lent);
    spool->lent = NULL;
    TRY(spool_rest(spool));

    if (spool->first_kept) {
        spool->lent = spool->first_kept;
        spool->first_kept = spool->lent->next;
        store->kept--;
    } else if (spool->segments.count > 0) {
        TRY(lend_chunk(spool));
    } else if (spool->tail && spool->tail->pair_count > 0) {
        spool->lent = spool->tail;
        spool->tail = NULL;
    } else {
        spool_clear(spool);
        return SKERRY_OK;
    }
    spool->unread = (Block){spool->lent->pairs, spool->lent->pair_count / spool->file.width};
    return SKERRY_OK;
}

skerry_status spool_read(Spool *spool, Block *block)
{
    *block = (Block){0};
    TRY(spool_refill(spool));
    *block = spool->unread;
    spool->unread = (Block){0};
    return SKERRY_OK;
}

static skerry_status save(Archive *archive, Spool *spool)
{
    size_t unread_pairs = spool->unread.count * spool->file.width;
    uint64_t front_pairs = unread_pairs;
    for (const Page *page = spool->first_kept; page; page = page->next)
        front_pairs += page->pair_count;
    archive_own_word(archive, front_pairs);
    TRY(archive_save_pairs(archive, spool->unread.records, unread_pairs));
    for (const Page *page = spool->first_kept; page; page = page->next)
        TRY(archive_save_pairs(archive, page->pairs, page->pair_count));
    TRY(spool_rest(spool));
    TRY(segments_keep(archive, &spool->segments, spool->file.store));
    archive_own_word(archive, spool->tail ? spool->tail->pair_count : 0);
    return spool->tail ? archive_save_pairs(archive, spool->tail->pairs, spool->tail->pair_count)
                       : archive_status(archive);
}

static skerry_status load(Archive *archive, Spool *spool, Segments *files)
{
    TRY(archive_load_records(archive, archive_own_word(archive, 0), 1, write_pairs, spool));
    TRY(segments_keep(archive, files, spool->file.store));
    TRY(take_files(spool, files));
    TRY(archive_load_records(archive, archive_own_word(archive, 0), 1, write_pairs, spool));
    TRY(spool_rest(spool));
    return archive_status(archive);
}

skerry_status spool_keep(Archive *archive, Spool *spool)
{
    if (!archive->own)
        return SKERRY_OK;
    archive_sum(archive, &spool->count);
    if (!archive->loading)
        return save(archive, spool);
    Segments files = {0};
    skerry_status status = load(archive, spool, &files);
    segments_clear(&files, spool->file.store);
    return status;
}

static skerry_status step_on_disk(SpoolWalk *walk)
{
    Spool *spool = walk->spool;
    Store *store = spool->file.store;
    const Segment *segment = &spool->segments.at[walk->segment];
    walk->chunks_read += walk->skipped_pairs / store_page_pairs(store);
    walk->skipped_pairs %= store_page_pairs(store);
    if (!walk->staging)
        TRY(store_take_page(store, &walk->staging));
    TRY(chunk_read_in_order(store, spool->file.width,
                            (ChunkPlace){segment->id, ++walk->chunks_read}, walk->staging));
    if (walk->chunks_read == segment->chunks) {
        walk->segment++;
        walk->chunks_read = 0;
    }
    return SKERRY_OK;
}

skerry_status spool_step(SpoolWalk *walk, Block *block)
{
    Spool *spool = walk->spool;
    const Segments *segments = &spool->segments;
    TRY(spool_rest(spool));
    for (; walk->kept && walk->skipped_pairs >= walk->kept->pair_count;
         walk->kept = walk->kept->next)
        walk->skipped_pairs -= walk->kept->pair_count;
    while (!walk->kept && walk->segment < segments->count &&
           walk->skipped_pairs >= segments->at[walk->segment].pairs)
        walk->skipped_pairs -= segments->at[walk->segment++].pairs;

    const Page *page = walk->kept;
    if (page) {
        walk->kept = page->next;
    } else if (walk->segment < segments->count) {
        TRY(step_on_disk(walk));
        page = walk->staging;
    } else if (!walk->tail_read) {
        walk->tail_read = true;
        page = spool->tail;
    }
    *block = (Block){0};
    if (page)
        *block = (Block){page->pairs + walk->skipped_pairs,
                         (page->pair_count - walk->skipped_pairs) / spool->file.width};
    walk->skipped_pairs = 0;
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
    store_return_kept(store, spool->first_kept);
    chunk_file_abandon(&spool->file);
    segments_clear(&spool->segments, store);
    *spool = spool_make(store, spool->file.width);
}
