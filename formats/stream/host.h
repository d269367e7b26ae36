/* What a parser needs from its surroundings: memory, bytes, and somewhere to put a failure.
 *
 * Parsers know neither MPI nor the job, so tests and fuzzers run them on bytes in memory.
 */
#ifndef SKERRY_FORMATS_STREAM_HOST_H
#define SKERRY_FORMATS_STREAM_HOST_H

#include "lib/base/base.h"

enum { HOST_BLOCK_BYTES = 512 << 10 }; /* read at a time: large for a disk, small for the cache */

/* Belongs to library.h. */
typedef struct {
    void *block;
    size_t bytes;
    unsigned users;
} LibraryReserve;

typedef struct {
    /* A message about the input names no file or line; whoever runs the parser adds them. */
    Error *error;
    void *(*allocate)(void *state, size_t bytes); /* zeroed; NULL if there is too little */
    void (*release)(void *state, void *memory);   /* accepts NULL */
    void *state;
    size_t block_bytes; /* HOST_BLOCK_BYTES, except in tests */
    LibraryReserve reserve;
} Host;

/* Like TRY_ALLOC, in bytes. */
#define HOST_ALLOC(host, pointer, bytes)                                                           \
    do {                                                                                           \
        (pointer) = (host)->allocate((host)->state, bytes);                                        \
        if (!(pointer))                                                                            \
            return host_lacks_memory(host);                                                        \
    } while (0)

static inline skerry_status host_lacks_memory(const Host *host)
{
    error_set(host->error, SKERRY_ERROR_MEMORY,
              "the memory cap leaves too little to read the file; raise --memory, use fewer ranks, "
              "or unpack the file first");
    return SKERRY_ERROR_MEMORY;
}

static inline void host_free(const Host *host, void *memory)
{
    host->release(host->state, memory);
}

#define SOURCE_IS_PIPE UINT64_MAX

/* The raw bytes of one input. */
typedef struct {
    /* Reads some bytes, and none only at the end. A pipe ignores the offset. */
    skerry_status (*read)(void *state, uint64_t offset, void *data, size_t bytes, size_t *got);
    void *state;
    uint64_t size; /* or SOURCE_IS_PIPE */
    const char *name;
    /* Optional. Called for each block that is unpacked, since one read can yield gigabytes. */
    skerry_status (*poll)(void *state);
    /* Optional. A reader of units has come as far as `offset` stands for, and a library has read
     * `unseen_bytes` for it since the last call. */
    skerry_status (*advance)(void *state, uint64_t offset, uint64_t unseen_bytes);
    const char *path; /* of a regular file, for a library to open; or NULL */
} Source;

#endif
