#include "result_frame.h"

#include <errno.h>
#include <hdf5.h>
#include <string.h>

#include "base/numbers.h"

/* Keeps the first failure, so that the calls that build the file need no checks of their own. */
typedef struct {
    hid_t file;
    hid_t links; /* creates the groups on a dataset's path */
    bool failed;
    int cause;
} Builder;

static int64_t check(Builder *builder, int64_t result)
{
    if (result < 0 && !builder->failed) {
        builder->failed = true;
        builder->cause = errno;
    }
    return result;
}

static void put_attribute(Builder *builder, const char *name, hid_t type, const void *value)
{
    hid_t space = H5Screate(H5S_SCALAR);
    hid_t attribute = H5Acreate2(builder->file, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    check(builder, H5Awrite(attribute, type, value));
    check(builder, H5Aclose(attribute));
    H5Sclose(space);
}

static void put_number(Builder *builder, const char *name, uint64_t value)
{
    put_attribute(builder, name, H5T_STD_U64LE, &value);
}

/* Strings of fixed length lie inside checksummed metadata; those of variable length would not. */
static void put_text(Builder *builder, const char *name, const char *text)
{
    hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, strlen(text) + 1);
    H5Tset_cset(type, H5T_CSET_UTF8);
    put_attribute(builder, name, type, text);
    H5Tclose(type);
}

/* With no `columns` the dataset has one dimension. Closes `creation`. */
static hid_t create_dataset(Builder *builder, const char *name, hid_t type, hsize_t rows,
                            hsize_t columns, hid_t creation)
{
    hid_t space = H5Screate_simple(columns ? 2 : 1, (hsize_t[]){rows, columns}, NULL);
    H5Pset_obj_track_times(creation, false);
    hid_t dataset =
        H5Dcreate2(builder->file, name, type, space, builder->links, creation, H5P_DEFAULT);
    H5Sclose(space);
    H5Pclose(creation);
    return check(builder, dataset);
}

static uint64_t reserve(Builder *builder, const char *name, hsize_t rows, hsize_t columns)
{
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
    hid_t dataset = create_dataset(builder, name, H5T_STD_U64LE, rows, columns, creation);
    haddr_t offset = H5Dget_offset(dataset);
    check(builder, rows > 0 && offset == HADDR_UNDEF ? -1 : 0);
    check(builder, H5Dclose(dataset));
    return offset;
}

static void put_statistic(Builder *builder, const char *name, hid_t type, hsize_t rows,
                          hsize_t columns, const void *values)
{
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    if (rows > 0) {
        H5Pset_chunk(creation, columns ? 2 : 1, (hsize_t[]){rows, columns});
        H5Pset_fletcher32(creation);
    }
    hid_t dataset = create_dataset(builder, name, type, rows, columns, creation);
    if (rows > 0)
        check(builder, H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
    check(builder, H5Dclose(dataset));
}

static void put_iterations(Builder *builder, skerry_job *job, const ResultFrame *frame,
                           uint64_t *column)
{
    const struct {
        const char *name;
        hid_t type;
        size_t offset;
    } fields[] = {
        {"/iterations/live_tuples", H5T_STD_U64LE, offsetof(skerry_iteration, live_tuples)},
        {"/iterations/completed_partitions", H5T_STD_U64LE,
         offsetof(skerry_iteration, completed_partitions)},
        {"/iterations/spilled_bytes", H5T_STD_U64LE, offsetof(skerry_iteration, spilled_bytes)},
        {"/iterations/exchanged_bytes", H5T_STD_U64LE, offsetof(skerry_iteration, exchanged_bytes)},
        {"/iterations/seconds", H5T_IEEE_F64LE, offsetof(skerry_iteration, seconds)}};
    uint64_t count = skerry_get_summary(job)->iterations;
    for (size_t field = 0; field < sizeof fields / sizeof *fields; field++) {
        for (uint64_t i = 0; i < count; i++)
            memcpy(&column[i], (const char *)skerry_get_iteration(job, i) + fields[field].offset,
                   sizeof *column);
        put_statistic(builder, fields[field].name, fields[field].type, count, 0, column);
    }
    put_statistic(builder, "/iterations/tuples_per_rank", H5T_STD_U64LE, count, frame->ranks,
                  frame->rank_tuples);
}

static void put_attributes(Builder *builder, const skerry_summary *summary,
                           const ResultFrame *frame)
{
    put_text(builder, "format", RESULT_FORMAT);
    put_number(builder, "format_version", RESULT_VERSION);
    put_text(builder, "skerry_version", skerry_version());
    put_text(builder, "command", frame->origin.command);
    put_text(builder, "algorithm", skerry_algorithm_name(frame->origin.algorithm));
    put_number(builder, "ranks", frame->ranks);
    put_number(builder, "vertices", summary->vertices);
    put_number(builder, "edges", summary->edges);
    put_number(builder, "components", summary->components);
    put_number(builder, "largest", summary->largest);
}

static Builder create_file(const char *path)
{
    Builder builder = {.links = H5Pcreate(H5P_LINK_CREATE)};
    H5Pset_create_intermediate_group(builder.links, true);
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110); /* all metadata checksummed */
    H5Pset_file_locking(access, false, true);                       /* the job holds the lock */
    H5Pset_alignment(access, 64 * KIB, 4 * KIB);
    errno = 0;
    builder.file = check(&builder, H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access));
    H5Pclose(access);
    return builder;
}

skerry_status result_frame_write(skerry_job *job, const char *path, const ResultFrame *frame,
                                 TableOffsets offsets[RESULT_TABLE_COUNT])
{
    const skerry_summary *summary = skerry_get_summary(job);
    uint64_t *column = skerry_alloc(job, summary->iterations * sizeof *column);
    if (!column)
        return SKERRY_ERROR_MEMORY;
    Builder builder = create_file(path);
    put_attributes(&builder, summary, frame);
    put_iterations(&builder, job, frame, column);
    skerry_free(job, column);

    for (size_t i = 0; i < RESULT_TABLE_COUNT; i++) {
        const ResultTable *table = &RESULT_TABLES[i];
        uint64_t rows = i == RESULT_LABELS ? summary->vertices : summary->components;
        offsets[i].pieces = reserve(&builder, table->pieces, frame->pieces[i],
                                    sizeof(ResultPiece) / sizeof(uint64_t));
        offsets[i].columns[0] = reserve(&builder, table->columns[0], rows, 0);
        offsets[i].columns[1] = reserve(&builder, table->columns[1], rows, 0);
    }
    H5Pclose(builder.links);
    check(&builder, H5Fclose(builder.file));
    if (!builder.failed)
        return SKERRY_OK;
    return skerry_fail(job, SKERRY_ERROR_IO, "%s: cannot write: %s", path,
                       builder.cause ? strerror(builder.cause) : "HDF5 refused it");
}
