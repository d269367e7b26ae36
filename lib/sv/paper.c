#include "lib/sv/paper.h"

#include "lib/observe/watcher.h"
#include "lib/sort/bucket_update.h"
#include "lib/sort/stretch.h"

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
    Stretch ends;
    Group latest;
} VerticesLeg;

typedef struct {
    Workspace *work;
    PaperVariant variant;
    Journal *journal;
    Labels *labels;
    Backlog array;    /* the live tuples */
    Backlog finished; /* (p, r) */
    Stage stage;
    uint64_t sorts;    /* that the iteration has done; the second half doubles pointers */
    uint64_t joins;    /* partitions that joined another in the first half */
    Snapshot snapshot; /* of the iteration at hand, if a watcher wants it */

    /* Until the iterations begin: */
    Intake *intake;
    Backlog ends;
    Sorter sorted_ends;
    Legs legs;
    VerticesLeg *leg;
} Paper;

static skerry_status append(Paper *paper, Tuple tuple)
{
    return backlog_add(&paper->array, &tuple.order, 1);
}

static skerry_status retire(Paper *paper, const Tuple *tuple)
{
    Pair member = {tuple->order.value, tuple->order.key};
    return tuple->flags & OWN ? backlog_add(&paper->finished, &member, 1) : SKERRY_OK;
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

static skerry_status keep_all(void *state, const Pair *records, size_t count)
{
    Paper *paper = state;
    return backlog_add(&paper->array, records, count);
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
    Details *details = journal_details(paper->journal);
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
        journal_latest(paper->journal)->completed_partitions += completes;
    }
}

static skerry_status keep_joined(void *state, const Pair *records, size_t count)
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
    BucketUpdate update = {describe_vertex, nominate, keep_all, paper, even_shares};
    return bucket_update(paper->work, &paper->array, update);
}

static skerry_status join_partitions(Paper *paper)
{
    BucketUpdate update = {describe_partition, join, keep_joined, paper, false};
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

/* Leaves the backlog as it is. */
static skerry_status walk(Paper *paper, Backlog *backlog, Consumer consume, void *state)
{
    SpoolWalk walked = spool_walk(&backlog->spool);
    skerry_status status = SKERRY_OK;
    for (Block block = {.count = 1}; block.count > 0 && status == SKERRY_OK;) {
        status = spool_step(&walked, &block);
        if (status == SKERRY_OK)
            status = consume(state, block.records, block.count);
        if (status == SKERRY_OK)
            status = progress_advance(paper->work->progress, 0);
    }
    spool_walk_end(&walked);
    return status;
}

static skerry_status fill_snapshot(void *state, Snapshot *snapshot)
{
    Paper *paper = state;
    TRY(walk(paper, &paper->array, show_tuples, paper));
    TRY(snapshot_end_tuples(snapshot));
    TRY(walk(paper, &paper->array, show_members, snapshot));
    return walk(paper, &paper->finished, show_finished, snapshot);
}

static skerry_status begin_iteration(Paper *paper)
{
    Journal *journal = paper->journal;
    uint64_t finished = journal->count > 0 ? journal_details(journal)->finished_vertices : 0;
    TRY(journal_begin_iteration(journal, paper->work));
    *journal_details(journal) =
        (Details){.unbalanced_tuples = paper->array.spool.count,
                  .finished_vertices = finished,
                  .flags = HAS_UNBALANCED | HAS_LIVE_PARTITIONS | HAS_FINISHED};
    paper->sorts = paper->joins = 0;
    return watcher_wants(journal, journal->count) ? snapshot_open(&paper->snapshot, paper->work)
                                                  : SKERRY_OK;
}

static skerry_status iterate(Paper *paper)
{
    Workspace *work = paper->work;
    Journal *journal = paper->journal;
    progress_begin(work->progress, "connecting",
                   paper->array.spool.count * SORTS_PER_ITERATION * READS_PER_SORT + 1);
    if (!journal->running)
        TRY(begin_iteration(paper));
    work->progress->state.iteration = journal->count;
    for (; paper->sorts < SORTS_PER_ITERATION && paper->stage == ITERATING; paper->sorts++) {
        bool even_shares = paper->sorts == 0 && (paper->variant.balance || journal->count == 1);
        journal_enter(journal, work, (Phase)min_u64(FIRST_STEP + paper->sorts, SPENT_DOUBLING));
        TRY(paper->sorts % 2 ? join_partitions(paper) : nominate_partitions(paper, even_shares));
        if (paper->sorts == 0)
            journal_latest(journal)->rank_tuples = paper->array.spool.count;
        if (paper->sorts == 1) {
            TRY(comm_reduce(work->comm, &paper->joins, 1, MPI_MAX));
            paper->stage = paper->joins > 0 ? ITERATING : RETIRING;
        }
    }
    journal_end_iteration(journal, work);
    return watcher_review(journal, work, &paper->snapshot, true, fill_snapshot, paper);
}

/* Lines 1 to 3. The input lists only edges, so one more sort finds the vertices. */

static skerry_status add_edge_tuples(void *state, const Pair *edges, size_t count)
{
    Paper *paper = state;
    for (const Pair *edge = edges; edge < edges + count; edge++) {
        TRY(append(paper, (Tuple){.order = {edge->key, edge->value}}));
        TRY(append(paper, (Tuple){.order = {edge->value, edge->key}}));
        TRY(backlog_add(&paper->ends, (Pair[]){{edge->key, 0}, {edge->value, 0}}, 2));
    }
    return SKERRY_OK;
}

static skerry_status list_edges(void *state)
{
    Paper *paper = state;
    return backlog_drain(&paper->intake->edges, paper->work, add_edge_tuples, paper);
}

static skerry_status add_vertex_tuples(void *state, const Pair *ends, size_t count)
{
    Paper *paper = state;
    for (const Pair *end = ends; end < ends + count; end++) {
        if (!group_has(paper->leg->latest, end->key))
            TRY(append(paper, (Tuple){{end->key, end->key}, .flags = OWN}));
        paper->leg->latest = group_of(end->key, 0);
    }
    return SKERRY_OK;
}

static skerry_status list_stretch(void *state, Leg *leg)
{
    Paper *paper = state;
    paper->leg = (VerticesLeg *)leg->state;
    return stretch_scan(&paper->leg->ends, &paper->sorted_ends, add_vertex_tuples, paper);
}

static skerry_status list_vertices(void *paper)
{
    return legs_walk(&((Paper *)paper)->legs, list_stretch, paper);
}

static void free_ends(Paper *paper)
{
    legs_free(&paper->legs);
    sorter_free(&paper->sorted_ends);
    backlog_free(&paper->ends);
}

static skerry_status build_array(Paper *paper)
{
    Workspace *work = paper->work;
    Sorter *sorted = &paper->sorted_ends;
    progress_begin(work->progress, "connecting", 5 * paper->intake->edge_count + 1);
    if (paper->stage == LISTING_EDGES)
        TRY(workspace_run(work, list_edges, paper));
    paper->stage = LISTING_VERTICES;
    TRY(backlog_sort(&paper->ends, work, (SortOptions){.width = 1, .drop_repeats = true}, sorted));
    VerticesLeg leg = {stretch_of(sorted), sorted->boundary.before};
    if (!legs_begun(&paper->legs))
        TRY(legs_begin(&paper->legs, work, &leg, sizeof leg, 1));
    TRY(workspace_run(work, list_vertices, paper));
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
    return backlog_drain(&paper->finished, paper->work, labels_push, paper->labels);
}

static skerry_status retire_array(void *state)
{
    Paper *paper = state;
    return backlog_drain(&paper->array, paper->work, retire_all, paper);
}

static skerry_status keep_paper(Archive *archive, void *state)
{
    Paper *paper = state;
    paper->stage = (Stage)archive_common_word(archive, paper->stage);
    archive_common(archive, &paper->sorts, sizeof paper->sorts);
    archive_max(archive, &paper->joins);
    TRY(backlog_keep(archive, &paper->array, paper->work, MAX_WIDTH));
    TRY(backlog_keep(archive, &paper->finished, paper->work, 1));
    TRY(backlog_keep(archive, &paper->ends, paper->work, 1));
    TRY(sorter_keep(archive, &paper->sorted_ends, paper->work));
    TRY(snapshot_keep(archive, &paper->snapshot, paper->work));
    return legs_keep(archive, &paper->legs, paper->work);
}

static skerry_status solve(Paper *paper, Keeper *keeper)
{
    Workspace *work = paper->work;
    TRY(backlog_open(&paper->array, work, MAX_WIDTH));
    TRY(backlog_open(&paper->finished, work, 1));
    TRY(backlog_open(&paper->ends, work, 1));
    TRY(checkpoint_enter(work->checkpoints, keeper));
    if (paper->stage < ITERATING)
        TRY(build_array(paper));
    while (paper->stage == ITERATING)
        TRY(iterate(paper));

    journal_enter(paper->journal, work, SPENT_LABELLING);
    progress_begin(work->progress, "labelling",
                   2 * (paper->array.spool.count + paper->finished.spool.count) + 1);
    if (!labels_are_collecting(paper->labels))
        TRY(workspace_run(work, retire_array, paper));
    return labels_collect(paper->labels, work, &paper->finished.sample, push_finished, paper);
}

skerry_status paper_run(Workspace *work, Intake *intake, PaperVariant variant, Journal *journal,
                        Labels *labels)
{
    Paper paper = {
        .work = work, .variant = variant, .journal = journal, .labels = labels, .intake = intake};
    Keeper keeper = {"paper", keep_paper, .state = &paper};
    skerry_status status = solve(&paper, &keeper);
    checkpoint_leave(work->checkpoints, &keeper);
    free_ends(&paper);
    snapshot_free(&paper.snapshot);
    backlog_free(&paper.array);
    backlog_free(&paper.finished);
    return status;
}
