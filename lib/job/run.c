/* The route from edges to labels. */
#include "lib/job/job.h"

#include "lib/job/batch.h"
#include "lib/migrate/migrate.h"
#include "lib/observe/observer.h"
#include "lib/sv/paper.h"
#include "lib/sv/sv.h"

skerry_status skerry_add_edges(skerry_job *job, const uint64_t *ids, size_t count)
{
    TRY(job_expect(job, false, __func__));
    TRY(comm_poll(&job->comm));
    return ingest_add(&job->ingest, ids, count);
}

skerry_status job_add_stream(skerry_job *job, SpillStream *edges)
{
    for (;;) {
        Block block;
        TRY(spill_read(edges, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(ingest_add(&job->ingest, &block.records->key, block.count));
        TRY(progress_advance(&job->progress, block.count));
    }
}

/* A job that resumes stays with SV if it had come to that. Names, and the k-mers of partitions, are
 * looked up from rows that are sorted across the ranks, so those are not deferred. */
static skerry_status run_default(skerry_job *job)
{
    Pass *pass = &job->pass;
    PassPlan plan;
    TRY(job_plan_pass(job, &plan));
    const Checkpoints *checkpoints = &job->checkpoints;
    bool wants_sv = observer_watches(&job->recorder) ||
                    (checkpoint_has(checkpoints, "sv") && !migrate_is_needed(checkpoints));
    TRY(pass_descend(pass, plan, &job->recorder, wants_sv));
    if (pass->stage == PASS_ABANDONED) {
        TRY(job_divide_for_sorting(job));
        return sv_run(&job->work, &job->ingest, (SvEnding){.finishes_in_memory = true},
                      &job->recorder, &job->labels);
    }
    recorder_enter(&job->recorder, &job->work, SPENT_LABELLING);
    ingest_free(&job->ingest);
    bool needs_rows = job->dictionary.starts || job->debruijn.contracts;
    if (job->defers_rows && !needs_rows && !labels_are_collecting(&job->labels))
        return SKERRY_OK;
    TRY(pass_collect(pass, &job->labels));
    /* Pages that a sort of pairs caches would never return to the sorts of keys. */
    return job->dictionary.starts ? job_divide_for_naming(job) : job_divide_for_sorting(job);
}

static skerry_status run_engine(skerry_job *job)
{
    skerry_algorithm algorithm = job->options.algorithm;
    if (algorithm_uses_array(algorithm))
        return array_route_run(job);
    if (algorithm == SKERRY_ALGORITHM_AUTO)
        return run_default(job);
    if (!algorithm_is_paper(algorithm))
        return sv_run(&job->work, &job->ingest, (SvEnding){.finishes_in_memory = false},
                      &job->recorder, &job->labels);
    PaperVariant variant = {.exclude = algorithm != SKERRY_ALGORITHM_SV_NAIVE,
                            .balance = algorithm == SKERRY_ALGORITHM_SV_BALANCED};
    return paper_run(&job->work, &job->ingest, variant, &job->recorder, &job->labels);
}

static skerry_status end_input(skerry_job *job, bool *solved)
{
    recorder_enter(&job->recorder, &job->work, SPENT_CONNECTING);
    job->summary.edges = job->ingest.edge_count;
    TRY(comm_reduce(&job->comm, &job->summary.edges, 1, MPI_SUM));
    job->summary.edges += job->unseen_edges;
    progress_begin(&job->progress, "connecting", contraction_vertices(&job->ingest.contraction));
    TRY(ingest_finish(&job->ingest, &job->work, job_reading_plan(job).input_cache_bytes, solved));
    job->tuples = ingest_tuples(&job->ingest);
    TRY(comm_reduce(&job->comm, &job->tuples, 1, MPI_SUM));
    *solved |= job->tuples == 0;
    job->stage = JOB_CONNECTING;
    return SKERRY_OK;
}

/* The ingest starts afresh, with the memory that the pages made so far leave it. */
static skerry_status ingest_again(skerry_job *job, SpillStream *edges)
{
    ingest_free(&job->ingest);
    TRY(ingest_open(&job->ingest, &job->work, job_reading_plan(job).union_find_bytes));
    TRY(job_divide_for_naming(job));
    return job_add_stream(job, edges);
}

/* Takes the state of a retired engine for the input. The count of edges stays the graph's own. */
static skerry_status migrate_job(skerry_job *job, bool *solved)
{
    const uint64_t edge_count = job->summary.edges;
    Suspension suspension = checkpoint_suspend(&job->checkpoints);
    SpillStream edges = spill_make(&job->store, 1);
    skerry_status status =
        migrate_to_edges(&job->work, &job->ingest, &job->labels, &job->recorder, &edges);
    if (status == SKERRY_OK)
        status = ingest_again(job, &edges);
    if (status == SKERRY_OK)
        status = end_input(job, solved);
    spill_clear(&edges);
    checkpoint_end_suspension(suspension);
    job->summary.edges = edge_count;
    return status;
}

/* If the union-find holds the answer, a checkpoint of it would take as long as the output. */
static skerry_status find_labels(skerry_job *job)
{
    bool solved = false;
    bool migrates = migrate_is_needed(&job->checkpoints);
    if (migrates || job->stage < JOB_CONNECTING)
        TRY(migrates ? migrate_job(job, &solved) : end_input(job, &solved));
    if (solved) {
        if (!job->debruijn.contracts)
            checkpoint_disable(&job->checkpoints);
        return labels_from_contraction(&job->labels, &job->work, &job->ingest.contraction);
    }

    TRY(job_divide_for_sorting(job));
    if (job->stage == JOB_CONNECTING)
        TRY(run_engine(job));
    else
        progress_begin(&job->progress, "labelling", job->labels.rows.count + 1);
    if (job_rows_come_in_steps(job))
        return SKERRY_OK;
    job->stage = JOB_LABELLING;
    recorder_enter(&job->recorder, &job->work, SPENT_LABELLING);
    ingest_free(&job->ingest);
    return labels_finish(&job->labels, &job->work);
}

static skerry_status solve(skerry_job *job)
{
    skerry_summary *summary = &job->summary;
    TRY(job_expect(job, false, "skerry_run"));
    job->ran = true;
    if (job->debruijn.labels.stage == PARTITIONS_UNSOLVED)
        TRY(find_labels(job));
    if (job->debruijn.contracts)
        TRY(job_label_kmers(job));
    progress_begin(&job->progress, NULL, 0);

    const Pass *pass = &job->pass; /* it counts only what the labels do not have */
    summary->vertices = summary->rank_vertices = job->labels.vertex_count + pass->vertex_count;
    summary->components = summary->rank_components =
        job->labels.component_count + pass->component_count;
    summary->largest = max_u64(job->labels.largest, pass->largest);
    job->stretch_count = pass->log_count;
    TRY(comm_reduce(&job->comm, &job->stretch_count, 1, MPI_SUM));
    summary->iterations = job->recorder.count;
    TRY(comm_reduce(&job->comm, &summary->vertices, 1, MPI_SUM));
    TRY(comm_reduce(&job->comm, &summary->components, 1, MPI_SUM));
    TRY(comm_reduce(&job->comm, &summary->largest, 1, MPI_MAX));
    return recorder_total(&job->recorder, &job->work);
}

skerry_status skerry_run(skerry_job *job)
{
    solve(job);
    return skerry_agree(job);
}
