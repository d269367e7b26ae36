#include "lib/forecast/compression_sample.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/contract/hashed_union_find.h"
#include "lib/store/codec.h"
#include "lib/sv/sv.h"

enum {
    MAX_PAGE_BYTES = 64 << 10, /* as far as LZ4 looks back */

    CLOSE_IDS = 4,
    SPARE_VERTICES = 256 /* keeps the forest of an empty specimen valid */
};

typedef enum { AS_GIVEN, AS_GIANT_ROW, AS_TUPLE, AS_BOTH_TUPLES } Guise;

typedef struct {
    Scales scales;
    Permutation renaming;
    Pair *page; /* and after it room for its planes and its packed form */
    size_t page_pairs, held;
    Guise guise;
    double pairs, bytes;
} Weighing;

static void pack_page(Weighing *weighing)
{
    size_t bytes = weighing->page_pairs * sizeof(Pair);
    Pair *page = weighing->page;
    memset(page + weighing->held, 0, bytes - weighing->held * sizeof(Pair));
    size_t packed = codec_pack((Codec){bytes, sizeof(Pair), page + weighing->page_pairs}, page,
                               page + 2 * weighing->page_pairs, bytes);
    weighing->bytes +=
        stored_bytes((double)(packed ? packed : bytes), (double)(weighing->held * sizeof(Pair)),
                     weighing->scales.compress);
    weighing->pairs += (double)weighing->held;
    weighing->held = 0;
}

static void put(Weighing *weighing, Pair pair)
{
    weighing->page[weighing->held++] = pair;
    if (weighing->held == weighing->page_pairs)
        pack_page(weighing);
}

static skerry_status put_all(void *state, const Pair *pairs, size_t count)
{
    Weighing *weighing = state;
    for (size_t i = 0; i < count; i++) {
        Pair pair = pairs[i];
        uint64_t name = permutation_apply(weighing->renaming, min_u64(pair.key, pair.value));
        uint64_t value = weighing->guise == AS_GIANT_ROW ? 0 : name;
        put(weighing, weighing->guise == AS_GIVEN ? pair : (Pair){pair.key, value});
        if (weighing->guise == AS_BOTH_TUPLES)
            put(weighing, (Pair){pair.value, name});
    }
    return SKERRY_OK;
}

/* The bytes a pair of all that was put since the last call. */
static double read_off(Weighing *weighing)
{
    if (weighing->held > 0)
        pack_page(weighing);
    double each = weighing->pairs > 0 ? weighing->bytes / weighing->pairs : sizeof(Pair);
    weighing->pairs = weighing->bytes = 0;
    return each;
}

static double weigh_pairs(Weighing *weighing, Guise guise, const Pair *pairs, size_t count)
{
    weighing->guise = guise;
    put_all(weighing, pairs, count);
    return read_off(weighing);
}

/* The trees of a specimen are fragments. No sample shows how far they would merge, so half the rows
 * are taken to be a giant's. */
static double weigh_rows(Weighing *weighing, Block rows)
{
    return (weigh_pairs(weighing, AS_GIVEN, rows.records, rows.count) +
            weigh_pairs(weighing, AS_GIANT_ROW, rows.records, rows.count)) /
           2;
}

/* Whether most of these rows, which are sorted, have the next id close behind them. */
static bool lie_close(Block rows)
{
    size_t close = 0;
    for (size_t i = 1; i < rows.count; i++)
        close += rows.records[i].key - rows.records[i - 1].key <= CLOSE_IDS;
    return 2 * close > rows.count;
}

static skerry_status weigh_hashed_uf(Weighing *weighing, HashedUnionFind *hashed,
                                     const CompressionSample *sample, Weights *weights)
{
    TRY(hashed_uf_add(hashed, sample->edges, sample->edge_count, &(size_t){0}));
    weighing->guise = AS_GIVEN;
    TRY(hashed_uf_scan(hashed, put_all, weighing));
    weights->member = read_off(weighing);
    weighing->guise = AS_TUPLE;
    TRY(hashed_uf_scan(hashed, put_all, weighing));
    weights->member_tuple = read_off(weighing);

    Block roots;
    Block others;
    uint64_t largest = 0;
    hashed_uf_sort(hashed, &roots, &others);
    weights->member_log = weigh_pairs(weighing, AS_TUPLE, others.records, others.count);
    weights->sorted_row = weigh_rows(weighing, others);
    weights->is_ordered = lie_close(others);
    for (size_t i = 0; i < roots.count; i++)
        largest = max_u64(largest, roots.records[i].value);
    weights->giant_share = (double)largest / (double)max_u64(hashed->count, 1);
    return SKERRY_OK;
}

/* Returns the width of the ids, in bits. */
static unsigned narrow_ids(const CompressionSample *sample, uint64_t mask)
{
    uint64_t bits = 1;
    for (Pair *edge = sample->edges; edge < sample->edges + sample->edge_count; edge++) {
        *edge = (Pair){edge->key & mask, edge->value & mask};
        bits |= edge->key | edge->value;
    }
    return bit_length(sample->edge_count > 0 ? bits : mask);
}

skerry_status compression_sample_weigh(const CompressionSample *sample, Scales scales,
                                       Weights *weights)
{
    size_t count = sample->edge_count;
    unsigned id_bits = narrow_ids(sample, scales.id_mask);
    unsigned name_bits = (unsigned)max_u64(id_bits, SV_MIN_NAME_BITS);
    Weighing weighing = {.scales = scales,
                         .renaming = permutation_make(name_bits, 0),
                         .page_pairs = min_u64(scales.page_bytes, MAX_PAGE_BYTES) / sizeof(Pair)};
    TRY_ALLOC(scales.budget, weighing.page, 3 * weighing.page_pairs);
    weights->id = (double)divide_up(id_bits, 8);
    weights->name = (double)divide_up(name_bits, 8);
    weights->edge = weigh_pairs(&weighing, AS_GIVEN, sample->edges, count);
    weights->edge_tuple = weigh_pairs(&weighing, AS_BOTH_TUPLES, sample->edges, count);
    weights->entry_pair = weigh_pairs(&weighing, AS_GIVEN, sample->entries, sample->entry_pairs);

    size_t wanted_bytes = (2 * count + SPARE_VERTICES) * HASHED_UF_VERTEX_BYTES;
    HashedUnionFind hashed =
        hashed_uf_make(scales.budget, min_u64(scales.union_find_bytes, wanted_bytes));
    skerry_status status = weigh_hashed_uf(&weighing, &hashed, sample, weights);
    hashed_uf_free(&hashed);
    budget_free(scales.budget, weighing.page);
    return status;
}
