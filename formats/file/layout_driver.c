#include "formats/file/layout_driver.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    H5FD_t common; /* HDF5 needs it first */
    LayoutFile *file;
    haddr_t end, written_end;
} Driver;

static void keep_error(LayoutFile *file)
{
    if (!file->error)
        file->error = errno ? errno : EIO;
}

static H5FD_t *open_file(const char *name, unsigned flags, hid_t access, haddr_t limit)
{
    (void)name;
    (void)flags;
    (void)limit;
    LayoutFile *const *file = H5Pget_driver_info(access);
    Driver *driver = file ? calloc(1, sizeof *driver) : NULL;
    if (driver)
        driver->file = *file;
    return (H5FD_t *)driver;
}

static herr_t close_file(H5FD_t *common)
{
    free(common);
    return 0;
}

static haddr_t get_end(const H5FD_t *common, H5FD_mem_t type)
{
    (void)type;
    return ((const Driver *)common)->end;
}

static herr_t set_end(H5FD_t *common, H5FD_mem_t type, haddr_t end)
{
    (void)type;
    ((Driver *)common)->end = end;
    return 0;
}

static haddr_t get_written_end(const H5FD_t *common, H5FD_mem_t type)
{
    (void)type;
    return ((const Driver *)common)->written_end;
}

static herr_t read_bytes(H5FD_t *common, H5FD_mem_t type, hid_t transfer, haddr_t address,
                         size_t bytes, void *data)
{
    (void)type;
    (void)transfer;
    LayoutFile *file = ((Driver *)common)->file;
    memset(data, 0, bytes);
    if (pread(file->descriptor, data, bytes, (off_t)address) < 0)
        keep_error(file);
    return 0;
}

static herr_t write_bytes(H5FD_t *common, H5FD_mem_t type, hid_t transfer, haddr_t address,
                          size_t bytes, const void *data)
{
    (void)transfer;
    Driver *driver = (Driver *)common;
    LayoutFile *file = driver->file;
    if (address + bytes > driver->written_end)
        driver->written_end = address + bytes;
    if (type == H5FD_MEM_DRAW && file->placing) {
        file->data_address = address;
        return 0;
    }
    for (size_t done = 0; done < bytes && !file->error;) {
        errno = 0;
        ssize_t more = pwrite(file->descriptor, (const char *)data + done, bytes - done,
                              (off_t)(address + done));
        if (more > 0)
            done += (size_t)more;
        else
            keep_error(file);
    }
    return 0;
}

static herr_t set_length(H5FD_t *common, hid_t transfer, hbool_t closing)
{
    (void)transfer;
    Driver *driver = (Driver *)common;
    if (closing && ftruncate(driver->file->descriptor, (off_t)driver->end) != 0)
        keep_error(driver->file);
    return 0;
}

herr_t layout_driver_use(hid_t access, LayoutFile *file)
{
    static const H5FD_class_t description = {
#ifdef H5FD_CLASS_VERSION
        .version = H5FD_CLASS_VERSION,
        .value = H5_VFD_RESERVED, /* the first that is free for private use */
#endif
        .name = "skerry-layout",
        .maxaddr = INT64_MAX,
        .fc_degree = H5F_CLOSE_WEAK,
        .fapl_size = sizeof(LayoutFile *),
        .open = open_file,
        .close = close_file,
        .get_eoa = get_end,
        .set_eoa = set_end,
        .get_eof = get_written_end,
        .read = read_bytes,
        .write = write_bytes,
        .truncate = set_length,
        .fl_map = H5FD_FLMAP_DICHOTOMY};
    static hid_t driver = H5I_INVALID_HID;
    if (driver < 0)
        driver = H5FDregister(&description);
    return H5Pset_driver(access, driver, &file);
}
