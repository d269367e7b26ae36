/* Reading a solved job. */
#include "job/job.h"

typedef skerry_status (*NextBlock)(skerry_job *job, Block *block);

static skerry_status next_rows(skerry_job *job, Block *rows)
{
    if (job->rows_state == ROWS_REWOUND || job->rows_state == ROWS_SPOOLED)
        return spool_read(&job->held_rows, rows);
    TRY(labels_next_rows(&job->labels, rows));
    if (job->rows_state == ROWS_UNREAD)
        job->rows_state = ROWS_PASSING;
    if (job->rows_state == ROWS_HELD && !labels_in_forest(&job->labels))
        return spool_write(&job->held_rows, rows->records, rows->count);
    return SKERRY_OK;
}

static skerry_status next_components(skerry_job *job, Block *components)
{
    if (job->rows_state == ROWS_SPOOLED)
        return spool_read(&job->held_components, components);
    return labels_next_components(&job->labels, components);
}

static skerry_status read_columns(skerry_job *job, NextBlock next, Block *unread, uint64_t *keys,
                                  uint64_t *values, size_t capacity, size_t *count)
{
    TRY(comm_poll(&job->comm));
    while (*count < capacity) {
        if (unread->count == 0)
            TRY(next(job, unread));
        if (unread->count == 0)
            break;
        const Pair *pairs = unread->records;
        size_t at = *count;
        size_t taken = min_u64(capacity - at, unread->count);
        for (size_t i = 0; i < taken; i++) {
            keys[at + i] = pairs[i].key;
            values[at + i] = pairs[i].value;
        }
        *unread = (Block){pairs + taken, unread->count - taken};
        *count += taken;
    }
    return SKERRY_OK;
}

skerry_status skerry_read_labels(skerry_job *job, uint64_t *vertices, uint64_t *labels,
                                 size_t capacity, size_t *count)
{
    *count = 0;
    TRY(job_expect(job, true, __func__));
    return read_columns(job, next_rows, &job->unread_rows, vertices, labels, capacity, count);
}

skerry_status skerry_read_components(skerry_job *job, uint64_t *labels, uint64_t *sizes,
                                     size_t capacity, size_t *count)
{
    *count = 0;
    TRY(job_expect(job, true, __func__));
    return read_columns(job, next_components, &job->unread_components, labels, sizes, capacity,
                        count);
}

/* A forest can be read again as it is; sorted rows are gone once read, so they are spooled. */
skerry_status skerry_hold_labels(skerry_job *job)
{
    TRY(job_expect(job, true, __func__));
    if (job->rows_state != ROWS_UNREAD)
        return fault_set(&job->fault, SKERRY_ERROR_ARGUMENT,
                         "skerry_hold_labels must come once, before skerry_read_labels");
    job->held_rows = spool_make(&job->store, 1);
    job->rows_state = ROWS_HELD;
    return SKERRY_OK;
}

skerry_status skerry_rewind_labels(skerry_job *job)
{
    TRY(job_expect(job, true, __func__));
    if (job->rows_state != ROWS_HELD)
        return fault_set(&job->fault, SKERRY_ERROR_ARGUMENT,
                         "skerry_rewind_labels must come once, after skerry_hold_labels");
    if (labels_in_forest(&job->labels)) {
        labels_rewind_forest(&job->labels);
        job->unread_rows = (Block){0};
        job->rows_state = ROWS_PASSING;
        return SKERRY_OK;
    }
    do
        TRY(next_rows(job, &job->unread_rows));
    while (job->unread_rows.count > 0);
    job->rows_state = ROWS_REWOUND;
    return SKERRY_OK;
}

const skerry_summary *skerry_get_summary(const skerry_job *job)
{
    return &job->summary;
}

const skerry_iteration *skerry_get_iteration(const skerry_job *job, uint64_t index)
{
    return index < job->journal.count ? &job->journal.entries[index] : NULL;
}
