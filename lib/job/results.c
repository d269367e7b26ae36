/* Reads a solved job: its rows, components and statistics, and the keys of its labels. */
#include <assert.h>

#include "lib/job/batch.h"
#include "lib/job/graph.h"
#include "lib/job/job.h"

/* A job that makes checkpoints may have to start its output over. */
static skerry_status start_table(skerry_job *job, LabelTable table, uint64_t place)
{
    bool is_held = table == LABELS_ROWS && job->rows_state == ROWS_HELD;
    job->tables[table].is_started = true;
    job->tables[table].unread = (Block){0};
    return labels_start(&job->labels, table, place, job->checkpoints.enabled || is_held);
}

skerry_status job_seek_results(skerry_job *job, uint64_t row, uint64_t component)
{
    if (row > 0)
        TRY(start_table(job, LABELS_ROWS, row));
    return component > 0 ? start_table(job, LABELS_COMPONENTS, component) : SKERRY_OK;
}

static skerry_status refill(skerry_job *job, LabelTable table)
{
    if (job->rows_state == ROWS_SPILLED)
        return spill_read(&job->tables[table].spilled, &job->tables[table].unread);
    if (!job->tables[table].is_started)
        TRY(start_table(job, table, 0));
    if (table == LABELS_ROWS && job->rows_state == ROWS_UNREAD)
        job->rows_state = ROWS_PASSING;
    return labels_next(&job->labels, table, &job->tables[table].unread);
}

static skerry_status read_columns(skerry_job *job, LabelTable table, uint64_t *keys,
                                  uint64_t *values, size_t capacity, size_t *count)
{
    *count = 0;
    TRY(job_expect(job, true,
                   table == LABELS_ROWS ? "skerry_read_labels" : "skerry_read_components"));
    assert(!job_rows_come_in_steps(job));
    TRY(comm_poll(&job->comm));
    for (Block taken = {.count = 1}; *count < capacity && taken.count > 0; *count += taken.count) {
        if (job->tables[table].unread.count == 0)
            TRY(refill(job, table));
        taken = block_take(&job->tables[table].unread, capacity - *count);
        for (size_t i = 0, at = *count; i < taken.count; i++) {
            keys[at + i] = taken.records[i].key;
            values[at + i] = taken.records[i].value;
        }
    }
    return SKERRY_OK;
}

skerry_status skerry_read_labels(skerry_job *job, uint64_t *vertices, uint64_t *labels,
                                 size_t capacity, size_t *count)
{
    return read_columns(job, LABELS_ROWS, vertices, labels, capacity, count);
}

skerry_status skerry_read_components(skerry_job *job, uint64_t *labels, uint64_t *sizes,
                                     size_t capacity, size_t *count)
{
    return read_columns(job, LABELS_COMPONENTS, labels, sizes, capacity, count);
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
    return start_table(job, LABELS_ROWS, 0);
}

/* The area has room for a bucket of twice the mean size, so it can spare a quarter. */
size_t job_lend_for_rows(skerry_job *job, size_t most)
{
    if (!job_rows_come_in_steps(job) && labels_are_in_memory(&job->labels))
        return min_u64(most, budget_left(&job->budget) / 4);
    size_t *area = job_rows_come_in_steps(job) ? &job->pass.plan.area_bytes : &job->work.area_bytes;
    size_t lent = min_u64(most, *area / 4) / MIB * MIB;
    *area -= lent;
    return lent;
}

void job_defer_rows(skerry_job *job)
{
    job->defers_rows = true;
}

bool job_rows_come_in_steps(const skerry_job *job)
{
    return job->pass.stage == PASS_ASCENDING;
}

uint64_t job_stretch_count(const skerry_job *job)
{
    return job->stretch_count;
}

skerry_status job_next_step(skerry_job *job, ResultStep *step)
{
    assert(job_rows_come_in_steps(job));
    Phase phase = job->recorder.phase;
    recorder_enter(&job->recorder, &job->work, SPENT_LABELLING);
    TRY(pass_ascend(&job->pass, step));
    recorder_enter(&job->recorder, &job->work, phase);
    return SKERRY_OK;
}

skerry_status job_rewind_steps(skerry_job *job)
{
    assert(job_rows_come_in_steps(job));
    pass_rewind(&job->pass);
    return job->error.status;
}

typedef struct {
    skerry_job *job;
    Consumer consume;
    void *state;
} RowScan;

static skerry_status scan_sorted_rows(void *state)
{
    const RowScan *scan = state;
    for (Block *rows = &scan->job->tables[LABELS_ROWS].unread;; *rows = (Block){0}) {
        TRY(refill(scan->job, LABELS_ROWS));
        if (rows->count == 0)
            return SKERRY_OK;
        TRY(scan->consume(scan->state, rows->records, rows->count));
        TRY(progress_poll(&scan->job->progress));
    }
}

skerry_status job_scan_rows(skerry_job *job, Consumer consume, void *state)
{
    if (!job_rows_come_in_steps(job))
        return workspace_run(&job->work, scan_sorted_rows, &(RowScan){job, consume, state});
    for (ResultStep step = {0}; !step.is_end;) {
        TRY(job_next_step(job, &step));
        pass_drop_read_logs(&job->pass);
        TRY(consume(state, step.rows.records, step.rows.count));
    }
    return SKERRY_OK;
}

void job_forget_rows(skerry_job *job)
{
    Names *names = &job->names;
    checkpoint_leave(&job->checkpoints, &names->section);
    entry_walk_close(&names->vertices);
    runs_free(&names->labels);
    sampled_stream_free(&names->requests);
    resume_cursors_free(&names->cursors);
    *names = (Names){0};
    for (LabelTable table = 0; table < LABELS_TABLES; table++)
        spill_clear(&job->tables[table].spilled);
    memset(job->tables, 0, sizeof job->tables);
    job->rows_state = ROWS_UNREAD;
}

const char *job_route(const skerry_job *job)
{
    skerry_algorithm algorithm = job->options.algorithm;
    if (job->pass.stage == PASS_ASCENDING || job->pass.stage == PASS_COLLECTED)
        return "sorting";
    if (algorithm == SKERRY_ALGORITHM_AUTO)
        return job->recorder.count > 0 ? "sv" : "one-pass";
    if (job->summary.vertices == 0)
        return "one-pass";
    bool in_array = algorithm_uses_array(algorithm) && algorithm != SKERRY_ALGORITHM_ADAPTIVE &&
                    job->summary.shrinking_iterations == 0;
    return in_array ? "array" : "sorting";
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
    statistics->memory_bytes = job->summary.memory_bytes;
    statistics->peak_rss_bytes = job->summary.peak_rss_bytes;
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

/* The rest of this file turns the ids of the rows back into keys. */

typedef struct {
    uint64_t at, end; /* among the rows of all ranks */
} RowsCursor;

static skerry_status request_labels(Names *names, Block rows)
{
    for (size_t i = 0; i < rows.count; i++)
        TRY(sampled_stream_add(&names->requests,
                               &(Pair){rows.records[i].value, rows.records[i].key}, 1));
    return SKERRY_OK;
}

/* The sorts that follow need the union-find's memory, so its rows are spilled. */
static skerry_status request_from_memory(skerry_job *job)
{
    Labels *labels = &job->labels;
    TRY(sampled_stream_open(&job->names.requests, &job->work, 1));
    for (LabelTable table = 0; table < LABELS_TABLES; table++) {
        job->tables[table].spilled = spill_make(&job->store, 1);
        TRY(labels_start(labels, table, 0, false));
        for (Block block = {.count = 1}; block.count > 0;) {
            TRY(labels_next(labels, table, &block));
            TRY(spill_write(&job->tables[table].spilled, block.records, block.count));
            if (table == LABELS_ROWS)
                TRY(request_labels(&job->names, block));
        }
    }
    labels_free(labels);
    job->rows_state = ROWS_SPILLED;
    job->names.stage = NAMES_LOOKING_UP;
    return SKERRY_OK;
}

static skerry_status request_cursor(void *state, ResumeCursor *walked)
{
    skerry_job *job = state;
    RowsCursor *cursor = (RowsCursor *)walked->state;
    TRY(labels_start(&job->labels, LABELS_ROWS, cursor->at - job->labels.rows.below, true));
    while (cursor->at < cursor->end) {
        Block rows;
        TRY(labels_next(&job->labels, LABELS_ROWS, &rows));
        TRY(request_labels(&job->names, rows));
        cursor->at += rows.count;
        TRY(checkpoint_safe_point(&job->checkpoints));
    }
    reader_close(&job->labels.rows.reader);
    return SKERRY_OK;
}

static skerry_status request_all(void *job)
{
    return resume_cursors_walk(&((skerry_job *)job)->names.cursors, request_cursor, job);
}

static skerry_status request_from_rows(skerry_job *job)
{
    Names *names = &job->names;
    const Sorter *rows = &job->labels.rows;
    if (!resume_cursors_begun(&names->cursors)) {
        RowsCursor cursor = {rows->below, rows->below + rows->count};
        TRY(sampled_stream_open(&names->requests, &job->work, 1));
        TRY(resume_cursors_begin(&names->cursors, &job->work, &cursor, sizeof cursor, 1));
    }
    TRY(workspace_run(&job->work, request_all, job));
    resume_cursors_free(&names->cursors);
    names->stage = NAMES_LOOKING_UP;
    return SKERRY_OK;
}

static skerry_status serialise_names(Serialiser *serialiser, void *state)
{
    skerry_job *job = state;
    Names *names = &job->names;
    names->stage = (NamesStage)serialiser_common_word(serialiser, names->stage);
    serialiser_sum(serialiser, &names->walked_pairs);
    TRY(resume_cursors_serialise(serialiser, &names->cursors, &job->work));
    TRY(sampled_stream_serialise(serialiser, &names->requests, &job->work, 1));
    return runs_serialise(serialiser, &names->labels, &job->work);
}

/* Names that were taken are gone, so a start from the first row looks them up again. */
static skerry_status start_over(skerry_job *job)
{
    Names *names = &job->names;
    uint64_t walked = names->walked_pairs;
    TRY(comm_reduce(&job->comm, &walked, 1, MPI_MAX));
    if (walked > 0) {
        runs_free(&names->labels);
        names->walked_pairs = 0;
        names->stage = NAMES_REQUESTING;
    }
    return SKERRY_OK;
}

static skerry_status drop_spare_keys(skerry_job *job)
{
    Dictionary all = job->dictionary;
    skerry_status status = job_drop_spare_keys(job, &all);
    dictionary_free(&all);
    return status;
}

static skerry_status name_rows(skerry_job *job, bool from_start)
{
    Names *names = &job->names;
    Dictionary *dictionary = &job->dictionary;
    TRY(job_expect(job, true, "job_name_rows"));
    assert(dictionary->starts);
    if (job->has_spare_keys && job->summary.vertices < dictionary->starts[job->comm.size])
        TRY(drop_spare_keys(job));
    if (job->summary.vertices != dictionary->starts[job->comm.size])
        return error_set(&job->error, SKERRY_ERROR_CORRUPT,
                         "the graph lists names that are none of its vertices");
    progress_begin(&job->progress, "naming", 4 * job->summary.rank_vertices + 1);
    if (labels_are_in_memory(&job->labels))
        TRY(request_from_memory(job));
    TRY(job_divide_for_naming(job));
    names->section = (CheckpointSection){"names", serialise_names, .state = job};
    TRY(checkpoint_enter(&job->checkpoints, &names->section));
    if (from_start)
        TRY(start_over(job));
    if (names->stage == NAMES_REQUESTING)
        TRY(request_from_rows(job));
    if (names->stage == NAMES_LOOKING_UP)
        TRY(dictionary_look_up(dictionary, &job->work, &names->requests, dictionary->starts,
                               &names->labels));
    names->stage = NAMES_FOUND;
    TRY(runs_seal(&names->labels));
    TRY(entry_walk_open(&names->vertices, &dictionary->entries, dictionary->longest_key));
    entry_walk_skip(&names->vertices, names->walked_pairs);
    return SKERRY_OK;
}

skerry_status job_name_rows(skerry_job *job, bool from_start, NamedRows *own)
{
    name_rows(job, from_start);
    progress_begin(&job->progress, NULL, 0);
    const Runs *labels = &job->names.labels;
    *own = (NamedRows){labels->count, job->dictionary.key_bytes + labels->key_bytes -
                                          labels->count * ANSWER_SLOT_BYTES};
    return skerry_agree(job);
}

skerry_status job_next_names(skerry_job *job, FoundKey *vertex, FoundKey *label)
{
    const Entry *own = NULL;
    const Entry *answer = NULL;
    TRY(entry_walk_next(&job->names.vertices, &own));
    TRY(runs_next(&job->names.labels, &answer));
    *vertex = *label = (FoundKey){0};
    if (own && answer) {
        job->names.walked_pairs += entry_pairs(own->length);
        *vertex = (FoundKey){own->key, own->length, STEP_START};
        *label = found_key(answer);
    }
    return SKERRY_OK;
}
