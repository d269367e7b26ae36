#include "result_frame.h"

#include "job/graph.h"

static void put_statistic(FileMaker *maker, const char *name, hid_t type, hsize_t rows,
                          hsize_t columns, const void *values)
{
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    if (rows > 0) {
        H5Pset_chunk(creation, columns ? 2 : 1, (hsize_t[]){rows, columns});
        H5Pset_fletcher32(creation);
    }
    hid_t dataset = maker_create_dataset(maker, name, type, rows, columns, creation);
    if (rows > 0)
        maker_check(maker, H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
    maker_check(maker, H5Dclose(dataset));
}

static void put_iterations(FileMaker *maker, skerry_job *job, const ResultFrame *frame,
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
        put_statistic(maker, fields[field].name, fields[field].type, count, 0, column);
    }
    put_statistic(maker, "/iterations/tuples_per_rank", H5T_STD_U64LE, count, frame->ranks,
                  frame->rank_tuples);
}

/* Version 1 knows only plain numbers, and is still what those are written as. */
static void put_attributes(FileMaker *maker, skerry_job *job, const ResultFrame *frame)
{
    const skerry_summary *summary = skerry_get_summary(job);
    uint64_t version = job_vertices(job).kind == VERTICES_NUMBERS ? 1 : 2;
    maker_put_identity(maker, job, &RESULT_FILE, version, frame->origin.command);
    maker_put_text(maker, "algorithm", skerry_algorithm_name(frame->origin.algorithm));
    maker_put_number(maker, "ranks", frame->ranks);
    maker_put_number(maker, "components", summary->components);
    maker_put_number(maker, "largest", summary->largest);
}

static TableOffsets reserve_table(FileMaker *maker, const ResultTable *table, hid_t type,
                                  uint64_t rows, uint64_t pieces, size_t piece_bytes)
{
    TableOffsets offsets = {.pieces = maker_reserve(maker, table->pieces, H5T_STD_U64LE, pieces,
                                                    piece_bytes / sizeof(uint64_t))};
    for (size_t i = 0; i < 2 && table->columns[i]; i++)
        offsets.columns[i] = maker_reserve(maker, table->columns[i], type, rows, 0);
    return offsets;
}

skerry_status result_frame_write(skerry_job *job, const char *path, const ResultFrame *frame,
                                 TableOffsets offsets[RESULT_TABLE_COUNT + 1])
{
    const skerry_summary *summary = skerry_get_summary(job);
    uint64_t *column = skerry_alloc(job, summary->iterations * sizeof *column);
    if (!column)
        return SKERRY_ERROR_MEMORY;
    hid_t access = h5_access_properties();
    H5Pset_alignment(access, 64 * KIB, 4 * KIB);
    FileMaker maker = maker_create(path, access);
    put_attributes(&maker, job, frame);
    put_iterations(&maker, job, frame, column);
    skerry_free(job, column);

    for (size_t i = 0; i < RESULT_TABLE_COUNT; i++)
        offsets[i] = reserve_table(&maker, &RESULT_TABLES[i], H5T_STD_U64LE,
                                   i == RESULT_LABELS ? summary->vertices : summary->components,
                                   frame->pieces[i], sizeof(ResultPiece));
    if (job_dictionary(job))
        offsets[RESULT_TABLE_COUNT] =
            reserve_table(&maker, &RESULT_NAMES, H5T_STD_U8LE, frame->name_bytes,
                          frame->name_pieces, sizeof(ResultTextPiece));
    return maker_finish(&maker, job, path);
}
