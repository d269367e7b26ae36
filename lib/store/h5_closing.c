#include "lib/store/h5_closing.h"

#include <errno.h>

/* HDF5 has global state too, so these add no limit on threads. */
static H5FD_class_t plain;
static hid_t driver = H5I_INVALID_HID;
static bool closing;
static int closing_error;
static haddr_t last_chunk_start;

static herr_t screened(herr_t outcome)
{
    if (outcome >= 0 || !closing)
        return outcome;
    if (!closing_error)
        closing_error = errno ? errno : EIO;
    return 0;
}

static herr_t write_bytes(H5FD_t *file, H5FD_mem_t type, hid_t transfer, haddr_t at, size_t bytes,
                          const void *data)
{
    if (type == H5FD_MEM_DRAW)
        last_chunk_start = at;
    return screened(plain.write(file, type, transfer, at, bytes, data));
}

static herr_t read_bytes(H5FD_t *file, H5FD_mem_t type, hid_t transfer, haddr_t at, size_t bytes,
                         void *data)
{
    if (type == H5FD_MEM_DRAW)
        last_chunk_start = at;
    return plain.read(file, type, transfer, at, bytes, data);
}

static herr_t set_length(H5FD_t *file, hid_t transfer, hbool_t is_last)
{
    return screened(plain.truncate(file, transfer, is_last));
}

static herr_t close_file(H5FD_t *file)
{
    return screened(plain.close(file));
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
    description.value = H5_VFD_RESERVED + 1; /* free for private use */
#endif
    description.name = "skerry-closable";
    description.terminate = forget_driver;
    description.read = read_bytes;
    description.write = write_bytes;
    description.truncate = set_length;
    description.close = close_file;
    return H5FDregister(&description);
}

/* The driver stays registered: if a file held the last reference, HDF5 would free the driver and
 * then call it to close that file. */
static bool choose_driver(hid_t access)
{
    if (driver < 0 && learn_plain_driver(access))
        driver = register_driver();
    return driver >= 0 && H5Pset_driver(access, driver, NULL) >= 0;
}

hid_t h5_create_closable(const char *path, hid_t creation, hid_t access)
{
    return choose_driver(access) ? H5Fcreate(path, H5F_ACC_TRUNC, creation, access)
                                 : H5I_INVALID_HID;
}

hid_t h5_open_closable(const char *path, hid_t access)
{
    return choose_driver(access) ? H5Fopen(path, H5F_ACC_RDONLY, access) : H5I_INVALID_HID;
}

int h5_descriptor(hid_t file)
{
    void *handle = NULL;
    return H5Fget_vfd_handle(file, H5P_DEFAULT, &handle) >= 0 && handle ? *(int *)handle : -1;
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
