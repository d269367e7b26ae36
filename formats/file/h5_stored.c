/* The reading half of h5_file.h. */
#include "formats/file/h5_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/stream/vertex_text.h"

const FileKind GRAPH_FILE = {"skerry-graph", "a graph file of skerry convert", 1};
const FileKind RESULT_FILE = {"skerry-result", "a result of skerry run", 2};

enum { TEXT_BYTES = 32 };

bool stored_file_is_hdf5(const char *path)
{
    static const char signature[] = "\x89HDF\r\n\x1a\n";
    char start[sizeof signature] = "";
    struct stat file;
    int descriptor =
        stat(path, &file) == 0 && S_ISREG(file.st_mode) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (descriptor < 0)
        return false;
    bool found = read(descriptor, start, sizeof start - 1) > 0 && strcmp(start, signature) == 0;
    close(descriptor);
    return found;
}

/* HDF5 leaves errno as a failed system call set it, and a sound job meets none of these. */
static bool system_has_failed(void)
{
    return errno == EIO || errno == ESTALE || errno == ETIMEDOUT || errno == EMFILE;
}

skerry_status stored_file_damaged(const StoredFile *file)
{
    if (system_has_failed()) {
        error_set(file->error, SKERRY_ERROR_IO, "%s: cannot read: %s", file->path, strerror(errno));
        return SKERRY_ERROR_IO;
    }
    error_set(file->error, SKERRY_ERROR_CORRUPT, "%s: the file is damaged or cut short",
              file->path);
    return SKERRY_ERROR_CORRUPT;
}

static bool read_attribute(const StoredFile *file, const char *name, hid_t type, void *value)
{
    hid_t attribute = H5Aopen(file->file, name, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    bool read = H5Sget_simple_extent_npoints(space) == 1 && H5Aread(attribute, type, value) >= 0;
    H5Sclose(space);
    H5Aclose(attribute);
    return read;
}

skerry_status stored_file_number(const StoredFile *file, const char *name, uint64_t *value)
{
    return read_attribute(file, name, H5T_NATIVE_UINT64, value) ? SKERRY_OK
                                                                : stored_file_damaged(file);
}

void stored_file_text(const StoredFile *file, const char *name, char *text, size_t bytes)
{
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, bytes);
    H5Tset_cset(type, H5T_CSET_UTF8);
    if (!read_attribute(file, name, type, text))
        text[0] = '\0';
    H5Tclose(type);
}

static skerry_status read_format(StoredFile *file, const FileKind *wanted)
{
    char format[TEXT_BYTES];
    stored_file_text(file, "format", format, sizeof format);
    file->kind = strcmp(format, GRAPH_FILE.name) == 0    ? &GRAPH_FILE
                 : strcmp(format, RESULT_FILE.name) == 0 ? &RESULT_FILE
                                                         : NULL;
    if (wanted && strcmp(format, wanted->name) == 0)
        file->kind = wanted;
    if (!file->kind && system_has_failed())
        return stored_file_damaged(file);
    if (!file->kind)
        return error_set(file->error, SKERRY_ERROR_INPUT, "%s: HDF5, but not %s, or a damaged one",
                         file->path, wanted ? wanted->title : "a file of skerry's");
    if (wanted && file->kind != wanted)
        return error_set(file->error, SKERRY_ERROR_INPUT, "%s: %s, not %s", file->path,
                         file->kind->title, wanted->title);
    TRY(stored_file_number(file, "format_version", &file->version));
    if (file->version > file->kind->latest_version)
        return error_set(file->error, SKERRY_ERROR_INPUT,
                         "%s: its format, version %" PRIu64 ", is newer than this release reads "
                         "(%" PRIu64 "); upgrade skerry",
                         file->path, file->version, file->kind->latest_version);
    return SKERRY_OK;
}

static skerry_status read_lineage(StoredFile *file)
{
    uint64_t values[3] = {0};
    if (H5Aexists(file->file, "min_count") == 0)
        return SKERRY_OK;
    TRY(stored_file_number(file, "min_count", &values[0]));
    TRY(stored_file_number(file, "link_overlaps", &values[1]));
    TRY(stored_file_number(file, "link_mates", &values[2]));
    file->kmer_settings = (KmerSettings){(unsigned)values[0], values[1] != 0, values[2] != 0};
    return SKERRY_OK;
}

static skerry_status read_vertices(StoredFile *file)
{
    char name[TEXT_BYTES];
    VertexKind kind = VERTICES_NUMBERS;
    if (file->kind == &RESULT_FILE && file->version == 1)
        return SKERRY_OK;
    stored_file_text(file, "vertex_kind", name, sizeof name);
    while (vertex_kind_name(kind) && strcmp(name, vertex_kind_name(kind)) != 0)
        kind++;
    uint64_t k = 0;
    uint64_t canonical = 0;
    if (kind == VERTICES_KMERS) {
        TRY(stored_file_number(file, "k", &k));
        TRY(stored_file_number(file, "canonical", &canonical));
    }
    if (!vertex_kind_name(kind) || (kind == VERTICES_KMERS && k - 1 >= KMER_MAX_BASES))
        return stored_file_damaged(file);
    file->vertices = (Vertices){kind, (unsigned)k, canonical != 0};
    return kind == VERTICES_KMERS ? read_lineage(file) : SKERRY_OK;
}

skerry_status stored_file_open(StoredFile *file, const char *path, const FileKind *wanted,
                               Error *error)
{
    *file = (StoredFile){.path = path, .error = error, .file = H5I_INVALID_HID};
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    if (access(path, R_OK) != 0)
        return error_set(error, SKERRY_ERROR_IO, "%s: cannot open: %s", path, strerror(errno));
    errno = 0;
    if (H5Fis_hdf5(path) <= 0)
        return system_has_failed()
                   ? stored_file_damaged(file)
                   : error_set(error, SKERRY_ERROR_INPUT, "%s: not an HDF5 file, so not %s", path,
                               wanted ? wanted->title : "a file of skerry's");
    hid_t properties = h5_access_properties();
    H5Pset_libver_bounds(properties, H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST);
    file->file = H5Fopen(path, H5F_ACC_RDONLY, properties);
    H5Pclose(properties);
    if (file->file < 0)
        return stored_file_damaged(file);
    TRY(read_format(file, wanted));
    TRY(stored_file_number(file, "vertices", &file->vertex_count));
    TRY(stored_file_number(file, "edges", &file->edge_count));
    return read_vertices(file);
}

void stored_file_close(StoredFile *file)
{
    if (file->file > 0)
        H5Fclose(file->file);
    file->file = H5I_INVALID_HID;
}

int64_t stored_rows(hid_t dataset, hsize_t width)
{
    hid_t space = H5Dget_space(dataset);
    hsize_t shape[H5S_MAX_RANK] = {0, 1};
    int dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    H5Sclose(space);
    return dimensions == (width > 1 ? 2 : 1) && shape[1] == width ? (int64_t)shape[0] : -1;
}

bool stored_read(hid_t dataset, hid_t type, hsize_t first, hsize_t rows, hsize_t width, void *data)
{
    hid_t stored = H5Dget_space(dataset);
    hid_t memory = H5Screate_simple(1, (hsize_t[]){rows * width}, NULL);
    bool read = H5Sselect_hyperslab(stored, H5S_SELECT_SET, (hsize_t[]){first, 0}, NULL,
                                    (hsize_t[]){rows, width}, NULL) >= 0 &&
                H5Dread(dataset, type, memory, stored, H5P_DEFAULT, data) >= 0;
    H5Sclose(memory);
    H5Sclose(stored);
    return read;
}
