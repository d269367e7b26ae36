#include "store/chunk_file.h"

#include <errno.h>
#include <string.h>

#include "store/checksum.h"
#include "store/codec.h"
#include "store/h5_closing.h"
#include "store/h5_settings.h"

enum {
    FORMAT_VERSION = 2,
    /* After each chunk that does not compress, the run of untried ones doubles up to this. */
    MAX_RAW_RUN = 255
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
static skerry_status failed(const Store *store, uint64_t id, const char *action)
{
    int cause = errno;
    Path path = store_path(store, id);
    errno = cause;
    return scratch_failed(store->budget->fault, action, path.text);
}

static skerry_status unreadable(const Store *store, uint64_t id, const char *action)
{
    return errno ? failed(store, id, action)
                 : scratch_damaged(store->budget->fault, store_path(store, id).text);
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

static skerry_status create(ChunkFile *file)
{
    Store *store = file->store;
    file->open = find_writer(store, 0);
    if (!file->open)
        return fault_set(store->budget->fault, SKERRY_ERROR_MEMORY,
                         "more than %d scratch files are being written at once", OPEN_WRITE_FILES);
    uint64_t id = ++store->files_made << FILE_RANK_BITS | (uint64_t)store->rank;
    Path path = store_path(store, id);
    file->segment.id = file->open->id = id;
    /* The kernel caches, and later frees, a raw chunk in one piece if it is aligned. The gaps are
     * holes in the file; HDF5 is told not to keep a list of them, which would grow. */
    hid_t access = h5_access_properties();
    hid_t creation = H5Pcreate(H5P_FILE_CREATE);
    H5Pset_alignment(access, store->page_bytes, store->page_bytes);
    H5Pset_file_space_strategy(creation, H5F_FSPACE_STRATEGY_AGGR, false, 1);
    errno = 0;
    file->open->file = h5_create_closable(path.text, creation, access);
    H5Pclose(creation);
    H5Pclose(access);
    if (file->open->file < 0)
        return failed(store, id, "create");
    file->open->dataset = create_dataset(file);
    return file->open->dataset >= 0 && write_version(file) ? SKERRY_OK
                                                           : failed(store, id, "create");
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

skerry_status chunk_file_write(ChunkFile *file, Page *page)
{
    Store *store = file->store;
    Segment *segment = &file->segment;
    if (segment->id == 0)
        TRY(create(file));
    errno = 0;
    if (segment->chunks == file->extent_chunks) {
        file->extent_chunks = max_u64(2 * file->extent_chunks, 64);
        hsize_t records = file->extent_chunks * chunk_records(store, file->width);
        if (H5Dset_extent(file->open->dataset, &records) < 0)
            return failed(store, segment->id, "write");
    }

    size_t unused_pairs = store_page_pairs(store) - page->pair_count;
    memset(page->pairs + page->pair_count, 0, unused_pairs * sizeof(Pair));
    page->checksum = checksum_of((ChunkPlace){segment->id, segment->chunks + 1}, page);
    size_t packed_bytes = pack(file, page, unused_pairs == 0);
    size_t bytes = packed_bytes ? packed_bytes : store->page_bytes;
    hsize_t offset = segment->chunks * chunk_records(store, file->width);
    if (H5Dwrite_chunk(file->open->dataset, H5P_DEFAULT, packed_bytes ? 0 : H5_STORED_RAW, &offset,
                       bytes, packed_bytes ? store->packed : page) < 0)
        return failed(store, segment->id, "write");

    segment->chunks++;
    segment->pairs += page->pair_count;
    segment->bytes += bytes;
    store->spilled_bytes += bytes;
    store->uncompressed_bytes += sizeof *page + page->pair_count * sizeof(Pair);
    store_count_bytes(store, bytes);
    return SKERRY_OK;
}

static Segment take_segment(ChunkFile *file)
{
    Segment segment = file->segment;
    file->segment = (Segment){0};
    file->extent_chunks = 0;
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
    errno = 0;
    if (!store_close_chunks(file->open)) {
        skerry_status status = failed(file->store, file->segment.id, "write");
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
    open->file = H5Fopen(path.text, H5F_ACC_RDONLY, access);
    H5Pclose(access);
    if (open->file < 0)
        return unreadable(store, id, "open");
    errno = 0;
    open->dataset = H5Dopen2(open->file, DATASET, H5P_DEFAULT);
    open->id = id;
    return open->dataset >= 0 ? SKERRY_OK : unreadable(store, id, "read");
}

skerry_status chunk_read(Store *store, size_t width, ChunkPlace place, Page *page)
{
    const OpenChunks *open = find_writer(store, place.file);
    if (!open) {
        TRY(open_to_read(store, place.file));
        open = store->reading;
    }
    hid_t dataset = open->dataset;
    hsize_t offset = (place.chunk - 1) * chunk_records(store, width);
    hsize_t bytes = 0;
    uint32_t skipped = 0;
    errno = 0;
    if (H5Dget_chunk_storage_size(dataset, &offset, &bytes) < 0 || bytes > store->page_bytes)
        return unreadable(store, place.file, "read");
    store->read_bytes += bytes;
    bool raw = bytes == store->page_bytes;
    if (H5Dread_chunk(dataset, H5P_DEFAULT, &offset, &skipped, raw ? page : store->packed) < 0)
        return unreadable(store, place.file, "read");
    errno = 0;
    if ((!raw && !codec_unpack(codec_of(store, width), store->packed, bytes, page)) ||
        page->pair_count > store_page_pairs(store) || page->checksum != checksum_of(place, page))
        return unreadable(store, place.file, "read");
    return SKERRY_OK;
}
