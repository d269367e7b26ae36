#include "lib/sort/keys/entry_merge.h"

enum { MIN_WIDTH = 8, MAX_WIDTH_RUNS = 4096, RUN_PAGES_AHEAD = 2 };

struct MergeInput {
    Pair prefix;       /* the first 16 bytes of the head's key */
    const Entry *head; /* NULL once the run has ended */
    EntryStream stream;
    Store *store;
    Page *page;
    ChunkCursor chunks;     /* from the chunk in which the head starts, or an earlier one */
    ChunkCursor unread;     /* of those */
    uint64_t read_pairs;    /* in the others */
    uint64_t skipped_pairs; /* still to be, since they were taken before a checkpoint */
};

static size_t buffer_bytes(const Store *store, size_t longest_key)
{
    return store->page_bytes + entry_pairs(longest_key) * sizeof(Pair);
}

size_t entry_merge_width(const Store *store, size_t longest_key, size_t bytes)
{
    size_t each = buffer_bytes(store, longest_key) + sizeof(MergeInput) + sizeof(uint32_t);
    return clamp_u64(bytes / each, MIN_WIDTH, MAX_WIDTH_RUNS);
}

static skerry_status next_page(void *state, Block *block)
{
    MergeInput *input = state;
    *block = (Block){0};
    while (block->count == 0 && input->unread.count > 0) {
        TRY(chunks_read(&input->unread, input->store, RUN_PAGES_AHEAD, input->page));
        size_t skipped = min_u64(input->skipped_pairs, input->page->pair_count);
        *block = (Block){input->page->pairs + skipped, input->page->pair_count - skipped};
        input->skipped_pairs -= skipped;
        input->read_pairs += input->page->pair_count;
    }
    return SKERRY_OK;
}

skerry_status entry_merge_open(EntryMerge *merge, Store *store, size_t runs, size_t longest_key)
{
    size_t bytes = buffer_bytes(store, longest_key);
    *merge = (EntryMerge){store, .has_long_keys = longest_key >= sizeof(Pair)};
    TRY_ALLOC(store->budget, merge->inputs, runs);
    TRY_ALLOC(store->budget, merge->losers, runs);
    TRY_ALLOC(store->budget, merge->buffers, runs * bytes);
    for (size_t i = 0; i < runs; i++) {
        MergeInput *input = &merge->inputs[i];
        char *buffer = merge->buffers + i * bytes;
        *input = (MergeInput){.stream = {.next_block = next_page,
                                         .source = input,
                                         .joined = (void *)(buffer + store->page_bytes)},
                              .store = store,
                              .page = (void *)buffer};
    }
    return SKERRY_OK;
}

void entry_merge_add(EntryMerge *merge, SortedRun run)
{
    MergeInput *input = &merge->inputs[merge->count++];
    input->chunks = input->unread = run.chunks;
    input->skipped_pairs = run.taken_pairs;
}

SortedRun entry_merge_rest(const EntryMerge *merge, size_t index)
{
    const MergeInput *input = &merge->inputs[index];
    SortedRun run = {input->chunks,
                     input->read_pairs + input->skipped_pairs - input->stream.rest.count};
    if (input->head && !(merge->lent && merge->losers[0] == index))
        run.taken_pairs -= entry_pairs(input->head->length);
    return run;
}

static skerry_status advance(MergeInput *input)
{
    uint64_t read_chunks = input->chunks.count - input->unread.count;
    if (__builtin_expect(read_chunks > 1, 0)) {
        chunks_release(&input->chunks, input->store, read_chunks - 1);
        input->read_pairs = input->page->pair_count;
    }
    TRY(entry_stream_next(&input->stream, &input->head));
    input->prefix = input->head ? (Pair){entry_word(input->head, 0), entry_word(input->head, 8)}
                                : (Pair){UINT64_MAX, UINT64_MAX};
    return SKERRY_OK;
}

static inline bool precedes(const MergeInput *a, const MergeInput *b)
{
    if (__builtin_expect(!pair_equal(a->prefix, b->prefix), 1))
        return pair_less(a->prefix, b->prefix);
    return a->head && (!b->head || entry_less_from(a->head, b->head, sizeof a->prefix));
}

/* Plays the matches below a node, and returns their winner. Input i is node count + i. */
static uint32_t play(EntryMerge *merge, size_t node)
{
    if (node >= merge->count)
        return (uint32_t)(node - merge->count);
    uint32_t left = play(merge, 2 * node);
    uint32_t right = play(merge, 2 * node + 1);
    bool right_wins = precedes(&merge->inputs[right], &merge->inputs[left]);
    merge->losers[node] = right_wins ? left : right;
    return right_wins ? right : left;
}

static skerry_status start(EntryMerge *merge)
{
    for (size_t i = 0; i < merge->count; i++)
        TRY(advance(&merge->inputs[i]));
    merge->losers[0] = play(merge, 1);
    merge->started = true;
    return SKERRY_OK;
}

/* Which side wins cannot be predicted, so the winner's prefix is carried up without a branch. */
static skerry_status replace_winner(EntryMerge *merge)
{
    const MergeInput *inputs = merge->inputs;
    uint64_t winner = merge->losers[0];
    TRY(advance(&merge->inputs[winner]));
    Pair prefix = inputs[winner].prefix;
    for (size_t node = (merge->count + winner) / 2; node > 0; node /= 2) {
        uint64_t rival = merge->losers[node];
        Pair rival_prefix = inputs[rival].prefix;
        bool beaten = pair_less(rival_prefix, prefix);
        if (merge->has_long_keys && pair_equal(rival_prefix, prefix))
            beaten = precedes(&inputs[rival], &inputs[winner]);
        merge->losers[node] = (uint32_t)select_u64(beaten, winner, rival);
        winner = select_u64(beaten, rival, winner);
        prefix = (Pair){select_u64(beaten, rival_prefix.key, prefix.key),
                        select_u64(beaten, rival_prefix.value, prefix.value)};
    }
    merge->losers[0] = (uint32_t)winner;
    return SKERRY_OK;
}

skerry_status entry_merge_next(EntryMerge *merge, const Entry **entry)
{
    if (merge->lent)
        TRY(replace_winner(merge));
    else if (!merge->started)
        TRY(start(merge));
    merge->lent = true;
    *entry = merge->inputs[merge->losers[0]].head;
    return SKERRY_OK;
}

void entry_merge_close(EntryMerge *merge)
{
    if (!merge->store)
        return;
    for (MergeInput *input = merge->inputs; input < merge->inputs + merge->count; input++)
        chunks_release(&input->chunks, merge->store, input->chunks.count);
    budget_free(merge->store->budget, merge->buffers);
    budget_free(merge->store->budget, merge->losers);
    budget_free(merge->store->budget, merge->inputs);
    *merge = (EntryMerge){0};
}
