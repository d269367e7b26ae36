#include "input.h"

#include "input_state.h"

/* The host says what is too large, and for which file, so the job is not failed here. */
static void *borrow(void *job, size_t bytes)
{
    return job_can_lend(job, bytes) ? skerry_alloc(job, bytes) : NULL;
}

static void give_back(void *job, void *memory)
{
    skerry_free(job, memory);
}

static skerry_status add_edges(void *builder, const Pair *edges, size_t count)
{
    return builder_add_edges(builder, edges, count);
}

static skerry_status add_vertices(void *builder, const Pair *vertices, size_t count)
{
    return builder_add_vertices(builder, vertices, count);
}

static skerry_status add_key(void *builder, const void *key, size_t length, Step step, bool counted)
{
    return builder_add_key(builder, key, length, step, counted);
}

static skerry_status add_mark(void *builder, Mark mark)
{
    return builder_mark(builder, mark);
}

/* They come last, so that a wrong count in a head is refused before it has filled a disk. */
static skerry_status declare_vertices(Reading *reading)
{
    enum { REPORT_VERTICES = 1 << 16 };
    uint64_t rank = (uint64_t)reading->comm->rank;
    uint64_t ranks = (uint64_t)reading->comm->size;
    bool bipartite = reading->rules.graph.vertices.kind == VERTICES_BIPARTITE;
    TRY(comm_reduce(reading->comm, reading->declared, 2, MPI_MAX));
    TRY(skerry_agree(reading->job));
    for (size_t side = 0; side < (bipartite ? 2 : 1); side++) {
        uint64_t first = scale_u64(reading->declared[side], rank, ranks);
        uint64_t end = scale_u64(reading->declared[side], rank + 1, ranks);
        for (uint64_t i = first; i < end; i++) {
            if ((i - first + 1) % REPORT_VERTICES == 0)
                TRY(skerry_report(reading->job, "declaring vertices",
                                  (double)(i - first) / (double)(end - first)));
            TRY(emit_vertex(reading->emitter, (i + 1) | (side ? COLUMN_BIT : 0)));
        }
    }
    return emitter_flush(reading->emitter);
}

static skerry_status settle_rules(Reading *reading)
{
    const Input *input = reading->input;
    Fault *fault = reading->host.fault;
    TRY(input_rules_find(input, reading->findings, &reading->rules, fault));
    for (size_t i = 0; i < input->count; i++)
        if (reading->findings[i].is_known)
            TRY(input_blame(
                reading, i, 0,
                input_rules_admit(input, &reading->rules, &reading->findings[i], fault)));
    if (reading->comm->rank == 0 && input->log && input->options.link_mates)
        input->log(input->files[0].name, reading->rules.pairs_files
                                             ? "files are taken two by two, as mates"
                                             : "mates are taken to be interleaved");
    return SKERRY_OK;
}

static skerry_status read_graph(Reading *reading)
{
    skerry_job *job = reading->job;
    reading->findings = skerry_alloc(job, reading->input->count * sizeof(Finding));
    reading->emitter = skerry_alloc(job, sizeof(Emitter));
    if (!reading->findings || !reading->emitter)
        return SKERRY_ERROR_MEMORY;
    TRY(input_read_heads(reading));
    TRY(settle_rules(reading));
    TRY(job_open_graph(job, reading->rules.graph, reading->input->keep, &reading->builder));
    reading->emitter->sink = (Sink){add_edges, add_vertices, add_key, add_mark, reading->builder};
    reading->emitter->rules = reading->rules.graph;
    reading->emitter->fault = reading->host.fault;
    TRY(input_read_shares(reading));
    return declare_vertices(reading);
}

static skerry_status count_lines(Reading *reading, size_t index, uint64_t start, uint64_t end)
{
    Parser *parser = &reading->file.parser;
    TRY(input_open(reading, &reading->file, index, false));
    TRY(parser_share(parser, start, end));
    for (Text line = text_of(""); line.at;)
        TRY(lines_next(&parser->lines, &line));
    return SKERRY_OK;
}

/* Collective. A rank that starts in the middle of a file knows only the line within its share, so
 * all ranks count the lines before that. The job has failed, so MPI is called directly. */
static void locate(Reading *reading, bool failed_here)
{
    const Comm *comm = reading->comm;
    Trouble trouble = reading->trouble;
    int teller = failed_here ? comm->rank : comm->size;
    MPI_Allreduce(MPI_IN_PLACE, &teller, 1, MPI_INT, MPI_MIN, comm->world);
    if (teller == comm->size)
        return;
    MPI_Bcast(&trouble, sizeof trouble, MPI_BYTE, teller, comm->world);
    if (!trouble.is_set)
        return;

    uint64_t start = scale_u64(trouble.share_start, (uint64_t)comm->rank, (uint64_t)comm->size);
    uint64_t end = scale_u64(trouble.share_start, (uint64_t)comm->rank + 1, (uint64_t)comm->size);
    uint64_t sums[] = {0, 0}; /* lines, and ranks that could not count theirs */
    if (start < end) {
        reading->progress.silent = true;
        sums[1] = count_lines(reading, trouble.index, start, end) != SKERRY_OK;
        sums[0] = parser_line(&reading->file.parser);
        input_close(reading, &reading->file, SKERRY_OK);
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_UINT64_T, MPI_SUM, comm->world);
    reading->report->bad_name = reading->input->files[trouble.index].name;
    reading->report->bad_line = sums[1] ? 0 : sums[0] + trouble.line;
}

skerry_status input_read(skerry_job *job, const Input *input, InputReport *report)
{
    Workspace *work = job_workspace(job);
    Fault *fault = work->budget->fault;
    Reading reading = {.job = job,
                       .comm = work->comm,
                       .input = input,
                       .report = report,
                       .host = {fault, borrow, give_back, job, HOST_BLOCK_BYTES},
                       .progress = {.job = job, .total = UINT64_MAX}};
    *report = (InputReport){0};
    read_graph(&reading);
    input_close(&reading, &reading.first_pipe, SKERRY_OK);
    /* Ranks that learn of a failure from others have agreed on it by now, or have no fault yet. */
    bool failed_here = reading.trouble.is_set || (fault->status != SKERRY_OK && !fault->agreed);
    skerry_status status = skerry_agree(job);
    if (status != SKERRY_OK)
        locate(&reading, failed_here);
    skerry_free(job, reading.emitter);
    skerry_free(job, reading.findings);
    TRY(status);
    return job_close_graph(job);
}
