/* Sends any number of records between ranks through a fixed amount of memory.
 *
 * A producer fills one send buffer per rank and channel. A full one is sent on its own, and a spare
 * takes its place, so a rank waits only when a peer has fallen a whole pool of spares behind.
 * Whenever a buffer fills, the rank also consumes what has arrived. Sends are synchronous: once no
 * rank produces or has a send pending, everything has arrived, and a running vote says when that is
 * (Hoefler, Siebert and Lumsdaine's non-blocking consensus). The vote also spreads failures.
 *
 * Cost: one message per full buffer; one buffer per rank and channel, and the pool.
 */
#ifndef SKERRY_COMM_EXCHANGE_H
#define SKERRY_COMM_EXCHANGE_H

#include "lib/base/budget.h"
#include "lib/base/numbers.h"
#include "lib/comm/comm.h"

enum { EXCHANGE_MAX_CHANNELS = 3 };

/* Takes records. Neither a consumer nor a producer may call a collective operation. */
typedef skerry_status (*Consumer)(void *state, const Pair *records, size_t count);
typedef skerry_status (*Producer)(void *state);

/* The free part of a buffer that is being filled. */
typedef struct {
    Pair *at, *end;
} Cursor;

/* One stream of records. The caller sets the first three fields. */
typedef struct {
    size_t width;
    Consumer consume;
    void *state;
    Exchange *exchange;
    int index;
    Cursor *send_buffers; /* one per rank, this one included */
} Channel;

/* Collective. Runs `produce`, and returns when all that every rank sent has been consumed.
 * `memory_bytes` must be the same on all ranks. With no channels, it is local work that can
 * pause. */
skerry_status exchange_run(Comm *comm, Budget *budget, size_t memory_bytes,
                           Channel *const *channels, size_t channel_count, Producer produce,
                           void *state);

/* The same for one channel, in buffers that outlast it, since many short exchanges would each fault
 * theirs in. *buffers is NULL at first, and the caller's to free. */
skerry_status exchange_run_in(Comm *comm, Budget *budget, size_t memory_bytes, Pair **buffers,
                              Channel *channel, Producer produce, void *state);

/* For a producer: sends what it holds, and waits until every other producer has paused or ended
 * and all records are consumed. Then all ranks call comm->at_pause, and go on. */
skerry_status exchange_pause(Comm *comm);

/* Whether another rank waits in exchange_pause, as of the latest poll. */
bool exchange_pause_wanted(const Comm *comm);

/* Like comm_poll, within an exchange or outside one. */
skerry_status exchange_poll(Comm *comm);

/* The buffers that share an exchange's memory. */
size_t exchange_buffer_count(int ranks);

/* For a producer that fills send buffers itself: call it as soon as one is full. */
skerry_status channel_flush(Channel *channel, Cursor *send_buffer);

/* For a producer: sends records to one rank. */
skerry_status channel_send(Channel *channel, int rank, const Pair *records, size_t count);

#endif
