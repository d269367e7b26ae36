#include "sort/reader.h"

#include <string.h>

#include "sort/radix.h"
#include "sort/sample.h"

enum { SPLIT_SAMPLES_PER_BUCKET = 64 }; /* bucket sizes then vary by about an eighth */

struct Level {
    Buckets buckets;
    size_t next;
    Level *outer;
};

/* What one look at a bucket tells. */
typedef struct {
    Sample sample;
    size_t width;
    Pair least, greatest;
} Survey;

static skerry_status enter_level(Reader *reader)
{
    Level *level = NULL;
    TRY_ALLOC(reader->work->budget, level, 1);
    level->outer = reader->level;
    reader->level = level;
    return SKERRY_OK;
}

static void leave_level(Reader *reader)
{
    Level *level = reader->level;
    reader->level = level->outer;
    buckets_free(&level->buckets);
    budget_free(reader->work->budget, level);
}

static void pass_bucket(Level *level)
{
    buckets_release(&level->buckets, level->next++);
}

skerry_status reader_open(Reader *reader, Workspace *work, Buckets *buckets, size_t area_bytes)
{
    *reader = (Reader){.work = work, .width = buckets->width};
    TRY(enter_level(reader));
    reader->level->buckets = *buckets;
    *buckets = (Buckets){0};

    uint64_t fullest = 0;
    for (size_t i = 0; i < reader->level->buckets.count; i++) {
        uint64_t pairs = reader->level->buckets.piles[i].pair_count;
        fullest = max_u64(fullest, pairs);
        reader->unread_pairs += pairs;
    }
    reader->area_pairs = min_u64(fullest, area_bytes / sizeof(Pair) / 2);
    TRY_ALLOC(work->budget, reader->area, 2 * reader->area_pairs);
    return store_take_page(work->store, &reader->staging);
}

static skerry_status miscounted(const Reader *reader)
{
    return fault_set(reader->work->budget->fault, SKERRY_ERROR_CORRUPT,
                     "the scratch files in %s do not hold what was written to them",
                     reader->work->store->folder);
}

/* Where there is room, a chunk is read so that its records fall into place. Its header covers the
 * last records loaded, which are put back. */
static skerry_status load_page(Reader *reader, PileWalk *walk, size_t loaded, size_t *pairs)
{
    const size_t page_pairs = store_page_pairs(reader->work->store);
    Pair *place = reader->area + loaded;
    Block block;
    if (loaded >= MAX_WIDTH && loaded + page_pairs <= 2 * reader->area_pairs) {
        Pair covered[MAX_WIDTH];
        memcpy(covered, place - MAX_WIDTH, sizeof covered);
        TRY(pile_step(walk, (Page *)(place - MAX_WIDTH), &block));
        memcpy(place - MAX_WIDTH, covered, sizeof covered);
    } else {
        TRY(pile_step(walk, reader->staging, &block));
    }
    *pairs = block.count * reader->width;
    if (loaded + *pairs > reader->area_pairs)
        return miscounted(reader);
    if (*pairs > 0 && block.records != place)
        memcpy(place, block.records, *pairs * sizeof(Pair));
    return SKERRY_OK;
}

static skerry_status load(Reader *reader, Block *sorted)
{
    Level *level = reader->level;
    PileWalk walk = buckets_walk(&level->buckets, level->next);
    size_t pairs = 0;
    for (size_t more = 1; more > 0; pairs += more)
        TRY(load_page(reader, &walk, pairs, &more));
    pass_bucket(level);
    *sorted = (Block){reader->area, pairs / reader->width};
    radix_sort(reader->area, reader->area + reader->area_pairs, sorted->count, reader->width);
    return SKERRY_OK;
}

static skerry_status survey_records(void *state, const Pair *records, size_t count)
{
    Survey *survey = state;
    sample_offer(&survey->sample, records, count, survey->width);
    for (size_t i = 0; i < count; i++) {
        Pair pair = records[i * survey->width];
        if (pair_less(pair, survey->least))
            survey->least = pair;
        if (pair_less(survey->greatest, pair))
            survey->greatest = pair;
    }
    return SKERRY_OK;
}

static skerry_status push_records(void *buckets, const Pair *records, size_t count)
{
    return buckets_push(buckets, records, count);
}

/* The area is idle, so the sample is taken into it. */
static skerry_status split(Reader *reader)
{
    Level *level = reader->level;
    uint64_t pairs = level->buckets.piles[level->next].pair_count;
    size_t ranges = min_u64(divide_up(2 * pairs, reader->area_pairs),
                            min_u64(reader->work->max_buckets, MAX_SPLIT_BUCKETS));
    size_t capacity = min_u64(ranges * SPLIT_SAMPLES_PER_BUCKET, reader->area_pairs / 2) * 2;
    Survey survey = {.sample = {.pairs = reader->area, .capacity = capacity, .stride = 1},
                     .width = reader->width,
                     .least = {UINT64_MAX, UINT64_MAX}};
    TRY(buckets_scan(&level->buckets, level->next, survey_records, &survey));
    if (pair_equal(survey.least, survey.greatest)) {
        reader->streaming = true;
        reader->stream = buckets_walk(&level->buckets, level->next);
        return SKERRY_OK;
    }

    /* With both extremes in the sample some splitter falls between them, and every new bucket is
     * smaller than this one. */
    Pair splitters[MAX_SPLIT_BUCKETS];
    reader->area[0] = survey.least;
    reader->area[1] = survey.greatest;
    radix_sort(reader->area, reader->area + reader->area_pairs, survey.sample.count, 1);
    size_t count = splitters_pick(reader->area, survey.sample.count, ranges, splitters);

    TRY(enter_level(reader));
    Buckets *inner = &reader->level->buckets;
    TRY(buckets_open(inner, reader->work->store, reader->width, splitters, count));
    TRY(buckets_scan(&level->buckets, level->next, push_records, inner));
    pass_bucket(level);
    return buckets_seal(inner);
}

/* One step, which need not yield records. */
static skerry_status advance(Reader *reader, Block *block)
{
    Level *level = reader->level;
    if (reader->streaming) {
        TRY(pile_step(&reader->stream, reader->staging, block));
        reader->streaming = block->count > 0;
        if (!reader->streaming)
            pass_bucket(level);
        return SKERRY_OK;
    }
    if (level->next == level->buckets.count) {
        leave_level(reader);
        return SKERRY_OK;
    }
    bool fits = level->buckets.piles[level->next].pair_count <= reader->area_pairs;
    return fits ? load(reader, block) : split(reader);
}

skerry_status reader_next(Reader *reader, Block *block)
{
    *block = (Block){0};
    while (reader->level && block->count == 0)
        TRY(advance(reader, block));
    reader->unread_pairs -= block->count * reader->width;
    if (block->count == 0 && reader->unread_pairs != 0)
        return miscounted(reader);
    return progress_advance(reader->work->progress, block->count);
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
    while (reader->level)
        leave_level(reader);
    budget_free(reader->work->budget, reader->area);
    store_return_page(reader->work->store, reader->staging);
    *reader = (Reader){0};
}
