#include "lib/sort/join.h"

#include <assert.h>

typedef struct {
    SortCursor requests, table;
    Group missing; /* the latest missing key, with its value */
} JoinCursor;

typedef struct {
    Join join;
    Sorter *requests, *table;
    JoinCursor *cursor;
    Block block;     /* of the table */
    Block rows;      /* of that, not yet passed */
    Pair remote_row; /* a row that lives on another rank */
    bool table_ended;
} Merge;

static Block remote_row(Merge *merge, Group group)
{
    merge->remote_row = (Pair){group.key, group.least};
    return (Block){&merge->remote_row, group.count > 0};
}

/* The table's rows on this rank are framed by the nearest one below and the nearest above. */
static skerry_status refill(Merge *merge)
{
    if (merge->rows.count > 0 || merge->table_ended)
        return SKERRY_OK;
    TRY(sort_cursor_next(&merge->cursor->table, merge->table, &merge->block));
    merge->rows = merge->block;
    merge->table_ended = merge->rows.count == 0;
    if (merge->table_ended)
        merge->rows = remote_row(merge, merge->cursor->table.boundary.after);
    return SKERRY_OK;
}

static uint64_t missing_value(Merge *merge, uint64_t key)
{
    if (!group_has(merge->cursor->missing, key)) {
        bool first = !group_has(merge->cursor->requests.boundary.before, key);
        merge->cursor->missing = group_of(key, merge->join.missing(merge->join.state, key, first));
    }
    return merge->cursor->missing.least;
}

/* Answers requests until they or the rows at hand run out, and returns how many. Each step moves
 * on in one of the two without a branch; only a missing key, which is rare, takes one. */
static size_t answer(Merge *merge, const Pair *requests, size_t count, Pair *answers)
{
    const Pair *row = merge->rows.records;
    const Pair *end = row + merge->rows.count;
    size_t i = 0;
    while (i < count && row < end) {
        uint64_t key = requests[i].key;
        answers[i] = (Pair){requests[i].value, row->value};
        if (__builtin_expect(row->key > key, 0))
            answers[i].value = missing_value(merge, key);
        bool behind = row->key < key;
        row += behind;
        i += !behind;
    }
    merge->rows = (Block){row, (size_t)(end - row)};
    return i;
}

static skerry_status answer_block(void *state, const Pair *requests, size_t count)
{
    Merge *merge = state;
    Pair answers[JOIN_BATCH_PAIRS];
    while (count > 0) {
        TRY(refill(merge));
        size_t batch = min_u64(count, JOIN_BATCH_PAIRS);
        if (merge->rows.count > 0)
            batch = answer(merge, requests, batch, answers);
        else
            for (size_t i = 0; i < batch; i++)
                answers[i] = (Pair){requests[i].value, missing_value(merge, requests[i].key)};
        TRY(merge->join.emit(merge->join.state, answers, batch));
        requests += batch;
        count -= batch;
    }
    return SKERRY_OK;
}

static skerry_status walk_cursor(void *state, ResumeCursor *cursor)
{
    Merge *merge = state;
    merge->cursor = (JoinCursor *)cursor->state;
    merge->block = (Block){0};
    merge->rows = remote_row(merge, merge->cursor->table.boundary.before);
    merge->table_ended = false;
    return sort_cursor_scan(&merge->cursor->requests, merge->requests, answer_block, merge);
}

skerry_status join_begin(ResumeCursors *cursors, const Sorter *requests, const Sorter *table)
{
    JoinCursor cursor = {sort_cursor_of(requests), sort_cursor_of(table), {0}};
    return resume_cursors_begin(cursors, requests->work, &cursor, sizeof cursor, 1);
}

skerry_status join_resumable(ResumeCursors *cursors, Sorter *requests, Sorter *table, Join join)
{
    assert(requests->options.width == 1 && table->options.width == 1);
    TRY(sorter_read_beside(requests, table));
    requests->reader.retains = join.retains_requests;
    TRY(sorter_read_beside(table, requests));
    TRY(resume_cursors_walk(cursors, walk_cursor,
                            &(Merge){.join = join, .requests = requests, .table = table}));
    sorter_end_reading(requests);
    sorter_end_reading(table);
    return SKERRY_OK;
}

skerry_status join_lookup(Sorter *requests, Sorter *table, Join join)
{
    ResumeCursors cursors = {0};
    skerry_status status = join_begin(&cursors, requests, table);
    if (status == SKERRY_OK)
        status = join_resumable(&cursors, requests, table, join);
    resume_cursors_free(&cursors);
    return status;
}
