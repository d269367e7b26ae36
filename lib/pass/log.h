/* What a bucket leaves for the way back: four tables of pairs, packed to their bits.
 *
 * A table is cut into blocks. Each column of a block holds differences from its least word, and a
 * block says where it belongs, so the pages may come back in any order.
 *
 * Cost: about 13 bytes a vertex for scattered 62-bit ids, and 2 for dense ones.
 */
#ifndef SKERRY_PASS_LOG_H
#define SKERRY_PASS_LOG_H

#include "lib/store/page_list.h"

typedef enum {
    LOG_VERTICES,   /* (vertex, its set), in order */
    LOG_COMPONENTS, /* (label, size), in order, for the labels among those vertices */
    LOG_COMPLETED,  /* (set, label) */
    LOG_CHILDREN,   /* (set, the serial number of an earlier set that takes its label) */
    LOG_TABLES
} LogTable;

/* Sets count from 0 within the log. */
typedef struct {
    uint64_t first_serial, sets;
    uint64_t rows[LOG_TABLES];
    PageList pages;
} BucketLog;

/* Appends to a table. `page` is the one being filled, and starts empty. */
skerry_status log_write(BucketLog *log, LogTable table, Block pairs, ChunkWriter *writer,
                        Page **page);

/* Fills arrays that have room for the tables, and leaves the log as it is. */
skerry_status log_read(const BucketLog *log, Store *store, Pair *const tables[LOG_TABLES]);

/* For the own part. */
skerry_status log_serialise(Serialiser *serialiser, BucketLog *log, ChunkWriter *writer);

#endif
