/* A scratch file: one chunked HDF5 dataset, written and read a whole page at a time.
 *
 * Direct chunk I/O bypasses HDF5's filter pipeline and chunk cache. It does not work under the
 * MPI-IO driver, so each file has one writer. A finished file is never written again, which is what
 * lets it outlast a kill, and any rank may read it. formats/scratch.md has the layout.
 */
#ifndef SKERRY_STORE_CHUNK_FILE_H
#define SKERRY_STORE_CHUNK_FILE_H

#include "lib/store/serialiser.h"
#include "lib/store/store.h"

/* A file, as the stream of records that owns it knows it. */
typedef struct {
    uint64_t id, chunks, pairs;
    uint64_t bytes;  /* of the chunks */
    uint64_t length; /* of the file; known once it is durable */
    uint64_t mark;   /* for the owner */
} Segment;

/* A stream's finished files. Zeroed, it is empty. */
typedef struct {
    Segment *at;
    size_t count;
} Segments;

/* The file is deleted if this fails. */
skerry_status segments_add(Segments *segments, Store *store, Segment segment);

/* Gives up one file. */
void segments_drop(Segments *segments, Store *store, size_t index);

/* Gives up all. */
void segments_clear(Segments *segments, Store *store);

/* Saving makes the files durable. Loading checks that they are there, and adds them to the list. */
skerry_status segments_serialise(Serialiser *serialiser, Segments *segments, Store *store);

/* Writes one file after another. Set the first two fields and zero the rest. It may be moved. */
typedef struct {
    Store *store;
    size_t width;
    Segment segment; /* its id is 0 while there is no file */
    uint64_t extent_chunks;
    OpenChunks *open;                  /* in the store */
    FileSpan newest;                   /* where the last chunk lies */
    uint64_t length, sent_end;         /* of the file, and of its part that was sent to the disk */
    unsigned raw_chunks_left, raw_run; /* how long to go without trying LZ4 */
} ChunkFile;

/* Appends a page as chunk number file->segment.chunks, counted from 1. The first makes the file. */
skerry_status chunk_file_write(ChunkFile *file, Page *page);

/* Closes the file, if there is one, and adds it to a list with the owner's mark. */
skerry_status chunk_file_finish(ChunkFile *file, Segments *segments, uint64_t mark);

/* Deletes a file that was not finished. Accepts a zeroed writer. */
void chunk_file_abandon(ChunkFile *file);

typedef struct {
    uint64_t file, chunk; /* the chunk counts from 1 */
} ChunkPlace;

/* Reads a chunk, and checks that it is the one that was written. The file is a finished one, or
 * one that this store is still writing. It expects the next chunk of the file to be wanted too. */
skerry_status chunk_read(Store *store, size_t width, ChunkPlace place, Page *page);

/* The same for the one reader of a file that is read in order, which fetches far ahead. */
skerry_status chunk_read_in_order(Store *store, size_t width, ChunkPlace place, Page *page);

/* The same for a chunk on its own. `hint` is where it lies, or zeroed if that is not known. */
skerry_status chunk_read_hinted(Store *store, size_t width, ChunkPlace place, FileSpan hint,
                                Page *page);

#endif
