#include "sort/join.h"

enum { BATCH_PAIRS = 512 };

typedef struct {
    Join join;
    const Sorter *requests;
    Sorter *table;
    Block rows;    /* of the table, not yet passed */
    Pair outsider; /* a row that lives on another rank */
    bool table_ended;
    Group invented; /* the latest missing key, with its value */
} Merge;

static Block outside_row(Merge *merge, Group group)
{
    merge->outsider = (Pair){group.key, group.least};
    return (Block){&merge->outsider, group.count > 0};
}

/* The table's rows on this rank are framed by the nearest one below and the nearest above. */
static skerry_status refill(Merge *merge)
{
    if (merge->rows.count > 0 || merge->table_ended)
        return SKERRY_OK;
    TRY(reader_next(&merge->table->reader, &merge->rows));
    merge->table_ended = merge->rows.count == 0;
    if (merge->table_ended)
        merge->rows = outside_row(merge, merge->table->boundary.after);
    return SKERRY_OK;
}

static uint64_t invent(Merge *merge, uint64_t key)
{
    if (!group_has(merge->invented, key)) {
        bool first = !group_has(merge->requests->boundary.before, key);
        merge->invented = group_of(key, merge->join.missing(merge->join.state, key, first));
    }
    return merge->invented.least;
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
            answers[i].value = invent(merge, key);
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
    Pair answers[BATCH_PAIRS];
    while (count > 0) {
        TRY(refill(merge));
        size_t batch = min_u64(count, BATCH_PAIRS);
        if (merge->rows.count > 0)
            batch = answer(merge, requests, batch, answers);
        else
            for (size_t i = 0; i < batch; i++)
                answers[i] = (Pair){requests[i].value, invent(merge, requests[i].key)};
        TRY(merge->join.emit(merge->join.state, answers, batch));
        requests += batch;
        count -= batch;
    }
    return SKERRY_OK;
}

skerry_status join_lookup(Sorter *requests, Sorter *table, Join join)
{
    Merge merge = {.join = join, .requests = requests, .table = table};
    merge.rows = outside_row(&merge, table->boundary.before);
    TRY(sorter_read(requests, 2));
    TRY(sorter_read(table, 2));
    TRY(reader_drain(&requests->reader, answer_block, &merge));
    reader_close(&requests->reader);
    reader_close(&table->reader);
    return SKERRY_OK;
}
