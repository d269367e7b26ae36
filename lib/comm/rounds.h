/* Takes batches of small records to the ranks that they concern, and brings back replies.
 *
 * An exchange cannot reply, since its consumers may not send. Here all ranks go through rounds
 * together: each fills one send buffer per rank until one is full, and the buffers go out and come
 * back. No rank gets more than one buffer from each peer in a round, whatever the skew.
 *
 * Records with the same first word share one place in their buffer, as far as a small cache sees
 * them. A frequent one therefore reaches its rank about once a round from each peer.
 *
 * Cost: an agreement and two or three all-to-alls a round; a round a batch if it is spread evenly.
 */
#ifndef SKERRY_COMM_ROUNDS_H
#define SKERRY_COMM_ROUNDS_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"
#include "lib/comm/comm.h"

enum { ROUNDS_BYTES_PER_RECORD = 104 }; /* of a batch */

typedef enum {
    ASK_WORDS, /* the reply takes the place of each record */
    ASK_PAIRS,
    TELL_WORDS, /* no reply; repeats may be dropped */
    TELL_PAIRS,
    TELL_LEAST, /* pairs, of which only the least value of each key need arrive */
    TELL_SUM    /* or only the sum of its values */
} RoundKind;

/* In words. */
static inline size_t round_width(RoundKind kind)
{
    return kind == ASK_WORDS || kind == TELL_WORDS ? 1 : 2;
}

/* Takes the records for this rank, and overwrites them with any replies. One that replies must not
 * fail. */
typedef skerry_status (*Responder)(void *state, uint64_t *words, size_t count);

/* Places in `outgoing`, in words. */
typedef struct {
    uint32_t start, at, end;
} SendBuffer;

typedef struct {
    /* The batch, which the caller fills: */
    size_t capacity; /* in records */
    uint64_t *words;
    uint32_t *ranks; /* of each record */

    Comm *comm;
    Budget *budget;
    uint32_t *places; /* of each record */
    SendBuffer *send_buffers;
    uint64_t *outgoing, *incoming;
    int *tables; /* for MPI: several arrays over the ranks */
} Rounds;

/* Local. `capacity` is the same on all ranks. Call rounds_free whatever this returns. */
skerry_status rounds_open(Rounds *rounds, Comm *comm, Budget *budget, size_t capacity);

/* Collective. Runs the rounds for this rank's `count` records. *more says whether this rank has a
 * further batch, and afterwards whether any rank has. */
skerry_status rounds_run(Rounds *rounds, RoundKind kind, size_t count, Responder respond,
                         void *state, bool *more);

/* Accepts zeroed or already freed rounds. */
void rounds_free(Rounds *rounds);

#endif
