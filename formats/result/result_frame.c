#include "formats/result/result_frame.h"

#include "formats/result/statistics_file.h"
#include "lib/job/graph.h"

/* Version 1 knows only plain numbers, and is still what those are written as. */
static void put_attributes(FileMaker *maker, skerry_job *job, const ResultFrame *frame)
{
    const skerry_summary *summary = skerry_get_summary(job);
    uint64_t version = job_vertices(job).kind == VERTICES_NUMBERS ? 1 : 2;
    maker_put_identity(maker, job, &RESULT_FILE, version, frame->origin.command);
    maker_put_text(maker, "algorithm", skerry_algorithm_name(frame->origin.algorithm));
    maker_put_number(maker, "ranks", frame->statistics.ranks);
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
    hid_t access = h5_access_properties();
    H5Pset_alignment(access, 64 * KIB, 4 * KIB);
    FileMaker maker = maker_create(path, access);
    put_attributes(&maker, job, frame);
    statistics_put(&maker, &frame->statistics);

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
