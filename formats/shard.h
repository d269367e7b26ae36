/* One rank's byte range of one input file, as the reader of a format sees it. */
#ifndef SKERRY_FORMATS_SHARD_H
#define SKERRY_FORMATS_SHARD_H

#include "mpi_file.h"

enum {
    SHARD_BLOCK_BYTES = 512 << 10, /* read at a time: large for a disk, small for the cache */
    SHARD_BLOCK_SLACK = 64,        /* a parser may read, and mark an end, this far beyond */
    SHARD_BATCH_EDGES = 4096
};

#define SHARD_NO_OFFSET UINT64_MAX

/* Tells the user something about a file that is not an error. */
typedef void (*InputNote)(const char *path, const char *text);

typedef struct {
    MpiFile file;
    uint64_t file_bytes;
    uint64_t start, end; /* the reader takes the records whose first byte lies in this range */
    char *block;         /* SHARD_BLOCK_BYTES and the slack */
    uint64_t *ids;       /* for SHARD_BATCH_EDGES */
    InputNote note;
    double first_fraction, fraction_per_byte; /* for reports of progress */
    uint64_t bad_offset;                      /* set by shard_refuse */
} Shard;

/* Reads up to SHARD_BLOCK_BYTES into shard->block, and reports progress. */
skerry_status shard_read(Shard *shard, uint64_t offset, size_t bytes);

/* Fails the job for bad text at an offset. The caller of the reader adds the file and line. */
skerry_status shard_refuse(Shard *shard, uint64_t offset, const char *cause);

#endif
