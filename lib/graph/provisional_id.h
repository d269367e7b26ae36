/* Provisional ids are numbers that each rank can issue on its own: its rank in the top bits, and a
 * serial below.
 *
 * A rank that resumes goes on from the last shard that it inherits, so the ids of all ranks stay in
 * rank order. One that inherits no shard has no work that would issue any.
 */
#ifndef SKERRY_GRAPH_PROVISIONAL_ID_H
#define SKERRY_GRAPH_PROVISIONAL_ID_H

#include <assert.h>

#include "lib/store/serialiser.h"

#define NO_PROVISIONAL_ID UINT64_MAX

static inline unsigned provisional_serial_bits(uint64_t ranks)
{
    return 64 - bit_length(ranks | 1);
}

/* All that a rank has issued lie from `first` up to `next`. */
typedef struct {
    uint64_t first, next;
} ProvisionalIds;

static inline ProvisionalIds provisional_ids_open(const Comm *comm)
{
    uint64_t first = (uint64_t)comm->rank << provisional_serial_bits((uint64_t)comm->size);
    return (ProvisionalIds){first, first};
}

void provisional_ids_serialise(Serialiser *serialiser, ProvisionalIds *provisional_ids);

/* Collective. Fills starts[0 .. size) with where each rank's provisional ids start. */
skerry_status provisional_ids_starts(ProvisionalIds provisional_ids, Comm *comm, uint64_t *starts);

/* Turns the provisional ids that `ranks` have issued, each from its first on, into positions
 * without gaps. */
typedef struct {
    uint64_t ranks;
    uint64_t *starts; /* NULL if ids are not provisional, and stand for themselves */
} ProvisionalPlaces;

/* The three steps that find the starts, once `ranks` is set. The second takes the next id of each
 * of those ranks, on any rank, and the third is collective. The caller frees the starts. */
skerry_status provisional_places_open(ProvisionalPlaces *places, Budget *budget);
void provisional_places_note(ProvisionalPlaces places, uint64_t next_id);
skerry_status provisional_places_sum(ProvisionalPlaces places, Comm *comm);

static inline uint64_t provisional_place(ProvisionalPlaces places, uint64_t id)
{
    unsigned bits = provisional_serial_bits(places.ranks);
    assert(!places.starts || id >> bits < places.ranks);
    return places.starts ? places.starts[id >> bits] + (id & (UINT64_MAX >> (64 - bits))) : id;
}

#endif
