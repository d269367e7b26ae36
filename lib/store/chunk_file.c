#include "lib/store/chunk_file.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/checksum.h"
#include "lib/store/codec.h"
#include "lib/store/h5.h"

enum {
    FORMAT_VERSION = 2,
    /* After each chunk that does not compress, the run of untried ones doubles up to this. */
    MAX_RAW_RUN = 255,
    PAGES_PER_FETCH = 4 /* the kernel may cut a request that is much over a megabyte */
};

static const char DATASET[] = "tuples";

static Codec codec_of(const Store *store, size_t width)
{
    return (Codec){store->page_bytes, width * sizeof(Pair), store->planes};
}

static hsize_t chunk_records(const Store *store, size_t width)
{
    return store->page_bytes / (width * sizeof(Pair));
}

/* The seed makes a chunk fail its check anywhere but in its own place. */
static uint64_t checksum_of(ChunkPlace place, const Page *page)
{
    size_t bytes = sizeof *page - sizeof page->checksum + page->pair_count * sizeof(Pair);
    return checksum((const char *)page + sizeof page->checksum, bytes,
                    place.file << FILE_RANK_BITS ^ place.chunk);
}

/* HDF5 leaves errno as the failed system call set it. */
static skerry_status unreadable(const Store *store, uint64_t id, const char *action)
{
    return errno ? store_failed(store, id, action)
                 : scratch_damaged(store->budget->error, store_path(store, id).text);
}

static hid_t create_dataset(const ChunkFile *file)
{
    hsize_t words = 2 * file->width;
    hsize_t none = 0;
    hsize_t unlimited = H5S_UNLIMITED;
    hsize_t records = chunk_records(file->store, file->width);
    hid_t type = H5Tarray_create2(H5T_STD_U64LE, 1, &words);
    hid_t space = H5Screate_simple(1, &none, &unlimited);
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_chunk(creation, 1, &records);
    hid_t dataset = h5_create_packed(file->open->file, DATASET, type, space, creation);
    H5Sclose(space);
    H5Tclose(type);
    return dataset;
}

static bool write_version(const ChunkFile *file)
{
    uint64_t version = FORMAT_VERSION;
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t attribute = H5Acreate2(file->open->file, "format_version", H5T_STD_U64LE, space,
                                 H5P_DEFAULT, H5P_DEFAULT);
    bool written = H5Awrite(attribute, H5T_NATIVE_UINT64, &version) >= 0;
    H5Aclose(attribute);
    H5Sclose(space);
    return written;
}

/* With an id of 0, a free slot. */
static OpenChunks *find_writer(Store *store, uint64_t id)
{
    for (size_t i = 0; i < OPEN_WRITE_FILES; i++)
        if (store->writing[i].id == id)
            return &store->writing[i];
    return NULL;
}

/* The kernel caches, and later frees, a raw chunk in one piece if it is aligned. Chunks that are to
 * be dropped one by one must share no block instead. HDF5 is told not to keep a list of the gaps,
 * which would grow. */
static void align_chunks(const Store *store, hid_t creation, hid_t access)
{
    if (store->drops_cache)
        H5Pset_alignment(access, 1, min_u64(store->page_bytes, CACHE_BLOCK_BYTES));
    else
        H5Pset_alignment(access, store->page_bytes, store->page_bytes);
    H5Pset_file_space_strategy(creation, H5F_FSPACE_STRATEGY_AGGR, false, 1);
}

static skerry_status create(ChunkFile *file)
{
    Store *store = file->store;
    file->open = find_writer(store, 0);
    if (!file->open)
        return error_set(store->budget->error, SKERRY_ERROR_MEMORY,
                         "more than %d scratch files are being written at once", OPEN_WRITE_FILES);
    uint64_t id = store_file_id(store, ++store->files_made);
    Path path = store_path(store, id);
    file->segment.id = file->open->id = id;
    hid_t access = h5_access_properties();
    hid_t creation = H5Pcreate(H5P_FILE_CREATE);
    align_chunks(store, creation, access);
    errno = 0;
    file->open->file = h5_create_closable(path.text, creation, access);
    H5Pclose(creation);
    H5Pclose(access);
    if (file->open->file < 0)
        return store_failed(store, id, "create");
    file->open->dataset = create_dataset(file);
    return file->open->dataset >= 0 && write_version(file) ? SKERRY_OK
                                                           : store_failed(store, id, "create");
}

/* Returns the size of the chunk in store->packed, or 0 if it is better stored raw. A page that is
 * partly filled is always tried, because its zeros are sure to shrink. */
static size_t pack(ChunkFile *file, const Page *page, bool full)
{
    const Store *store = file->store;
    if (!store->compress)
        return 0;
    if (full && file->raw_chunks_left > 0) {
        file->raw_chunks_left--;
        return 0;
    }
    size_t bytes =
        codec_pack(codec_of(store, file->width), page, store->packed, store->page_bytes / 4 * 3);
    if (full) {
        file->raw_run = bytes ? 0 : (unsigned)min_u64(2 * file->raw_run + 1, MAX_RAW_RUN);
        file->raw_chunks_left = file->raw_run;
    }
    return bytes;
}

/* Sends what is new to the disk, if the store drops its scratch and there is that much of it. */
static skerry_status write_behind(ChunkFile *file, uint64_t least_bytes)
{
    FileSpan fresh = {file->segment.id, file->sent_end, file->length - file->sent_end};
    if (!file->store->drops_cache || fresh.bytes < least_bytes)
        return SKERRY_OK;
    file->sent_end = file->length;
    return page_cache_write_behind(&file->store->cache, fresh);
}

skerry_status chunk_file_write(ChunkFile *file, Page *page)
{
    assert(page->pair_count <= store_page_pairs(file->store));
    Store *store = file->store;
    Segment *segment = &file->segment;
    if (segment->id == 0)
        TRY(create(file));
    errno = 0;
    if (segment->chunks == file->extent_chunks) {
        file->extent_chunks = max_u64(2 * file->extent_chunks, 64);
        hsize_t records = file->extent_chunks * chunk_records(store, file->width);
        if (H5Dset_extent(file->open->dataset, &records) < 0)
            return store_failed(store, segment->id, "write");
    }

    size_t unused_pairs = store_page_pairs(store) - page->pair_count;
    memset(page->pairs + page->pair_count, 0, unused_pairs * sizeof(Pair));
    page->checksum = checksum_of((ChunkPlace){segment->id, segment->chunks + 1}, page);
    size_t packed_bytes = pack(file, page, unused_pairs == 0);
    size_t bytes = packed_bytes ? packed_bytes : store->page_bytes;
    hsize_t offset = segment->chunks * chunk_records(store, file->width);
    if (H5Dwrite_chunk(file->open->dataset, H5P_DEFAULT, packed_bytes ? 0 : H5_STORED_RAW, &offset,
                       bytes, packed_bytes ? store->packed : page) < 0)
        return store_failed(store, segment->id, "write");

    file->newest = (FileSpan){segment->id, h5_last_chunk_start(), bytes};
    file->length = max_u64(file->length, file->newest.start + bytes);
    segment->chunks++;
    segment->pairs += page->pair_count;
    segment->bytes += bytes;
    store->spilled_bytes += bytes;
    store->uncompressed_bytes += sizeof *page + page->pair_count * sizeof(Pair);
    store_count_bytes(store, bytes);
    return write_behind(file, PAGES_PER_WRITE * store->page_bytes);
}

static Segment take_segment(ChunkFile *file)
{
    Segment segment = file->segment;
    file->segment = (Segment){0};
    file->extent_chunks = file->length = file->sent_end = 0;
    file->open = NULL;
    return segment;
}

static void discard(ChunkFile *file)
{
    Segment segment = take_segment(file);
    store_release_file(file->store, segment.id, segment.bytes);
}

skerry_status chunk_file_finish(ChunkFile *file, Segments *segments, uint64_t mark)
{
    if (file->segment.id == 0)
        return SKERRY_OK;
    TRY(write_behind(file, 0));
    errno = 0;
    if (!store_close_chunks(file->open)) {
        skerry_status status = store_failed(file->store, file->segment.id, "write");
        discard(file);
        return status;
    }
    file->segment.mark = mark;
    return segments_add(segments, file->store, take_segment(file));
}

void chunk_file_abandon(ChunkFile *file)
{
    if (file->segment.id == 0)
        return;
    store_close_chunks(file->open);
    discard(file);
}

/* Brings the file to the front of those that are open. */
static skerry_status open_to_read(Store *store, uint64_t id)
{
    OpenChunks *open = store->reading;
    size_t slot = 0;
    for (size_t i = 0; i < OPEN_READ_FILES && open[slot].id != id; i++)
        if (open[i].id == id || open[slot].id != 0)
            slot = i;
    OpenChunks found = open[slot];
    memmove(open + 1, open, slot * sizeof *open);
    *open = found;
    if (found.id == id)
        return SKERRY_OK;

    store_close_chunks(open);
    Path path = store_path(store, id);
    hid_t access = h5_access_properties();
    errno = 0;
    open->file = h5_open_closable(path.text, access);
    H5Pclose(access);
    if (open->file < 0)
        return unreadable(store, id, "open");
    if (store->drops_cache) /* the kernel would read ahead in pieces too large to drop */
        posix_fadvise(h5_descriptor(open->file), 0, 0, POSIX_FADV_RANDOM);
    errno = 0;
    open->dataset = H5Dopen2(open->file, DATASET, H5P_DEFAULT);
    open->id = id;
    return open->dataset >= 0 ? SKERRY_OK : unreadable(store, id, "read");
}

/* Where a chunk of this size is read to. */
static void *read_target(const Store *store, FileSpan span, Page *page)
{
    return span.bytes == store->page_bytes ? page : store->packed;
}

static skerry_status unpack(Store *store, size_t width, ChunkPlace place, FileSpan span, Page *page)
{
    store->read_bytes += span.bytes;
    page_cache_drop(&store->cache, span);
    if ((span.bytes < store->page_bytes &&
         !codec_unpack(codec_of(store, width), store->packed, span.bytes, page)) ||
        page->pair_count > store_page_pairs(store) || page->checksum != checksum_of(place, page))
        return scratch_damaged(store->budget->error, store_path(store, place.file).text);
    return SKERRY_OK;
}

/* A few pages at a time, so that a reader which stops early has not fetched much. */
static void fetch_onward(Store *store, OpenChunks *open, uint64_t from, size_t pages)
{
    uint64_t step = min_u64(pages, PAGES_PER_FETCH) * store->page_bytes;
    uint64_t end = from + pages * store->page_bytes;
    if (open->fetched_end < from || open->fetched_end > end)
        open->fetched_end = from;
    if (step > 0 && open->fetched_end + step <= end) {
        page_cache_fetch(&store->cache, (FileSpan){open->id, open->fetched_end, step});
        open->fetched_end += step;
    }
}

static skerry_status read_by_index(Store *store, size_t width, ChunkPlace place, size_t pages_ahead,
                                   Page *page)
{
    OpenChunks *open = find_writer(store, place.file);
    if (!open) {
        TRY(open_to_read(store, place.file));
        open = store->reading;
    }
    hsize_t offset = (place.chunk - 1) * chunk_records(store, width);
    hsize_t bytes = 0;
    errno = 0;
    if (H5Dget_chunk_storage_size(open->dataset, &offset, &bytes) < 0 || bytes > store->page_bytes)
        return unreadable(store, place.file, "read");
    FileSpan span = {.file = place.file, .bytes = bytes};
    if (!h5_read_chunk(open->dataset, &offset, read_target(store, span, page), bytes))
        return unreadable(store, place.file, "read");
    span.start = h5_last_chunk_start();
    TRY(unpack(store, width, place, span, page));
    fetch_onward(store, open, span.start + span.bytes, pages_ahead);
    return SKERRY_OK;
}

skerry_status chunk_read(Store *store, size_t width, ChunkPlace place, Page *page)
{
    return read_by_index(store, width, place, 1, page);
}

skerry_status chunk_read_in_order(Store *store, size_t width, ChunkPlace place, Page *page)
{
    return read_by_index(store, width, place, PAGES_AHEAD, page);
}

skerry_status chunk_read_hinted(Store *store, size_t width, ChunkPlace place, FileSpan hint,
                                Page *page)
{
    if (hint.bytes == 0 || hint.file != place.file)
        return read_by_index(store, width, place, 0, page);
    if (!page_cache_read(&store->cache, hint, read_target(store, hint, page)))
        return unreadable(store, place.file, "read");
    return unpack(store, width, place, hint, page);
}

skerry_status segments_add(Segments *segments, Store *store, Segment segment)
{
    Segment *longer =
        budget_grow(store->budget, segments->at, (segments->count + 1) * sizeof(Segment));
    if (!longer) {
        store_release_file(store, segment.id, segment.bytes);
        return SKERRY_ERROR_MEMORY;
    }
    segments->at = longer;
    segments->at[segments->count++] = segment;
    return SKERRY_OK;
}

void segments_drop(Segments *segments, Store *store, size_t index)
{
    assert(index < segments->count);
    Segment *segment = &segments->at[index];
    store_release_file(store, segment->id, segment->bytes);
    memmove(segment, segment + 1, (--segments->count - index) * sizeof *segment);
}

void segments_clear(Segments *segments, Store *store)
{
    while (segments->count > 0)
        segments_drop(segments, store, segments->count - 1);
    if (segments->at)
        budget_free(store->budget, segments->at);
    segments->at = NULL;
}

static skerry_status make_durable(Segment *segment, Store *store)
{
    Path path = store_path(store, segment->id);
    struct stat file;
    int descriptor = open(path.text, O_RDONLY | O_CLOEXEC);
    skerry_status status = SKERRY_OK;
    if (descriptor < 0 || fdatasync(descriptor) != 0 || fstat(descriptor, &file) != 0)
        status = scratch_failed(store->budget->error, "write", path.text);
    else
        segment->length = (uint64_t)file.st_size;
    if (descriptor >= 0)
        close(descriptor);
    return status;
}

static skerry_status adopt(Segments *segments, Store *store, Segment segment)
{
    Path path = store_path(store, segment.id);
    struct stat file;
    if (stat(path.text, &file) != 0)
        return scratch_failed(store->budget->error, "find", path.text);
    if ((uint64_t)file.st_size != segment.length)
        return scratch_damaged(store->budget->error, path.text);
    store_count_bytes(store, segment.bytes);
    return segments_add(segments, store, segment);
}

skerry_status segments_serialise(Serialiser *serialiser, Segments *segments, Store *store)
{
    uint64_t count = serialiser->own ? serialiser_own_word(serialiser, segments->count) : 0;
    for (size_t i = 0; i < count; i++) {
        Segment loaded;
        Segment *segment = serialiser->loading ? &loaded : &segments->at[i];
        if (!serialiser->loading && segment->length == 0)
            TRY(make_durable(segment, store));
        serialiser_own(serialiser, segment, sizeof *segment);
        TRY(serialiser_status(serialiser));
        if (serialiser->loading)
            TRY(adopt(segments, store, loaded));
    }
    return serialiser_status(serialiser);
}
