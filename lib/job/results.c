/* Reading a solved job. */
#include "lib/job/batch.h"
#include "lib/job/job.h"

typedef skerry_status (*NextBlock)(skerry_job *job, Block *block);

/* A job that makes checkpoints may have to start its output over. */
static skerry_status start_rows(skerry_job *job, uint64_t place)
{
    job->rows_started = true;
    job->unread_rows = (Block){0};
    return labels_start_rows(&job->labels, place,
                             job->checkpoints.enabled || job->rows_state == ROWS_HELD);
}

static skerry_status start_components(skerry_job *job, uint64_t place)
{
    job->components_started = true;
    job->unread_components = (Block){0};
    return labels_start_components(&job->labels, place, job->checkpoints.enabled);
}

skerry_status job_seek_results(skerry_job *job, uint64_t row, uint64_t component)
{
    if (row > 0)
        TRY(start_rows(job, row));
    return component > 0 ? start_components(job, component) : SKERRY_OK;
}

static skerry_status next_rows(skerry_job *job, Block *rows)
{
    if (job->rows_state == ROWS_SPILLED)
        return spill_read(&job->held_rows, rows);
    if (!job->rows_started)
        TRY(start_rows(job, 0));
    if (job->rows_state == ROWS_UNREAD)
        job->rows_state = ROWS_PASSING;
    return labels_next_rows(&job->labels, rows);
}

static skerry_status next_components(skerry_job *job, Block *components)
{
    if (job->rows_state == ROWS_SPILLED)
        return spill_read(&job->held_components, components);
    if (!job->components_started)
        TRY(start_components(job, 0));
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

skerry_status skerry_hold_labels(skerry_job *job)
{
    TRY(job_expect(job, true, __func__));
    if (job->rows_state != ROWS_UNREAD)
        return error_set(&job->error, SKERRY_ERROR_ARGUMENT,
                         "skerry_hold_labels must come once, before skerry_read_labels");
    job->rows_state = ROWS_HELD;
    return SKERRY_OK;
}

skerry_status skerry_rewind_labels(skerry_job *job)
{
    TRY(job_expect(job, true, __func__));
    if (job->rows_state != ROWS_HELD)
        return error_set(&job->error, SKERRY_ERROR_ARGUMENT,
                         "skerry_rewind_labels must come once, after skerry_hold_labels");
    job->rows_state = ROWS_PASSING;
    return start_rows(job, 0);
}

const skerry_summary *skerry_get_summary(const skerry_job *job)
{
    return &job->summary;
}

const skerry_iteration *skerry_get_iteration(const skerry_job *job, uint64_t index)
{
    return index < job->recorder.count ? &job->recorder.entries[index] : NULL;
}

Recorder *job_recorder(skerry_job *job)
{
    return &job->recorder;
}

void job_note_vertices(skerry_job *job, uint64_t vertices)
{
    job->summary.vertices = vertices;
}

/* At first, every vertex is a partition. */
skerry_status job_gather_statistics(skerry_job *job, Statistics *statistics)
{
    TRY(recorder_gather(&job->recorder, &job->work, statistics));
    if (statistics->iterations == 0)
        return SKERRY_OK;
    uint64_t *const *figures = statistics->figures;
    size_t last = statistics->iterations - 1;
    if (job->summary.components > 0) {
        figures[FIGURE_FINISHED_VERTICES][last] = job->summary.vertices;
        figures[FIGURE_LARGEST_PARTITION][last] = job->summary.largest;
    } else if (figures[FIGURE_LIVE_PARTITIONS][0] != FIGURE_UNKNOWN) {
        job_note_vertices(job, figures[FIGURE_LIVE_PARTITIONS][0]);
    }
    return SKERRY_OK;
}
