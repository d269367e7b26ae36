#include "lib/comm/exchange.h"

#include <assert.h>
#include <string.h>

#include "lib/base/machine.h"

enum {
    /* With 64 KiB buffers, these cover what a rank sends while a peer sorts a bucket or two. */
    SPARE_BUFFERS = 64,
    RECEIVE_BUFFERS = 4,
    MIN_BUFFER_PAIRS = 16,
    MAX_BUFFER_PAIRS = 1 << 22 /* keeps a message far below the 2 GiB that an int counts */
};

/* A message that is on its way. */
typedef struct {
    Pair *buffer;
    int peer, channel, bytes;
} Message;

struct Exchange {
    Comm *comm;
    Channel *const *channels;
    size_t channel_count, buffer_pairs;
    Pair **buffers;
    Cursor *cursors;

    /* The first `sending` messages are in use; the rest hold the spare buffers, latest freed
     * first. */
    Message outgoing[SPARE_BUFFERS];
    MPI_Request sends[SPARE_BUFFERS];
    int sending;
    int peer_limit; /* on pending sends to one rank, which MPI may have to hold in its own memory */

    Message incoming[RECEIVE_BUFFERS];
    MPI_Request receives[RECEIVE_BUFFERS];
    int receiving;

    Vote vote;
    bool producing, pausing, peer_failed, pause_wanted, over;
};

static size_t own_buffers(int ranks, size_t channel_count)
{
    return channel_count * (size_t)ranks + SPARE_BUFFERS + RECEIVE_BUFFERS;
}

/* One buffer for each rank is left to MPI, for messages that it takes in before they are asked
 * for. */
size_t exchange_buffer_count(int ranks)
{
    return own_buffers(ranks, EXCHANGE_MAX_CHANNELS) + (size_t)ranks;
}

static skerry_status status_of(const Exchange *x)
{
    TRY(x->comm->error->status);
    return x->peer_failed ? SKERRY_ERROR_PEER : SKERRY_OK;
}

/* After a failure, records are dropped. */
static void deliver(Exchange *x, int channel, const Pair *records, size_t pairs)
{
    const Channel *to = x->channels[channel];
    if (status_of(x) != SKERRY_OK)
        return;
    assert(pairs % to->width == 0);
    skerry_status status = to->consume(to->state, records, pairs / to->width);
    if (status != SKERRY_OK)
        error_set(x->comm->error, status, "a pass ended early"); /* if nothing says why */
}

/* Moves a message behind the `count` that are in use. */
static void retire(Message *messages, MPI_Request *requests, int index, int *count)
{
    Message done = messages[index];
    --*count;
    messages[index] = messages[*count];
    requests[index] = requests[*count];
    messages[*count] = done;
}

static void complete_sends(Exchange *x)
{
    int done = 0;
    int indices[SPARE_BUFFERS];
    MPI_Status statuses[SPARE_BUFFERS];
    MPI_Testsome(x->sending, x->sends, &done, indices, statuses);
    for (int i = x->sending; i-- > 0;)
        if (x->sends[i] == MPI_REQUEST_NULL)
            retire(x->outgoing, x->sends, i, &x->sending);
}

static bool start_receive(Exchange *x)
{
    int found = 0;
    MPI_Message matched;
    MPI_Status status;
    if (x->receiving < RECEIVE_BUFFERS)
        MPI_Improbe(MPI_ANY_SOURCE, MPI_ANY_TAG, x->comm->world, &found, &matched, &status);
    if (!found)
        return false;
    Message *message = &x->incoming[x->receiving];
    message->channel = status.MPI_TAG;
    MPI_Get_count(&status, MPI_BYTE, &message->bytes);
    MPI_Imrecv(message->buffer, message->bytes, MPI_BYTE, &matched, &x->receives[x->receiving++]);
    return true;
}

static bool finish_receive(Exchange *x)
{
    int done = 0;
    int index = MPI_UNDEFINED;
    MPI_Testany(x->receiving, x->receives, &index, &done, MPI_STATUS_IGNORE);
    if (index == MPI_UNDEFINED)
        return false;
    const Message *message = &x->incoming[index];
    deliver(x, message->channel, message->buffer, (size_t)message->bytes / sizeof(Pair));
    retire(x->incoming, x->receives, index, &x->receiving);
    return true;
}

static void cast_vote(Exchange *x)
{
    x->vote.said[VOTE_PAUSING] = x->pausing;
    comm_vote(x->comm, &x->vote, x->producing || x->sending > 0);
}

/* All ranks see the same chain of results, so all stop at the same vote. */
static void follow_vote(Exchange *x)
{
    int done = 0;
    if (!x->over)
        MPI_Test(&x->vote.request, &done, MPI_STATUS_IGNORE);
    if (!done)
        return;
    x->peer_failed = x->vote.heard[VOTE_FAILED];
    x->over = !x->vote.heard[VOTE_BUSY];
    x->pause_wanted = x->vote.heard[VOTE_PAUSING];
    if (!x->over)
        cast_vote(x);
}

/* Returns whether a message came. A rank that many others keep busy must still get to vote. */
static bool poll_peers(Exchange *x)
{
    int steps = 0;
    while (x->channel_count > 0 && steps < SPARE_BUFFERS && (finish_receive(x) || start_receive(x)))
        steps++;
    complete_sends(x);
    follow_vote(x);
    return steps > 0;
}

static void poll_or_pause(Exchange *x, double *idle_since)
{
    if (poll_peers(x))
        *idle_since = machine_seconds();
    else
        comm_pause(*idle_since);
}

static bool may_send(const Exchange *x, int peer)
{
    int pending = 0;
    for (int i = 0; i < x->sending; i++)
        pending += x->outgoing[i].peer == peer;
    return x->sending < SPARE_BUFFERS && pending < x->peer_limit;
}

/* Returns the buffer that takes the place of the one sent. */
static Pair *post_send(Exchange *x, Message message)
{
    for (double idle_since = machine_seconds(); !may_send(x, message.peer);)
        poll_or_pause(x, &idle_since);
    Pair *spare = x->outgoing[x->sending].buffer;
    x->outgoing[x->sending] = message;
    MPI_Issend(message.buffer, message.bytes, MPI_BYTE, message.peer, message.channel,
               x->comm->world, &x->sends[x->sending++]);
    x->comm->sent_bytes += (uint64_t)message.bytes;
    x->comm->sent_messages++;
    return spare;
}

skerry_status channel_flush(Channel *channel, Cursor *send_buffer)
{
    Exchange *x = channel->exchange;
    int peer = (int)(send_buffer - channel->send_buffers);
    Pair *buffer = send_buffer->end - x->buffer_pairs;
    size_t pairs = (size_t)(send_buffer->at - buffer);
    if (pairs > 0 && peer == x->comm->rank)
        deliver(x, channel->index, buffer, pairs);
    else if (pairs > 0)
        buffer = post_send(x, (Message){buffer, peer, channel->index, (int)(pairs * sizeof(Pair))});
    *send_buffer = (Cursor){buffer, buffer + x->buffer_pairs};
    poll_peers(x);
    return status_of(x);
}

skerry_status channel_send(Channel *channel, int rank, const Pair *records, size_t count)
{
    assert(channel->exchange && rank >= 0 && rank < channel->exchange->comm->size);
    Cursor *send_buffer = &channel->send_buffers[rank];
    for (size_t left = count * channel->width; left > 0;) {
        size_t pairs = min_u64(left, (size_t)(send_buffer->end - send_buffer->at));
        memcpy(send_buffer->at, records, pairs * sizeof(Pair));
        send_buffer->at += pairs;
        records += pairs;
        left -= pairs;
        if (send_buffer->at == send_buffer->end)
            TRY(channel_flush(channel, send_buffer));
    }
    return SKERRY_OK;
}

static skerry_status flush_all(Exchange *x)
{
    for (size_t i = 0; i < x->channel_count; i++) {
        Channel *channel = x->channels[i];
        for (int step = 1; step <= x->comm->size; step++)
            TRY(channel_flush(channel,
                              &channel->send_buffers[(x->comm->rank + step) % x->comm->size]));
    }
    return SKERRY_OK;
}

static void start(Exchange *x, bool producing)
{
    x->producing = producing;
    x->pausing = x->pause_wanted = x->over = false;
    cast_vote(x);
}

/* Waits until nothing is on its way. Returns whether that was a pause, after which all go on. */
static bool drain(Exchange *x)
{
    x->producing = false;
    for (double idle_since = machine_seconds(); !x->over || x->receiving > 0;)
        poll_or_pause(x, &idle_since);
    bool is_pause = x->pause_wanted && !x->peer_failed;
    x->pause_wanted = false;
    if (!is_pause || comm_agree(x->comm) != SKERRY_OK)
        return false;
    x->comm->at_pause(x->comm->pause_state);
    return comm_agree(x->comm) == SKERRY_OK;
}

skerry_status exchange_pause(Comm *comm)
{
    assert(comm->exchange);
    Exchange *x = comm->exchange;
    TRY(flush_all(x));
    x->pausing = true;
    if (drain(x))
        start(x, true);
    return status_of(x);
}

bool exchange_pause_wanted(const Comm *comm)
{
    return comm->exchange->pause_wanted;
}

skerry_status exchange_poll(Comm *comm)
{
    if (!comm->exchange)
        return comm_poll(comm);
    poll_peers(comm->exchange);
    return status_of(comm->exchange);
}

/* Failures are not returned here: each is in some rank's error. */
static void run(Exchange *x, Producer produce, void *state)
{
    x->comm->exchange = x;
    start(x, true);
    skerry_status status = produce(state);
    if (status == SKERRY_OK)
        status = flush_all(x);
    if (status != SKERRY_OK && status != SKERRY_ERROR_PEER)
        error_set(x->comm->error, status, "a pass ended early");
    while (drain(x))
        start(x, false);
    x->comm->exchange = NULL;
}

static skerry_status prepare(Exchange *x, Budget *budget)
{
    size_t ranks = (size_t)x->comm->size;
    if (x->channel_count == 0)
        return SKERRY_OK;
    if (!*x->buffers)
        TRY_ALLOC(budget, *x->buffers,
                  own_buffers(x->comm->size, x->channel_count) * x->buffer_pairs);
    TRY_ALLOC(budget, x->cursors, x->channel_count * ranks);
    Pair *buffer = *x->buffers;
    for (size_t i = 0; i < x->channel_count * ranks; i++, buffer += x->buffer_pairs)
        x->cursors[i] = (Cursor){buffer, buffer + x->buffer_pairs};
    for (size_t i = 0; i < RECEIVE_BUFFERS; i++, buffer += x->buffer_pairs)
        x->incoming[i].buffer = buffer;
    for (size_t i = 0; i < SPARE_BUFFERS; i++, buffer += x->buffer_pairs)
        x->outgoing[i].buffer = buffer;
    for (size_t i = 0; i < x->channel_count; i++) {
        x->channels[i]->exchange = x;
        x->channels[i]->index = (int)i;
        x->channels[i]->send_buffers = x->cursors + i * ranks;
    }
    return SKERRY_OK;
}

static skerry_status run_in(Comm *comm, Budget *budget, size_t memory_bytes, Pair **buffers,
                            Channel *const *channels, size_t channel_count, Producer produce,
                            void *state)
{
    assert(!comm->exchange && channel_count <= EXCHANGE_MAX_CHANNELS);
    uint64_t pairs = memory_bytes / sizeof(Pair) / exchange_buffer_count(comm->size);
    Exchange x = {.comm = comm,
                  .channels = channels,
                  .buffers = buffers,
                  .channel_count = channel_count,
                  .buffer_pairs =
                      clamp_u64(pairs, MIN_BUFFER_PAIRS, MAX_BUFFER_PAIRS) / MAX_WIDTH * MAX_WIDTH,
                  .peer_limit =
                      (int)divide_up(SPARE_BUFFERS, max_u64((uint64_t)comm->size - 1, 1))};

    skerry_status prepared = prepare(&x, budget);
    if (comm_agree(comm) == SKERRY_OK && prepared == SKERRY_OK)
        run(&x, produce, state);
    for (size_t channel = 0; channel < channel_count; channel++) {
        channels[channel]->exchange = NULL;
        channels[channel]->send_buffers = NULL;
    }
    budget_free(budget, x.cursors);
    return comm_agree(comm);
}

skerry_status exchange_run(Comm *comm, Budget *budget, size_t memory_bytes,
                           Channel *const *channels, size_t channel_count, Producer produce,
                           void *state)
{
    Pair *buffers = NULL;
    skerry_status status =
        run_in(comm, budget, memory_bytes, &buffers, channels, channel_count, produce, state);
    budget_free(budget, buffers);
    return status;
}

skerry_status exchange_run_in(Comm *comm, Budget *budget, size_t memory_bytes, Pair **buffers,
                              Channel *channel, Producer produce, void *state)
{
    return run_in(comm, budget, memory_bytes, buffers, &channel, 1, produce, state);
}
