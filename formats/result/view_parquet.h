/* Turns what export prints into Parquet. */
#ifndef SKERRY_FORMATS_RESULT_VIEW_PARQUET_H
#define SKERRY_FORMATS_RESULT_VIEW_PARQUET_H

#include "formats/binary/parquet_write.h"
#include "formats/result/result_views.h"

/* Puts a zeroed writer between a printer of TSV and its descriptor. The view must not be that of
 * clusters. Flush the printer before parquet_writer_close. */
skerry_status view_parquet_open(ParquetWriter *writer, ViewKind kind, bool has_bases,
                                RowPrinter *printer);

#endif
