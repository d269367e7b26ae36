#include "lib/pass/settle.h"

#include <string.h>

/* Among the ranks a set goes by an address, which is never 0. The link of a set that has met
 * another is its parent's address. */
typedef struct {
    Bucket *bucket;
    Rounds *rounds;
    const Classifier *owners;
    Pair *edges; /* in the bucket's spare array */
    size_t edge_count;
    uint32_t *met; /* the sets with a link, in the place of the bucket's hash table */
    size_t met_count;
    uint64_t overflowed, changed;
} Settlement;

/* One kind of message. `take` gets the replies, if there are any. */
typedef struct {
    RoundKind kind;
    Pair (*make)(const Settlement *settlement, size_t index);
    Responder respond;
    void (*take)(Settlement *settlement, size_t index, const uint64_t *reply);
    bool is_for_vertex; /* its key is an id, and not an address */
} Message;

static uint64_t address_of(const Settlement *settlement, uint64_t set)
{
    return (uint64_t)(settlement->rounds->comm->rank + 1) << 32 | set;
}

static Set *set_at(const Settlement *settlement, uint64_t address)
{
    return &settlement->bucket->sets[(uint32_t)address];
}

static skerry_status send_all(Settlement *settlement, Message message, size_t count)
{
    Rounds *rounds = settlement->rounds;
    const size_t width = round_width(message.kind);
    bool more = true;
    for (size_t done = 0, batch; more; done += batch) {
        batch = min_u64(count - done, rounds->capacity);
        for (size_t i = 0; i < batch; i++) {
            Pair pair = message.make(settlement, done + i);
            memcpy(&rounds->words[i * width], &pair, width * sizeof(uint64_t));
            rounds->ranks[i] =
                (uint32_t)(message.is_for_vertex ? classify(settlement->owners, (Pair){pair.key, 0})
                                                 : (pair.key >> 32) - 1);
        }
        more = done + batch < count;
        TRY(rounds_run(rounds, message.kind, batch, message.respond, settlement, &more));
        for (size_t i = 0; i < batch && message.take; i++)
            message.take(settlement, done + i, &rounds->words[i * width]);
    }
    return SKERRY_OK;
}

/* Meeting: (id, set) becomes an edge between two addresses. */

static uint64_t link_set(const Settlement *settlement, uint64_t set)
{
    return settlement->bucket->sets[set].link = address_of(settlement, set);
}

static Pair edge_at(const Settlement *settlement, size_t index)
{
    return settlement->edges[index];
}

// NOLINTBEGIN(readability-non-const-parameter): a Responder may reply
static skerry_status reply_with_sets(void *state, uint64_t *words, size_t count)
{
    Settlement *settlement = state;
    for (size_t i = 0; i < count; i++) {
        uint32_t set = 0;
        settlement->overflowed |= !bucket_meet(settlement->bucket, words[i], &set);
        words[i] = link_set(settlement, set);
    }
    return SKERRY_OK;
}

static void take_edge(Settlement *settlement, size_t index, const uint64_t *reply)
{
    settlement->edges[index] = (Pair){link_set(settlement, settlement->edges[index].value), *reply};
}

static void list_met(Settlement *settlement)
{
    const Bucket *bucket = settlement->bucket;
    size_t count = 0;
    for (size_t set = 0; set < bucket->set_count; set++) {
        settlement->met[count] = (uint32_t)set;
        count += bucket->sets[set].link != 0;
    }
    settlement->met_count = count;
}

/* An iteration. The ends of an edge are roots, and its key is the larger. */

static skerry_status take_hooks(void *state, uint64_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        Set *root = set_at(state, words[2 * i]);
        root->link = min_u64(root->link, words[2 * i + 1]);
    }
    return SKERRY_OK;
}

static Set *met_set(const Settlement *settlement, size_t index)
{
    return set_at(settlement, settlement->met[index]);
}

static Pair parent(const Settlement *settlement, size_t index)
{
    return (Pair){met_set(settlement, index)->link, 0};
}

static skerry_status reply_with_links(void *state, uint64_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        words[i] = set_at(state, words[i])->link;
    return SKERRY_OK;
}

static void take_grandparent(Settlement *settlement, size_t index, const uint64_t *reply)
{
    settlement->changed |= met_set(settlement, index)->link != *reply;
    met_set(settlement, index)->link = *reply;
}

static uint64_t *end_at(const Settlement *settlement, size_t index)
{
    Pair *edge = &settlement->edges[index / 2];
    return index % 2 ? &edge->value : &edge->key;
}

static Pair edge_end(const Settlement *settlement, size_t index)
{
    return (Pair){*end_at(settlement, index), 0};
}

static void take_root(Settlement *settlement, size_t index, const uint64_t *reply)
{
    *end_at(settlement, index) = *reply;
}

static void drop_loops(Settlement *settlement)
{
    size_t count = 0;
    for (size_t i = 0; i < settlement->edge_count; i++) {
        Pair edge = settlement->edges[i];
        settlement->edges[count] =
            (Pair){max_u64(edge.key, edge.value), min_u64(edge.key, edge.value)};
        count += edge.key != edge.value;
    }
    settlement->edge_count = count;
}

static skerry_status iterate(Settlement *settlement)
{
    TRY(send_all(settlement, (Message){TELL_LEAST, edge_at, .respond = take_hooks},
                 settlement->edge_count));
    do {
        settlement->changed = false;
        TRY(send_all(settlement,
                     (Message){ASK_WORDS, parent, reply_with_links, .take = take_grandparent},
                     settlement->met_count));
        TRY(comm_reduce(settlement->rounds->comm, &settlement->changed, 1, MPI_MAX));
    } while (settlement->changed);
    TRY(send_all(settlement, (Message){ASK_WORDS, edge_end, reply_with_links, .take = take_root},
                 2 * settlement->edge_count));
    drop_loops(settlement);
    return SKERRY_OK;
}

/* The totals: each root gathers its tree's smallest id and size, and hands them back. */

static bool is_root(const Settlement *settlement, size_t index)
{
    return met_set(settlement, index)->link == address_of(settlement, settlement->met[index]);
}

static Pair own_least(const Settlement *settlement, size_t index)
{
    return (Pair){met_set(settlement, index)->link, met_set(settlement, index)->least};
}

static skerry_status take_least(void *state, uint64_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        Set *root = set_at(state, words[2 * i]);
        root->least = min_u64(root->least, words[2 * i + 1]);
    }
    return SKERRY_OK;
}

static Pair own_size(const Settlement *settlement, size_t index)
{
    const Set *set = met_set(settlement, index);
    return (Pair){set->link, is_root(settlement, index) ? 0 : set->size};
}

static skerry_status take_sizes(void *state, uint64_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        set_at(state, words[2 * i])->size += words[2 * i + 1];
    return SKERRY_OK;
}
// NOLINTEND(readability-non-const-parameter)

static skerry_status reply_with_totals(void *state, uint64_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const Set *root = set_at(state, words[2 * i]);
        words[2 * i] = root->least;
        words[2 * i + 1] = root->size;
    }
    return SKERRY_OK;
}

static void take_totals(Settlement *settlement, size_t index, const uint64_t *reply)
{
    bool has_size = is_root(settlement, index) || reply[0] >= settlement->bucket->open_from;
    met_set(settlement, index)->least = reply[0];
    met_set(settlement, index)->size = has_size ? reply[1] : 0;
}

static skerry_status share_totals(Settlement *settlement)
{
    size_t count = settlement->met_count;
    TRY(send_all(settlement, (Message){TELL_LEAST, own_least, .respond = take_least}, count));
    TRY(send_all(settlement, (Message){TELL_SUM, own_size, .respond = take_sizes}, count));
    return send_all(settlement,
                    (Message){ASK_PAIRS, parent, reply_with_totals, .take = take_totals}, count);
}

skerry_status settle(Bucket *bucket, Rounds *rounds, const Classifier *owners, bool *fits)
{
    Settlement settlement = {
        bucket, rounds, owners, bucket->spare, bucket->foreign_count, .met = bucket->slots};
    TRY(send_all(&settlement, (Message){ASK_WORDS, edge_at, reply_with_sets, take_edge, true},
                 settlement.edge_count));
    uint64_t sums[] = {settlement.overflowed, settlement.edge_count};
    TRY(comm_reduce(rounds->comm, sums, 2, MPI_SUM));
    *fits = sums[0] == 0;
    if (!*fits || sums[1] == 0)
        return SKERRY_OK;

    list_met(&settlement);
    for (uint64_t edges = sums[1]; edges > 0;) {
        TRY(iterate(&settlement));
        edges = settlement.edge_count;
        TRY(comm_reduce(rounds->comm, &edges, 1, MPI_SUM));
    }
    return share_totals(&settlement);
}
