/* Reads the tables of a result file, and trusts no row before its checksum has matched. */
#include "result.h"

#include <errno.h>
#include <hdf5.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/budget.h"
#include "base/numbers.h"
#include "store/checksum.h"

typedef struct {
    const char *path;
    Fault *fault;
    hid_t file, columns[2], pieces;
    uint64_t (*rows)[RESULT_PIECE_ROWS];
} Source;

static skerry_status damaged(const Source *source)
{
    return fault_set(source->fault, SKERRY_ERROR_CORRUPT, "%s: the file is damaged or cut short",
                     source->path);
}

static bool read_attribute(const Source *source, const char *name, hid_t type, void *value)
{
    hid_t attribute = H5Aopen(source->file, name, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    bool read = H5Sget_simple_extent_npoints(space) == 1 && H5Aread(attribute, type, value) >= 0;
    H5Sclose(space);
    H5Aclose(attribute);
    return read;
}

static skerry_status check_format(const Source *source)
{
    char format[32] = "";
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, sizeof format);
    H5Tset_cset(type, H5T_CSET_UTF8);
    bool named = read_attribute(source, "format", type, format);
    H5Tclose(type);
    uint64_t version = 0;
    if (!named || strcmp(format, RESULT_FORMAT) != 0 ||
        !read_attribute(source, "format_version", H5T_NATIVE_UINT64, &version))
        return fault_set(source->fault, SKERRY_ERROR_INPUT,
                         "%s: not a result of skerry run, or a damaged one", source->path);
    if (version > RESULT_VERSION)
        return fault_set(source->fault, SKERRY_ERROR_INPUT,
                         "%s: result format %" PRIu64 " is newer than this release reads (%d); "
                         "upgrade skerry",
                         source->path, version, RESULT_VERSION);
    return SKERRY_OK;
}

static skerry_status open_table(Source *source, const ResultTable *table)
{
    if (access(source->path, R_OK) != 0)
        return fault_set(source->fault, SKERRY_ERROR_IO, "%s: cannot open: %s", source->path,
                         strerror(errno));
    if (H5Fis_hdf5(source->path) <= 0)
        return fault_set(source->fault, SKERRY_ERROR_INPUT,
                         "%s: not an HDF5 file, so not a result of skerry run", source->path);
    hid_t properties = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(properties, false, true);
    source->file = H5Fopen(source->path, H5F_ACC_RDONLY, properties);
    H5Pclose(properties);
    if (source->file < 0)
        return damaged(source);
    TRY(check_format(source));
    source->columns[0] = H5Dopen2(source->file, table->columns[0], H5P_DEFAULT);
    source->columns[1] = H5Dopen2(source->file, table->columns[1], H5P_DEFAULT);
    source->pieces = H5Dopen2(source->file, table->pieces, H5P_DEFAULT);
    return SKERRY_OK;
}

/* The rows of a dataset with `width` words a row; negative if it has another shape. */
static int64_t count_rows(hid_t dataset, hsize_t width)
{
    hid_t space = H5Dget_space(dataset);
    hsize_t shape[H5S_MAX_RANK] = {0, 1};
    int dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    H5Sclose(space);
    return dimensions == (width > 1 ? 2 : 1) && shape[1] == width ? (int64_t)shape[0] : -1;
}

static bool read_rows(hid_t dataset, hsize_t first, hsize_t rows, hsize_t width, void *words)
{
    hid_t stored = H5Dget_space(dataset);
    hid_t memory = H5Screate_simple(1, (hsize_t[]){rows * width}, NULL);
    bool read = H5Sselect_hyperslab(stored, H5S_SELECT_SET, (hsize_t[]){first, 0}, NULL,
                                    (hsize_t[]){rows, width}, NULL) >= 0 &&
                H5Dread(dataset, H5T_NATIVE_UINT64, memory, stored, H5P_DEFAULT, words) >= 0;
    H5Sclose(memory);
    H5Sclose(stored);
    return read;
}

static skerry_status visit_pieces(const Source *source, ResultVisitor visit, void *state)
{
    const hsize_t piece_words = sizeof(ResultPiece) / sizeof(uint64_t);
    int64_t rows = count_rows(source->columns[0], 1);
    int64_t pieces = count_rows(source->pieces, piece_words);
    if (rows < 0 || pieces < 0 || rows != count_rows(source->columns[1], 1))
        return damaged(source);

    uint64_t row = 0;
    for (hsize_t index = 0; index < (hsize_t)pieces; index++) {
        ResultPiece piece;
        if (!read_rows(source->pieces, index, 1, piece_words, &piece) ||
            piece.rows > RESULT_PIECE_ROWS)
            return damaged(source);
        for (size_t i = 0; i < 2; i++)
            if (!read_rows(source->columns[i], row, piece.rows, 1, source->rows[i]) ||
                checksum(source->rows[i], piece.rows * sizeof(uint64_t), row) != piece.checksums[i])
                return damaged(source);
        TRY(visit(state, source->rows[0], source->rows[1], piece.rows));
        row += piece.rows;
    }
    return row == (uint64_t)rows ? SKERRY_OK : damaged(source);
}

skerry_status result_read(const char *path, const ResultTable *table, ResultVisitor visit,
                          void *state, Fault *fault)
{
    Source source = {
        path, fault, H5I_INVALID_HID, {H5I_INVALID_HID, H5I_INVALID_HID}, H5I_INVALID_HID, NULL};
    Budget budget = {.fault = fault, .limit_bytes = SKERRY_CALLER_BYTES};
    TRY_ALLOC(&budget, source.rows, 2);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    skerry_status status = open_table(&source, table);
    if (status == SKERRY_OK)
        status = visit_pieces(&source, visit, state);
    H5Dclose(source.pieces);
    H5Dclose(source.columns[1]);
    H5Dclose(source.columns[0]);
    H5Fclose(source.file);
    budget_free(&budget, source.rows);
    return status;
}
