#include "lib/store/h5.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

/* HDF5 keeps a chunk index in its metadata cache, which would otherwise grow to 32 MiB. */
enum { METADATA_CACHE_BYTES = 64 << 10 };

static bool choose_driver(hid_t access, LayoutFile *file);

hid_t h5_access_properties(void)
{
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5AC_cache_config_t cache = {.version = H5AC__CURR_CACHE_CONFIG_VERSION};
    H5Pget_mdc_config(access, &cache);
    cache.set_initial_size = true;
    cache.initial_size = cache.min_size = cache.max_size = METADATA_CACHE_BYTES;
    H5Pset_mdc_config(access, &cache);
    H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110); /* constant-time appends too */
    H5Pset_file_locking(access, false, true);
    choose_driver(access, NULL); /* HDF5_USE_FILE_LOCKING overrides that, but not the driver */
    return access;
}

hid_t h5_create_packed(hid_t file, const char *name, hid_t type, hid_t space, hid_t creation)
{
    H5Pset_shuffle(creation);
    H5Pset_filter(creation, CODEC_LZ4_FILTER, H5Z_FLAG_OPTIONAL, 0, NULL);
    H5Pset_obj_track_times(creation, false);
    /* Keeps HDF5 from searching for, and loading, a plugin that is never called. */
    unsigned plugins = 0;
    H5PLget_loading_state(&plugins);
    H5PLset_loading_state(0);
    hid_t dataset = H5Dcreate2(file, name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    H5PLset_loading_state(plugins);
    H5Pclose(creation);
    return dataset;
}

bool h5_read_chunk(hid_t dataset, const hsize_t *offset, void *data, size_t bytes)
{
    uint32_t skipped_filters = 0;
#if H5_VERSION_GE(2, 0, 0)
    size_t stored = bytes;
    return H5Dread_chunk2(dataset, H5P_DEFAULT, offset, &skipped_filters, data, &stored) >= 0 &&
           stored == bytes;
#else
    (void)bytes;
    return H5Dread_chunk(dataset, H5P_DEFAULT, offset, &skipped_filters, data) >= 0;
#endif
}

/* The driver's state. HDF5 has global state too, so this adds no limit on threads. */
static H5FD_class_t plain;
static hid_t driver = H5I_INVALID_HID;
static bool closing;
static int closing_error;
static haddr_t last_chunk_start;
static const H5FD_t *layout_handle;
static LayoutFile *layout;

static bool is_layout(const H5FD_t *file)
{
    return file && file == layout_handle;
}

/* Where a failure of this file is to be noted, or NULL if HDF5 may hear of it. */
static int *hidden_error(const H5FD_t *file)
{
    if (is_layout(file))
        return &layout->error;
    return closing ? &closing_error : NULL;
}

static herr_t hide(herr_t outcome, int *error)
{
    if (outcome >= 0 || !error)
        return outcome;
    if (!*error)
        *error = errno ? errno : EIO;
    return 0;
}

static H5FD_t *open_file(const char *name, unsigned flags, hid_t access, haddr_t limit)
{
    LayoutFile *const *wanted = H5Pget_driver_info(access);
    if (!wanted || !*wanted)
        return plain.open(name, flags, access, limit);
    assert(!layout_handle);
    H5FD_t *file = plain.open(name, flags, access, limit);
    layout_handle = file;
    layout = *wanted;
    hide(file ? 0 : -1, &layout->error);
    return file;
}

/* Other ranks write between the metadata of a layout, so HDF5 must buffer no bytes around that. */
static herr_t query_features(const H5FD_t *file, unsigned long *features)
{
    if (!is_layout(file))
        return plain.query(file, features);
    *features = 0;
    return 0;
}

static herr_t write_bytes(H5FD_t *file, H5FD_mem_t type, hid_t transfer, haddr_t at, size_t bytes,
                          const void *data)
{
    if (type == H5FD_MEM_DRAW)
        last_chunk_start = at;
    if (type == H5FD_MEM_DRAW && is_layout(file) && layout->placing)
        return 0;
    return hide(plain.write(file, type, transfer, at, bytes, data), hidden_error(file));
}

static herr_t read_bytes(H5FD_t *file, H5FD_mem_t type, hid_t transfer, haddr_t at, size_t bytes,
                         void *data)
{
    if (type == H5FD_MEM_DRAW)
        last_chunk_start = at;
    if (!is_layout(file))
        return plain.read(file, type, transfer, at, bytes, data);
    memset(data, 0, bytes);
    return hide(plain.read(file, type, transfer, at, bytes, data), &layout->error);
}

static herr_t set_length(H5FD_t *file, hid_t transfer, hbool_t is_last)
{
    return hide(plain.truncate(file, transfer, is_last), hidden_error(file));
}

static herr_t close_file(H5FD_t *file)
{
    int *error = hidden_error(file);
    if (is_layout(file))
        layout_handle = NULL;
    return hide(plain.close(file), error);
}

/* Only an open file reveals its driver. */
static bool learn_plain_driver(hid_t access)
{
    H5Pset_fapl_sec2(access);
    H5FD_t *file = H5FDopen("/dev/null", H5F_ACC_RDONLY, access, HADDR_UNDEF);
    if (!file)
        return false;
    plain = *file->cls;
    return H5FDclose(file) >= 0;
}

/* HDF5 calls it as it shuts down. The host may start it again. */
static herr_t forget_driver(void)
{
    driver = H5I_INVALID_HID;
    return 0;
}

static hid_t register_driver(void)
{
    H5FD_class_t description = plain;
#ifdef H5FD_CLASS_VERSION
    description.value = H5_VFD_RESERVED; /* free for private use */
#endif
    description.name = "skerry";
    description.terminate = forget_driver;
    description.fapl_size = sizeof(LayoutFile *);
    description.lock = NULL; /* or HDF5_USE_FILE_LOCKING could block MPI-IO's own locks on NFS */
    description.unlock = NULL;
    description.open = open_file;
    description.query = query_features;
    description.read = read_bytes;
    description.write = write_bytes;
    description.truncate = set_length;
    description.close = close_file;
    return H5FDregister(&description);
}

/* The driver stays registered: if a file held the last reference, HDF5 would free the driver and
 * then call it to close that file. */
static bool choose_driver(hid_t access, LayoutFile *file)
{
    if (driver < 0 && learn_plain_driver(access))
        driver = register_driver();
    return driver >= 0 && H5Pset_driver(access, driver, &file) >= 0;
}

herr_t h5_use_layout(hid_t access, LayoutFile *file)
{
    return choose_driver(access, file) ? 0 : -1;
}

uint64_t h5_last_chunk_start(void)
{
    return last_chunk_start;
}

bool h5_close(hid_t file, hid_t dataset)
{
    closing = true;
    closing_error = 0;
    bool closed = dataset <= 0 || H5Dclose(dataset) >= 0;
    closed = (file <= 0 || H5Fclose(file) >= 0) && closed;
    closing = false;
    if (closing_error)
        errno = closing_error;
    return closed && !closing_error;
}
