#include "lib/store/chunk_file.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "lib/store/h5.h"

enum { FORMAT_VERSION = 3 };

static bool write_version(hid_t file)
{
    uint64_t version = FORMAT_VERSION;
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t attribute =
        H5Acreate2(file, "format_version", H5T_STD_U64LE, space, H5P_DEFAULT, H5P_DEFAULT);
    bool written = H5Awrite(attribute, H5T_NATIVE_UINT64, &version) >= 0;
    H5Aclose(attribute);
    H5Sclose(space);
    return written;
}

/* A dataset with a chunk for each row. With a fixed size, no filter and early allocation it gets
 * HDF5's implicit index, under which the chunks lie in a row. Returns where, or HADDR_UNDEF. */
static haddr_t reserve(hid_t file, const char *name, hsize_t rows, size_t row_bytes)
{
    hsize_t shape[] = {rows, row_bytes / sizeof(uint64_t)};
    hid_t space = H5Screate_simple(2, shape, NULL);
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_chunk(creation, 2, (hsize_t[]){1, shape[1]});
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    H5Pset_obj_track_times(creation, false);
    hid_t dataset =
        H5Dcreate2(file, name, H5T_STD_U64LE, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    H5Pclose(creation);
    H5Sclose(space);
    H5D_chunk_index_t index = H5D_CHUNK_IDX_NTYPES;
    haddr_t start = HADDR_UNDEF;
    unsigned filters = 0;
    hsize_t bytes = 0;
    if (H5Dget_chunk_index_type(dataset, &index) >= 0 && index == H5D_CHUNK_IDX_NONE)
        H5Dget_chunk_info_by_coord(dataset, (hsize_t[]){0, 0}, &filters, &start, &bytes);
    return H5Dclose(dataset) >= 0 ? start : HADDR_UNDEF;
}

/* The kernel caches a chunk in one piece if it is aligned. */
static bool lay_out(const char *path, size_t chunk_bytes, ChunkLayout *layout)
{
    hid_t access = h5_access_properties();
    H5Pset_alignment(access, 4 * KIB, chunk_bytes);
    errno = 0;
    hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    H5Pclose(access);
    if (file < 0)
        return false;
    errno = 0;
    bool sound = write_version(file);
    layout->table_start = reserve(file, "links", chunk_table_blocks(layout->chunks), SECTOR_BYTES);
    layout->chunks_start = reserve(file, "tuples", layout->chunks, chunk_bytes);
    sound &= layout->table_start != HADDR_UNDEF && layout->chunks_start != HADDR_UNDEF;
    return h5_close(file, 0) && sound;
}

/* A chunk that meets a full disk can go elsewhere, but its link cannot. */
static bool allocate_table(const char *path, const ChunkLayout *layout)
{
    int descriptor = open(path, O_RDWR | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    int cause = posix_fallocate(descriptor, (off_t)layout->table_start,
                                (off_t)(chunk_table_blocks(layout->chunks) * SECTOR_BYTES));
    if (close(descriptor) != 0)
        return false;
    errno = cause;
    return cause == 0 || cause == EINVAL || cause == ENOTSUP;
}

bool chunk_file_create(const char *path, size_t chunk_bytes, ChunkLayout *layout)
{
    if (lay_out(path, chunk_bytes, layout) && allocate_table(path, layout))
        return true;
    int cause = errno;
    unlink(path);
    errno = cause;
    return false;
}
