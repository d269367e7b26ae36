/* One rank's byte range of an output file, written through MPI-IO in pieces of one size. */
#ifndef SKERRY_FORMATS_FILE_BYTE_WRITER_H
#define SKERRY_FORMATS_FILE_BYTE_WRITER_H

#include "formats/file/mpi_file.h"
#include "lib/graph/rules.h"

enum {
    WRITER_PIECE_BYTES = 512 << 10,
    WRITER_ROOM_BYTES = 4 * NAME_MAX_BYTES + 64 /* two names, with every byte a doubled quote */
};

/* How far a writer is, for a checkpoint: what it has written, and the start of the next piece. */
typedef struct {
    uint64_t written, held;
    char text[WRITER_ROOM_BYTES];
} BytePosition;

typedef struct ByteWriter ByteWriter;

struct ByteWriter {
    char *at; /* the caller may write up to WRITER_ROOM_BYTES here, and moves it on */

    MpiFile *file;
    char *buffer;
    uint64_t offset, first_offset, bytes;
    /* Optional; told of each piece before it is written. */
    skerry_status (*on_piece)(void *state, const char *piece, size_t bytes, uint64_t offset);
    void *piece_state;
    /* Optional. The writer resumes here, and byte_writer_commit may then write a checkpoint. */
    BytePosition *position;
};

typedef skerry_status (*ByteProducer)(ByteWriter *writer, void *state);

/* Local. Has a producer write `writer.bytes` bytes at `writer.offset` of an open file. */
skerry_status byte_writer_run(ByteWriter writer, ByteProducer produce, void *state);

/* Collective. The same for a file of `start` bytes, which gets those of all ranks in order. */
skerry_status byte_writer_append(skerry_job *job, const char *path, uint64_t start, uint64_t bytes,
                                 ByteProducer produce, void *state);

static inline skerry_status byte_writer_fill(skerry_job *job, const char *path, uint64_t bytes,
                                             ByteProducer produce, void *state)
{
    return byte_writer_append(job, path, 0, bytes, produce, state);
}

skerry_status byte_writer_flush(ByteWriter *writer);

/* Call it after each write to writer->at. */
static inline skerry_status byte_writer_commit(ByteWriter *writer, char *end)
{
    writer->at = end;
    return end - writer->buffer >= WRITER_PIECE_BYTES ? byte_writer_flush(writer) : SKERRY_OK;
}

#endif
