#include "formats/input/input.h"

#include "formats/input/input_report.h"
#include "formats/input/input_state.h"
#include "formats/input/recorded_options.h"
#include "formats/stream/library.h"

/* The parser reports a lack of memory with the file's name, so the job is not failed here. */
static void *allocate(void *job, size_t bytes)
{
    return job_can_lend(job, bytes) ? skerry_alloc(job, bytes) : NULL;
}

static void release(void *job, void *memory)
{
    skerry_free(job, memory);
}

Host input_host(skerry_job *job, Error *error)
{
    return (Host){error, allocate, release, job, .block_bytes = HOST_BLOCK_BYTES};
}

/* Declared vertices are emitted last, so that a wrong count in a head is refused before it has
 * filled a disk. The columns of a bipartite graph follow its rows. */
static skerry_status declare_vertices(void *state)
{
    enum { REPORT_VERTICES = 1 << 14 };
    Reading *reading = state;
    ShareCursor *cursor = input_cursor(reading);
    uint64_t rows = reading->declared[0];
    bool bipartite = reading->rules.graph.vertices.kind == VERTICES_BIPARTITE;
    uint64_t total = rows + (bipartite ? reading->declared[1] : 0);
    uint64_t first = scale_u64(total, cursor->number, reading->share_count);
    uint64_t count = scale_u64(total, cursor->number + 1, reading->share_count) - first;
    while (cursor->index < count) {
        uint64_t at = first + cursor->index++;
        TRY(emit_vertex(reading->emitter, at < rows ? at + 1 : (at - rows + 1) | COLUMN_BIT));
        if (cursor->index % REPORT_VERTICES > 0)
            continue;
        TRY(skerry_report(reading->job, "declaring vertices",
                          (double)cursor->index / (double)count));
        TRY(input_safe_point(reading));
    }
    return SKERRY_OK;
}

static skerry_status find_mates(Reading *reading)
{
    const Input *input = reading->input;
    size_t first = reading->rules.leading_results;
    PairingRequest request = {input, reading->report, reading->mate_files, first, .end = first};
    while (request.end < input->count && !input->files[request.end].lists_vertices)
        request.end++;
    if (request.end == first)
        return SKERRY_OK;
    Pairing pairing = PAIRING_NONE;
    TRY(pairing_choose(request, &pairing, reading->host.error));
    reading->rules.graph.kmer_settings.pairing = (uint8_t)pairing;
    reading->first_pipe.parser.mates_by_name = pairing == PAIRING_NAMES;
    if (reading->comm->rank == 0)
        pairing_log(request);
    return SKERRY_OK;
}

static skerry_status settle_rules(Reading *reading)
{
    const Input *input = reading->input;
    Error *error = reading->host.error;
    file_infos_drop_lone_headers(reading->infos, input->count);
    TRY(input_rules_find(input, reading->infos, &reading->rules, error));
    for (size_t i = 0; i < input->count; i++)
        if (reading->infos[i].is_known)
            TRY(input_note_error(
                reading, i, 0,
                input_rules_admit(input, &reading->rules, &reading->infos[i], error)));
    return reading->mate_files ? find_mates(reading) : SKERRY_OK;
}

static skerry_status read_graph(Reading *reading)
{
    skerry_job *job = reading->job;
    reading->infos = skerry_alloc(job, reading->input->count * sizeof(FileInfo));
    reading->emitter = skerry_alloc(job, sizeof(Emitter));
    bool pairs = reading->input->options.link_mates;
    if (pairs)
        reading->mate_files = skerry_alloc(job, reading->input->count * sizeof(MateFile));
    if (!reading->infos || !reading->emitter || (pairs && !reading->mate_files))
        return SKERRY_ERROR_MEMORY;
    TRY(input_read_heads(reading));
    if (reading->input->after_heads)
        TRY(reading->input->after_heads(reading->input->observer.state));
    TRY(settle_rules(reading));
    TRY(input_settle_bounds(reading));
    TRY(input_report_announce(job, reading->input, reading->report));
    TRY(job_open_graph(job, reading->rules.graph, reading->input->stores_edges, &reading->builder));
    if (reading->input->result)
        TRY(input_match_result(job, reading->input->result));
    reading->emitter->sink = builder_sink(reading->builder);
    reading->emitter->rules = reading->rules.graph;
    reading->emitter->has_words = reading->rules.has_words;
    reading->emitter->error = reading->host.error;
    if (reading->builder->weights)
        reading->emitter->weight = &reading->builder->weights->current;
    if (!job_wants_input(job))
        return SKERRY_OK;
    TRY(input_enter(reading));
    TRY(input_checks_open(reading));
    if (reading->input->tap)
        reading->input->tap->open(reading->input->tap->state, reading->emitter);
    if (reading->stage < INPUT_DECLARING)
        TRY(input_read_shares(reading));
    TRY(comm_reduce(reading->comm, reading->declared, 2, MPI_MAX));
    TRY(input_checks_begin_file(reading, 0, NULL));
    TRY(input_walk(reading, declare_vertices, reading));
    TRY(input_checks_finish(reading));
    TRY(input_check_bounds(reading));
    Dictionary *list = builder_list(reading->builder);
    return list ? resume_cursors_collect(&reading->cursors, 0, &list->entries) : SKERRY_OK;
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
static void locate(Reading *reading)
{
    const Comm *comm = reading->comm;
    ErrorLocation bad_input = reading->bad_input;
    MPI_Bcast(&bad_input, sizeof bad_input, MPI_BYTE, comm->error->rank, comm->world);
    if (!bad_input.is_set)
        return;

    uint64_t start = scale_u64(bad_input.share_start, (uint64_t)comm->rank, (uint64_t)comm->size);
    uint64_t end = scale_u64(bad_input.share_start, (uint64_t)comm->rank + 1, (uint64_t)comm->size);
    uint64_t sums[] = {0, 0}; /* lines, and ranks that could not count theirs */
    if (start < end) {
        reading->progress.silent = true;
        sums[1] = count_lines(reading, bad_input.index, start, end) != SKERRY_OK;
        sums[0] = parser_line(&reading->file.parser);
        input_close(reading, &reading->file, SKERRY_OK);
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_UINT64_T, MPI_SUM, comm->world);
    reading->report->met_sign = bad_input.met_sign;
    reading->report->bad_name = reading->input->files[bad_input.index].name;
    reading->report->bad_line = sums[1] ? 0 : sums[0] + bad_input.line;
}

skerry_status input_read(skerry_job *job, const Input *input, InputReport *report)
{
    Workspace *work = job_workspace(job);
    Error *error = work->budget->error;
    Reading reading = {.job = job,
                       .comm = work->comm,
                       .input = input,
                       .report = report,
                       .host = input_host(job, error),
                       .progress = {.job = job, .total = UINT64_MAX}};
    report->inputs = input_names(input);
    TRY(skerry_agree(job)); /* a rank that has failed before would never come to locate() */
    library_enter(&reading.host);
    read_graph(&reading);
    input_checks_close(&reading);
    checkpoint_leave(work->checkpoints, &reading.section);
    resume_cursors_free(&reading.cursors);
    input_close(&reading, &reading.first_pipe, SKERRY_OK);
    skerry_status status = skerry_agree(job);
    if (status != SKERRY_OK)
        locate(&reading);
    library_leave(&reading.host);
    skerry_free(job, reading.mate_files);
    skerry_free(job, reading.emitter);
    skerry_free(job, reading.infos);
    TRY(status);
    TRY(input_report_announce(job, input, report));
    TRY(job_close_graph(job));
    return input->stores_edges && !input->levels ? input_report_conclude(job, input, report)
                                                 : SKERRY_OK;
}
