#include "lib/comm/exchange.h"

#include <string.h>

#include "lib/base/machine.h"

enum {
    /* With 64 KiB boxes, these cover what a rank sends while a peer sorts a bucket or two. */
    SPARE_BOXES = 64,
    INBOXES = 4,
    MIN_BOX_PAIRS = 16,
    MAX_BOX_PAIRS = 1 << 22 /* keeps a message far below the 2 GiB that an int counts */
};

/* A box with a message that is on its way. */
typedef struct {
    Pair *box;
    int peer, channel, bytes;
} Parcel;

struct Exchange {
    Comm *comm;
    Channel *const *channels;
    size_t channel_count, box_pairs;
    Pair *boxes;
    Cursor *cursors;

    /* The first `sending` parcels are in use; the rest hold the spare boxes, latest freed first. */
    Parcel outgoing[SPARE_BOXES];
    MPI_Request sends[SPARE_BOXES];
    int sending;
    int peer_limit; /* on pending sends to one rank, which MPI may have to hold in its own memory */

    Parcel incoming[INBOXES];
    MPI_Request receives[INBOXES];
    int receiving;

    Vote vote;
    bool producing, pausing, peer_failed, pause_wanted, over;
};

static size_t own_boxes(int ranks, size_t channel_count)
{
    return channel_count * (size_t)ranks + SPARE_BOXES + INBOXES;
}

/* One box for each rank is left to MPI, for messages that it takes in before they are asked for. */
size_t exchange_buffer_count(int ranks)
{
    return own_boxes(ranks, EXCHANGE_MAX_CHANNELS) + (size_t)ranks;
}

static skerry_status standing(const Exchange *x)
{
    TRY(x->comm->error->status);
    return x->peer_failed ? SKERRY_ERROR_PEER : SKERRY_OK;
}

/* After a failure, records are dropped. */
static void deliver(Exchange *x, int channel, const Pair *records, size_t pairs)
{
    const Channel *to = x->channels[channel];
    if (standing(x) != SKERRY_OK)
        return;
    skerry_status status = to->consume(to->state, records, pairs / to->width);
    if (status != SKERRY_OK)
        error_set(x->comm->error, status, "a pass ended early"); /* if nothing says why */
}

/* Moves a parcel behind the `count` that are in use. */
static void retire(Parcel *parcels, MPI_Request *requests, int index, int *count)
{
    Parcel done = parcels[index];
    --*count;
    parcels[index] = parcels[*count];
    requests[index] = requests[*count];
    parcels[*count] = done;
}

static void reap_sends(Exchange *x)
{
    int done = 0;
    int indices[SPARE_BOXES];
    MPI_Status statuses[SPARE_BOXES];
    MPI_Testsome(x->sending, x->sends, &done, indices, statuses);
    for (int i = x->sending; i-- > 0;)
        if (x->sends[i] == MPI_REQUEST_NULL)
            retire(x->outgoing, x->sends, i, &x->sending);
}

static bool start_receive(Exchange *x)
{
    int found = 0;
    MPI_Message message;
    MPI_Status status;
    if (x->receiving < INBOXES)
        MPI_Improbe(MPI_ANY_SOURCE, MPI_ANY_TAG, x->comm->world, &found, &message, &status);
    if (!found)
        return false;
    Parcel *parcel = &x->incoming[x->receiving];
    parcel->channel = status.MPI_TAG;
    MPI_Get_count(&status, MPI_BYTE, &parcel->bytes);
    MPI_Imrecv(parcel->box, parcel->bytes, MPI_BYTE, &message, &x->receives[x->receiving++]);
    return true;
}

static bool finish_receive(Exchange *x)
{
    int done = 0;
    int index = MPI_UNDEFINED;
    MPI_Testany(x->receiving, x->receives, &index, &done, MPI_STATUS_IGNORE);
    if (index == MPI_UNDEFINED)
        return false;
    const Parcel *parcel = &x->incoming[index];
    deliver(x, parcel->channel, parcel->box, (size_t)parcel->bytes / sizeof(Pair));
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
    while (x->channel_count > 0 && steps < SPARE_BOXES && (finish_receive(x) || start_receive(x)))
        steps++;
    reap_sends(x);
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
    return x->sending < SPARE_BOXES && pending < x->peer_limit;
}

/* Returns the box that takes the place of the one sent. */
static Pair *send_box(Exchange *x, Parcel parcel)
{
    for (double idle_since = machine_seconds(); !may_send(x, parcel.peer);)
        poll_or_pause(x, &idle_since);
    Pair *spare = x->outgoing[x->sending].box;
    x->outgoing[x->sending] = parcel;
    MPI_Issend(parcel.box, parcel.bytes, MPI_BYTE, parcel.peer, parcel.channel, x->comm->world,
               &x->sends[x->sending++]);
    x->comm->sent_bytes += (uint64_t)parcel.bytes;
    x->comm->sent_messages++;
    return spare;
}

skerry_status channel_flush(Channel *channel, Cursor *outbox)
{
    Exchange *x = channel->exchange;
    int peer = (int)(outbox - channel->send_buffers);
    Pair *box = outbox->end - x->box_pairs;
    size_t pairs = (size_t)(outbox->at - box);
    if (pairs > 0 && peer == x->comm->rank)
        deliver(x, channel->index, box, pairs);
    else if (pairs > 0)
        box = send_box(x, (Parcel){box, peer, channel->index, (int)(pairs * sizeof(Pair))});
    *outbox = (Cursor){box, box + x->box_pairs};
    poll_peers(x);
    return standing(x);
}

skerry_status channel_send(Channel *channel, int rank, const Pair *records, size_t count)
{
    Cursor *outbox = &channel->send_buffers[rank];
    for (size_t left = count * channel->width; left > 0;) {
        size_t pairs = min_u64(left, (size_t)(outbox->end - outbox->at));
        memcpy(outbox->at, records, pairs * sizeof(Pair));
        outbox->at += pairs;
        records += pairs;
        left -= pairs;
        if (outbox->at == outbox->end)
            TRY(channel_flush(channel, outbox));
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
static bool come_to_rest(Exchange *x)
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
    Exchange *x = comm->exchange;
    TRY(flush_all(x));
    x->pausing = true;
    if (come_to_rest(x))
        start(x, true);
    return standing(x);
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
    return standing(comm->exchange);
}

/* Failures are not returned here: each is in some rank's fault. */
static void run(Exchange *x, Producer produce, void *state)
{
    x->comm->exchange = x;
    start(x, true);
    skerry_status status = produce(state);
    if (status == SKERRY_OK)
        status = flush_all(x);
    if (status != SKERRY_OK && status != SKERRY_ERROR_PEER)
        error_set(x->comm->error, status, "a pass ended early");
    while (come_to_rest(x))
        start(x, false);
    x->comm->exchange = NULL;
}

static skerry_status prepare(Exchange *x, Budget *budget)
{
    size_t ranks = (size_t)x->comm->size;
    if (x->channel_count == 0)
        return SKERRY_OK;
    TRY_ALLOC(budget, x->boxes, own_boxes(x->comm->size, x->channel_count) * x->box_pairs);
    TRY_ALLOC(budget, x->cursors, x->channel_count * ranks);
    Pair *box = x->boxes;
    for (size_t i = 0; i < x->channel_count * ranks; i++, box += x->box_pairs)
        x->cursors[i] = (Cursor){box, box + x->box_pairs};
    for (size_t i = 0; i < INBOXES; i++, box += x->box_pairs)
        x->incoming[i].box = box;
    for (size_t i = 0; i < SPARE_BOXES; i++, box += x->box_pairs)
        x->outgoing[i].box = box;
    for (size_t i = 0; i < x->channel_count; i++) {
        x->channels[i]->exchange = x;
        x->channels[i]->index = (int)i;
        x->channels[i]->send_buffers = x->cursors + i * ranks;
    }
    return SKERRY_OK;
}

skerry_status exchange_run(Comm *comm, Budget *budget, size_t memory_bytes,
                           Channel *const *channels, size_t channel_count, Producer produce,
                           void *state)
{
    uint64_t pairs = memory_bytes / sizeof(Pair) / exchange_buffer_count(comm->size);
    Exchange x = {.comm = comm,
                  .channels = channels,
                  .channel_count = channel_count,
                  .box_pairs =
                      clamp_u64(pairs, MIN_BOX_PAIRS, MAX_BOX_PAIRS) / MAX_WIDTH * MAX_WIDTH,
                  .peer_limit = (int)divide_up(SPARE_BOXES, max_u64((uint64_t)comm->size - 1, 1))};

    skerry_status prepared = prepare(&x, budget);
    if (comm_agree(comm) == SKERRY_OK && prepared == SKERRY_OK)
        run(&x, produce, state);
    for (size_t channel = 0; channel < channel_count; channel++) {
        channels[channel]->exchange = NULL;
        channels[channel]->send_buffers = NULL;
    }
    budget_free(budget, x.cursors);
    budget_free(budget, x.boxes);
    return comm_agree(comm);
}
