/* Tells the ranks of an exchange when all are idle and no message is on its way.
 *
 * An exchange ends when its producers do, which is not enough where a message can make more work.
 * This is Mattern's method of four counters. A token goes round the ranks, and each passes it on
 * when it is idle, with the messages that it has sent and handled added in. If one circuit finds as
 * many sent as the one before found handled, none was under way between the two.
 *
 * Cost: a channel; one small message for each rank and circuit.
 */
#ifndef SKERRY_COMM_QUIESCENCE_H
#define SKERRY_COMM_QUIESCENCE_H

#include "lib/comm/exchange.h"

/* It must not be moved. */
typedef struct {
    uint64_t sent, handled; /* for the caller to count; handled includes sending what follows */
    bool reached;
    Channel channel; /* for the caller to give to the exchange */

    Comm *comm;
    bool has_token, has_gone_round;
    Pair token;              /* (sent, handled) */
    uint64_t handled_before; /* on rank 0: what the circuit before found */
} Quiescence;

void quiescence_start(Quiescence *quiescence, Comm *comm);

/* For a producer that has nothing to do, and has flushed its send buffers. It goes on calling this,
 * between polls and any work that arrives, until quiescence->reached. */
skerry_status quiescence_idle(Quiescence *quiescence);

#endif
