#include "lib/forecast/compression_sample.h"

#include <stdlib.h>
#include <string.h>

#include "lib/store/codec.h"

enum {
    PAGE_BYTES = 64 << 10, /* as far as LZ4 looks back */
    PAGE_PAIRS = PAGE_BYTES / sizeof(Pair),
    CLOSE_IDS = 4
};

/* After `page` there is room for its planes and its packed form. */
static double mean_bytes(Pair *page, const Pair *pairs, size_t count)
{
    Pair *planes = page + PAGE_PAIRS;
    size_t bytes = 0;
    for (size_t done = 0; done < count; done += PAGE_PAIRS) {
        memset(page, 0, PAGE_BYTES);
        memcpy(page, pairs + done, min_u64(count - done, PAGE_PAIRS) * sizeof(Pair));
        size_t packed = codec_pack((Codec){PAGE_BYTES, sizeof(Pair), planes}, page,
                                   planes + PAGE_PAIRS, PAGE_BYTES);
        bytes += packed ? packed : PAGE_BYTES;
    }
    return count > 0 ? (double)bytes / (double)count : sizeof(Pair);
}

static int compare_ids(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a;
    uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

/* Whether most of the distinct ids have the next close behind them. It sorts them. */
static bool lie_close(uint64_t *ids, size_t count)
{
    size_t distinct = 0;
    size_t close = 0;
    if (count > 0)
        qsort(ids, count, sizeof *ids, compare_ids);
    for (size_t i = 1; i < count; i++) {
        distinct += ids[i] != ids[i - 1];
        close += ids[i] != ids[i - 1] && ids[i] - ids[i - 1] <= CLOSE_IDS;
    }
    return 2 * close > distinct;
}

skerry_status compression_sample_measure(const CompressionSample *sample, Budget *budget,
                                         uint64_t id_mask, PackedSizes *sizes)
{
    uint64_t *ids = (uint64_t *)sample->edges;
    uint64_t bits = sample->edge_count > 0 ? 1 : id_mask;
    for (size_t i = 0; i < 2 * sample->edge_count; i++)
        bits |= ids[i] &= id_mask;
    Pair *page = NULL;
    TRY_ALLOC(budget, page, (size_t)3 * PAGE_PAIRS);
    sizes->id_bits = bit_length(bits);
    sizes->edge = mean_bytes(page, sample->edges, sample->edge_count);
    sizes->is_ordered = lie_close(ids, 2 * sample->edge_count);
    budget_free(budget, page);
    return SKERRY_OK;
}
