/* Drops the keys that bounds have left without a vertex.
 *
 * A graph of names is solved on the ids that it was stored with, whatever edges the bounds leave.
 * But a result's ids are the positions among its own vertices. The order is the same, so only the
 * rows need new numbers, and not the edges.
 *
 * Cost: a scan of the keys, and up to three sorts of a pair a vertex.
 */
#include <assert.h>

#include "lib/job/graph.h"
#include "lib/job/job.h"
#include "lib/sort/batch.h"

/* Keeps an old label apart from the new ids, as it stands for its component. */
#define OLD_LABEL (UINT64_C(1) << 63)

typedef struct {
    skerry_job *job;
    SampledStream rows, members; /* (old id, old label), and (old label, new id) */
    Sorter sorted;               /* the rows, on the ranks that have their keys */
    EntryWalk keys;
    uint64_t old_id, new_id; /* of the next key, and of the next row */
    Batch batch;
} Renumbering;

static skerry_status take_rows(void *state, const Pair *rows, size_t count)
{
    Renumbering *renumbering = state;
    for (size_t i = 0; i < count; i++) {
        const Entry *entry = NULL;
        assert(rows[i].key >= renumbering->old_id);
        for (; renumbering->old_id <= rows[i].key; renumbering->old_id++)
            TRY(entry_walk_next(&renumbering->keys, &entry));
        TRY(dictionary_add(&renumbering->job->dictionary, entry));
        TRY(batch_add(&renumbering->batch, rows[i].value | OLD_LABEL, renumbering->new_id++));
    }
    return progress_advance(&renumbering->job->progress, count);
}

static skerry_status take_all_rows(void *state)
{
    Renumbering *renumbering = state;
    renumbering->batch = (Batch){into_sampled_stream, .state = &renumbering->members};
    TRY(sorter_drain(&renumbering->sorted, take_rows, renumbering));
    return batch_flush(&renumbering->batch);
}

static skerry_status push_members(void *state)
{
    Renumbering *renumbering = state;
    skerry_job *job = renumbering->job;
    return sampled_stream_drain(&renumbering->members, &job->work, labels_push, &job->labels);
}

static skerry_status renumber(Renumbering *renumbering, Dictionary *keys)
{
    skerry_job *job = renumbering->job;
    Workspace *work = &job->work;
    TRY(sampled_stream_open(&renumbering->rows, work, 1));
    TRY(job_scan_rows(job, into_sampled_stream, &renumbering->rows));
    job_drop_labels(job);
    job->tuples = job->summary.vertices;
    TRY(job_divide_for_sorting(job));
    TRY(sampled_stream_sort(&renumbering->rows, work,
                            (SortOptions){.width = 1, .key_starts = keys->starts},
                            &renumbering->sorted));

    renumbering->old_id = keys->starts[job->comm.rank];
    renumbering->new_id = renumbering->sorted.below;
    TRY(entry_walk_open(&renumbering->keys, &keys->entries, keys->longest_key));
    TRY(sampled_stream_open(&renumbering->members, work, 1));
    TRY(workspace_run(work, take_all_rows, renumbering));
    sorter_free(&renumbering->sorted);
    TRY(dictionary_seal(&job->dictionary, work));

    TRY(labels_collect(&job->labels, work, &renumbering->members.sample, push_members,
                       renumbering));
    return labels_finish(&job->labels, work);
}

skerry_status job_drop_spare_keys(skerry_job *job, Dictionary *keys)
{
    Renumbering renumbering = {.job = job};
    checkpoint_disable(&job->checkpoints);
    progress_begin(&job->progress, "renumbering", 5 * job->summary.rank_vertices + 1);
    job->dictionary = dictionary_make(&job->store);
    job->has_spare_keys = false;
    skerry_status status = renumber(&renumbering, keys);
    entry_walk_close(&renumbering.keys);
    sorter_free(&renumbering.sorted);
    sampled_stream_free(&renumbering.members);
    sampled_stream_free(&renumbering.rows);
    job_forget_rows(job);
    job->summary.rank_vertices = job->labels.vertex_count;
    job->summary.rank_components = job->labels.component_count;
    return status;
}
