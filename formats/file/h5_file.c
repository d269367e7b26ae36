#include "formats/file/h5_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"

static const char *const PAIRING_WORDS[PAIRINGS] = {
    [PAIRING_NAMES] = "names", [PAIRING_FILES] = "files", [PAIRING_INTERLEAVED] = "interleaved"};

const FileKind GRAPH_FILE = {"skerry-graph", "a graph file of skerry convert", 2};
const FileKind RESULT_FILE = {"skerry-result", "a result of skerry run", 2};

enum { TEXT_BYTES = 32 };

const char *keeps_name(Keeps keeps)
{
    return keeps == KEEPS_WEIGHTS ? "weights" : keeps == KEEPS_COUNTS ? "counts" : NULL;
}

int64_t maker_check(FileMaker *maker, int64_t result)
{
    if (result < 0 && !maker->failed) {
        maker->failed = true;
        maker->cause = errno;
    }
    return result;
}

static void put_attribute(FileMaker *maker, const char *name, hid_t type, const void *value)
{
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t attribute = H5Acreate2(maker->file, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    maker_check(maker, H5Awrite(attribute, type, value));
    maker_check(maker, H5Aclose(attribute));
    H5Sclose(space);
}

void maker_put_number(FileMaker *maker, const char *name, uint64_t value)
{
    put_attribute(maker, name, H5T_STD_U64LE, &value);
}

/* Strings of fixed length lie inside checksummed metadata; those of variable length would not. */
void maker_put_text(FileMaker *maker, const char *name, const char *text)
{
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, strlen(text) + 1);
    H5Tset_cset(type, H5T_CSET_UTF8);
    put_attribute(maker, name, type, text);
    H5Tclose(type);
}

void maker_put_kept(FileMaker *maker, const KeptWeights *kept)
{
    maker_put_text(maker, "keeps", keeps_name(kept->keeps));
    if (kept->keeps != KEEPS_WEIGHTS)
        return;
    put_attribute(maker, "min_weight", H5T_IEEE_F64LE, &kept->least);
    put_attribute(maker, "max_weight", H5T_IEEE_F64LE, &kept->most);
    maker_put_text(maker, "weight_column", kept->column);
}

static void put_identity(FileMaker *maker, FileIdentity identity)
{
    skerry_job *job = identity.job;
    Vertices vertices = job_vertices(job);
    maker_put_text(maker, "format", identity.kind->name);
    maker_put_number(maker, "format_version", identity.version);
    maker_put_text(maker, "skerry_version", skerry_version());
    maker_put_text(maker, "command", identity.command);
    maker_put_number(maker, "vertices", skerry_get_summary(job)->vertices);
    maker_put_number(maker, "edges", skerry_get_summary(job)->edges);
    maker_put_text(maker, "vertex_kind", vertex_kind_name(vertices.kind));
    if (vertices.kind == VERTICES_KMERS) {
        maker_put_number(maker, "k", vertices.k);
        maker_put_number(maker, "canonical", vertices.canonical);
    }
    KmerSettings kmer_settings = job_kmer_settings(job);
    if (vertices.kind == VERTICES_KMERS && kmer_settings.min_count > 0) {
        maker_put_number(maker, "min_count", kmer_settings.min_count);
        maker_put_number(maker, "link_overlaps", kmer_settings.overlaps);
        maker_put_number(maker, "link_mates", kmer_settings.mates);
    }
    if (kmer_settings.max_count > 0)
        maker_put_number(maker, "max_count", kmer_settings.max_count);
    if (kmer_settings.masked)
        maker_put_number(maker, "masked", 1);
    if (kmer_settings.pairing != PAIRING_NONE)
        maker_put_text(maker, "pairing", PAIRING_WORDS[kmer_settings.pairing]);
}

static void put_reading(FileMaker *maker, const ReadingRecord *reading)
{
    if (reading->has_rows) {
        maker_put_number(maker, "rows", reading->rows);
        maker_put_number(maker, "dropped_rows", reading->dropped_rows);
    }
    if (reading->bounds[0])
        maker_put_text(maker, "bounds", reading->bounds);
    if (reading->warnings[0])
        maker_put_text(maker, "warnings", reading->warnings);
}

FileMaker maker_create(const char *path, hid_t access, FileIdentity identity)
{
    FileMaker maker = {0};
    errno = 0;
    maker.file = maker_check(&maker, H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access));
    H5Pclose(access);
    put_identity(&maker, identity);
    if (identity.reading)
        put_reading(&maker, identity.reading);
    return maker;
}

hid_t maker_create_dataset(FileMaker *maker, const char *name, hid_t type, hsize_t rows,
                           hsize_t columns, hid_t creation)
{
    hid_t space = H5Screate_simple(columns ? 2 : 1, (hsize_t[]){rows, columns}, NULL);
    hid_t links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, true);
    H5Pset_obj_track_times(creation, false);
    hid_t dataset = H5Dcreate2(maker->file, name, type, space, links, creation, H5P_DEFAULT);
    H5Pclose(links);
    H5Sclose(space);
    H5Pclose(creation);
    return maker_check(maker, dataset);
}

uint64_t maker_reserve(FileMaker *maker, const char *name, hid_t type, hsize_t rows,
                       hsize_t columns)
{
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    hid_t dataset = maker_create_dataset(maker, name, type, rows, columns, creation);
    haddr_t offset = H5Dget_offset(dataset);
    maker_check(maker, rows > 0 && offset == HADDR_UNDEF ? -1 : 0);
    maker_check(maker, H5Dclose(dataset));
    return offset;
}

skerry_status maker_finish(FileMaker *maker, skerry_job *job, const char *path)
{
    maker_check(maker, H5Fclose(maker->file));
    if (!maker->failed)
        return SKERRY_OK;
    return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", path,
                       maker->cause ? strerror(maker->cause) : "HDF5 refused it");
}

skerry_status stored_file_detect(const char *path, bool *is_hdf5, Error *error)
{
    static const char signature[] = "\x89HDF\r\n\x1a\n";
    char start[sizeof signature] = "";
    struct stat file;
    int cause = stat(path, &file) == 0 ? 0 : errno;
    if (!cause && S_ISREG(file.st_mode)) {
        int descriptor = open(path, O_RDONLY | O_CLOEXEC);
        if (descriptor < 0 || read(descriptor, start, sizeof start - 1) < 0)
            cause = errno;
        if (descriptor >= 0)
            close(descriptor);
    }
    *is_hdf5 = strcmp(start, signature) == 0;
    return cause == 0 || cause == ENOENT
               ? SKERRY_OK
               : error_set(error, SKERRY_ERROR_IO, "%s: cannot open: %s", path, strerror(cause));
}

/* HDF5 leaves errno as a failed system call set it, and a sound job meets none of these. */
static bool system_has_failed(void)
{
    return errno == EIO || errno == ESTALE || errno == ETIMEDOUT || errno == EMFILE ||
           errno == ENFILE || errno == ESHUTDOWN || errno == ENOTCONN || errno == EHOSTDOWN ||
           errno == EREMOTEIO;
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

skerry_status stored_file_reading(const StoredFile *file, ReadingRecord *reading)
{
    stored_file_text(file, "bounds", reading->bounds, sizeof reading->bounds);
    stored_file_text(file, "warnings", reading->warnings, sizeof reading->warnings);
    reading->has_rows = H5Aexists(file->file, "rows") > 0;
    if (!reading->has_rows)
        return SKERRY_OK;
    TRY(stored_file_number(file, "rows", &reading->rows));
    return stored_file_number(file, "dropped_rows", &reading->dropped_rows);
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

/* Files from before this attribute paired their inputs two by two, unless names said otherwise. */
static Pairing read_pairing(const StoredFile *file)
{
    char name[TEXT_BYTES];
    stored_file_text(file, "pairing", name, sizeof name);
    for (Pairing pairing = PAIRING_NAMES; pairing < PAIRINGS; pairing++)
        if (strcmp(name, PAIRING_WORDS[pairing]) == 0)
            return pairing;
    return file->kmer_settings.mates ? PAIRING_FILES : PAIRING_NONE;
}

static skerry_status read_kmer_settings(StoredFile *file)
{
    uint64_t values[4] = {0};
    if (H5Aexists(file->file, "max_count") != 0)
        TRY(stored_file_number(file, "max_count", &values[3]));
    file->kmer_settings.max_count = (unsigned)values[3];
    file->kmer_settings.masked = H5Aexists(file->file, "masked") > 0;
    if (H5Aexists(file->file, "min_count") == 0)
        return SKERRY_OK;
    TRY(stored_file_number(file, "min_count", &values[0]));
    TRY(stored_file_number(file, "link_overlaps", &values[1]));
    TRY(stored_file_number(file, "link_mates", &values[2]));
    file->kmer_settings.min_count = (unsigned)values[0];
    file->kmer_settings.overlaps = values[1] != 0;
    file->kmer_settings.mates = values[2] != 0;
    file->kmer_settings.pairing = (uint8_t)read_pairing(file);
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
    return kind == VERTICES_KMERS ? read_kmer_settings(file) : SKERRY_OK;
}

static skerry_status read_kept(StoredFile *file)
{
    KeptWeights *kept = &file->kept;
    char name[TEXT_BYTES];
    if (file->kind != &GRAPH_FILE || file->version < 2)
        return SKERRY_OK;
    stored_file_text(file, "keeps", name, sizeof name);
    kept->keeps = strcmp(name, keeps_name(KEEPS_COUNTS)) == 0 ? KEEPS_COUNTS : KEEPS_WEIGHTS;
    stored_file_text(file, "weight_column", kept->column, sizeof kept->column);
    bool is_sound = kept->keeps == KEEPS_COUNTS ||
                    (strcmp(name, keeps_name(KEEPS_WEIGHTS)) == 0 &&
                     read_attribute(file, "min_weight", H5T_NATIVE_DOUBLE, &kept->least) &&
                     read_attribute(file, "max_weight", H5T_NATIVE_DOUBLE, &kept->most));
    return is_sound ? SKERRY_OK : stored_file_damaged(file);
}

skerry_status stored_file_open(StoredFile *file, const char *path, const FileKind *wanted,
                               Error *error)
{
    *file = (StoredFile){.path = path, .error = error, .file = H5I_INVALID_HID};
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    if (access(path, R_OK) != 0)
        return error_set(error, SKERRY_ERROR_IO, "%s: cannot open: %s", path, strerror(errno));
    bool has_signature = false;
    TRY(stored_file_detect(path, &has_signature, error));
    errno = 0;
    if (!has_signature && H5Fis_hdf5(path) <= 0)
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
    TRY(read_kept(file));
    return read_vertices(file);
}

void stored_file_close(StoredFile *file)
{
    if (file->file > 0)
        H5Fclose(file->file);
    file->file = H5I_INVALID_HID;
}

bool stored_file_is_result(const char *path)
{
    bool is_hdf5 = false;
    if (stored_file_detect(path, &is_hdf5, &(Error){0}) != SKERRY_OK || !is_hdf5)
        return false;
    StoredFile file;
    skerry_status status = stored_file_open(&file, path, &RESULT_FILE, &(Error){0});
    stored_file_close(&file);
    return status == SKERRY_OK;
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
