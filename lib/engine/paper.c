#include "engine/paper.h"

#include "sort/bucket_update.h"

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

typedef struct {
    Workspace *work;
    PaperVariant variant;
    Journal *journal;
    Labels *labels;
    Backlog array;    /* the live tuples */
    Backlog finished; /* (p, r) */
    bool doubling;    /* in the second half of an iteration */
    uint64_t joins;   /* partitions that joined another in the first half */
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
    if (paper->doubling)
        return;
    bool completes = bucket.greatest == 0 && !(tuple->flags & COMPLETED);
    if (completes)
        tuple->flags |= COMPLETED;
    if (leads) {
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

static skerry_status iterate(Paper *paper, bool *converged)
{
    Workspace *work = paper->work;
    bool even_shares = paper->variant.balance || paper->journal->count == 0;
    progress_begin(work->progress, "connecting",
                   paper->array.spool.count * SORTS_PER_ITERATION * READS_PER_SORT);
    TRY(journal_begin_iteration(paper->journal, work));
    paper->doubling = false;
    paper->joins = 0;
    TRY(nominate_partitions(paper, even_shares));
    journal_latest(paper->journal)->rank_tuples = paper->array.spool.count;
    TRY(join_partitions(paper));
    TRY(comm_reduce(work->comm, &paper->joins, 1, MPI_SUM));
    *converged = paper->joins == 0;
    if (!*converged) {
        paper->doubling = true;
        TRY(nominate_partitions(paper, false));
        TRY(join_partitions(paper));
    }
    journal_end_iteration(paper->journal, work);
    return SKERRY_OK;
}

/* Lines 1 to 3. The input lists only edges, so one more sort finds the vertices. */

typedef struct {
    Paper *paper;
    Backlog ends;
    Sorter sorted_ends;
    Group latest;
} Start;

static skerry_status add_edge_tuples(void *state, const Pair *edges, size_t count)
{
    Start *start = state;
    for (const Pair *edge = edges; edge < edges + count; edge++) {
        TRY(append(start->paper, (Tuple){.order = {edge->key, edge->value}}));
        TRY(append(start->paper, (Tuple){.order = {edge->value, edge->key}}));
        TRY(backlog_add(&start->ends, (Pair[]){{edge->key, 0}, {edge->value, 0}}, 2));
    }
    return SKERRY_OK;
}

static skerry_status add_vertex_tuples(void *state, const Pair *ends, size_t count)
{
    Start *start = state;
    for (const Pair *end = ends; end < ends + count; end++) {
        if (!group_has(start->latest, end->key))
            TRY(append(start->paper, (Tuple){{end->key, end->key}, .flags = OWN}));
        start->latest = group_of(end->key, 0);
    }
    return SKERRY_OK;
}

static skerry_status build_array(Start *start, Intake *intake)
{
    Workspace *work = start->paper->work;
    progress_begin(work->progress, "connecting", 5 * intake->edge_count);
    TRY(backlog_open(&start->ends, work, 1));
    TRY(backlog_drain(&intake->edges, work, add_edge_tuples, start));
    SortOptions options = {.width = 1, .drop_repeats = true};
    TRY(backlog_sort(&start->ends, work, options, &start->sorted_ends));
    start->latest = start->sorted_ends.boundary.before;
    return sorter_drain(&start->sorted_ends, add_vertex_tuples, start);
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

static skerry_status solve(Paper *paper, Intake *intake)
{
    Workspace *work = paper->work;
    TRY(backlog_open(&paper->array, work, MAX_WIDTH));
    TRY(backlog_open(&paper->finished, work, 1));
    Start start = {.paper = paper};
    skerry_status status = build_array(&start, intake);
    backlog_free(&start.ends);
    sorter_free(&start.sorted_ends);
    TRY(status);

    for (bool converged = false; !converged;)
        TRY(iterate(paper, &converged));

    progress_begin(work->progress, "labelling",
                   2 * (paper->array.spool.count + paper->finished.spool.count));
    TRY(backlog_drain(&paper->array, work, retire_all, paper));
    return labels_collect(paper->labels, work, &paper->finished.sample, push_finished, paper);
}

skerry_status paper_run(Workspace *work, Intake *intake, PaperVariant variant, Journal *journal,
                        Labels *labels)
{
    Paper paper = {.work = work, .variant = variant, .journal = journal, .labels = labels};
    skerry_status status = solve(&paper, intake);
    backlog_free(&paper.array);
    backlog_free(&paper.finished);
    return status;
}
