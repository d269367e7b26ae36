#include "lib/store/migration.h"

#include <errno.h>

#include "lib/base/checksum.h"
#include "lib/store/h5.h"

typedef struct {
    OldChunks to;
    uint64_t id;
    hid_t file, dataset;
    Page *page;
} OldReader;

/* HDF5 leaves errno as the failed system call set it. */
static skerry_status unreadable(const OldReader *reader)
{
    const ChunkPool *pool = &reader->to.store->pool;
    return errno ? page_cache_failed(&pool->cache, reader->id, "read")
                 : pool_damaged(pool, reader->id);
}

static skerry_status open_file(OldReader *reader, uint64_t id)
{
    h5_close(reader->file, reader->dataset);
    reader->id = id;
    reader->dataset = 0;
    Path path = scratch_file_path(reader->to.store->scratch, id, 0);
    hid_t access = h5_access_properties();
    errno = 0;
    reader->file = H5Fopen(path.text, H5F_ACC_RDONLY, access);
    H5Pclose(access);
    if (reader->file < 0)
        return unreadable(reader);
    errno = 0;
    reader->dataset = H5Dopen2(reader->file, "tuples", H5P_DEFAULT);
    return reader->dataset >= 0 ? SKERRY_OK : unreadable(reader);
}

static skerry_status read_chunk(OldReader *reader, uint64_t file, uint64_t chunk)
{
    Store *store = reader->to.store;
    if (!reader->page)
        TRY(store_take_page(store, &reader->page));
    if (file != reader->id)
        TRY(open_file(reader, file));
    Page *page = reader->page;
    Codec codec = {store->page_bytes, reader->to.width * sizeof(Pair), store->planes};
    hsize_t offset = (chunk - 1) * (codec.chunk_bytes / codec.record_bytes);
    hsize_t bytes = 0;
    errno = 0;
    if (H5Dget_chunk_storage_size(reader->dataset, &offset, &bytes) < 0 ||
        bytes > store->page_bytes ||
        !h5_read_chunk(reader->dataset, &offset, bytes < store->page_bytes ? store->packed : page,
                       bytes))
        return unreadable(reader);
    store->read_bytes += bytes;
    if ((bytes < store->page_bytes && !codec_unpack(codec, store->packed, bytes, page)) ||
        page->pair_count > store_page_pairs(store))
        return pool_damaged(&store->pool, file);
    size_t checked = sizeof *page - sizeof page->checksum + page->pair_count * sizeof(Pair);
    return page->checksum == checksum(&page->pair_count, checked, file << FILE_RANK_BITS ^ chunk)
               ? SKERRY_OK
               : pool_damaged(&store->pool, file);
}

static skerry_status close_reader(OldReader *reader, skerry_status status)
{
    h5_close(reader->file, reader->dataset);
    store_return_page(reader->to.store, reader->page);
    return status;
}

/* Only the last chunk of a range is ever short. */
static skerry_status copy_range(OldReader *reader, OldRange range)
{
    size_t page_pairs = store_page_pairs(reader->to.store);
    size_t skipped = range.skipped_pairs % page_pairs;
    for (uint64_t chunk = range.before + 1 + range.skipped_pairs / page_pairs; chunk <= range.last;
         chunk++, skipped = 0) {
        TRY(read_chunk(reader, range.file, chunk));
        TRY(reader->to.consume(reader->to.state, reader->page->pairs + skipped,
                               reader->page->pair_count - skipped));
    }
    return SKERRY_OK;
}

skerry_status migration_copy_range(OldChunks to, OldRange range)
{
    OldReader reader = {.to = to};
    return close_reader(&reader, copy_range(&reader, range));
}

/* The last two words of a chunk's header name the one before it. */
static skerry_status copy_list(OldReader *reader, uint64_t file, uint64_t chunk)
{
    while (chunk > 0) {
        TRY(copy_range(reader, (OldRange){file, chunk - 1, chunk, 0}));
        chunk = reader->page->note;
        file = (uintptr_t)reader->page->next;
    }
    return SKERRY_OK;
}

skerry_status migration_copy_list(OldChunks to, uint64_t file, uint64_t chunk)
{
    OldReader reader = {.to = to};
    return close_reader(&reader, copy_list(&reader, file, chunk));
}

skerry_status migration_copy_files(Serialiser *serialiser, OldChunks to)
{
    for (uint64_t left = serialiser_own_word(serialiser, 0); left > 0; left--) {
        struct {
            uint64_t id, chunks, pairs, bytes, length, mark;
        } file;
        serialiser_own(serialiser, &file, sizeof file);
        TRY(serialiser_status(serialiser));
        TRY(pool_retire(&to.store->pool, file.id));
        if (to.consume)
            TRY(migration_copy_range(to, (OldRange){file.id, file.mark, file.chunks, 0}));
    }
    return serialiser_status(serialiser);
}

skerry_status migration_drop_files(Serialiser *serialiser, Store *store)
{
    return migration_copy_files(serialiser, (OldChunks){.store = store});
}
