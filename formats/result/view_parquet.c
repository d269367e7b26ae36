#include "formats/result/view_parquet.h"

#include <assert.h>
#include <sys/stat.h>

/* DuckDB opens the file anew, which would discard what is in it. */
static skerry_status check_descriptor(const RowPrinter *printer)
{
    struct stat file;
    if (fstat(printer->descriptor, &file) == 0 &&
        (S_ISFIFO(file.st_mode) || (S_ISREG(file.st_mode) && file.st_size == 0)))
        return SKERRY_OK;
    return error_set(printer->error, SKERRY_ERROR_ARGUMENT,
                     "--parquet needs a pipe or an empty file as standard output; add > FILE");
}

skerry_status view_parquet_open(ParquetWriter *writer, ViewKind kind, bool has_bases,
                                RowPrinter *printer)
{
    assert(kind != VIEW_CLUSTERS && !printer->csv);
    bool has_strings = printer->vertices.kind != VERTICES_NUMBERS;
    TRY(check_descriptor(printer));
    writer->name = "standard output";
    writer->descriptor = printer->descriptor;
    writer->fields[0] =
        (ParquetField){VIEW_COLUMNS[kind][0], has_strings && kind != VIEW_HISTOGRAM};
    writer->fields[1] = (ParquetField){VIEW_COLUMNS[kind][1], has_strings && kind == VIEW_LABELS};
    writer->fields[2].name = has_bases ? "bases" : NULL;
    TRY(parquet_writer_open(writer, printer->error));
    printer->descriptor = writer->input;
    return SKERRY_OK;
}
