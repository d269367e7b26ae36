#include "lib/sv/paper.h"

#include "lib/graph/edge_store.h"
#include "lib/observe/observer.h"
#include "lib/sort/batch.h"
#include "lib/sort/bucket_update.h"
#include "lib/sort/sort_cursor.h"

enum {
    OWN = 1,       /* the <x, _, x> that a vertex started with, which yields its label */
    TEMPORARY = 2, /* for pointer doubling */
    SETTLED = 4,   /* "potentially completed": its vertex is in one partition */
    COMPLETED = 8,
    LEADER = 16, /* the first of its partition's bucket */
    SORTS_PER_ITERATION = 4,
    READS_PER_SORT = 3
};

/* A record of width 2. It sorts by `order`, which is (r, p) or (p, r) by turns. */
typedef struct {
    Pair order;
    uint64_t q, flags;
} Tuple;

typedef enum { LISTING_EDGES, LISTING_VERTICES, ITERATING, RETIRING } Stage;

typedef struct {
    SortCursor ends;
    Group latest;
} VerticesCursor;

typedef struct {
    Workspace *work;
    PaperVariant variant;
    Recorder *recorder;
    Labels *labels;
    SampledStream array;    /* the live tuples */
    SampledStream finished; /* (p, r) */
    Stage stage;
    uint64_t sorts;    /* that the iteration has done; the second half doubles pointers */
    uint64_t joins;    /* partitions that joined another in the first half */
    Snapshot snapshot; /* of the iteration at hand, if an observer wants it */

    /* Until the iterations begin: */
    Ingest *ingest;
    SampledStream ends;
    Sorter sorted_ends;
    ResumeCursors cursors;
} Paper;

static skerry_status append(Paper *paper, Tuple tuple)
{
    return sampled_stream_add(&paper->array, &tuple.order, 1);
}

static skerry_status retire(Paper *paper, const Tuple *tuple)
{
    Pair member = {tuple->order.value, tuple->order.key};
    return tuple->flags & OWN ? sampled_stream_add(&paper->finished, &member, 1) : SKERRY_OK;
}

static skerry_status show_tuple(Paper *paper, const Tuple *tuple)
{
    if (!snapshot_is_open(&paper->snapshot) || tuple->flags & TEMPORARY)
        return SKERRY_OK;
    return snapshot_add_tuple(&paper->snapshot, tuple->order.value, tuple->q, tuple->order.key);
}

/* Lines 9 to 15: each vertex nominates the least of its partitions. */

static Group describe_vertex(const Pair *record)
{
    return group_of(record->key, record->value);
}

static void nominate(void *state, Pair *record, Group bucket, bool leads)
{
    (void)state;
    (void)leads;
    Tuple *tuple = (Tuple *)record;
    tuple->order = (Pair){record->value, record->key};
    tuple->q = bucket.least;
    tuple->flags &= ~(uint64_t)(SETTLED | LEADER);
    if (bucket.least == bucket.greatest)
        tuple->flags |= SETTLED;
}

/* Lines 16 to 31: each partition joins the least of its candidates. */

static Group describe_partition(const Pair *record)
{
    const Tuple *tuple = (const Tuple *)record;
    return (Group){record->key, 1, .least = tuple->q, .greatest = !(tuple->flags & SETTLED)};
}

static void join(void *state, Pair *record, Group bucket, bool leads)
{
    Paper *paper = state;
    Tuple *tuple = (Tuple *)record;
    tuple->order = (Pair){record->value, bucket.least};
    if (paper->sorts >= SORTS_PER_ITERATION / 2)
        return;
    Details *details = recorder_details(paper->recorder);
    bool was_live = !(tuple->flags & COMPLETED);
    bool completes = was_live && bucket.greatest == 0;
    if (completes) {
        tuple->flags |= COMPLETED;
        details->finished_vertices += tuple->flags & OWN;
    }
    if (leads) {
        details->live_partitions += was_live;
        tuple->flags |= LEADER;
        paper->joins += bucket.least != bucket.key;
        recorder_latest(paper->recorder)->completed_partitions += completes;
    }
}

static skerry_status append_joined(void *state, const Pair *records, size_t count)
{
    Paper *paper = state;
    const Tuple *tuples = (const Tuple *)records;
    for (const Tuple *tuple = tuples; tuple < tuples + count; tuple++) {
        uint64_t p = tuple->order.value;
        if (tuple->flags & TEMPORARY)
            continue;
        if (paper->variant.exclude && tuple->flags & COMPLETED) {
            TRY(show_tuple(paper, tuple));
            TRY(retire(paper, tuple));
            continue;
        }
        TRY(append(paper, *tuple));
        if (tuple->flags & LEADER)
            TRY(append(paper, (Tuple){{p, p}, .flags = TEMPORARY}));
    }
    return SKERRY_OK;
}

static skerry_status nominate_partitions(Paper *paper, bool even_shares)
{
    BucketUpdate update = {describe_vertex, nominate, into_sampled_stream, &paper->array,
                           even_shares};
    return bucket_update(paper->work, &paper->array, update);
}

static skerry_status join_partitions(Paper *paper)
{
    BucketUpdate update = {describe_partition, join, append_joined, paper, false};
    return bucket_update(paper->work, &paper->array, update);
}

/* A snapshot has the array as line 32 finds it, and the tuples that have just left it. */

static skerry_status show_tuples(void *paper, const Pair *records, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(show_tuple(paper, (const Tuple *)records + i));
    return SKERRY_OK;
}

static skerry_status show_members(void *snapshot, const Pair *records, size_t count)
{
    const Tuple *tuples = (const Tuple *)records;
    for (const Tuple *tuple = tuples; tuple < tuples + count; tuple++)
        if (tuple->flags & OWN)
            TRY(snapshot_add_members(snapshot, &(Pair){tuple->order.value, tuple->order.key}, 1,
                                     !(tuple->flags & COMPLETED)));
    return SKERRY_OK;
}

static skerry_status show_finished(void *snapshot, const Pair *members, size_t count)
{
    return snapshot_add_members(snapshot, members, count, false);
}

static skerry_status fill_snapshot(void *state, Snapshot *snapshot)
{
    Paper *paper = state;
    TRY(edge_store_scan(&paper->array.spill, paper->work, show_tuples, paper));
    TRY(snapshot_end_tuples(snapshot));
    TRY(edge_store_scan(&paper->array.spill, paper->work, show_members, snapshot));
    return edge_store_scan(&paper->finished.spill, paper->work, show_finished, snapshot);
}

static skerry_status begin_iteration(Paper *paper)
{
    Recorder *recorder = paper->recorder;
    uint64_t finished = recorder->count > 0 ? recorder_details(recorder)->finished_vertices : 0;
    TRY(recorder_begin_iteration(recorder, paper->work));
    *recorder_details(recorder) =
        (Details){.unbalanced_tuples = paper->array.spill.count,
                  .finished_vertices = finished,
                  .flags = HAS_UNBALANCED | HAS_LIVE_PARTITIONS | HAS_FINISHED};
    paper->sorts = paper->joins = 0;
    return observer_wants(recorder, recorder->count) ? snapshot_open(&paper->snapshot, paper->work)
                                                     : SKERRY_OK;
}

static skerry_status iterate(Paper *paper)
{
    Workspace *work = paper->work;
    Recorder *recorder = paper->recorder;
    progress_begin(work->progress, "connecting",
                   paper->array.spill.count * SORTS_PER_ITERATION * READS_PER_SORT + 1);
    if (!recorder->running)
        TRY(begin_iteration(paper));
    work->progress->state.iteration = recorder->count;
    for (; paper->sorts < SORTS_PER_ITERATION && paper->stage == ITERATING; paper->sorts++) {
        bool even_shares = paper->sorts == 0 && (paper->variant.balance || recorder->count == 1);
        recorder_enter(recorder, work, (Phase)min_u64(FIRST_PART + paper->sorts, SPENT_DOUBLING));
        TRY(paper->sorts % 2 ? join_partitions(paper) : nominate_partitions(paper, even_shares));
        if (paper->sorts == 0)
            recorder_latest(recorder)->rank_tuples = paper->array.spill.count;
        if (paper->sorts == 1) {
            TRY(comm_reduce(work->comm, &paper->joins, 1, MPI_MAX));
            paper->stage = paper->joins > 0 ? ITERATING : RETIRING;
        }
    }
    recorder_end_iteration(recorder, work);
    return observer_review(recorder, work, &paper->snapshot, true, fill_snapshot, paper);
}

/* Lines 1 to 3. The input lists only edges, so one more sort finds the vertices. */

static skerry_status add_edge_tuples(void *state, const Pair *edges, size_t count)
{
    Paper *paper = state;
    for (const Pair *edge = edges; edge < edges + count; edge++) {
        TRY(append(paper, (Tuple){.order = {edge->key, edge->value}}));
        TRY(append(paper, (Tuple){.order = {edge->value, edge->key}}));
        TRY(sampled_stream_add(&paper->ends, (Pair[]){{edge->key, 0}, {edge->value, 0}}, 2));
    }
    return SKERRY_OK;
}

static skerry_status list_edges(void *state)
{
    Paper *paper = state;
    return sampled_stream_drain(&paper->ingest->edges, paper->work, add_edge_tuples, paper);
}

static skerry_status add_vertex_tuples(void *state, const Pair *ends, size_t count)
{
    Paper *paper = state;
    VerticesCursor *cursor = resume_state(&paper->cursors);
    for (const Pair *end = ends; end < ends + count; end++) {
        if (!group_has(cursor->latest, end->key))
            TRY(append(paper, (Tuple){{end->key, end->key}, .flags = OWN}));
        cursor->latest = group_of(end->key, 0);
    }
    return SKERRY_OK;
}

static void free_ends(Paper *paper)
{
    resume_cursors_free(&paper->cursors);
    sorter_free(&paper->sorted_ends);
    sampled_stream_free(&paper->ends);
}

static skerry_status build_array(Paper *paper)
{
    Workspace *work = paper->work;
    Sorter *sorted = &paper->sorted_ends;
    progress_begin(work->progress, "connecting", 5 * paper->ingest->edge_count + 1);
    if (paper->stage == LISTING_EDGES)
        TRY(workspace_run(work, list_edges, paper));
    paper->stage = LISTING_VERTICES;
    TRY(sampled_stream_sort(&paper->ends, work, (SortOptions){.width = 1, .drop_repeats = true},
                            sorted));
    VerticesCursor cursor = {sort_cursor_of(sorted), sorted->boundary.before};
    TRY(resume_cursors_begin(&paper->cursors, work, &cursor, sizeof cursor, 1));
    TRY(workspace_run(work, sort_scan,
                      &(SortScan){&paper->cursors, sorted, add_vertex_tuples, .state = paper}));
    free_ends(paper);
    paper->stage = ITERATING;
    return SKERRY_OK;
}

static skerry_status retire_all(void *paper, const Pair *records, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(retire(paper, (const Tuple *)records + i));
    return SKERRY_OK;
}

static skerry_status push_finished(void *state)
{
    Paper *paper = state;
    return sampled_stream_drain(&paper->finished, paper->work, labels_push, paper->labels);
}

static skerry_status retire_array(void *state)
{
    Paper *paper = state;
    return sampled_stream_drain(&paper->array, paper->work, retire_all, paper);
}

static skerry_status serialise_paper(Serialiser *serialiser, void *state)
{
    Paper *paper = state;
    paper->stage = (Stage)serialiser_common_word(serialiser, paper->stage);
    serialiser_common(serialiser, &paper->sorts, sizeof paper->sorts);
    serialiser_max(serialiser, &paper->joins);
    TRY(sampled_stream_serialise(serialiser, &paper->array, paper->work, MAX_WIDTH));
    TRY(sampled_stream_serialise(serialiser, &paper->finished, paper->work, 1));
    TRY(sampled_stream_serialise(serialiser, &paper->ends, paper->work, 1));
    TRY(sorter_serialise(serialiser, &paper->sorted_ends, paper->work));
    TRY(snapshot_serialise(serialiser, &paper->snapshot, paper->work));
    return resume_cursors_serialise(serialiser, &paper->cursors, paper->work);
}

static skerry_status solve(Paper *paper, CheckpointSection *section)
{
    Workspace *work = paper->work;
    TRY(sampled_stream_open(&paper->array, work, MAX_WIDTH));
    TRY(sampled_stream_open(&paper->finished, work, 1));
    TRY(sampled_stream_open(&paper->ends, work, 1));
    TRY(checkpoint_enter(work->checkpoints, section));
    if (paper->stage < ITERATING)
        TRY(build_array(paper));
    while (paper->stage == ITERATING)
        TRY(iterate(paper));

    recorder_enter(paper->recorder, work, SPENT_LABELLING);
    progress_begin(work->progress, "labelling",
                   2 * (paper->array.spill.count + paper->finished.spill.count) + 1);
    if (!labels_are_collecting(paper->labels))
        TRY(workspace_run(work, retire_array, paper));
    return labels_collect(paper->labels, work, &paper->finished.sample, push_finished, paper);
}

skerry_status paper_run(Workspace *work, Ingest *ingest, PaperVariant variant, Recorder *recorder,
                        Labels *labels)
{
    Paper paper = {
        .work = work, .variant = variant, .recorder = recorder, .labels = labels, .ingest = ingest};
    CheckpointSection section = {"paper", serialise_paper, .state = &paper};
    skerry_status status = solve(&paper, &section);
    checkpoint_leave(work->checkpoints, &section);
    free_ends(&paper);
    snapshot_free(&paper.snapshot);
    sampled_stream_free(&paper.array);
    sampled_stream_free(&paper.finished);
    return status;
}
