#include "lib/verify/sieve.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/sort/batch.h"

enum {
    /* Sifting an edge costs about an eighth of checking it, so it must drop that share. */
    WORTHWHILE_SHARE = 8,
    BYPASS_FACTOR = 16, /* rounds that drop less then cost under a percent */
    RECENT_ENDS = 1024, /* notices a vertex that has a thousandth of the edges */
    LOOK_AHEAD = 8
};

typedef struct {
    Pair *slots; /* (a vertex, its parent's slot counted from 1), or zeros */
    size_t slot_count, used;
    uint64_t sifted, dropped; /* since the slots were empty */
    uint64_t bypass_edges;
    uint64_t recent[RECENT_ENDS];
    Batch passed;
} Sieve;

static size_t home_of(const Sieve *sieve, uint64_t vertex)
{
    return hash_reduce(hash_mix(vertex), sieve->slot_count);
}

static size_t root_of(Sieve *sieve, uint64_t vertex)
{
    Pair *slots = sieve->slots;
    size_t at = home_of(sieve, vertex);
    while (slots[at].value != 0 && slots[at].key != vertex)
        at = at + 1 < sieve->slot_count ? at + 1 : 0;
    if (slots[at].value == 0) {
        slots[at] = (Pair){vertex, at + 1};
        sieve->used++;
    }
    while (slots[at].value != at + 1) {
        slots[at].value = slots[slots[at].value - 1].value;
        at = slots[at].value - 1;
    }
    return at;
}

static void start_afresh(Sieve *sieve)
{
    if (sieve->dropped < sieve->sifted / WORTHWHILE_SHARE)
        sieve->bypass_edges = BYPASS_FACTOR * sieve->sifted;
    memset(sieve->slots, 0, sieve->slot_count * sizeof(Pair));
    sieve->used = sieve->sifted = sieve->dropped = 0;
}

/* Slots are hashed, so linking to the lower one keeps the trees shallow. */
static bool adds_nothing(Sieve *sieve, Pair edge)
{
    if (sieve->used >= sieve->slot_count / 4 * 3)
        start_afresh(sieve);
    size_t used = sieve->used;
    size_t first = root_of(sieve, edge.key);
    size_t second = root_of(sieve, edge.value);
    sieve->slots[max_u64(first, second)].value = min_u64(first, second) + 1;
    bool known = first == second && sieve->used == used;
    sieve->sifted++;
    sieve->dropped += known;
    return known;
}

static bool came_recently(Sieve *sieve, uint64_t vertex)
{
    uint64_t *slot = &sieve->recent[hash_reduce(vertex * HASH_A, RECENT_ENDS)];
    bool came = *slot == vertex;
    *slot = vertex;
    return came;
}

/* All edges with one key go to one rank, so a frequent end must not be the key. */
static skerry_status pass(Sieve *sieve, Pair edge)
{
    bool key_is_frequent = came_recently(sieve, edge.key);
    bool value_is_frequent = came_recently(sieve, edge.value);
    return key_is_frequent && !value_is_frequent ? batch_add(&sieve->passed, edge.value, edge.key)
                                                 : batch_add(&sieve->passed, edge.key, edge.value);
}

static skerry_status sift(void *state, const Pair *edges, size_t count)
{
    Sieve *sieve = state;
    for (size_t i = 0; i < count; i++) {
        if (sieve->bypass_edges > 0) {
            sieve->bypass_edges--;
            TRY(pass(sieve, edges[i]));
            continue;
        }
        Pair ahead = edges[min_u64(i + LOOK_AHEAD, count - 1)];
        __builtin_prefetch(&sieve->slots[home_of(sieve, ahead.key)], 1);
        __builtin_prefetch(&sieve->slots[home_of(sieve, ahead.value)], 1);
        if (!adds_nothing(sieve, edges[i]))
            TRY(pass(sieve, edges[i]));
    }
    return SKERRY_OK;
}

static skerry_status sift_stock(Sieve *sieve, Stock *stock, Workspace *work)
{
    TRY(stock_scan(&stock->edges, work, sift, sieve));
    TRY(stock_scan(&stock->vertices, work, sift, sieve));
    return batch_flush(&sieve->passed);
}

skerry_status sieve_stock(Stock *stock, Workspace *work, uint64_t vertices, uint64_t edges,
                          Backlog *passed)
{
    enum { SPARE_SLOTS = 16 };
    uint64_t own = stock->edges.count + stock->vertices.count;
    Sieve sieve = {.passed = {into_backlog, .state = passed}};
    if (edges - edges / WORTHWHILE_SHARE <= vertices) {
        sieve.bypass_edges = own;
    } else {
        sieve.slot_count = min_u64(2 * min_u64(vertices, 2 * own) + SPARE_SLOTS,
                                   (work->area_bytes + work->run_bytes) / sizeof(Pair));
        TRY_ALLOC(work->budget, sieve.slots, sieve.slot_count);
    }
    progress_begin(work->progress, "sifting", own);
    skerry_status status = sift_stock(&sieve, stock, work);
    budget_free(work->budget, sieve.slots);
    stock_free(stock);
    return status;
}
