/* Joins a builder to the job's intake or stock, and gives the labels their keys back. */
#include "job/job.h"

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
    job->keeps_graph = keep;
    job->dictionary = dictionary_make(&job->store);
    if (keep) {
        TRY(stock_open(&job->stock, &job->work));
        sink = stock_sink(&job->stock);
    }
    TRY_ALLOC(&job->budget, job->builder, 1);
    *builder = job->builder;
    TRY(builder_open(job->builder, &job->work, rules, sink, &job->dictionary));
    return job_divide_for_reading(job);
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

/* The sorts that follow need the memory of the labels, so those are spooled. */
static skerry_status hold_labels(skerry_job *job, Backlog *requests)
{
    job->held_rows = spool_make(&job->store, 1);
    job->held_components = spool_make(&job->store, 1);
    TRY(backlog_open(requests, &job->work, 1));
    Block block;
    do {
        TRY(labels_next_rows(&job->labels, &block));
        TRY(spool_write(&job->held_rows, block.records, block.count));
        for (size_t i = 0; i < block.count; i++)
            TRY(backlog_add(requests, &(Pair){block.records[i].value, block.records[i].key}, 1));
    } while (block.count > 0);
    do {
        TRY(labels_next_components(&job->labels, &block));
        TRY(spool_write(&job->held_components, block.records, block.count));
    } while (block.count > 0);
    labels_free(&job->labels);
    job->rows_state = ROWS_SPOOLED;
    return SKERRY_OK;
}

static skerry_status name_rows(skerry_job *job, Backlog *requests)
{
    Dictionary *dictionary = &job->dictionary;
    TRY(job_expect(job, true, "job_name_rows"));
    if (job->summary.vertices != dictionary->starts[job->comm.size])
        return fault_set(&job->fault, SKERRY_ERROR_CORRUPT,
                         "the graph lists names that are none of its vertices");
    progress_begin(&job->progress, "naming", 4 * job->summary.rank_vertices);
    TRY(hold_labels(job, requests));
    TRY(job_divide_for_naming(job));
    TRY(dictionary_look_up(dictionary, &job->work, requests, dictionary->starts, &job->label_keys));
    return entry_walk_open(&job->vertex_keys, &dictionary->entries, dictionary->longest_key);
}

skerry_status job_name_rows(skerry_job *job, NamedRows *own)
{
    Backlog requests = {0};
    name_rows(job, &requests);
    backlog_free(&requests);
    progress_begin(&job->progress, NULL, 0);
    const Runs *labels = &job->label_keys;
    *own = (NamedRows){labels->count, job->dictionary.key_bytes + labels->key_bytes -
                                          labels->count * ANSWER_SLOT_BYTES};
    return skerry_agree(job);
}

skerry_status job_next_names(skerry_job *job, SpeltKey *vertex, SpeltKey *label)
{
    const Entry *own = NULL;
    const Entry *answer = NULL;
    TRY(entry_walk_next(&job->vertex_keys, &own));
    TRY(runs_next(&job->label_keys, &answer));
    *vertex = *label = (SpeltKey){0};
    if (own && answer) {
        *vertex = (SpeltKey){own->key, own->length, STEP_START};
        *label = spelt_answer(answer);
    }
    return SKERRY_OK;
}

void job_free_graph(skerry_job *job)
{
    free_builder(job);
    entry_walk_close(&job->vertex_keys);
    runs_free(&job->label_keys);
    dictionary_free(&job->dictionary);
    stock_free(&job->stock);
}
