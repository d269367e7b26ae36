/* Takes a job's k-mers through the buckets of lib/debruijn, before its engine and after. */
#include <assert.h>

#include "lib/job/graph.h"
#include "lib/job/job.h"

/* A job that began without the buckets, as all of the first release did, ends without them. */
bool job_takes_buckets(const skerry_job *job, GraphRules rules)
{
    return rules.by_minimizer &&
           (!job->checkpoints.resumed || checkpoint_has(&job->checkpoints, DEBRUIJN_SECTION));
}

/* Partitions stand for k-mers only where nobody looks at the graph, or at an algorithm's work. */
skerry_status job_open_buckets(skerry_job *job, GraphRules rules)
{
    bool contracts = !job->stores_edges && !job->shows_vertices && !rules.joins_reads &&
                     job->options.algorithm == SKERRY_ALGORITHM_AUTO;
    TRY(debruijn_open(&job->debruijn, &job->work, rules, contracts));
    job->debruijn.weights = job->builder->weights;
    job->builder->diverted = debruijn_sink(&job->debruijn);
    if (job->debruijn.contracts && job->shows_vertices)
        return error_set(&job->error, SKERRY_ERROR_ARGUMENT,
                         "cannot resume with --keep or --stop-after: the job has contracted its "
                         "k-mers already; leave those out, or start afresh without --resume");
    return SKERRY_OK;
}

skerry_status job_number_reads(skerry_job *job, uint64_t vertex)
{
    assert(job->debruijn.rules.joins_reads);
    job->debruijn.spool.number = vertex;
    return chain_vertex(&job->builder->chain, vertex);
}

static skerry_status count_links(skerry_job *job)
{
    uint64_t unseen = job->debruijn.links - job->ingest.edge_count;
    TRY(comm_reduce(&job->comm, &unseen, 1, MPI_SUM));
    job->unseen_edges += unseen;
    return SKERRY_OK;
}

skerry_status job_empty_buckets(skerry_job *job)
{
    DeBruijn *graph = &job->debruijn;
    Builder *builder = job->builder;
    TRY(builder_end_input(builder));
    if (graph->stage <= DEBRUIJN_CUTTING)
        recorder_enter(&job->recorder, &job->work, SPENT_CUTTING);
    TRY(debruijn_cut(graph));
    if (graph->stage < DEBRUIJN_LINKED)
        recorder_enter(&job->recorder, &job->work, SPENT_COUNTING);
    TRY(debruijn_count(graph, builder));
    if (builder->keyed && graph->contracts)
        recorder_enter(&job->recorder, &job->work, SPENT_NUMBERING);
    TRY(debruijn_join(graph, builder));
    if (graph->contracts)
        return count_links(job);
    if (builder->keyed)
        recorder_enter(&job->recorder, &job->work, SPENT_NUMBERING);
    return job_finish_builder(job);
}

static skerry_status push_rows(void *state)
{
    skerry_job *job = state;
    TRY(labels_start(&job->labels, LABELS_ROWS, 0, false));
    for (;;) {
        Block rows;
        TRY(labels_next(&job->labels, LABELS_ROWS, &rows));
        if (rows.count == 0)
            return SKERRY_OK;
        TRY(sorter_push(&job->debruijn.labels.by_number, rows.records, rows.count));
    }
}

skerry_status job_label_kmers(skerry_job *job)
{
    PartitionLabels *partitions = &job->debruijn.labels;
    Labels *labels = &job->labels;
    recorder_enter(&job->recorder, &job->work, SPENT_LABELLING);
    job->stage = JOB_LABELLING;
    if (partitions->stage == PARTITIONS_UNSOLVED) {
        TRY(partition_labels_collect(partitions, push_rows, job));
        labels_free(labels);
        job->tuples = job->debruijn.log.sample.seen;
        TRY(comm_reduce(&job->comm, &job->tuples, 1, MPI_SUM));
    }
    ingest_free(&job->ingest);
    TRY(job_divide_for_sorting(job));
    TRY(partition_labels_spread(
        partitions, (LabelTarget){&labels->rows, &labels->unsorted_components, &labels->largest}));
    if (labels->stage < LABELS_LISTING)
        labels->stage = LABELS_LISTING;
    return labels_finish(labels, &job->work);
}
