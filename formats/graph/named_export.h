/* The lines of an edge list whose vertices have names.
 *
 * Each name is quoted once, into a second dictionary. The ends of all edges are then looked up in
 * that, which tells the length of a rank's text before it is written.
 *
 * Cost: a copy of the dictionary, and a lookup of two ids an edge.
 */
#ifndef SKERRY_FORMATS_GRAPH_NAMED_EXPORT_H
#define SKERRY_FORMATS_GRAPH_NAMED_EXPORT_H

#include "formats/file/byte_writer.h"
#include "lib/job/graph.h"

typedef enum { NAMED_QUOTING, NAMED_REQUESTING, NAMED_LOOKING_UP, NAMED_FOUND } NamedStage;

/* The caller sets the first two fields, and zeroes the rest. It must not be moved. */
typedef struct {
    skerry_job *job;
    char separator;

    NamedStage stage;
    uint64_t taken_pairs; /* of the dictionary while quoting, and then of the edge store */
    bool ranks_changed;
    Dictionary fields; /* each vertex as it stands in a line */
    KeyLookup lookup;
    EntryWalk keys;
    CheckpointSection section;
    char name[NAME_MAX_BYTES];
    Pair room[2 * NAME_MAX_BYTES / sizeof(Pair) + 2];
} NamedExport;

/* Collective. Looks up the ends of the job's stored edges, and gives the length of this rank's
 * lines. Unless `from_start`, a job that resumes goes on after the last end that was written, and
 * the length is not given. Call named_export_close whatever this returns. */
skerry_status named_export_open(NamedExport *named, bool from_start, uint64_t *bytes);

/* A ByteProducer, with the export as its state. */
skerry_status named_export_produce(ByteWriter *writer, void *state);

void named_export_close(NamedExport *named);

#endif
