/* Joins a builder to the job's intake or stock. */
#include "lib/job/job.h"

static skerry_status add_edges(void *intake, const Pair *edges, size_t count)
{
    return intake_add(intake, &edges->key, count);
}

static skerry_status add_vertices(void *intake, const Pair *vertices, size_t count)
{
    return intake_declare(intake, vertices, count);
}

skerry_status job_open_graph(skerry_job *job, GraphRules rules, bool keep, Builder **builder)
{
    TRY(job_expect(job, false, __func__));
    GraphSink sink = {add_edges, add_vertices, &job->intake};
    job->vertices = rules.vertices;
    job->lineage = rules.lineage;
    job->unseen_edges = rules.unseen_edges;
    job->keeps_graph = keep;
    job->dictionary = dictionary_make(&job->store);
    if (keep) {
        TRY(stock_open(&job->stock, &job->work));
        sink = stock_sink(&job->stock);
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

static skerry_status take_stock(skerry_job *job)
{
    skerry_summary *summary = &job->summary;
    summary->edges = job->stock.edges.count;
    TRY(comm_reduce(&job->comm, &summary->edges, 1, MPI_SUM));
    if (!job_dictionary(job))
        return stock_count_vertices(&job->stock, &job->work, &summary->vertices);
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
        journal_enter(&job->journal, &job->work, SPENT_NUMBERING);
    if (job->builder->keyed || job->keeps_graph)
        TRY(job_divide_for_naming(job));
    TRY(builder_finish(job->builder));
    return job->keeps_graph ? take_stock(job) : SKERRY_OK;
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

Stock *job_stock(skerry_job *job)
{
    return &job->stock;
}

void job_free_graph(skerry_job *job)
{
    free_builder(job);
    dictionary_free(&job->dictionary);
    stock_free(&job->stock);
}
