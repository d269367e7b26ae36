#include "lib/comm/quiescence.h"

/* Announces the end. No count comes to this. */
static const Pair TERMINATION = {UINT64_MAX, UINT64_MAX};

static skerry_status take_token(void *state, const Pair *tokens, size_t count)
{
    Quiescence *quiescence = state;
    quiescence->token = tokens[count - 1];
    quiescence->reached = pair_equal(quiescence->token, TERMINATION);
    quiescence->has_token = !quiescence->reached;
    quiescence->has_gone_round = true;
    return SKERRY_OK;
}

void quiescence_start(Quiescence *quiescence, Comm *comm)
{
    *quiescence = (Quiescence){.channel = {.width = 1, .consume = take_token, .state = quiescence},
                               .comm = comm,
                               .has_token = comm->rank == 0,
                               .handled_before = UINT64_MAX};
}

static skerry_status send_now(Quiescence *quiescence, int rank, Pair token)
{
    TRY(channel_send(&quiescence->channel, rank, &token, 1));
    return channel_flush(&quiescence->channel, &quiescence->channel.send_buffers[rank]);
}

skerry_status quiescence_idle(Quiescence *quiescence)
{
    const Comm *comm = quiescence->comm;
    Pair token = quiescence->token;
    if (!quiescence->has_token)
        return SKERRY_OK;
    quiescence->has_token = false;
    if (comm->rank == 0 && quiescence->has_gone_round) {
        if (token.key == quiescence->handled_before) {
            for (int rank = 0; rank < comm->size; rank++)
                TRY(send_now(quiescence, rank, TERMINATION));
            return SKERRY_OK;
        }
        quiescence->handled_before = token.value;
        token = (Pair){0, 0};
    }
    return send_now(quiescence, (comm->rank + 1) % comm->size,
                    (Pair){token.key + quiescence->sent, token.value + quiescence->handled});
}
