#include "comm/exchange.h"

#include <string.h>

enum {
    SETS = 3, /* two sets of outboxes that take turns, and one of inboxes */
    INBOX_SET = 2,
    MIN_BOX_PAIRS = 16,
    MAX_BOX_PAIRS = 1 << 22 /* keeps a message far below the 2 GiB that an int counts */
};

struct Exchange {
    Comm *comm;
    Lane *const *lanes;
    size_t lane_count, ranks, box_pairs;
    Pair *boxes;
    Cursor *cursors;
    MPI_Request *requests; /* per lane and rank: all receives, then all sends */
    MPI_Status *statuses;
    size_t filling; /* the set of outboxes that the producer writes */
    Vote vote;
    bool travelling, over;
};

static Pair *box(const Exchange *x, size_t set, size_t lane, size_t rank)
{
    return x->boxes + ((set * x->lane_count + lane) * x->ranks + rank) * x->box_pairs;
}

static void empty_outboxes(Exchange *x)
{
    for (size_t lane = 0; lane < x->lane_count; lane++) {
        for (size_t rank = 0; rank < x->ranks; rank++) {
            /* A rank's own records are consumed at once, so one box serves, and stays cached. */
            Pair *start = box(x, rank == (size_t)x->comm->rank ? 0 : x->filling, lane, rank);
            x->lanes[lane]->outboxes[rank] = (Cursor){start, start + x->box_pairs};
        }
    }
}

static skerry_status deliver(Exchange *x, size_t lane, const Pair *records, size_t pairs)
{
    const Lane *to = x->lanes[lane];
    TRY(x->comm->fault->status);
    return pairs ? to->consume(to->state, records, pairs / to->width) : SKERRY_OK;
}

static skerry_status start_round(Exchange *x, bool busy)
{
    Comm *comm = x->comm;
    size_t boxes = x->lane_count * x->ranks;
    for (size_t lane = 0; lane < x->lane_count; lane++) {
        for (int step = 1; step < comm->size; step++) {
            size_t peer = (size_t)((comm->rank + step) % comm->size);
            const Pair *start = box(x, x->filling, lane, peer);
            size_t bytes = (size_t)(x->lanes[lane]->outboxes[peer].at - start) * sizeof(Pair);
            MPI_Request *receive = &x->requests[lane * x->ranks + peer];
            MPI_Irecv(box(x, INBOX_SET, lane, peer), (int)(x->box_pairs * sizeof(Pair)), MPI_BYTE,
                      (int)peer, (int)lane, comm->world, receive);
            MPI_Isend(start, (int)bytes, MPI_BYTE, (int)peer, (int)lane, comm->world,
                      receive + boxes);
            comm->sent_bytes += bytes;
        }
    }
    comm_vote(comm, &x->vote, busy);
    x->travelling = true;
    x->filling ^= 1;

    skerry_status status = SKERRY_OK;
    for (size_t lane = 0; lane < x->lane_count && status == SKERRY_OK; lane++) {
        const Pair *own = box(x, 0, lane, (size_t)comm->rank);
        status = deliver(x, lane, own, (size_t)(x->lanes[lane]->outboxes[comm->rank].at - own));
    }
    empty_outboxes(x);
    return status;
}

static skerry_status end_round(Exchange *x)
{
    if (!x->travelling)
        return SKERRY_OK;
    comm_wait((int)(2 * x->lane_count * x->ranks), x->requests, x->statuses);
    comm_wait(1, &x->vote.request, NULL);
    x->travelling = false;
    x->over = x->vote.heard[VOTE_FAILED] || !x->vote.heard[VOTE_BUSY];
    if (x->vote.heard[VOTE_FAILED])
        return SKERRY_ERROR_PEER;

    for (size_t lane = 0; lane < x->lane_count; lane++) {
        for (size_t peer = 0; peer < x->ranks; peer++) {
            int bytes = 0;
            if (peer != (size_t)x->comm->rank)
                MPI_Get_count(&x->statuses[lane * x->ranks + peer], MPI_BYTE, &bytes);
            TRY(deliver(x, lane, box(x, INBOX_SET, lane, peer), (size_t)bytes / sizeof(Pair)));
        }
    }
    return SKERRY_OK;
}

skerry_status exchange_flush(Exchange *exchange)
{
    TRY(end_round(exchange));
    return start_round(exchange, true);
}

skerry_status lane_send(Lane *lane, int rank, const Pair *records, size_t count)
{
    Cursor *outbox = &lane->outboxes[rank];
    for (size_t left = count * lane->width; left > 0;) {
        size_t pairs = min_u64(left, (size_t)(outbox->end - outbox->at));
        memcpy(outbox->at, records, pairs * sizeof(Pair));
        outbox->at += pairs;
        records += pairs;
        left -= pairs;
        if (outbox->at == outbox->end)
            TRY(exchange_flush(lane->exchange));
    }
    return SKERRY_OK;
}

/* Failures are not returned here: each is in some rank's fault, and reaches the next vote. */
static void drain(Exchange *x)
{
    for (end_round(x); !x->over; end_round(x))
        start_round(x, false);
}

static skerry_status prepare(Exchange *x, Budget *budget)
{
    size_t boxes = x->lane_count * x->ranks;
    TRY_ALLOC(budget, x->boxes, SETS * boxes * x->box_pairs);
    TRY_ALLOC(budget, x->cursors, boxes);
    TRY_ALLOC(budget, x->requests, 2 * boxes);
    TRY_ALLOC(budget, x->statuses, 2 * boxes);
    for (size_t i = 0; i < 2 * boxes; i++)
        x->requests[i] = MPI_REQUEST_NULL;
    for (size_t lane = 0; lane < x->lane_count; lane++) {
        x->lanes[lane]->exchange = x;
        x->lanes[lane]->outboxes = x->cursors + lane * x->ranks;
    }
    empty_outboxes(x);
    return SKERRY_OK;
}

skerry_status exchange_run(Comm *comm, Budget *budget, size_t memory_bytes, Lane *const *lanes,
                           size_t lane_count, Producer produce, void *state)
{
    Exchange x = {
        .comm = comm, .lanes = lanes, .lane_count = lane_count, .ranks = (size_t)comm->size};
    uint64_t pairs = memory_bytes / sizeof(Pair) / (SETS * lane_count * x.ranks);
    x.box_pairs = clamp_u64(pairs, MIN_BOX_PAIRS, MAX_BOX_PAIRS) / MAX_WIDTH * MAX_WIDTH;

    skerry_status prepared = prepare(&x, budget);
    if (comm_agree(comm) == SKERRY_OK && prepared == SKERRY_OK) {
        skerry_status produced = produce(state);
        if (produced != SKERRY_OK && produced != SKERRY_ERROR_PEER)
            fault_set(comm->fault, produced, "a pass ended early"); /* if nothing says why */
        drain(&x);
    }
    for (size_t lane = 0; lane < lane_count; lane++) {
        lanes[lane]->exchange = NULL;
        lanes[lane]->outboxes = NULL;
    }
    budget_free(budget, x.statuses);
    budget_free(budget, x.requests);
    budget_free(budget, x.cursors);
    budget_free(budget, x.boxes);
    return comm_agree(comm);
}
