#include "lib/comm/rounds.h"

#include <assert.h>
#include <string.h>

#include "lib/base/hash.h"

enum {
    RECENT_BITS = 9, /* the cache stays in the first-level cache */
    MIN_BUFFER_RECORDS = 16,
    /* Each rank hears a count of words from each other, above these: */
    SAYS_UNFINISHED = 1,
    SAYS_MORE = 2,
    SAYS_SENDING = 4,
    SAID_BITS = 3
};

/* The arrays in rounds->tables. */
enum { SAID, HEARD, SEND_COUNTS, SEND_STARTS, RECEIVE_COUNTS, RECEIVE_STARTS, TABLE_COUNT };

typedef struct {
    RoundKind kind;
    Responder respond;
    void *state;
    int said, heard; /* SAYS_ flags: this rank's, and the OR of all */
} Round;

static int *tables(const Rounds *rounds, size_t array)
{
    return rounds->tables + array * (size_t)rounds->comm->size;
}

/* A peer's buffer takes twice its share of a batch. The rank's own takes a whole one, since a graph
 * with locality has little to send. */
skerry_status rounds_open(Rounds *rounds, Comm *comm, Budget *budget, size_t capacity)
{
    size_t ranks = (size_t)comm->size;
    size_t peer_words = 2 * max_u64(2 * capacity / ranks, MIN_BUFFER_RECORDS);
    *rounds = (Rounds){.capacity = capacity, .comm = comm, .budget = budget};
    TRY_ALLOC(budget, rounds->words, 4 * capacity + 2 * (ranks - 1) * peer_words);
    TRY_ALLOC(budget, rounds->ranks, 2 * capacity);
    TRY_ALLOC(budget, rounds->send_buffers, ranks);
    TRY_ALLOC(budget, rounds->tables, TABLE_COUNT * ranks);
    uint32_t end = 0;
    for (size_t rank = 0; rank < ranks; rank++) {
        uint32_t start = end;
        end += (uint32_t)(rank == (size_t)comm->rank ? 2 * capacity : peer_words);
        rounds->send_buffers[rank] = (SendBuffer){start, start, end};
        tables(rounds, SEND_STARTS)[rank] = (int)start;
    }
    rounds->places = rounds->ranks + capacity;
    rounds->outgoing = rounds->words + 2 * capacity;
    rounds->incoming = rounds->outgoing + end;
    return SKERRY_OK;
}

/* Returns where it stopped. Whether a record repeats is a coin toss, so no branch depends on it.
 * Every slot of the cache starts with a key that belongs in another. */
SPECIALISED size_t pack_as(const Rounds *shared, size_t from, size_t count, size_t width,
                           RoundKind kind)
{
    const Rounds rounds = *shared;
    struct {
        uint64_t key, value, place;
    } recent[1 << RECENT_BITS] = {{.key = 1}};
    for (size_t i = from; i < count; i++) {
        uint64_t key = rounds.words[i * width];
        uint64_t value = rounds.words[i * width + width - 1];
        SendBuffer *buffer = &rounds.send_buffers[rounds.ranks[i]];
        size_t slot = key * HASH_A >> (64 - RECENT_BITS);
        bool repeats = recent[slot].key == key;
        if (kind == TELL_LEAST)
            value = min_u64(value, select_u64(repeats, recent[slot].value, value));
        else if (kind == TELL_SUM)
            value += select_u64(repeats, recent[slot].value, 0);
        else if (width == 2)
            repeats &= recent[slot].value == value;
        uint64_t place = select_u64(repeats, recent[slot].place, buffer->at);
        uint32_t at = buffer->at += (uint32_t)(width * !repeats);
        recent[slot].key = rounds.outgoing[place] = key;
        if (width == 2)
            recent[slot].value = rounds.outgoing[place + 1] = value;
        recent[slot].place = rounds.places[i] = (uint32_t)place;
        if (at == buffer->end)
            return i + 1;
    }
    return count;
}

static size_t pack(Rounds *rounds, RoundKind kind, size_t from, size_t count)
{
    for (int rank = 0; rank < rounds->comm->size; rank++)
        rounds->send_buffers[rank].at = rounds->send_buffers[rank].start;
    if (kind == TELL_LEAST)
        return pack_as(rounds, from, count, 2, TELL_LEAST);
    if (kind == TELL_SUM)
        return pack_as(rounds, from, count, 2, TELL_SUM);
    return round_width(kind) == 1 ? pack_as(rounds, from, count, 1, TELL_WORDS)
                                  : pack_as(rounds, from, count, 2, TELL_PAIRS);
}

static void unpack(const Rounds *shared, RoundKind kind, size_t from, size_t end)
{
    const Rounds rounds = *shared;
    for (size_t i = from; i < end && kind == ASK_WORDS; i++)
        rounds.words[i] = rounds.outgoing[rounds.places[i]];
    for (size_t i = from; i < end && kind == ASK_PAIRS; i++)
        memcpy(&rounds.words[2 * i], &rounds.outgoing[rounds.places[i]], sizeof(Pair));
}

/* Returns the words that this rank is to receive. */
static size_t announce(Rounds *rounds, Round *round)
{
    const Comm *comm = rounds->comm;
    int *counts = tables(rounds, SEND_COUNTS);
    for (int rank = 0; rank < comm->size; rank++) {
        SendBuffer buffer = rounds->send_buffers[rank];
        counts[rank] = rank == comm->rank ? 0 : (int)(buffer.at - buffer.start);
        round->said |= counts[rank] > 0 ? SAYS_SENDING : 0;
    }
    for (int rank = 0; rank < comm->size; rank++)
        tables(rounds, SAID)[rank] = counts[rank] << SAID_BITS | round->said;
    MPI_Request request;
    MPI_Ialltoall(tables(rounds, SAID), 1, MPI_INT, tables(rounds, HEARD), 1, MPI_INT, comm->world,
                  &request);
    comm_wait(1, &request);

    int words = 0;
    for (int rank = 0; rank < comm->size; rank++) {
        int heard = tables(rounds, HEARD)[rank];
        round->heard |= heard & ((1 << SAID_BITS) - 1);
        tables(rounds, RECEIVE_STARTS)[rank] = words;
        tables(rounds, RECEIVE_COUNTS)[rank] = heard >> SAID_BITS;
        words += heard >> SAID_BITS;
    }
    return (size_t)words;
}

static void all_to_all(Rounds *rounds, bool back)
{
    Comm *comm = rounds->comm;
    size_t from = back ? RECEIVE_COUNTS : SEND_COUNTS;
    size_t to = back ? SEND_COUNTS : RECEIVE_COUNTS;
    MPI_Request request;
    MPI_Ialltoallv(back ? rounds->incoming : rounds->outgoing, tables(rounds, from),
                   tables(rounds, from + 1), MPI_UINT64_T,
                   back ? rounds->outgoing : rounds->incoming, tables(rounds, to),
                   tables(rounds, to + 1), MPI_UINT64_T, comm->world, &request);
    comm_wait(1, &request);
    for (int rank = 0; rank < comm->size; rank++) {
        comm->sent_bytes += (uint64_t)tables(rounds, from)[rank] * sizeof(uint64_t);
        comm->sent_messages += tables(rounds, from)[rank] > 0;
    }
}

static skerry_status run_round(Rounds *rounds, Round *round)
{
    TRY(comm_agree(rounds->comm));
    size_t width = round_width(round->kind);
    size_t words = announce(rounds, round);
    if (round->heard & SAYS_SENDING)
        all_to_all(rounds, false);
    SendBuffer own = rounds->send_buffers[rounds->comm->rank];
    skerry_status status = round->respond(round->state, rounds->incoming, words / width);
    if (status == SKERRY_OK)
        status = round->respond(round->state, rounds->outgoing + own.start,
                                (own.at - own.start) / width);
    if (round->heard & SAYS_SENDING && round->kind <= ASK_PAIRS)
        all_to_all(rounds, true);
    return status;
}

skerry_status rounds_run(Rounds *rounds, RoundKind kind, size_t count, Responder respond,
                         void *state, bool *more)
{
    assert(count <= rounds->capacity);
    for (size_t from = 0;;) {
        size_t end = pack(rounds, kind, from, count);
        Round round = {kind, respond, state,
                       .said = (end < count ? SAYS_UNFINISHED : 0) | (*more ? SAYS_MORE : 0)};
        TRY(run_round(rounds, &round));
        unpack(rounds, kind, from, end);
        from = end;
        if (!(round.heard & SAYS_UNFINISHED)) {
            *more = round.heard & SAYS_MORE;
            return SKERRY_OK;
        }
    }
}

void rounds_free(Rounds *rounds)
{
    budget_free(rounds->budget, rounds->tables);
    budget_free(rounds->budget, rounds->send_buffers);
    budget_free(rounds->budget, rounds->ranks);
    budget_free(rounds->budget, rounds->words);
    *rounds = (Rounds){0};
}
