#include "lib/search/in_passes.h"

#include <assert.h>

#include "lib/base/hash.h"
#include "lib/graph/edge_store.h"
#include "lib/sort/batch.h"

/* With two bits set for each vertex, about one edge in 130 passes the filter wrongly. A filter that
 * fits the first-level cache costs no more than a smaller one. */
enum { VERTICES_PER_FILTER_WORD = 2, LEAST_FILTER_WORDS = 2048 };

/* A vertex of a level, or an offer to be one. */
enum { VISIT_WIDTH = 2 };

typedef struct {
    uint64_t vertex, parent;
    uint64_t side; /* 0 if the source is the nearer end, and 1 if the target is */
} Visit;

static Visit visit_of(const Pair *record)
{
    return (Visit){record[0].key, record[0].value, .side = record[1].key};
}

/* Reads a level forwards. */
typedef struct {
    SpillWalk walk;
    Block unread;
} LevelCursor;

/* Moves on to a vertex. *record is NULL if the level lacks it. */
static skerry_status level_seek(LevelCursor *cursor, uint64_t vertex, const Pair **record)
{
    Block *unread = &cursor->unread;
    for (;; *unread = (Block){unread->records + VISIT_WIDTH, unread->count - 1}) {
        if (unread->count == 0)
            TRY(spill_step(&cursor->walk, unread));
        if (unread->count == 0 || unread->records->key >= vertex)
            break;
    }
    *record = unread->count > 0 && unread->records->key == vertex ? unread->records : NULL;
    return SKERRY_OK;
}

/* A path of an odd length has an edge between its two inner vertices, and one of an even length a
 * middle vertex. */
enum { MEETING_LENGTH, MEETING_INNER, MEETING_MIDDLE = MEETING_INNER + 2, MEETING_WORDS };

typedef struct {
    Search *search;
    Workspace *work;
    SearchGoal goal;
    Permutation hash;
    uint64_t *key_starts;

    uint64_t depth;
    SpillStream previous, current, next;
    uint64_t sizes[2]; /* of the latest level's sides */
    SpillStream log;   /* of all levels, if there is a target */
    uint64_t *level_starts, *path;
    uint64_t meeting[MEETING_WORDS]; /* its length is 0 if there is none */

    uint64_t *filter;
    uint64_t filter_words;
    SampledStream arcs, offers;
    Sorter sorted;
    Batch batch;
    LevelCursor cursors[2];
    bool has_latest;
    Visit latest; /* the first offer to the vertex at hand, if that is new */
} Levels;

static void close_cursors(Levels *levels)
{
    for (size_t i = 0; i < 2; i++) {
        spill_walk_end(&levels->cursors[i].walk);
        levels->cursors[i].unread = (Block){0};
    }
}

static inline uint64_t filter_bits(uint64_t vertex)
{
    return UINT64_C(1) << (vertex >> 16) % 64 | UINT64_C(1) << (vertex >> 22) % 64;
}

static inline bool filter_has(const Levels *levels, uint64_t vertex)
{
    return !(~levels->filter[hash_reduce(vertex, levels->filter_words)] & filter_bits(vertex));
}

static skerry_status add_to_filter(void *state, const Pair *records, size_t count)
{
    Levels *levels = state;
    for (const Pair *at = records; at < records + count * VISIT_WIDTH; at += VISIT_WIDTH)
        levels->filter[hash_reduce(at->key, levels->filter_words)] |= filter_bits(at->key);
    return SKERRY_OK;
}

static skerry_status pick_arcs(void *state, const Pair *edges, size_t count)
{
    Levels *levels = state;
    for (size_t i = 0; i < count; i++) {
        uint64_t a = permutation_apply(levels->hash, edges[i].key);
        uint64_t b = permutation_apply(levels->hash, edges[i].value);
        if (filter_has(levels, a) && a != b)
            TRY(batch_add(&levels->batch, a, b));
        if (filter_has(levels, b) && a != b)
            TRY(batch_add(&levels->batch, b, a));
    }
    return SKERRY_OK;
}

/* Collective. The filter takes the area, since no sort is open. */
static skerry_status scan_edges(Levels *levels)
{
    Workspace *work = levels->work;
    uint64_t wanted = (levels->sizes[0] + levels->sizes[1]) / VERTICES_PER_FILTER_WORD;
    levels->filter_words =
        min_u64(max_u64(wanted, LEAST_FILTER_WORDS), work->area_bytes / sizeof(uint64_t));
    TRY_ALLOC(work->budget, levels->filter, levels->filter_words);
    TRY(edge_store_scan(&levels->current, work, add_to_filter, levels));
    TRY(comm_reduce(work->comm, levels->filter, levels->filter_words, MPI_BOR));
    TRY(sampled_stream_open(&levels->arcs, work, 1));
    levels->batch = (Batch){into_sampled_stream, .state = &levels->arcs};
    TRY(edge_store_scan(levels->search->edges, work, pick_arcs, levels));
    budget_free(work->budget, levels->filter);
    levels->filter = NULL;
    return batch_flush(&levels->batch);
}

static skerry_status make_offers(void *state, const Pair *arcs, size_t count)
{
    Levels *levels = state;
    for (size_t i = 0; i < count; i++) {
        const Pair *start = NULL;
        if (i > 0 && pair_equal(arcs[i], arcs[i - 1]))
            continue;
        TRY(level_seek(&levels->cursors[0], arcs[i].key, &start));
        if (start)
            TRY(sampled_stream_add(&levels->offers,
                                   (Pair[]){{arcs[i].value, arcs[i].key}, start[1]}, 1));
    }
    return SKERRY_OK;
}

static skerry_status add_to_next(Levels *levels, Visit visit)
{
    Pair record[VISIT_WIDTH] = {{visit.vertex, visit.parent}, {visit.side, 0}};
    levels->sizes[visit.side]++;
    TRY(spill_write(&levels->next, record, 1));
    if (levels->goal.has_target)
        return spill_write(&levels->log, record, 1);
    Pair found = {permutation_undo(levels->hash, visit.vertex), 0};
    return levels->goal.consume(levels->goal.state, &found, 1);
}

/* Of the shortest meetings the first stands. `inner` lies on the other side than the offer. */
static void note_meeting(Levels *levels, uint64_t length, Visit offer, uint64_t inner)
{
    uint64_t *meeting = levels->meeting;
    if (length > levels->goal.max_length ||
        (meeting[MEETING_LENGTH] > 0 && meeting[MEETING_LENGTH] <= length))
        return;
    meeting[MEETING_LENGTH] = length;
    meeting[MEETING_INNER + offer.side] = offer.parent;
    meeting[MEETING_INNER + !offer.side] = inner;
    meeting[MEETING_MIDDLE] = offer.vertex;
}

static skerry_status take_offer(Levels *levels, Visit offer)
{
    if (levels->has_latest && levels->latest.vertex == offer.vertex) {
        if (offer.side != levels->latest.side)
            note_meeting(levels, 2 * levels->depth + 2, offer, levels->latest.parent);
        return SKERRY_OK;
    }
    const Pair *current = NULL;
    const Pair *previous = NULL;
    TRY(level_seek(&levels->cursors[0], offer.vertex, &current));
    TRY(level_seek(&levels->cursors[1], offer.vertex, &previous));
    assert(!previous || visit_of(previous).side == offer.side);
    if (current && visit_of(current).side != offer.side)
        note_meeting(levels, 2 * levels->depth + 1, offer, offer.vertex);
    if (current || previous)
        return SKERRY_OK;
    levels->has_latest = true;
    levels->latest = offer;
    return add_to_next(levels, offer);
}

static skerry_status take_offers(void *levels, const Pair *offers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(take_offer(levels, visit_of(offers + i * VISIT_WIDTH)));
    return SKERRY_OK;
}

/* Collective. Sorts a stream to the ranks of its keys, for a consumer that walks the levels. */
static skerry_status meet_levels(Levels *levels, SampledStream *stream, Consumer consume)
{
    SortOptions options = {stream->spill.writer.width, .key_starts = levels->key_starts};
    TRY(sampled_stream_sort(stream, levels->work, options, &levels->sorted));
    sampled_stream_free(stream);
    levels->cursors[0].walk = spill_walk(&levels->current);
    levels->cursors[1].walk = spill_walk(&levels->previous);
    TRY(sorter_drain(&levels->sorted, consume, levels));
    close_cursors(levels);
    sorter_free(&levels->sorted);
    return SKERRY_OK;
}

static skerry_status begin_level(Levels *levels, uint64_t depth)
{
    levels->sizes[0] = levels->sizes[1] = 0;
    levels->has_latest = false;
    if (!levels->goal.has_target)
        return SKERRY_OK;
    TRY_GROW(levels->work->budget, levels->level_starts, depth + 1);
    levels->level_starts[depth] = levels->log.count;
    return SKERRY_OK;
}

/* Collective. */
static skerry_status end_level(Levels *levels)
{
    spill_clear(&levels->previous);
    levels->previous = levels->current;
    levels->current = levels->next;
    levels->next = spill_make(levels->work->store, VISIT_WIDTH);
    return comm_reduce(levels->work->comm, levels->sizes, 2, MPI_SUM);
}

static bool owns(const Levels *levels, uint64_t vertex)
{
    const Comm *comm = levels->work->comm;
    return vertex >= levels->key_starts[comm->rank] &&
           (comm->rank + 1 == comm->size || vertex < levels->key_starts[comm->rank + 1]);
}

/* Collective. */
static skerry_status make_first_level(Levels *levels)
{
    uint64_t ends[] = {permutation_apply(levels->hash, levels->search->source),
                       permutation_apply(levels->hash, levels->goal.target)};
    TRY(begin_level(levels, 0));
    for (uint64_t i = 0; i < 2; i++) {
        uint64_t side = i ^ (ends[1] < ends[0]);
        if (owns(levels, ends[side]) && (side == 0 || levels->goal.has_target))
            TRY(add_to_next(levels, (Visit){ends[side], ends[side], .side = side}));
    }
    return end_level(levels);
}

/* Collective. The lowest rank's meeting is the first in the order of the ids. */
static skerry_status agree_on_meeting(Levels *levels)
{
    Comm *comm = levels->work->comm;
    uint64_t length = levels->meeting[MEETING_LENGTH];
    uint64_t own = length ? length * (uint64_t)comm->size + (uint64_t)comm->rank : UINT64_MAX;
    uint64_t best = own;
    TRY(comm_reduce(comm, &best, 1, MPI_MIN));
    if (own != best)
        memset(levels->meeting, 0, sizeof levels->meeting);
    return comm_reduce(comm, levels->meeting, MEETING_WORDS, MPI_BOR);
}

/* Collective. */
static skerry_status make_next_level(Levels *levels)
{
    Workspace *work = levels->work;
    progress_begin(work->progress, "searching", levels->search->edges->count + 1);
    levels->search->passes++;
    TRY(scan_edges(levels));
    TRY(sampled_stream_open(&levels->offers, work, VISIT_WIDTH));
    TRY(meet_levels(levels, &levels->arcs, make_offers));
    TRY(begin_level(levels, levels->depth + 1));
    TRY(meet_levels(levels, &levels->offers, take_offers));
    TRY(end_level(levels));
    return agree_on_meeting(levels);
}

/* Collective. Replaces a vertex on each side of a level by its parent. */
static skerry_status find_parents(Levels *levels, uint64_t depth, uint64_t vertices[2])
{
    for (size_t side = 0; side < 2; side++) {
        LevelCursor *cursor = &levels->cursors[side];
        const Pair *record = NULL;
        cursor->walk = spill_walk(&levels->log);
        cursor->walk.skipped_pairs = levels->level_starts[depth] * VISIT_WIDTH;
        if (owns(levels, vertices[side]))
            TRY(level_seek(cursor, vertices[side], &record));
        assert(record || !owns(levels, vertices[side]));
        vertices[side] = record ? visit_of(record).parent : 0;
    }
    close_cursors(levels);
    return comm_reduce(levels->work->comm, vertices, 2, MPI_BOR);
}

/* Collective. Follows the parents from the meeting out to both ends. */
static skerry_status trace_path(Levels *levels)
{
    uint64_t length = levels->search->length = levels->meeting[MEETING_LENGTH];
    uint64_t *vertices = &levels->meeting[MEETING_INNER];
    TRY_ALLOC(levels->work->budget, levels->path, length + 1);
    levels->path[length / 2] = levels->meeting[MEETING_MIDDLE];
    for (uint64_t depth = (length + 1) / 2; depth-- > 0;) {
        levels->path[depth] = vertices[0];
        levels->path[length - depth] = vertices[1];
        TRY(find_parents(levels, depth, vertices));
    }
    levels->batch = (Batch){levels->goal.consume, .state = levels->goal.state};
    for (uint64_t i = 0; i <= length && levels->work->comm->rank == 0; i++)
        TRY(batch_add(&levels->batch, permutation_undo(levels->hash, levels->path[i]), 0));
    return batch_flush(&levels->batch);
}

static skerry_status search_levels(Levels *levels)
{
    const SearchGoal *goal = &levels->goal;
    uint64_t ranks = (uint64_t)levels->work->comm->size;
    TRY_ALLOC(levels->work->budget, levels->key_starts, ranks);
    for (uint64_t rank = 0; rank < ranks; rank++)
        levels->key_starts[rank] = scale_u64(UINT64_MAX, rank, ranks);
    TRY(make_first_level(levels));
    for (; (goal->has_target ? 2 : 1) * levels->depth < goal->max_length; levels->depth++) {
        TRY(make_next_level(levels));
        if (levels->meeting[MEETING_LENGTH] > 0)
            return trace_path(levels);
        bool is_cut_off = goal->has_target && 2 * levels->depth + 2 > goal->max_length;
        if (!is_cut_off && (levels->sizes[0] == 0 || (goal->has_target && levels->sizes[1] == 0))) {
            levels->search->outcome = goal->has_target ? SEARCH_NO_PATH : SEARCH_FOUND;
            return SKERRY_OK;
        }
    }
    levels->search->outcome = goal->has_target ? SEARCH_TOO_FAR : SEARCH_FOUND;
    return SKERRY_OK;
}

skerry_status search_in_passes(Search *search, SearchGoal goal)
{
    Workspace *work = search->work;
    SpillStream empty = spill_make(work->store, VISIT_WIDTH);
    Levels levels = {
        search,           work,          goal,        permutation_make(64, 0), .previous = empty,
        .current = empty, .next = empty, .log = empty};
    skerry_status status = search_levels(&levels);
    close_cursors(&levels);
    sorter_free(&levels.sorted);
    sampled_stream_free(&levels.offers);
    sampled_stream_free(&levels.arcs);
    spill_clear(&levels.log);
    spill_clear(&levels.next);
    spill_clear(&levels.current);
    spill_clear(&levels.previous);
    budget_free(work->budget, levels.filter);
    budget_free(work->budget, levels.path);
    budget_free(work->budget, levels.level_starts);
    budget_free(work->budget, levels.key_starts);
    return status;
}
