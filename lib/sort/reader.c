#include "lib/sort/reader.h"

#include <string.h>

#include "lib/sort/radix.h"
#include "lib/sort/sample.h"

enum { SPLIT_SAMPLES_PER_BUCKET = 64 }; /* bucket sizes then vary by about an eighth */

typedef struct {
    Level level;
    Buckets buckets;
} Split;

/* What one look at a bucket tells. */
typedef struct {
    Sample sample;
    size_t width;
    Pair least, greatest;
} BucketSummary;

static skerry_status enter_level(Reader *reader)
{
    Split *split = NULL;
    TRY_ALLOC(reader->work->budget, split, 1);
    split->level = (Level){&split->buckets, 0, reader->level};
    reader->level = &split->level;
    return SKERRY_OK;
}

static void leave_level(Reader *reader)
{
    Level *level = reader->level;
    reader->level = level->outer;
    buckets_free(level->buckets);
    budget_free(reader->work->budget, level);
}

skerry_status reader_open(Reader *reader, Workspace *work, Buckets *buckets, size_t area_bytes)
{
    *reader = (Reader){.work = work, .top = {.buckets = buckets}, .level = &reader->top};
    reader->area_pairs = min_u64(buckets_fullest(buckets), area_bytes / sizeof(Pair) / 2);
    TRY_ALLOC(work->budget, reader->area, 2 * reader->area_pairs);
    return store_take_page(work->store, &reader->staging);
}

static size_t width_of(const Reader *reader)
{
    return reader->top.buckets->writer.width;
}

static skerry_status miscounted(const Reader *reader)
{
    return error_set(reader->work->budget->error, SKERRY_ERROR_CORRUPT,
                     "the scratch files in %s do not hold what was written to them",
                     reader->work->store->scratch->folders[0]);
}

/* Where there is room, a chunk is read so that its records fall into place. Its header covers the
 * last records loaded, which are put back. */
static skerry_status load_page(Reader *reader, PageListWalk *walk, size_t loaded, size_t *pairs)
{
    const size_t page_pairs = store_page_pairs(reader->work->store);
    Pair *place = reader->area + loaded;
    Block block;
    if (loaded >= MAX_WIDTH && loaded + page_pairs <= 2 * reader->area_pairs) {
        Pair covered[MAX_WIDTH];
        memcpy(covered, place - MAX_WIDTH, sizeof covered);
        TRY(page_list_step(walk, (Page *)(place - MAX_WIDTH), &block));
        memcpy(place - MAX_WIDTH, covered, sizeof covered);
    } else {
        TRY(page_list_step(walk, reader->staging, &block));
    }
    *pairs = block.count * width_of(reader);
    if (loaded + *pairs > 2 * reader->area_pairs)
        return miscounted(reader);
    if (*pairs > 0 && block.records != place)
        memcpy(place, block.records, *pairs * sizeof(Pair));
    return SKERRY_OK;
}

static skerry_status summarise(void *state, const Pair *records, size_t count)
{
    BucketSummary *summary = state;
    sample_offer(&summary->sample, records, count, summary->width);
    for (size_t i = 0; i < count; i++) {
        Pair pair = records[i * summary->width];
        if (pair_less(pair, summary->least))
            summary->least = pair;
        if (pair_less(summary->greatest, pair))
            summary->greatest = pair;
    }
    return SKERRY_OK;
}

static PageListWalk walk_of(const Buckets *buckets, size_t index)
{
    return (PageListWalk){buckets->writer.store, buckets->writer.width, &buckets->lists[index],
                          .end = &buckets->lists[index + 1]};
}

/* The area is idle, so the sample is taken into it. */
static skerry_status split(Reader *reader, Buckets *buckets, size_t index)
{
    uint64_t pairs = buckets->lists[index].pair_count;
    size_t ranges = min_u64(divide_up(2 * pairs, reader->area_pairs),
                            min_u64(reader->work->max_buckets, MAX_SPLIT_BUCKETS));
    size_t capacity = min_u64(ranges * SPLIT_SAMPLES_PER_BUCKET, reader->area_pairs / 2) * 2;
    BucketSummary summary = {.sample = {.pairs = reader->area, .capacity = capacity, .stride = 1},
                             .width = width_of(reader),
                             .least = {UINT64_MAX, UINT64_MAX}};
    TRY(buckets_scan(buckets, index, summarise, &summary));
    if (pair_equal(summary.least, summary.greatest)) {
        reader->streaming = true;
        reader->stream = walk_of(buckets, index);
        return SKERRY_OK;
    }

    /* With both extremes in the sample some splitter falls between them, and every new bucket is
     * smaller than this one. */
    Pair splitters[MAX_SPLIT_BUCKETS];
    reader->area[0] = summary.least;
    reader->area[1] = summary.greatest;
    radix_sort(reader->area, reader->area + reader->area_pairs, summary.sample.count, 1);
    size_t count = splitters_pick(reader->area, summary.sample.count, ranges, splitters);

    TRY(enter_level(reader));
    Buckets *inner = reader->level->buckets;
    TRY(buckets_open(inner, (ChunkWriter){reader->work->store, .width = width_of(reader)},
                     splitters, count));
    TRY(buckets_scan(buckets, index, buckets_push, inner));
    if (buckets != reader->top.buckets)
        buckets_release(buckets, index + 1);
    return buckets_seal(inner);
}

/* The buckets that follow are fetched while this one is sorted and used. */
static skerry_status load(Reader *reader, Buckets *buckets, size_t index, Block *sorted)
{
    PageListWalk walk = walk_of(buckets, index);
    size_t pairs = 0;
    for (size_t more = 1; more > 0; pairs += more)
        TRY(load_page(reader, &walk, pairs, &more));
    if (pairs != buckets->lists[index].pair_count)
        return miscounted(reader);
    page_list_expect(walk.store, walk.end, buckets->lists + buckets->count);
    if (width_of(reader) == 1 &&
        pieces_partition(&reader->pieces, reader->area, pairs, 2 * reader->area_pairs))
        return SKERRY_OK;
    if (pairs > reader->area_pairs)
        return split(reader, buckets, index);
    *sorted = (Block){reader->area, pairs / width_of(reader)};
    radix_sort(reader->area, reader->area + reader->area_pairs, sorted->count, width_of(reader));
    return SKERRY_OK;
}

static bool may_fit(const Reader *reader, uint64_t pairs)
{
    size_t room = width_of(reader) == 1 ? pieces_room(pairs) : 0;
    return pairs + (room > 0 ? room : pairs) <= 2 * reader->area_pairs;
}

static skerry_status pass_top_bucket(Reader *reader, bool *wanted)
{
    Level *top = &reader->top;
    if (reader->position != reader->next_from)
        return miscounted(reader);
    if (!reader->retains)
        buckets_release(top->buckets, top->next);
    if (top->next < top->buckets->count)
        reader->next_from += top->buckets->lists[top->next].pair_count / width_of(reader);
    *wanted = reader->next_from > reader->wanted;
    if (!*wanted)
        reader->position = reader->next_from;
    return SKERRY_OK;
}

/* One step, which need not yield records. */
static skerry_status advance(Reader *reader, Block *block)
{
    Level *level = reader->level;
    bool wanted = true;
    *block = pieces_next(&reader->pieces);
    if (block->count > 0)
        return SKERRY_OK;
    if (reader->streaming) {
        TRY(page_list_step(&reader->stream, reader->staging, block));
        reader->streaming = block->count > 0;
        return SKERRY_OK;
    }
    if (level->outer)
        buckets_release(level->buckets, level->next);
    else
        TRY(pass_top_bucket(reader, &wanted));
    if (level->next == level->buckets->count) {
        if (level->outer)
            leave_level(reader);
        else
            reader->level = NULL;
        return SKERRY_OK;
    }
    size_t index = level->next++;
    if (!wanted)
        return SKERRY_OK;
    return may_fit(reader, level->buckets->lists[index].pair_count)
               ? load(reader, level->buckets, index, block)
               : split(reader, level->buckets, index);
}

skerry_status reader_next(Reader *reader, Block *block)
{
    *block = (Block){0};
    while (reader->level && block->count == 0) {
        TRY(advance(reader, block));
        size_t skipped =
            min_u64(block->count, reader->wanted - min_u64(reader->position, reader->wanted));
        reader->position += block->count;
        if (skipped > 0)
            *block = (Block){block->records + skipped * width_of(reader), block->count - skipped};
    }
    return progress_advance(reader->work->progress, block->count);
}

void reader_seek(Reader *reader, uint64_t position)
{
    reader->wanted = position;
    if (position < reader->next_from || !reader->level)
        return;
    while (reader->level->outer)
        leave_level(reader);
    reader->streaming = false;
    reader->pieces = (Pieces){0};
    reader->position = reader->next_from;
}

skerry_status reader_drain(Reader *reader, Consumer consume, void *state)
{
    for (;;) {
        Block block;
        TRY(reader_next(reader, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(consume(state, block.records, block.count));
    }
}

void reader_close(Reader *reader)
{
    if (!reader->work)
        return;
    while (reader->level && reader->level->outer)
        leave_level(reader);
    budget_free(reader->work->budget, reader->area);
    store_return_page(reader->work->store, reader->staging);
    *reader = (Reader){0};
}
