#include "lib/forecast/compression_sample.h"

#include <string.h>

#include "lib/base/hash.h"
#include "lib/contract/hashed_union_find.h"
#include "lib/store/codec.h"
#include "lib/sv/sv.h"

enum {
    MAX_PAGE_BYTES = 64 << 10, /* as far as LZ4 looks back */

    CLOSE_IDS = 4,
    SPARE_VERTICES = 256 /* keeps the union-find of an empty sample valid */
};

typedef enum { AS_GIVEN, AS_GIANT_ROW, AS_TUPLE, AS_BOTH_TUPLES } RecordForm;

typedef struct {
    PackingOptions options;
    Permutation id_hash;
    Pair *page; /* and after it room for its planes and its packed form */
    size_t page_pairs, held;
    RecordForm form;
    double pairs, bytes;
} Packer;

static void pack_page(Packer *packer)
{
    size_t bytes = packer->page_pairs * sizeof(Pair);
    Pair *page = packer->page;
    memset(page + packer->held, 0, bytes - packer->held * sizeof(Pair));
    size_t packed = codec_pack((Codec){bytes, sizeof(Pair), page + packer->page_pairs}, page,
                               page + 2 * packer->page_pairs, bytes);
    packer->bytes += stored_bytes((double)pool_padded_bytes(bytes, packed ? packed : bytes),
                                  (double)(packer->held * sizeof(Pair)), packer->options.compress);
    packer->pairs += (double)packer->held;
    packer->held = 0;
}

static void put(Packer *packer, Pair pair)
{
    packer->page[packer->held++] = pair;
    if (packer->held == packer->page_pairs)
        pack_page(packer);
}

static skerry_status put_all(void *state, const Pair *pairs, size_t count)
{
    Packer *packer = state;
    for (size_t i = 0; i < count; i++) {
        Pair pair = pairs[i];
        uint64_t hashed_id = permutation_apply(packer->id_hash, min_u64(pair.key, pair.value));
        uint64_t value = packer->form == AS_GIANT_ROW ? 0 : hashed_id;
        put(packer, packer->form == AS_GIVEN ? pair : (Pair){pair.key, value});
        if (packer->form == AS_BOTH_TUPLES)
            put(packer, (Pair){pair.value, hashed_id});
    }
    return SKERRY_OK;
}

/* The bytes a pair of all that was put since the last call. */
static double take_mean_bytes(Packer *packer)
{
    if (packer->held > 0)
        pack_page(packer);
    double each = packer->pairs > 0 ? packer->bytes / packer->pairs : sizeof(Pair);
    packer->pairs = packer->bytes = 0;
    return each;
}

static double measure_pairs(Packer *packer, RecordForm form, const Pair *pairs, size_t count)
{
    packer->form = form;
    put_all(packer, pairs, count);
    return take_mean_bytes(packer);
}

/* The trees of a sample are fragments. No sample shows how far they would merge, so half the rows
 * are taken to be a giant's. */
static double measure_rows(Packer *packer, Block rows)
{
    return (measure_pairs(packer, AS_GIVEN, rows.records, rows.count) +
            measure_pairs(packer, AS_GIANT_ROW, rows.records, rows.count)) /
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

static skerry_status measure_union_find(Packer *packer, HashedUnionFind *hashed,
                                        const CompressionSample *sample, PackedSizes *sizes)
{
    TRY(hashed_uf_add(hashed, sample->edges, sample->edge_count, &(size_t){0}));
    packer->form = AS_GIVEN;
    TRY(hashed_uf_scan(hashed, put_all, packer));
    sizes->member = take_mean_bytes(packer);
    packer->form = AS_TUPLE;
    TRY(hashed_uf_scan(hashed, put_all, packer));
    sizes->member_tuple = take_mean_bytes(packer);

    Block roots;
    Block others;
    uint64_t largest = 0;
    hashed_uf_sort(hashed, &roots, &others);
    sizes->member_log = measure_pairs(packer, AS_TUPLE, others.records, others.count);
    sizes->sorted_row = measure_rows(packer, others);
    sizes->is_ordered = lie_close(others);
    for (size_t i = 0; i < roots.count; i++)
        largest = max_u64(largest, roots.records[i].value);
    sizes->giant_share = (double)largest / (double)max_u64(hashed->count, 1);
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

skerry_status compression_sample_measure(const CompressionSample *sample, PackingOptions options,
                                         PackedSizes *sizes)
{
    size_t count = sample->edge_count;
    unsigned id_bits = narrow_ids(sample, options.id_mask);
    unsigned hashed_bits = (unsigned)max_u64(id_bits, SV_MIN_HASH_BITS);
    Packer packer = {.options = options,
                     .id_hash = permutation_make(hashed_bits, 0),
                     .page_pairs = min_u64(options.page_bytes, MAX_PAGE_BYTES) / sizeof(Pair)};
    TRY_ALLOC(options.budget, packer.page, 3 * packer.page_pairs);
    sizes->id = (double)divide_up(id_bits, 8);
    sizes->hashed_id = (double)divide_up(hashed_bits, 8);
    sizes->edge = measure_pairs(&packer, AS_GIVEN, sample->edges, count);
    sizes->edge_tuple = measure_pairs(&packer, AS_BOTH_TUPLES, sample->edges, count);
    sizes->entry_pair = measure_pairs(&packer, AS_GIVEN, sample->entries, sample->entry_pairs);

    size_t wanted_bytes = (2 * count + SPARE_VERTICES) * HASHED_UF_VERTEX_BYTES;
    HashedUnionFind hashed =
        hashed_uf_make(options.budget, min_u64(options.union_find_bytes, wanted_bytes));
    skerry_status status = measure_union_find(&packer, &hashed, sample, sizes);
    hashed_uf_free(&hashed);
    budget_free(options.budget, packer.page);
    return status;
}
