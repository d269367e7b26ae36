/* The reads that wait for their mates, in a file where those lie apart: a hash table by name, over
 * a list of chunks that keeps the reads in their order.
 *
 * Cost: up to one and a half times the text of the reads that wait at one time.
 */
#ifndef SKERRY_FORMATS_ALIGNMENTS_WAITING_MATES_H
#define SKERRY_FORMATS_ALIGNMENTS_WAITING_MATES_H

#include "formats/stream/host.h"
#include "formats/stream/text.h"

typedef struct WaitingRead WaitingRead;
typedef struct WaitingChunk WaitingChunk;

/* Set the host, and zero the rest. */
typedef struct {
    Host *host;
    WaitingChunk *first, *last;
    WaitingRead **buckets;
    size_t bucket_count;
    size_t stored, waiting; /* the first counts reads that were taken too */
} WaitingMates;

/* A read is a record of FASTQ, whose name of `name_bytes` follows the @. */
skerry_status waiting_add(WaitingMates *mates, Text read, size_t name_bytes);

/* Takes out the read of this name; `at` is NULL if there is none. It lasts until the next add. */
Text waiting_take(WaitingMates *mates, Text name);

/* The same for the read that has waited longest. Nothing may be added afterwards. */
Text waiting_take_first(WaitingMates *mates);

/* Leaves it empty, and ready for use. */
void waiting_clear(WaitingMates *mates);

#endif
