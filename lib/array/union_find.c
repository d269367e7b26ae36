/* The union-find of Karthik, "Scalable asynchronous connected components detection based on a
 * parallel union-find algorithm".
 *
 * A union is a chain of messages. It climbs from the smaller end of an edge to its root, then from
 * the other end to that one's, and hangs the larger root under the smaller. So parents are always
 * smaller than their children, and no race can make a cycle. A rank climbs as far as its own
 * vertices go before it sends, and compresses that path; a rank that the message reaches tells the
 * sender of a higher ancestor. Messages gather in the send buffers of an exchange, and no rank
 * waits for another until comm/quiescence.h ends the first iteration. The second labels the trees,
 * by pointer doubling.
 *
 * Cost: one read of the arcs, and a message for each step from one rank to another.
 */
#include "lib/array/array_run.h"

#include <assert.h>

#include "lib/base/machine.h"
#include "lib/comm/quiescence.h"
#include "lib/sort/batch.h"

enum { GROUP_ARCS = 512, LOOK_AHEAD = 16 };

typedef enum {
    FIND_FIRST,  /* `other` is the other end */
    FIND_SECOND, /* `other` is the first root */
    SHORT_CUT    /* `other` is an ancestor */
} Kind;

/* A record of width 2. */
typedef struct {
    uint64_t vertex, other;
    uint64_t child; /* of the vertex, on the rank that sent this; or NO_VERTEX */
    uint64_t kind;
} Message;

typedef struct {
    Array *array;
    Channel channel;
    SpillStream inbox; /* a consumer may not send, so messages wait here */
    Quiescence quiescence;
} Unions;

static skerry_status send(Unions *unions, Message message)
{
    Pair record[] = {{message.vertex, message.other}, {message.child, message.kind}};
    unions->quiescence.sent++;
    return channel_send(&unions->channel, (int)vertex_owner(message.vertex), record, 1);
}

/* Returns the highest ancestor on this rank, and makes it the parent of all on the way. */
static uint64_t climb_locally(const Array *array, uint64_t vertex)
{
    uint64_t *parents = array->parents;
    uint64_t top = vertex;
    while (parents[vertex_index(top)] != top && array_owns(array, parents[vertex_index(top)]))
        top = parents[vertex_index(top)];
    while (vertex != top) {
        uint64_t next = parents[vertex_index(vertex)];
        parents[vertex_index(vertex)] = top;
        vertex = next;
    }
    return top;
}

static skerry_status carry_on(Unions *unions, Message message)
{
    const Array *array = unions->array;
    while (array_owns(array, message.vertex)) {
        uint64_t top = climb_locally(array, message.vertex);
        uint64_t *parent = &array->parents[vertex_index(top)];
        assert(*parent <= top);
        if (message.child != NO_VERTEX && *parent != message.vertex)
            TRY(send(unions, (Message){message.child, *parent, NO_VERTEX, SHORT_CUT}));
        if (top == message.other || *parent == message.other)
            return SKERRY_OK;
        if (*parent != top) {
            message = (Message){*parent, message.other, top, message.kind};
        } else if (message.kind == FIND_SECOND && message.other < top) {
            *parent = message.other;
            return SKERRY_OK;
        } else {
            message = (Message){message.other, top, NO_VERTEX, FIND_SECOND};
        }
    }
    return send(unions, message);
}

static skerry_status handle_messages(Unions *unions, size_t *count)
{
    uint64_t *parents = unions->array->parents;
    Block block;
    TRY(spill_read(&unions->inbox, &block));
    for (size_t i = 0; i < block.count; i++) {
        const Pair *record = &block.records[2 * i];
        uint64_t ahead = block.records[2 * min_u64(i + LOOK_AHEAD, block.count - 1)].key;
        __builtin_prefetch(&parents[vertex_index(ahead)]);
        Message message = {record[0].key, record[0].value, record[1].key, record[1].value};
        uint64_t *parent = &parents[vertex_index(message.vertex)];
        if (message.kind == SHORT_CUT)
            *parent = min_u64(*parent, message.other);
        else
            TRY(carry_on(unions, message));
    }
    unions->quiescence.handled += *count = block.count;
    return progress_advance(unions->array->work->progress, block.count);
}

static skerry_status request_unions(Unions *unions, size_t *count)
{
    Array *array = unions->array;
    TRY(array_next_arcs(array, ALL_VERTICES, GROUP_ARCS, count));
    for (const Pair *arc = array->batch; arc < array->batch + *count; arc++)
        TRY(carry_on(unions, (Message){min_u64(arc->key, arc->value), max_u64(arc->key, arc->value),
                                       NO_VERTEX, FIND_FIRST}));
    return SKERRY_OK;
}

static skerry_status flush(Unions *unions)
{
    for (int rank = 0; rank < unions->array->work->comm->size; rank++)
        TRY(channel_flush(&unions->channel, &unions->channel.send_buffers[rank]));
    return SKERRY_OK;
}

/* Messages come before new edges, which keeps the inbox short. */
static skerry_status unite(void *state)
{
    Unions *unions = state;
    Quiescence *quiescence = &unions->quiescence;
    bool is_flushed = false;
    double busy_at = 0;
    array_rewind(unions->array);
    while (!quiescence->reached) {
        size_t count = 0;
        TRY(exchange_poll(quiescence->comm));
        TRY(handle_messages(unions, &count));
        if (count == 0)
            TRY(request_unions(unions, &count));
        if (count > 0) {
            is_flushed = false;
        } else if (!is_flushed) {
            TRY(flush(unions));
            is_flushed = true;
            busy_at = machine_seconds();
        } else {
            TRY(quiescence_idle(quiescence));
            comm_pause(busy_at);
        }
    }
    return SKERRY_OK;
}

static skerry_status iterate(Array *array, Iteration *iteration)
{
    Workspace *work = array->work;
    iteration->is_last = iteration->index > 0;
    if (iteration->is_last)
        return array_flatten(array, ALL_VERTICES);

    iteration->arcs = array->arcs.count;
    Unions unions = {array,
                     {.width = 2, .consume = into_spill, .state = &unions.inbox},
                     .inbox = spill_make(work->store, 2)};
    quiescence_start(&unions.quiescence, work->comm);
    Channel *channels[] = {&unions.channel, &unions.quiescence.channel};
    skerry_status status = workspace_exchange(work, channels, 2, unite, &unions);
    spill_clear(&unions.inbox);
    return status;
}

const ArrayAlgorithm ARRAY_UNION_FIND = {.iterate = iterate};
