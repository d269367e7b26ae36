#include "lib/job/plan.h"

#include "lib/comm/exchange.h"
#include "lib/store/page_list.h"

enum {
    MIN_PAGE_BYTES = 2 << 10,
    MAX_PAGE_BYTES = 256 << 10, /* a disk streams at full speed, and a page still stays cached */
    PAGES_PER_BUFFER = 1024,
    LEAST_PAGES_PER_BUFFER = 256,
    LEAST_BUFFER_FOR_ANY_PAGE = 20 << 20, /* the least cap leaves this much */
    MIN_BUCKETS = 8,
    MAX_BUCKETS = 4096,
    LOOSE_PAGES = 16, /* the tails of spill streams, and pages being read */
    SAMPLES = 6,      /* the most that exist at once, counting a spare for sorting one */
    MIN_SAMPLE_PAIRS = 512,
    MAX_SAMPLE_PAIRS = 1 << 16,
    MIN_FILTER_PAIRS = 64,
    MAX_FILTER_PAIRS = 1024,      /* stays in the first-level cache */
    SEND_BUFFER_BYTES = 64 << 10, /* large enough for a network, and small enough to stay cached */
    MIN_AREA_BYTES = 32 << 10,
    /* Logs hold a page list for each bucket. Passes shrink geometrically, so this many whole ones
     * is far more than they come to. */
    BUCKET_BOOKKEEPING_BYTES = 28 * (sizeof(PageList) + sizeof(Pair))
};

/* The fixed part covers a dozen open scratch files and the code that a job comes to run; the rest
 * is shared-memory queues and connection state. tests/command/test_memory.py holds the sum to the
 * cap on one node. The share for a network's buffers is a guess. */
uint64_t plan_library_reserve(int ranks, int node_ranks)
{
    uint64_t network_bytes = ranks > node_ranks ? 6 * MIB : 0;
    return 10 * MIB + network_bytes + (uint64_t)node_ranks * 192 * KIB + (uint64_t)ranks * KIB;
}

/* Per rank: the smallest send buffers, and a splitter in each log. */
uint64_t plan_allowance(int ranks)
{
    return SKERRY_CALLER_BYTES + MIB + (uint64_t)ranks * 4 * KIB;
}

static uint64_t power_of_two_within(uint64_t x, uint64_t low, uint64_t high)
{
    return UINT64_C(1) << (bit_length(clamp_u64(x, low, high)) - 1);
}

/* What is in use in every phase. Slabs are whole, so one may be all but unused. */
static uint64_t standing_bytes(const ReadingPlan *plan)
{
    return plan->exchange_bytes + LOOSE_PAGES * plan->page_bytes +
           store_slab_bytes(plan->page_bytes) +
           (SAMPLES * plan->sample_pairs + plan->filter_pairs) * sizeof(Pair);
}

static uint64_t less(uint64_t whole, uint64_t part)
{
    return whole - min_u64(part, whole);
}

static uint64_t buffer_after(uint64_t buffer_bytes, uint64_t taken_bytes)
{
    /* Only floors can take more than half, and the allowance pays for those. */
    return max_u64(less(buffer_bytes, taken_bytes), min_u64(buffer_bytes / 2, 128 * KIB));
}

size_t plan_page_bytes(uint64_t buffer_bytes)
{
    return power_of_two_within(buffer_bytes / PAGES_PER_BUFFER, MIN_PAGE_BYTES, MAX_PAGE_BYTES);
}

uint64_t plan_least_buffer(size_t page_bytes)
{
    return page_bytes <= MIN_PAGE_BYTES
               ? SKERRY_MIN_BUFFER_BYTES
               : min_u64(LEAST_PAGES_PER_BUFFER * page_bytes, LEAST_BUFFER_FOR_ANY_PAGE);
}

ReadingPlan plan_reading(uint64_t buffer_bytes, int ranks, size_t page_bytes)
{
    uint64_t wanted_exchange = exchange_buffer_count(ranks) * SEND_BUFFER_BYTES;
    ReadingPlan plan = {
        .page_bytes = page_bytes,
        .sample_pairs = clamp_u64(buffer_bytes / 4096, MIN_SAMPLE_PAIRS, MAX_SAMPLE_PAIRS),
        .filter_pairs =
            power_of_two_within(buffer_bytes / 1024, MIN_FILTER_PAIRS, MAX_FILTER_PAIRS),
        .exchange_bytes = clamp_u64(buffer_bytes / 10, 128 * KIB, wanted_exchange)};
    plan.union_find_bytes = buffer_after(buffer_bytes, standing_bytes(&plan));
    plan.input_cache_bytes = plan.union_find_bytes / 2;
    return plan;
}

/* The loose pages are paid for apart. */
static uint64_t made_bytes(PageUse use)
{
    return (use.made - min_u64(use.made, LOOSE_PAGES)) * use.page_bytes;
}

uint64_t plan_lendable(uint64_t room, PageUse use)
{
    return less(room, made_bytes(use) + MIN_AREA_BYTES);
}

NamingPlan plan_naming(uint64_t room, PageUse use)
{
    uint64_t cached_bytes = use.cached * use.page_bytes;
    uint64_t bucket_bytes = min_u64(room / 8, less(room, cached_bytes) / 4);
    uint64_t page_bytes = max_u64(max_u64(room / 4, cached_bytes) + bucket_bytes, made_bytes(use));
    uint64_t fifth = less(room, page_bytes) / 5;
    return (NamingPlan){.intern_table_bytes = max_u64(4 * fifth, MIN_AREA_BYTES),
                        .run_bytes = 3 * fifth,
                        .area_bytes = max_u64(2 * fifth, MIN_AREA_BYTES),
                        .max_buckets =
                            clamp_u64(bucket_bytes / (use.page_bytes + BUCKET_BOOKKEEPING_BYTES),
                                      MIN_BUCKETS, MAX_BUCKETS),
                        .cache_bytes = page_bytes - bucket_bytes};
}

SortingPlan plan_sorting(uint64_t buffer_bytes, int ranks, PageUse use, uint64_t sort_bytes)
{
    ReadingPlan reading = plan_reading(buffer_bytes, ranks, use.page_bytes);
    uint64_t held_bytes = use.cached * use.page_bytes;
    uint64_t room = reading.union_find_bytes - held_bytes;

    /* Buckets and area get at most half each: that sorts the most without splitting a bucket. */
    uint64_t bucket_bytes = 2 * reading.page_bytes + BUCKET_BOOKKEEPING_BYTES;
    uint64_t split_bytes = min_u64(MAX_SPLIT_BUCKETS * reading.page_bytes, room / 8);
    uint64_t buckets =
        min_u64((room / 2 - split_bytes) / bucket_bytes,
                divide_up(sort_bytes, min_u64(TARGET_BUCKET_BYTES / 2, room / 16 + 1)));
    SortingPlan plan = {.max_buckets = clamp_u64(buckets, MIN_BUCKETS, MAX_BUCKETS)};

    /* Two readers, each with a spare copy, for buckets of twice the mean size. */
    uint64_t wanted_area = 8 * max_u64(sort_bytes / plan.max_buckets, TARGET_BUCKET_BYTES);
    uint64_t writing_bytes = plan.max_buckets * bucket_bytes +
                             min_u64(plan.max_buckets, MAX_SPLIT_BUCKETS) * reading.page_bytes;
    room -= min_u64(writing_bytes, room);
    uint64_t unpaged = less(reading.union_find_bytes, made_bytes(use));
    plan.area_bytes = clamp_u64(min_u64(room, unpaged), MIN_AREA_BYTES, wanted_area);
    plan.cache_bytes = held_bytes + room - min_u64(plan.area_bytes, room);
    return plan;
}

/* The pages leave a quarter, for the area of the sorts that follow. */
ArrayRoom plan_array(uint64_t room, PageUse use)
{
    return (ArrayRoom){.array_bytes = max_u64(less(room, made_bytes(use)), MIN_AREA_BYTES),
                       .shared_bytes = room,
                       .cache_bytes = room - room / 4};
}
