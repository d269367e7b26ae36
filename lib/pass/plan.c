#include "lib/pass/plan.h"

#include "lib/pass/bucket.h"

enum {
    /* A step that is too large for its buckets is cut again within the cached pages, which costs
     * less than the cache misses of more lists or of a larger bucket. */
    MOST_LISTS = 512,
    MOST_NODES = 1 << 19,
    LEAST_LISTS = 8,
    LEAST_NODES = 2048,
    LEAST_SAMPLE_PAIRS = 32,
    MOST_SAMPLE_PAIRS = 512, /* two ranks' buckets then differ by a few percent */
    SAMPLE_DIVISOR = 16,     /* of a page */
    /* Of the area: a node's arrays, and its part of the rounds and of a step's global sample. */
    NODE_BYTES = BUCKET_NODE_BYTES + 12,
    NODES_PER_RECORD = 32,
    LEAST_LOG_BYTES = 256 << 10 /* the allowance pays for this */
};

PassPlan pass_plan(uint64_t room_bytes, size_t page_bytes, uint64_t made_pages)
{
    size_t sample_pairs = clamp_u64(page_bytes / SAMPLE_DIVISOR / sizeof(Pair), LEAST_SAMPLE_PAIRS,
                                    MOST_SAMPLE_PAIRS);
    size_t list_bytes = sample_pairs * sizeof(Pair) + 4 * sizeof(OpenList);
    size_t lists = clamp_u64(room_bytes / 2 / (page_bytes + list_bytes), LEAST_LISTS, MOST_LISTS);
    size_t log_bytes = room_bytes / 32;
    uint64_t rest = room_bytes - min_u64(lists * list_bytes + log_bytes, room_bytes);
    size_t area_bytes = min_u64(room_bytes * 3 / 8, rest - min_u64(made_pages * page_bytes, rest));
    area_bytes = max_u64(area_bytes, LEAST_NODES * NODE_BYTES);
    size_t nodes = min_u64(area_bytes / NODE_BYTES, MOST_NODES);
    return (PassPlan){.reading_bytes = room_bytes / 2,
                      .pages = max_u64((rest - min_u64(area_bytes, rest)) / page_bytes, made_pages),
                      .lists = lists,
                      .list_sample_pairs = sample_pairs,
                      .area_bytes = area_bytes,
                      .bucket_nodes = nodes,
                      .round_records = nodes / NODES_PER_RECORD,
                      .most_steps = max_u64(log_bytes, LEAST_LOG_BYTES) /
                                    (sizeof(BucketLog) + sizeof(uint64_t))};
}
