/* One rank's part of the edge store and dictionary, as the bytes of a graph file's table. */
#ifndef SKERRY_FORMATS_GRAPH_GRAPH_TABLES_H
#define SKERRY_FORMATS_GRAPH_GRAPH_TABLES_H

#include "formats/graph/graph_file.h"
#include "formats/stream/text.h"

/* It must not be moved while it is open. */
typedef struct {
    uint64_t count; /* of all its bytes */

    size_t table;
    Vertices vertices;
    EntryWalk keys;
    SpillWalk pairs;
    Block unread;
    Text piece;
    char text[NAME_MAX_BYTES + 1];
} TableBytes;

/* `table` is GRAPH_NAMES or the like. Call table_bytes_close whatever this returns. */
skerry_status table_bytes_open(TableBytes *bytes, skerry_job *job, size_t table);

/* Takes the next `count` bytes, which must be there. */
skerry_status table_bytes_take(TableBytes *bytes, char *data, size_t count);

void table_bytes_close(TableBytes *bytes);

#endif
