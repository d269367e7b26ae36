/* Connects a builder to the job's ingest or edge store, and owns the job's checkpoint section. */
#include "lib/job/graph.h"

#include <assert.h>

#include "lib/job/job.h"

static skerry_status add_edges(void *ingest, const Pair *edges, size_t count)
{
    return ingest_add(ingest, &edges->key, count);
}

static skerry_status add_vertices(void *ingest, const Pair *vertices, size_t count)
{
    return ingest_declare(ingest, vertices, count);
}

/* The figures that the route of a label array puts in the summary. */
static void serialise_route_report(Serialiser *serialiser, skerry_summary *summary)
{
    void *words[] = {&summary->shrinking_iterations, &summary->fit_ks,
                     &summary->fit_exponent,         &summary->fit_xmin,
                     &summary->fit_seconds,          &summary->fit_chose_bfs};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        serialiser_common(serialiser, words[i], sizeof(uint64_t));
}

static skerry_status serialise_job(Serialiser *serialiser, void *state)
{
    skerry_job *job = state;
    Workspace *work = &job->work;
    job->stage = (JobStage)serialiser_common_word(serialiser, job->stage);
    serialiser_common(serialiser, &job->summary.edges, sizeof job->summary.edges);
    serialiser_common(serialiser, &job->tuples, sizeof job->tuples);
    serialise_route_report(serialiser, &job->summary);
    serialiser_sum(serialiser, &job->comm.sent_bytes);
    if (job->stage <= JOB_NUMBERING)
        TRY(builder_serialise(serialiser, job->builder));
    TRY(dictionary_serialise(serialiser, &job->dictionary, work));
    TRY(ingest_serialise(serialiser, &job->ingest, work));
    TRY(labels_serialise(serialiser, &job->labels, work));
    return recorder_serialise(serialiser, &job->recorder, work);
}

/* Takes the job's state from the checkpoint, if there is one. The builder must be open. */
static skerry_status enter_section(skerry_job *job)
{
    job->section = (CheckpointSection){"job", serialise_job, .state = job};
    job->pass_section = (CheckpointSection){"pass", pass_serialise, .state = &job->pass};
    TRY(checkpoint_enter(&job->checkpoints, &job->section));
    return job->pass.work ? checkpoint_enter(&job->checkpoints, &job->pass_section) : SKERRY_OK;
}

static skerry_status open_builder(skerry_job *job, GraphRules rules, GraphSink sink)
{
    if (!job_takes_buckets(job, rules))
        return builder_open(job->builder, &job->work, rules, sink, &job->dictionary);
    GraphRules plain = {rules.joins_reads ? (Vertices){.kind = VERTICES_NUMBERS} : rules.vertices,
                        .renumber = rules.renumber};
    TRY(builder_open(job->builder, &job->work, plain, sink, &job->dictionary));
    return job_open_buckets(job, rules);
}

void job_show_vertices(skerry_job *job)
{
    job->shows_vertices = true;
}

skerry_status job_open_graph(skerry_job *job, GraphRules rules, bool stores_edges,
                             Builder **builder)
{
    TRY(job_expect(job, false, __func__));
    GraphSink sink = {add_edges, add_vertices, .state = &job->ingest};
    job->vertices = rules.vertices;
    job->kmer_settings = rules.kmer_settings;
    job->unseen_edges = rules.unseen_edges;
    job->stores_edges = stores_edges;
    job->has_spare_keys = rules.has_spare_keys;
    job->levels = rules.levels;
    job->dictionary = dictionary_make(&job->store);
    if (stores_edges) {
        TRY(edge_store_open(&job->edge_store, &job->work));
        sink = edge_store_sink(&job->edge_store);
    }
    TRY_ALLOC(&job->budget, job->builder, 1);
    *builder = job->builder;
    if (rules.keeps) {
        assert(stores_edges);
        job->builder->weights = &job->edge_store.weights;
        TRY(weights_open(job->builder->weights, &job->work, rules.keeps));
    }
    TRY(open_builder(job, rules, sink));
    TRY(job_divide_for_reading(job));
    return enter_section(job);
}

static skerry_status take_edge_store(skerry_job *job)
{
    skerry_summary *summary = &job->summary;
    EdgeStore *store = &job->edge_store;
    job->stage = JOB_CONNECTING; /* a stored graph goes no further */
    job_free_builder(job);
    summary->edges = store->edges.count;
    TRY(comm_reduce(&job->comm, &summary->edges, 1, MPI_SUM));
    assert(!store->weights.keeps || (store->weights.edges.count == store->edges.count &&
                                     store->weights.vertices.count == store->vertices.count));
    if (job->levels)
        return SKERRY_OK;
    if (!job_dictionary(job))
        return edge_store_count_vertices(store, &job->work, &summary->vertices);
    summary->vertices = job->dictionary.starts[job->comm.size];
    return SKERRY_OK;
}

/* A rank that inherited several shards in the midst of this would hand on their edges out of order,
 * and so part them from their weights. */
skerry_status job_finish_builder(skerry_job *job)
{
    if (!job->builder->weights)
        return builder_finish(job->builder);
    Suspension suspension = checkpoint_suspend(&job->checkpoints);
    skerry_status status = builder_finish(job->builder);
    checkpoint_end_suspension(suspension);
    return status;
}

static skerry_status close_graph(skerry_job *job)
{
    TRY(job_expect(job, false, "job_close_graph"));
    if (job->stage > JOB_NUMBERING && job->stores_edges) {
        TRY(job_divide_for_naming(job));
        return take_edge_store(job);
    }
    if (job->stage > JOB_NUMBERING)
        return SKERRY_OK;
    assert(job->builder);
    job->stage = JOB_NUMBERING;
    if (job->builder->keyed && !job->debruijn.work)
        recorder_enter(&job->recorder, &job->work, SPENT_NUMBERING);
    if (job->builder->keyed || job->stores_edges || job->debruijn.work)
        TRY(job_divide_for_naming(job));
    TRY(job->debruijn.work ? job_empty_buckets(job) : job_finish_builder(job));
    return job->stores_edges ? take_edge_store(job) : SKERRY_OK;
}

skerry_status job_close_graph(skerry_job *job)
{
    close_graph(job);
    job_free_builder(job);
    job->graph_closed = true;
    progress_begin(&job->progress, NULL, 0);
    return skerry_agree(job);
}

Vertices job_vertices(const skerry_job *job)
{
    return job->vertices;
}

KmerSettings job_kmer_settings(const skerry_job *job)
{
    return job->kmer_settings;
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

skerry_status job_recount_graph(skerry_job *job)
{
    job->edge_store.known_vertices = 0;
    return take_edge_store(job);
}

bool job_can_lend(const skerry_job *job, size_t bytes)
{
    return job_has_room_to_lend(job, bytes);
}
