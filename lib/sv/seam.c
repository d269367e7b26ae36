#include "lib/sv/seam.h"

#include "lib/observe/observer.h"
#include "lib/sort/resume_cursor.h"

enum {
    MIN_RANGES = 64,
    MAX_RANGES = 1 << 20, /* their bits fit the allowance of any job that resumes */
    SPARE_RANGES = 4,     /* for each that is needed if the ids have no gaps */
    MIN_SHIFT = 3,
    /* A range's tally has the runs that touch it below these bits, and its members above. */
    RUN_BITS = 24,
    REDUCED_WORDS = 1 << 14, /* at a time, since MPI takes as much memory of its own */
    WATCHED_ITERATIONS = 128,
    BATCH_PAIRS = 512,
    READS = 3
};

/* Among the members of all ranks. */
typedef struct {
    uint64_t at, end;
} SeamCursor;

typedef struct {
    Workspace *work;
    Ingest *ingest;
    Recorder *recorder;
    Labels *labels;

    uint64_t ranges, shift; /* a range has 2^shift ids; those that lie far apart may share one */
    uint64_t *shared;       /* a bit for each range of the seam */
    uint64_t hashed_uf_pushed;
    ResumeCursors cursors;

    uint64_t *tallies;
    uint64_t previous, repeats; /* the latest id, and the members of ranges that were met before */
    HashedUnionFind hashed;
    Channel channel;
    bool too_wide;
    uint64_t below; /* the members on lower ranks */
    SpillWalk walk;
} Seam;

/* The two sides of a bipartite graph differ in the top bit, and are kept apart. */
static inline size_t range_of(const Seam *seam, uint64_t id)
{
    return ((id >> seam->shift) + (id >> 63) * (seam->ranges / 2)) & (seam->ranges - 1);
}

static inline bool is_shared(const Seam *seam, uint64_t id)
{
    size_t range = range_of(seam, id);
    return seam->shared[range / 64] >> range % 64 & 1;
}

/* How many members from the first on rise within its range. */
static size_t stretch_length(const Seam *seam, const Pair *members, size_t count)
{
    uint64_t last = members->key | ((UINT64_C(1) << seam->shift) - 1);
    size_t length = 1;
    while (length < count && members[length].key <= last &&
           members[length].key > members[length - 1].key)
        length++;
    return length;
}

static skerry_status next_members(Seam *seam, Block *members)
{
    TRY(spill_step(&seam->walk, members));
    return progress_advance(seam->work->progress, members->count);
}

static skerry_status read_members(Seam *seam, Consumer consume)
{
    seam->walk = spill_walk(&seam->ingest->members.spill);
    for (uint64_t left = seam->ingest->members.spill.count; left > 0 && !seam->too_wide;) {
        Block members;
        TRY(next_members(seam, &members));
        TRY(consume(seam, members.records, members.count));
        TRY(exchange_poll(seam->work->comm));
        left -= members.count;
    }
    spill_walk_end(&seam->walk);
    return SKERRY_OK;
}

static uint64_t runs_in(uint64_t tally)
{
    return tally & ((UINT64_C(1) << RUN_BITS) - 1);
}

static skerry_status tally_members(void *state, const Pair *members, size_t count)
{
    Seam *seam = state;
    for (size_t at = 0, length = 0; at < count; at += length) {
        uint64_t id = members[at].key;
        uint64_t *tally = &seam->tallies[range_of(seam, id)];
        bool goes_on = id > seam->previous && id >> seam->shift == seam->previous >> seam->shift;
        length = stretch_length(seam, members + at, count - at);
        *tally += (length << RUN_BITS) + (!goes_on && runs_in(*tally) < 2);
        seam->repeats += runs_in(*tally) > 1 ? length : 0;
        seam->previous = members[at + length - 1].key;
    }
    seam->too_wide = seam->repeats > seam->hashed.limit;
    return SKERRY_OK;
}

static skerry_status tally_all(void *seam)
{
    return read_members(seam, tally_members);
}

static skerry_status agree_on_width(Seam *seam)
{
    uint64_t too_wide = seam->too_wide;
    TRY(comm_reduce(seam->work->comm, &too_wide, 1, MPI_MAX));
    seam->too_wide = too_wide;
    return SKERRY_OK;
}

static void choose_ranges(Seam *seam, uint64_t members)
{
    uint64_t affordable = seam->work->area_bytes / 2 / sizeof *seam->tallies;
    uint64_t ranges = clamp_u64(min_u64(affordable, members), MIN_RANGES, MAX_RANGES);
    seam->ranges = UINT64_C(1) << (bit_length(ranges) - 1);
    seam->shift = max_u64(bit_length(SPARE_RANGES * members / seam->ranges), MIN_SHIFT);
}

/* Every rank joins the whole seam, so that may be no more than a rank's share of the members. */
static skerry_status find_seam(Seam *seam, uint64_t members)
{
    Workspace *work = seam->work;
    choose_ranges(seam, members);
    TRY_ALLOC(work->budget, seam->tallies, seam->ranges);
    seam->previous = UINT64_MAX;
    TRY(workspace_run(work, tally_all, seam));
    TRY(agree_on_width(seam));
    if (seam->too_wide)
        return SKERRY_OK;
    for (size_t at = 0; at < seam->ranges; at += REDUCED_WORDS)
        TRY(comm_reduce(work->comm, seam->tallies + at, min_u64(seam->ranges - at, REDUCED_WORDS),
                        MPI_SUM));
    TRY_ALLOC(work->budget, seam->shared, seam->ranges / 64);
    uint64_t width = 0;
    for (size_t range = 0; range < seam->ranges; range++) {
        if (runs_in(seam->tallies[range]) > 1) {
            seam->shared[range / 64] |= UINT64_C(1) << range % 64;
            width += seam->tallies[range] >> RUN_BITS;
        }
    }
    seam->too_wide = width > min_u64(seam->hashed.limit, members / (uint64_t)work->comm->size);
    budget_free(work->budget, seam->tallies);
    seam->tallies = NULL;
    return agree_on_width(seam);
}

static skerry_status send_shared(void *state, const Pair *members, size_t count)
{
    Seam *seam = state;
    for (size_t at = 0, length = 0; at < count; at += length) {
        length = stretch_length(seam, members + at, count - at);
        bool shared = is_shared(seam, members[at].key);
        for (int rank = 0; shared && rank < seam->work->comm->size; rank++)
            TRY(channel_send(&seam->channel, rank, members + at, length));
    }
    return SKERRY_OK;
}

static skerry_status send_all(void *seam)
{
    return read_members(seam, send_shared);
}

static skerry_status join_shared(void *state, const Pair *members, size_t count)
{
    Seam *seam = state;
    size_t taken = 0;
    if (!seam->too_wide)
        TRY(hashed_uf_add(&seam->hashed, members, count, &taken));
    seam->too_wide = taken < count;
    return SKERRY_OK;
}

static skerry_status join_seam(Seam *seam)
{
    Workspace *work = seam->work;
    Channel *channel = &seam->channel;
    *channel = (Channel){.width = 1, .consume = join_shared, .state = seam};
    TRY(exchange_run(work->comm, work->budget, work->exchange_bytes, &channel, 1, send_all, seam));
    return agree_on_width(seam);
}

/* Takes (component, vertex). A component goes by its smallest id, whatever the ranks. */
static skerry_status push_labels(Seam *seam, const Pair *labelled, size_t count)
{
    uint64_t components = 0;
    for (size_t i = 0; i < count; i++)
        components += labelled[i].key == labelled[i].value;
    recorder_latest(seam->recorder)->completed_partitions += components;
    recorder_details(seam->recorder)->live_partitions += count;
    recorder_details(seam->recorder)->finished_vertices += count;
    return labels_push(seam->labels, labelled, count);
}

static skerry_status push_private(Seam *seam, const Pair *members, size_t count)
{
    Pair labelled[BATCH_PAIRS];
    uint64_t root = members->value;
    uint64_t component = hashed_uf_find(&seam->hashed, root);
    for (size_t at = 0; at < count;) {
        size_t kept = 0;
        for (size_t end = min_u64(count, at + BATCH_PAIRS); at < end; at++) {
            if (members[at].value != root) {
                root = members[at].value;
                component = hashed_uf_find(&seam->hashed, root);
            }
            if (!is_shared(seam, members[at].key))
                labelled[kept++] = (Pair){component, members[at].key};
        }
        TRY(push_labels(seam, labelled, kept));
    }
    return SKERRY_OK;
}

static skerry_status push_cursor(void *state, ResumeCursor *walked)
{
    Seam *seam = state;
    SeamCursor *cursor = (SeamCursor *)walked->state;
    seam->walk = spill_walk(&seam->ingest->members.spill);
    seam->walk.skipped_pairs = cursor->at - seam->below;
    while (cursor->at < cursor->end) {
        Block members;
        TRY(next_members(seam, &members));
        size_t count = min_u64(members.count, cursor->end - cursor->at);
        TRY(push_private(seam, members.records, count));
        cursor->at += count;
        TRY(checkpoint_safe_point(seam->work->checkpoints));
    }
    spill_walk_end(&seam->walk);
    return SKERRY_OK;
}

/* The hashed union-find also holds roots that lie outside the seam. Those come with the private
 * members. */
static skerry_status push_shared(void *state, const Pair *members, size_t count)
{
    Seam *seam = state;
    for (size_t i = 0; i < count; i++)
        if (is_shared(seam, members[i].key))
            TRY(push_labels(seam, &(Pair){members[i].value, members[i].key}, 1));
    return progress_poll(seam->work->progress);
}

/* Rank 0 has no safe point before it has pushed the hashed union-find, so no checkpoint has a part
 * of that. */
static skerry_status push_all(void *state)
{
    Seam *seam = state;
    if (!seam->hashed_uf_pushed && seam->work->comm->rank == 0)
        TRY(hashed_uf_scan(&seam->hashed, push_shared, seam));
    seam->hashed_uf_pushed = true;
    return resume_cursors_walk(&seam->cursors, push_cursor, seam);
}

static skerry_status begin_iteration(Seam *seam)
{
    TRY(recorder_begin_iteration(seam->recorder, seam->work));
    recorder_latest(seam->recorder)->rank_tuples = seam->ingest->members.spill.count;
    recorder_details(seam->recorder)->flags = HAS_LIVE_PARTITIONS | HAS_FINISHED;
    SeamCursor cursor = {seam->below, seam->below + seam->ingest->members.spill.count};
    return resume_cursors_begin(&seam->cursors, seam->work, &cursor, sizeof cursor, 1);
}

static skerry_status label(Seam *seam)
{
    Workspace *work = seam->work;
    seam->below = seam->ingest->members.spill.count;
    TRY(comm_sum_below(work->comm, &seam->below, 1));
    if (!resume_cursors_begun(&seam->cursors))
        TRY(begin_iteration(seam));
    work->progress->state.iteration = seam->recorder->count;
    recorder_enter(seam->recorder, work, SPENT_JOINING);

    Sample forecast;
    TRY(sample_copy(&forecast, &seam->ingest->members.sample));
    for (Pair *member = forecast.pairs; member < forecast.pairs + forecast.count; member++)
        *member = (Pair){hashed_uf_find(&seam->hashed, member->value), member->key};
    TRY(labels_collect(seam->labels, work, &forecast, push_all, seam));
    recorder_end_iteration(seam->recorder, work);
    return SKERRY_OK;
}

/* For a job that resumes, and can no longer go this way. The members are all still there. */
static void take_back(Seam *seam)
{
    Recorder *recorder = seam->recorder;
    labels_free(seam->labels);
    recorder_end_iteration(recorder, seam->work);
    *recorder_latest(recorder) = (skerry_iteration){0};
    *recorder_details(recorder) = (Details){0};
    recorder->count--;
}

static bool is_watched(const Recorder *recorder)
{
    bool watched = recorder->observer && recorder->observer->stop_after > 0;
    for (uint64_t iteration = 1; iteration <= WATCHED_ITERATIONS; iteration++)
        watched |= observer_wants(recorder, iteration);
    return watched;
}

static skerry_status solve(Seam *seam, bool resumes, bool *done)
{
    const Ingest *ingest = seam->ingest;
    uint64_t totals[] = {ingest->edges.spill.count, ingest->members.spill.count};
    TRY(comm_reduce(seam->work->comm, totals, 2, MPI_SUM));
    if (totals[0] == 0 && !is_watched(seam->recorder)) {
        progress_begin(seam->work->progress, "connecting", READS * ingest->members.spill.count + 1);
        if (!resumes)
            TRY(find_seam(seam, totals[1]));
        if (!seam->too_wide)
            TRY(join_seam(seam));
        *done = !seam->too_wide;
    }
    if (resumes && !*done)
        take_back(seam);
    return *done ? label(seam) : SKERRY_OK;
}

/* The hashed union-find is not saved, but joined again. */
static skerry_status serialise_seam(Serialiser *serialiser, void *state)
{
    Seam *seam = state;
    seam->ranges = serialiser_common_word(serialiser, seam->ranges);
    seam->shift = serialiser_common_word(serialiser, seam->shift);
    seam->hashed_uf_pushed = serialiser_common_word(serialiser, seam->hashed_uf_pushed);
    if (!seam->shared)
        TRY_ALLOC(serialiser->budget, seam->shared, seam->ranges / 64);
    serialiser_common(serialiser, seam->shared, seam->ranges / 8);
    return resume_cursors_serialise(serialiser, &seam->cursors, seam->work);
}

/* The hashed union-find gets half the area, because a global sample is taken while it stands. */
skerry_status seam_run(Workspace *work, Ingest *ingest, Recorder *recorder, Labels *labels,
                       bool *done)
{
    Seam seam = {work, ingest, recorder, labels,
                 .hashed = hashed_uf_make(work->budget, work->area_bytes / 2)};
    CheckpointSection section = {SEAM_SECTION, serialise_seam, .state = &seam};
    *done = false;
    skerry_status status = checkpoint_enter(work->checkpoints, &section);
    if (status == SKERRY_OK)
        status = solve(&seam, section.restored, done);
    checkpoint_leave(work->checkpoints, &section);
    spill_walk_end(&seam.walk);
    resume_cursors_free(&seam.cursors);
    hashed_uf_free(&seam.hashed);
    budget_free(work->budget, seam.tallies);
    budget_free(work->budget, seam.shared);
    return status;
}
