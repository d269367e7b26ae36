/* A scratch file: an HDF5 dataset of chunks of one size, and a table that links them.
 *
 * HDF5 lays the file out once, with every chunk at a fixed address, and the file stays sparse until
 * they are written. Chunks are then read and written at those addresses. No metadata ever changes,
 * so a kill at any instant leaves a sound file, and any rank may go on with it. formats/scratch.md
 * has the layout.
 */
#ifndef SKERRY_STORE_CHUNK_FILE_H
#define SKERRY_STORE_CHUNK_FILE_H

#include "lib/base/numbers.h"

/* A chunk as it was written once. Its space is used again under other stamps. */
typedef struct {
    uint64_t file;
    uint32_t index, stamp;
} ChunkId;

typedef enum {
    CHUNK_FREE,
    CHUNK_LIVE,
    CHUNK_RELEASED /* but the last checkpoint needs it */
} ChunkState;

/* A chunk's entry in the table. */
typedef struct {
    ChunkId next; /* in its chain; for a free chunk, the index alone, in its file's free list */
    uint32_t stamp;
    uint32_t generation; /* of the last checkpoint when it came into its state */
    uint16_t pairs;
    uint16_t sectors;     /* that it takes on the disk: the most that was ever written to it */
    uint32_t bytes : 24;  /* as stored */
    uint32_t width : 4;   /* of the records that were shuffled and compressed; 0 if it is raw */
    uint32_t state : 3;   /* a ChunkState */
    uint32_t fetched : 1; /* ahead of its next reader */
} ChunkLink;

enum { SECTOR_BYTES = 512, BLOCK_LINKS = SECTOR_BYTES / sizeof(ChunkLink) - 1 };

/* The table is written a sector at a time, which a disk does whole or not at all. */
typedef struct {
    uint64_t checksum; /* of the rest */
    uint64_t file, number;
    uint64_t is_dirty; /* in memory */
    ChunkLink links[BLOCK_LINKS];
} LinkBlock;

_Static_assert(sizeof(LinkBlock) == SECTOR_BYTES, "a block of links is one sector");

/* Where the parts of a file lie. */
typedef struct {
    uint64_t chunks, table_start, chunks_start;
} ChunkLayout;

static inline uint64_t chunk_table_blocks(uint64_t chunks)
{
    return divide_up(chunks, BLOCK_LINKS);
}

/* Makes a file for layout->chunks chunks, and completes the layout. Only the table takes disk space
 * yet. On failure no file stays, and errno is the cause, or 0 if it lies within HDF5. */
bool chunk_file_create(const char *path, size_t chunk_bytes, ChunkLayout *layout);

#endif
