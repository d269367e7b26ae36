/* Sends any number of records between ranks through a fixed amount of memory.
 *
 * A producer fills one outbox per rank and lane. When any is full, all go out as a round, and
 * the producer carries on in a second set while that round travels. Ranks that have run out keep
 * taking part with empty rounds. Each round carries a vote, which ends the exchange everywhere
 * once all producers are done or one rank has failed.
 *
 * Cost: one message per peer, lane and round; three outboxes of memory per peer and lane.
 */
#ifndef SKERRY_COMM_EXCHANGE_H
#define SKERRY_COMM_EXCHANGE_H

#include "base/budget.h"
#include "base/numbers.h"
#include "comm/comm.h"

enum { EXCHANGE_MAX_LANES = 2 };

/* Takes records. Neither a consumer nor a producer may call a collective operation. */
typedef skerry_status (*Consumer)(void *state, const Pair *records, size_t count);
typedef skerry_status (*Producer)(void *state);

/* The free part of a buffer that is being filled. */
typedef struct {
    Pair *at, *end;
} Cursor;

typedef struct Exchange Exchange;

/* One stream of records. The caller sets the first three fields. */
typedef struct {
    size_t width;
    Consumer consume;
    void *state;
    Exchange *exchange;
    Cursor *outboxes; /* one per rank, this one included */
} Lane;

/* Collective. Runs `produce`, and returns when all that every rank sent has been consumed.
 * `memory_bytes` must be the same on all ranks. */
skerry_status exchange_run(Comm *comm, Budget *budget, size_t memory_bytes, Lane *const *lanes,
                           size_t lane_count, Producer produce, void *state);

/* For a producer that fills outboxes itself: call it as soon as one is full. */
skerry_status exchange_flush(Exchange *exchange);

/* For a producer: sends records to one rank. */
skerry_status lane_send(Lane *lane, int rank, const Pair *records, size_t count);

#endif
