#include "lib/sort/keys/entry_merge.h"

enum { MIN_WIDTH = 8, MAX_WIDTH_RUNS = 4096 };

struct MergeInput {
    Pair prefix;       /* the first 16 bytes of the head's key */
    const Entry *head; /* NULL once the run has ended */
    EntryStream stream;
    const EntryMerge *merge;
    Page *page;
    SortedRun run; /* its pairs count as taken once they are in the stream */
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

static skerry_status next_in_piece(MergeInput *input, Block *block)
{
    Store *store = input->merge->store;
    SortedRun *run = &input->run;
    size_t page_pairs = store_page_pairs(store);
    size_t offset = run->taken_pairs % page_pairs;
    ChunkPlace place = {run->file, run->chunk_before + 1 + run->taken_pairs / page_pairs};
    *block = (Block){0};
    if (place.chunk > run->last_chunk)
        return SKERRY_OK;
    TRY(chunk_read(store, 1, place, input->page));
    *block = (Block){input->page->pairs + offset, input->page->pair_count - offset};
    run->taken_pairs += block->count;
    return SKERRY_OK;
}

static skerry_status next_page(void *state, Block *block)
{
    MergeInput *input = state;
    PieceSource pieces = input->merge->pieces;
    do
        TRY(next_in_piece(input, block));
    while (block->count == 0 && pieces.follow(pieces.state, &input->run));
    return SKERRY_OK;
}

skerry_status entry_merge_open(EntryMerge *merge, Store *store, size_t runs, size_t longest_key,
                               PieceSource pieces)
{
    size_t bytes = buffer_bytes(store, longest_key);
    *merge = (EntryMerge){store, pieces, .has_long_keys = longest_key >= sizeof(Pair)};
    TRY_ALLOC(store->budget, merge->inputs, runs);
    TRY_ALLOC(store->budget, merge->losers, runs);
    TRY_ALLOC(store->budget, merge->buffers, runs * bytes);
    for (size_t i = 0; i < runs; i++) {
        MergeInput *input = &merge->inputs[i];
        char *buffer = merge->buffers + i * bytes;
        *input = (MergeInput){.stream = {.next_block = next_page,
                                         .source = input,
                                         .joined = (void *)(buffer + store->page_bytes)},
                              .merge = merge,
                              .page = (void *)buffer};
    }
    return SKERRY_OK;
}

void entry_merge_add(EntryMerge *merge, SortedRun run)
{
    merge->inputs[merge->count++].run = run;
}

SortedRun entry_merge_rest(const EntryMerge *merge, size_t index)
{
    const MergeInput *input = &merge->inputs[index];
    SortedRun run = input->run;
    run.taken_pairs -= input->stream.rest.count;
    if (input->head && !(merge->lent && merge->losers[0] == index))
        run.taken_pairs -= entry_pairs(input->head->length);
    return run;
}

static skerry_status advance(MergeInput *input)
{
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
    budget_free(merge->store->budget, merge->buffers);
    budget_free(merge->store->budget, merge->losers);
    budget_free(merge->store->budget, merge->inputs);
    *merge = (EntryMerge){0};
}
