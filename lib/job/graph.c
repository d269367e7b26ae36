/* Joins a builder to the job's intake or stock. */
#include "lib/job/job.h"

static skerry_status add_edges(void *ingest, const Pair *edges, size_t count)
{
    return ingest_add(ingest, &edges->key, count);
}

static skerry_status add_vertices(void *ingest, const Pair *vertices, size_t count)
{
    return ingest_declare(ingest, vertices, count);
}

skerry_status job_open_graph(skerry_job *job, GraphRules rules, bool keep, Builder **builder)
{
    TRY(job_expect(job, false, __func__));
    GraphSink sink = {add_edges, add_vertices, &job->ingest};
    job->vertices = rules.vertices;
    job->lineage = rules.lineage;
    job->unseen_edges = rules.unseen_edges;
    job->keeps_graph = keep;
    job->dictionary = dictionary_make(&job->store);
    if (keep) {
        TRY(edge_store_open(&job->edge_store, &job->work));
        sink = edge_store_sink(&job->edge_store);
    }
    TRY_ALLOC(&job->budget, job->builder, 1);
    *builder = job->builder;
    TRY(builder_open(job->builder, &job->work, rules, sink, &job->dictionary));
    TRY(job_divide_for_reading(job));
    return job_enter(job);
}

static void free_builder(skerry_job *job)
{
    if (job->builder)
        builder_free(job->builder);
    budget_free(&job->budget, job->builder);
    job->builder = NULL;
}

static skerry_status take_edge_store(skerry_job *job)
{
    skerry_summary *summary = &job->summary;
    summary->edges = job->edge_store.edges.count;
    TRY(comm_reduce(&job->comm, &summary->edges, 1, MPI_SUM));
    if (!job_dictionary(job))
        return edge_store_count_vertices(&job->edge_store, &job->work, &summary->vertices);
    summary->vertices = job->dictionary.starts[job->comm.size];
    return SKERRY_OK;
}

static skerry_status close_graph(skerry_job *job)
{
    TRY(job_expect(job, false, "job_close_graph"));
    if (job->stage > JOB_NUMBERING)
        return SKERRY_OK;
    job->stage = JOB_NUMBERING;
    if (job->builder->keyed)
        recorder_enter(&job->recorder, &job->work, SPENT_NUMBERING);
    if (job->builder->keyed || job->keeps_graph)
        TRY(job_divide_for_naming(job));
    TRY(builder_finish(job->builder));
    return job->keeps_graph ? take_edge_store(job) : SKERRY_OK;
}

skerry_status job_close_graph(skerry_job *job)
{
    close_graph(job);
    free_builder(job);
    job->graph_closed = true;
    progress_begin(&job->progress, NULL, 0);
    return skerry_agree(job);
}

Vertices job_vertices(const skerry_job *job)
{
    return job->vertices;
}

Lineage job_lineage(const skerry_job *job)
{
    return job->lineage;
}

Workspace *job_workspace(skerry_job *job)
{
    return &job->work;
}

Dictionary *job_dictionary(skerry_job *job)
{
    return job->dictionary.starts ? &job->dictionary : NULL;
}

EdgeStore *job_edge_store(skerry_job *job)
{
    return &job->edge_store;
}

void job_free_graph(skerry_job *job)
{
    free_builder(job);
    dictionary_free(&job->dictionary);
    edge_store_free(&job->edge_store);
}
