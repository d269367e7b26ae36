#include "lib/debruijn/ties.h"

typedef struct {
    SortCursor records;
    uint64_t is_waiting; /* for the other side of the latest */
    Pair latest;
} TieCursor;

typedef struct {
    Ties *ties;
    Builder *builder;
} Joining;

static skerry_status open_evenly(Ties *ties, Workspace *work, uint64_t expected, uint64_t *starts,
                                 Sample *estimate)
{
    uint64_t ranks = (uint64_t)work->comm->size;
    uint64_t random = (uint64_t)work->comm->rank << 32;
    for (size_t rank = 0; rank < ranks; rank++)
        starts[rank] = UINT64_MAX / ranks * rank;
    TRY(sample_open(estimate, work->budget, work->sample_pairs));
    for (size_t i = 0; i < min_u64(expected, work->sample_pairs); i++)
        sample_offer_copies(estimate, (Pair){hash_next(&random), 0},
                            divide_up(expected, work->sample_pairs));
    return sorter_open(&ties->sorter, work, (SortOptions){.width = 1, .key_starts = starts},
                       estimate);
}

skerry_status ties_open(Ties *ties, Workspace *work, uint64_t expected)
{
    uint64_t *starts = NULL;
    Sample estimate = {0};
    TRY_ALLOC(work->budget, starts, (size_t)work->comm->size);
    skerry_status status = open_evenly(ties, work, expected, starts, &estimate);
    sample_free(&estimate);
    budget_free(work->budget, starts);
    return status;
}

static skerry_status join_block(void *state, const Pair *records, size_t count)
{
    const Joining *joining = state;
    TieCursor *cursor = resume_state(&joining->ties->cursors);
    for (size_t i = 0; i < count; i++) {
        assert(!cursor->is_waiting || records[i].key == cursor->latest.key);
        if (cursor->is_waiting)
            TRY(chain_edge(&joining->builder->chain, cursor->latest.value, records[i].value));
        cursor->is_waiting = !cursor->is_waiting;
        cursor->latest = records[i];
    }
    return builder_flush(joining->builder);
}

skerry_status ties_join(Ties *ties, Builder *builder)
{
    Workspace *work = builder->work;
    TieCursor cursor = {.records = sort_cursor_of(&ties->sorter)};
    progress_begin(work->progress, "linking", ties->sorter.count + 1);
    TRY(resume_cursors_begin(&ties->cursors, work, &cursor, sizeof cursor, 1));
    SortScan scan = {&ties->cursors, &ties->sorter, join_block, .state = &(Joining){ties, builder}};
    TRY(workspace_run(work, sort_scan, &scan));
    ties_free(ties);
    return SKERRY_OK;
}

skerry_status ties_serialise(Serialiser *serialiser, Ties *ties, Workspace *work)
{
    TRY(sorter_serialise(serialiser, &ties->sorter, work));
    return resume_cursors_serialise(serialiser, &ties->cursors, work);
}

void ties_free(Ties *ties)
{
    resume_cursors_free(&ties->cursors);
    sorter_free(&ties->sorter);
}
