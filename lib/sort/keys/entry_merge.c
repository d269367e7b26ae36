#include "lib/sort/keys/entry_merge.h"

#include <assert.h>

enum { MIN_WIDTH = 8, RUN_PAGES_AHEAD = 2, PREFETCH_PAIRS = 8 };

/* Keys are cut into digits. A code is an offset that falls with the number of its digit, then that
 * digit, and last its run. The offset is 0 for a key that equals the one before. */
enum {
    DIGIT_BYTES = 5,
    RUN_BITS = 12,
    OFFSET_SHIFT = 8 * DIGIT_BYTES + RUN_BITS,
    ENDED = (1 << (64 - OFFSET_SHIFT)) - 1,
    FIRST_DIGIT = ENDED - 1,
    MAX_WIDTH_RUNS = 1 << RUN_BITS
};

struct MergeInput {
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
    size_t each = buffer_bytes(store, longest_key) + sizeof(MergeInput) + sizeof(uint64_t);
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
    assert(runs <= MAX_WIDTH_RUNS && longest_key / DIGIT_BYTES < FIRST_DIGIT);
    size_t bytes = buffer_bytes(store, longest_key);
    *merge = (EntryMerge){.store = store};
    TRY_ALLOC(store->budget, merge->previous, entry_pairs(longest_key));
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

static inline size_t run_of(uint64_t code)
{
    return code % MAX_WIDTH_RUNS;
}

SortedRun entry_merge_rest(const EntryMerge *merge, size_t index)
{
    const MergeInput *input = &merge->inputs[index];
    SortedRun run = {input->chunks,
                     input->read_pairs + input->skipped_pairs - input->stream.rest.count};
    if (input->head && !(merge->lent && run_of(merge->losers[0]) == index))
        run.taken_pairs -= entry_pairs(input->head->length);
    return run;
}

static inline uint64_t code_of(const Entry *entry, size_t mismatch, size_t run)
{
    if (!entry || mismatch == KEYS_EQUAL)
        return (uint64_t)(entry ? 0 : ENDED) << OFFSET_SHIFT | run;
    size_t digit = mismatch / DIGIT_BYTES;
    uint64_t bytes = entry_word(entry, digit * DIGIT_BYTES) >> (64 - 8 * DIGIT_BYTES);
    return (FIRST_DIGIT - digit) << OFFSET_SHIFT | bytes << RUN_BITS | run;
}

/* Takes a run's next entry, and codes it against the one before. */
SPECIALISED skerry_status advance(EntryMerge *merge, size_t run, uint64_t *code)
{
    MergeInput *input = &merge->inputs[run];
    const Entry *previous = input->head;
    uint64_t read_chunks = input->chunks.count - input->unread.count;
    if (__builtin_expect(read_chunks > 1, 0)) {
        chunks_release(&input->chunks, input->store, read_chunks - 1);
        input->read_pairs = input->page->pair_count;
    }
    if (previous && !entry_stream_holds_next(&input->stream)) {
        entry_copy(merge->previous, previous);
        previous = entry_at(merge->previous);
    }
    TRY(entry_stream_next(&input->stream, &input->head));
    __builtin_prefetch((const char *)input->head + PREFETCH_PAIRS * sizeof(Pair));
    *code = code_of(input->head,
                    previous && input->head ? entry_mismatch(previous, input->head, 0) : 0, run);
    return SKERRY_OK;
}

/* For codes that are equal but for their runs. The keys decide, and the loser is coded anew. */
static uint64_t break_tie(const EntryMerge *merge, uint64_t code, uint64_t *loser)
{
    size_t offset = code >> OFFSET_SHIFT;
    if (offset == 0 || offset == ENDED)
        return code;
    const Entry *head = merge->inputs[run_of(code)].head;
    uint64_t other = *loser;
    const Entry *rival = merge->inputs[run_of(other)].head;
    size_t at = entry_mismatch(head, rival, (FIRST_DIGIT - offset + 1) * DIGIT_BYTES);
    bool wins = at == KEYS_EQUAL || entry_word(head, at) < entry_word(rival, at);
    *loser = code_of(wins ? rival : head, at, run_of(wins ? other : code));
    return wins ? code : other;
}

/* Returns the lesser, and leaves the other. Which that is cannot be predicted, so no branch asks.
 */
static inline uint64_t play(const EntryMerge *merge, uint64_t code, uint64_t *loser)
{
    uint64_t rival = *loser;
    if (__builtin_expect((code ^ rival) < MAX_WIDTH_RUNS, 0))
        return break_tie(merge, code, loser);
    *loser = max_u64(code, rival);
    return min_u64(code, rival);
}

/* Plays the matches below a node. Input i is node count + i. */
static skerry_status start(EntryMerge *merge, size_t node, uint64_t *winner)
{
    if (node >= merge->count)
        return advance(merge, node - merge->count, winner);
    TRY(start(merge, 2 * node, winner));
    TRY(start(merge, 2 * node + 1, &merge->losers[node]));
    *winner = play(merge, *winner, &merge->losers[node]);
    return SKERRY_OK;
}

static skerry_status replace_winner(EntryMerge *merge)
{
    uint64_t *losers = merge->losers;
    size_t run = run_of(losers[0]);
    uint64_t code = 0;
    TRY(advance(merge, run, &code));
    for (size_t node = (merge->count + run) / 2; node > 0; node /= 2)
        code = play(merge, code, &losers[node]);
    losers[0] = code;
    return SKERRY_OK;
}

skerry_status entry_merge_next(EntryMerge *merge, const Entry **entry)
{
    if (merge->lent)
        TRY(replace_winner(merge));
    else if (!merge->started)
        TRY(start(merge, 1, &merge->losers[0]));
    merge->lent = merge->started = true;
    *entry = merge->inputs[run_of(merge->losers[0])].head;
    return SKERRY_OK;
}

void entry_merge_close(EntryMerge *merge)
{
    if (!merge->store)
        return;
    for (MergeInput *input = merge->inputs; input < merge->inputs + merge->count; input++)
        chunks_release(&input->chunks, merge->store, input->chunks.count);
    budget_free(merge->store->budget, merge->buffers);
    budget_free(merge->store->budget, merge->previous);
    budget_free(merge->store->budget, merge->losers);
    budget_free(merge->store->budget, merge->inputs);
    *merge = (EntryMerge){0};
}
