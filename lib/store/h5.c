#include "lib/store/h5.h"

#include "lib/store/codec.h"

/* HDF5 keeps a chunk index in its metadata cache, which would otherwise grow to 32 MiB. */
enum { METADATA_CACHE_BYTES = 64 << 10 };

hid_t h5_access_properties(void)
{
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5AC_cache_config_t cache = {.version = H5AC__CURR_CACHE_CONFIG_VERSION};
    H5Pget_mdc_config(access, &cache);
    cache.set_initial_size = true;
    cache.initial_size = cache.min_size = cache.max_size = METADATA_CACHE_BYTES;
    H5Pset_mdc_config(access, &cache);
    H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110); /* constant-time appends too */
    H5Pset_file_locking(access, false, true); /* it fails on some NFS and Cray mounts */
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
