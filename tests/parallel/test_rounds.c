/* Rounds of records with replies, and the detection of quiescence. */
#include "lib/comm/quiescence.h"
#include "lib/comm/rounds.h"
#include "ranks.h"

enum { CAPACITY = 2000, HOT_KEYS = 3 };

typedef struct {
    Error error;
    Budget budget;
    Comm comm;
    Rounds rounds;
    uint64_t records, least[HOT_KEYS]; /* that reached this rank */
} Fixture;

static void open_fixture(Fixture *fixture)
{
    *fixture = (Fixture){.budget = {&fixture->error, .limit_bytes = 16 * MIB}};
    memset(fixture->least, 0xff, sizeof fixture->least);
    comm_open(&fixture->comm, MPI_COMM_WORLD, &fixture->error);
    assert_ok(rounds_open(&fixture->rounds, &fixture->comm, &fixture->budget, CAPACITY));
    assert_true(fixture->budget.used_bytes <= CAPACITY * ROUNDS_BYTES_PER_RECORD + KIB);
}

static void close_fixture(Fixture *fixture)
{
    rounds_free(&fixture->rounds);
    comm_close(&fixture->comm);
}

static skerry_status mix_words(void *fixture, uint64_t *words, size_t count)
{
    ((Fixture *)fixture)->records += count;
    for (size_t i = 0; i < count; i++)
        words[i] = hash_mix(words[i]);
    return SKERRY_OK;
}

/* Asks rank 0 about so many different words. Returns how many questions it heard. */
static uint64_t ask_first_rank(uint64_t words)
{
    Fixture fixture;
    open_fixture(&fixture);
    for (size_t i = 0; i < CAPACITY; i++)
        fixture.rounds.words[i] = i % words;
    bool more = world.rank == world.ranks - 1;
    assert_ok(rounds_run(&fixture.rounds, ASK_WORDS, CAPACITY, mix_words, &fixture, &more));
    assert_true(more);
    for (size_t i = 0; i < CAPACITY; i++)
        assert_int_equal(fixture.rounds.words[i], hash_mix(i % words));
    close_fixture(&fixture);
    return sum_over_ranks(fixture.records);
}

TEST(hot_labels_are_asked_for_once_by_each_rank)
{
    assert_int_equal(ask_first_rank(HOT_KEYS), HOT_KEYS * world.ranks);
}

TEST(questions_beyond_a_send_buffer_take_more_rounds)
{
    assert_int_equal(ask_first_rank(CAPACITY), CAPACITY * world.ranks);
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is a Responder
static skerry_status note_least(void *state, uint64_t *words, size_t count)
{
    Fixture *fixture = state;
    fixture->records += count;
    for (size_t i = 0; i < count; i++)
        fixture->least[words[2 * i]] = min_u64(fixture->least[words[2 * i]], words[2 * i + 1]);
    return SKERRY_OK;
}

TEST(hot_labels_hear_only_the_least_value_of_each_rank)
{
    Fixture fixture;
    open_fixture(&fixture);
    for (size_t i = 0; i < CAPACITY; i++) {
        fixture.rounds.words[2 * i] = i % HOT_KEYS;
        fixture.rounds.words[2 * i + 1] = (i + CAPACITY / 2) % CAPACITY + (uint64_t)world.rank;
    }
    bool more = false;
    assert_ok(rounds_run(&fixture.rounds, TELL_LEAST, CAPACITY, note_least, &fixture, &more));
    assert_false(more);
    assert_int_equal(sum_over_ranks(fixture.records), HOT_KEYS * world.ranks);
    for (uint64_t value = 0; value < HOT_KEYS && world.rank == 0; value++)
        assert_int_equal(fixture.least[(value + CAPACITY / 2) % HOT_KEYS], value);
    close_fixture(&fixture);
}

enum { HOPS = 60 };

/* One message at a time hops among the ranks, so that nearly all are idle nearly always. */
typedef struct {
    Channel channel;
    Quiescence quiescence;
    uint64_t hops_left; /* of the message, if it is here */
} Relay;

static skerry_status take_message(void *relay, const Pair *messages, size_t count)
{
    ((Relay *)relay)->hops_left = messages[count - 1].key;
    return SKERRY_OK;
}

static skerry_status pass_on(Relay *relay, uint64_t hops)
{
    int rank = (int)hash_reduce(hash_mix(hops), (uint64_t)world.ranks);
    relay->quiescence.sent++;
    TRY(channel_send(&relay->channel, rank, &(Pair){hops, 0}, 1));
    return channel_flush(&relay->channel, &relay->channel.send_buffers[rank]);
}

/* A message is passed on only after the token has had its chance to overtake it. */
static skerry_status relay_messages(void *state)
{
    Relay *relay = state;
    if (world.rank == world.ranks - 1)
        TRY(pass_on(relay, HOPS));
    while (!relay->quiescence.reached) {
        TRY(exchange_poll(relay->quiescence.comm));
        TRY(quiescence_idle(&relay->quiescence));
        uint64_t hops = relay->hops_left;
        relay->hops_left = 0;
        if (hops > 1)
            TRY(pass_on(relay, hops - 1));
        relay->quiescence.handled += hops > 0;
        comm_pause(0);
    }
    return SKERRY_OK;
}

TEST(quiescence_waits_for_the_last_message)
{
    Fixture fixture;
    open_fixture(&fixture);
    Relay relay = {.channel = {.width = 1, .consume = take_message, .state = &relay}};
    quiescence_start(&relay.quiescence, &fixture.comm);
    Channel *channels[] = {&relay.channel, &relay.quiescence.channel};
    assert_ok(
        exchange_run(&fixture.comm, &fixture.budget, MIB, channels, 2, relay_messages, &relay));
    assert_int_equal(sum_over_ranks(relay.quiescence.handled), HOPS);
    close_fixture(&fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hot_labels_are_asked_for_once_by_each_rank),
        cmocka_unit_test(questions_beyond_a_send_buffer_take_more_rounds),
        cmocka_unit_test(hot_labels_hear_only_the_least_value_of_each_rank),
        cmocka_unit_test(quiescence_waits_for_the_last_message)};
    return run_on_ranks(tests, COUNT(tests));
}
