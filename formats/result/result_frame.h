/* All of a result file but its rows: attributes, statistics, and the room for each table.
 *
 * One rank writes this through HDF5. The tables are contiguous and allocated at once, so that all
 * ranks can then fill them through MPI-IO without a collective HDF5 call, which could not be left
 * if one rank met an error.
 */
#ifndef SKERRY_FORMATS_RESULT_RESULT_FRAME_H
#define SKERRY_FORMATS_RESULT_RESULT_FRAME_H

#include "formats/result/result.h"
#include "lib/observe/statistics.h"

typedef struct {
    ResultProvenance origin;
    Statistics statistics;
    uint64_t pieces[RESULT_TABLE_COUNT];
    uint64_t name_bytes, name_pieces;
} ResultFrame;

/* Where a table's datasets start in the file. */
typedef struct {
    uint64_t columns[2], pieces;
} TableOffsets;

/* Local. The offsets of the names follow those of the tables. */
skerry_status result_frame_write(skerry_job *job, const char *path, const ResultFrame *frame,
                                 TableOffsets offsets[RESULT_TABLE_COUNT + 1]);

#endif
