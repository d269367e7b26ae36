/* A scratch file: one chunked HDF5 dataset, written and read a whole page at a time.
 *
 * Direct chunk I/O bypasses HDF5's filter pipeline and chunk cache. It does not work under the
 * MPI-IO driver, so each file belongs to one rank. The file is made by the first write, and is
 * opened again by the first read after chunk_file_close. formats/scratch.md has the layout.
 */
#ifndef SKERRY_STORE_CHUNK_FILE_H
#define SKERRY_STORE_CHUNK_FILE_H

#include "store/store.h"

/* Set the first two fields and zero the rest. */
typedef struct {
    Store *store;
    size_t width;
    uint64_t serial; /* from 1; 0 while there is no file */
    uint64_t chunks, extent_chunks, bytes;
    int64_t file, dataset;             /* HDF5 ids; 0 while closed */
    unsigned raw_chunks_left, raw_run; /* how long to go without trying LZ4 */
} ChunkFile;

/* Appends a page as chunk number file->chunks, counted from 1. */
skerry_status chunk_file_write(ChunkFile *file, Page *page);

/* Reads a chunk, and checks that it is the one that was written. */
skerry_status chunk_file_read(ChunkFile *file, uint64_t chunk, Page *page);

/* Gives up the descriptor and HDF5's memory; the data stay. */
skerry_status chunk_file_close(ChunkFile *file);

/* Deletes the file. Accepts a zeroed or already deleted one. */
void chunk_file_delete(ChunkFile *file);

#endif
