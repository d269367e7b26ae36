#include "store/chunk_file.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "store/checksum.h"
#include "store/codec.h"
#include "store/h5_settings.h"

enum {
    FORMAT_VERSION = 1,
    /* After each chunk that does not compress, the run of untried ones doubles up to this. */
    MAX_RAW_RUN = 255
};

static const char DATASET[] = "tuples";

typedef struct {
    char text[PATH_MAX];
} Path;

static Path path_of(const ChunkFile *file)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%" PRIu64 ".h5", file->store->folder, file->serial);
    return path;
}

static Codec codec_of(const ChunkFile *file)
{
    return (Codec){file->store->page_bytes, file->width * sizeof(Pair), file->store->planes};
}

static hsize_t chunk_records(const ChunkFile *file)
{
    return file->store->page_bytes / (file->width * sizeof(Pair));
}

/* The seed makes a chunk fail its check anywhere but in its own place. */
static uint64_t checksum_of(const ChunkFile *file, uint64_t chunk, const Page *page)
{
    size_t bytes = sizeof *page - sizeof page->checksum + page->pair_count * sizeof(Pair);
    return checksum((const char *)page + sizeof page->checksum, bytes, file->serial << 40 ^ chunk);
}

static skerry_status damaged(const ChunkFile *file)
{
    return fault_set(file->store->budget->fault, SKERRY_ERROR_CORRUPT,
                     "scratch file %s is damaged; check the disk and run again",
                     path_of(file).text);
}

/* HDF5 leaves errno as the failed system call set it. */
static skerry_status failed(const ChunkFile *file, const char *action)
{
    int cause = errno;
    return fault_set(file->store->budget->fault, SKERRY_ERROR_IO, "cannot %s scratch file %s: %s%s",
                     action, path_of(file).text, cause ? strerror(cause) : "HDF5 refused it",
                     cause == ENOSPC || cause == EDQUOT ? "; free space or choose another disk"
                                                        : "");
}

static hid_t create_dataset(const ChunkFile *file)
{
    hsize_t words = 2 * file->width;
    hsize_t none = 0;
    hsize_t unlimited = H5S_UNLIMITED;
    hsize_t records = chunk_records(file);
    hid_t type = H5Tarray_create2(H5T_STD_U64LE, 1, &words);
    hid_t space = H5Screate_simple(1, &none, &unlimited);
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_chunk(creation, 1, &records);
    hid_t dataset = h5_create_packed(file->file, DATASET, type, space, creation);
    H5Sclose(space);
    H5Tclose(type);
    return dataset;
}

static bool write_version(const ChunkFile *file)
{
    uint64_t version = FORMAT_VERSION;
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t attribute =
        H5Acreate2(file->file, "format_version", H5T_STD_U64LE, space, H5P_DEFAULT, H5P_DEFAULT);
    bool written = H5Awrite(attribute, H5T_NATIVE_UINT64, &version) >= 0;
    H5Aclose(attribute);
    H5Sclose(space);
    return written;
}

static skerry_status create(ChunkFile *file)
{
    file->serial = ++file->store->files_made;
    /* The kernel caches, and later frees, a raw chunk in one piece if it is aligned. The gaps are
     * holes in the file; HDF5 is told not to keep a list of them, which would grow. */
    hid_t access = h5_access_properties();
    hid_t creation = H5Pcreate(H5P_FILE_CREATE);
    H5Pset_alignment(access, file->store->page_bytes, file->store->page_bytes);
    H5Pset_file_space_strategy(creation, H5F_FSPACE_STRATEGY_AGGR, false, 1);
    errno = 0;
    file->file = H5Fcreate(path_of(file).text, H5F_ACC_TRUNC, creation, access);
    H5Pclose(creation);
    H5Pclose(access);
    if (file->file < 0)
        return failed(file, "create");
    file->dataset = create_dataset(file);
    return file->dataset >= 0 && write_version(file) ? SKERRY_OK : failed(file, "create");
}

static skerry_status reopen(ChunkFile *file)
{
    hid_t access = h5_access_properties();
    errno = 0;
    file->file = H5Fopen(path_of(file).text, H5F_ACC_RDONLY, access);
    H5Pclose(access);
    if (file->file < 0 && errno)
        return failed(file, "open");
    file->dataset = H5Dopen2(file->file, DATASET, H5P_DEFAULT);
    return file->dataset >= 0 ? SKERRY_OK : damaged(file);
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
    size_t bytes = codec_pack(codec_of(file), page, store->packed, store->page_bytes / 4 * 3);
    if (full) {
        file->raw_run = bytes ? 0 : (unsigned)min_u64(2 * file->raw_run + 1, MAX_RAW_RUN);
        file->raw_chunks_left = file->raw_run;
    }
    return bytes;
}

skerry_status chunk_file_write(ChunkFile *file, Page *page)
{
    Store *store = file->store;
    if (file->serial == 0)
        TRY(create(file));
    errno = 0;
    if (file->chunks == file->extent_chunks) {
        file->extent_chunks = max_u64(2 * file->extent_chunks, 64);
        hsize_t records = file->extent_chunks * chunk_records(file);
        if (H5Dset_extent(file->dataset, &records) < 0)
            return failed(file, "write");
    }

    size_t unused_pairs = store_page_pairs(store) - page->pair_count;
    memset(page->pairs + page->pair_count, 0, unused_pairs * sizeof(Pair));
    page->next = NULL;
    page->checksum = checksum_of(file, file->chunks + 1, page);
    size_t packed_bytes = pack(file, page, unused_pairs == 0);
    size_t bytes = packed_bytes ? packed_bytes : store->page_bytes;
    hsize_t offset = file->chunks * chunk_records(file);
    if (H5Dwrite_chunk(file->dataset, H5P_DEFAULT, packed_bytes ? 0 : H5_STORED_RAW, &offset, bytes,
                       packed_bytes ? store->packed : page) < 0)
        return failed(file, "write");

    file->chunks++;
    file->bytes += bytes;
    store->spilled_bytes += bytes;
    store->scratch_bytes += bytes;
    store->peak_scratch_bytes =
        max_u64(store->peak_scratch_bytes, store->scratch_bytes + store->reaper.pending_bytes);
    return SKERRY_OK;
}

skerry_status chunk_file_read(ChunkFile *file, uint64_t chunk, Page *page)
{
    const Store *store = file->store;
    if (file->file <= 0)
        TRY(reopen(file));
    errno = 0;
    hsize_t offset = (chunk - 1) * chunk_records(file);
    hsize_t bytes = 0;
    if (H5Dget_chunk_storage_size(file->dataset, &offset, &bytes) < 0 || bytes > store->page_bytes)
        return errno ? failed(file, "read") : damaged(file);

    bool raw = bytes == store->page_bytes;
    uint32_t skipped = 0;
    if (H5Dread_chunk(file->dataset, H5P_DEFAULT, &offset, &skipped, raw ? page : store->packed) <
        0)
        return errno ? failed(file, "read") : damaged(file);
    if (!raw && !codec_unpack(codec_of(file), store->packed, bytes, page))
        return damaged(file);
    if (page->pair_count > store_page_pairs(store) ||
        page->checksum != checksum_of(file, chunk, page))
        return damaged(file);
    return SKERRY_OK;
}

static bool close_ids(ChunkFile *file)
{
    bool closed = file->dataset <= 0 || H5Dclose(file->dataset) >= 0;
    closed = (file->file <= 0 || H5Fclose(file->file) >= 0) && closed;
    file->dataset = file->file = 0;
    return closed;
}

skerry_status chunk_file_close(ChunkFile *file)
{
    errno = 0;
    return close_ids(file) ? SKERRY_OK : failed(file, "write");
}

void chunk_file_delete(ChunkFile *file)
{
    if (file->serial == 0)
        return;
    close_ids(file);
    reaper_delete(&file->store->reaper, path_of(file).text, file->bytes);
    file->store->scratch_bytes -= file->bytes;
    *file = (ChunkFile){.store = file->store, .width = file->width};
}
