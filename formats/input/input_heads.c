/* Opens inputs, and finds out what each of them is. */
#include <stdio.h>

#include "formats/file/h5_file.h"
#include "formats/input/input_state.h"
#include "formats/parse/parser.h"
#include "formats/stream/library.h"
#include "formats/stream/vertex_text.h"

skerry_status input_open(Reading *reading, OpenFile *file, size_t index, bool noting)
{
    const InputName *name = &reading->input->files[index];
    *file = (OpenFile){.index = index,
                       .is_open = true,
                       .parser = {.host = &reading->host,
                                  .options = &reading->input->options,
                                  .lists_vertices = name->lists_vertices,
                                  .masks = name->masks,
                                  .note = noting ? reading->input->note : NULL,
                                  .findings = &reading->report->findings,
                                  .file_index = index}};
    file->parser.observer = reading->input->observer;
    file->parser.guesses_mates = reading->input->guesses_mates;
    file->parser.mates_by_name = reading->rules.graph.kmer_settings.pairing == PAIRING_NAMES;
    TRY(input_source_open(&file->source, name, reading->infos[index].size, &reading->progress));
    TRY(parser_open(&file->parser, file->source.source));
    const RecordObserver *observer = &file->parser.observer;
    return noting && observer->at_head ? observer->at_head(observer->state, &file->parser)
                                       : SKERRY_OK;
}

skerry_status input_note_error(Reading *reading, size_t index, uint64_t line, skerry_status status)
{
    bool concerns_file = status == SKERRY_ERROR_INPUT || status == SKERRY_ERROR_MEMORY;
    if (concerns_file && !reading->bad_input.is_set)
        reading->bad_input =
            (ErrorLocation){true, index, .line = status == SKERRY_ERROR_INPUT ? line : 0};
    return status;
}

static bool has_pipe(const Reading *reading)
{
    for (size_t i = 0; i < reading->input->count; i++)
        if (reading->infos[i].size == SOURCE_IS_PIPE)
            return true;
    return false;
}

skerry_status input_close(Reading *reading, OpenFile *file, skerry_status status)
{
    const Parser *parser = &file->parser;
    if (!file->is_open)
        return status;
    bool is_first = !reading->bad_input.is_set;
    input_note_error(reading, file->index, parser_line(parser), status);
    if (is_first && status == SKERRY_ERROR_INPUT && parser->lines.block && !parser->origin)
        reading->bad_input.share_start = parser->share_start;
    if (is_first && status == SKERRY_ERROR_INPUT && parser->met_sign)
        reading->bad_input.met_sign = !has_pipe(reading);
    parser_close(&file->parser);
    input_source_close(&file->source);
    file->is_open = false;
    return status;
}

static void log_description(const Reading *reading, size_t index, const char *description)
{
    const Input *input = reading->input;
    if (index == 0)
        snprintf(reading->report->description, sizeof reading->report->description, "%s",
                 description);
    if (input->log && index < DESCRIBED_FILES)
        input->log(input->files[index].name, description);
    if (input->log && index == DESCRIBED_FILES)
        input->log(input->files[index].name, "this file and any later ones are not described");
}

void input_describe(Reading *reading, const OpenFile *file)
{
    InputReport *report = reading->report;
    char description[sizeof report->description];
    parser_describe(&file->parser, description, sizeof description);
    if (reading->infos[file->index].size == 0)
        reading->input->note(file->parser.name, "the file is empty");
    log_description(reading, file->index, description);
    if (file->index == 0) {
        report->format = parser_format_name(&file->parser);
        report->compression = stream_compression(&file->parser.lines.stream);
        report->encoding = stream_encoding(&file->parser.lines.stream);
    }
}

static skerry_status look_at_graph(Reading *reading, size_t index)
{
    FileInfo *info = &reading->infos[index];
    StoredFile file;
    skerry_status status =
        stored_file_open(&file, reading->input->files[index].path, NULL, reading->host.error);
    if (status == SKERRY_OK)
        status = file_info_from_stored(info, &file, &reading->input->options);
    stored_file_close(&file);
    TRY(status);

    char description[96];
    snprintf(description, sizeof description, "a %s of %s",
             info->is_result ? "result" : "graph file", vertices_title(file.vertices).text);
    log_description(reading, index, description);
    if (index == 0)
        reading->report->format = info->is_result ? "result" : "graph";
    return SKERRY_OK;
}

static skerry_status look_at(Reading *reading, size_t index, OpenFile *file)
{
    const InputName *name = &reading->input->files[index];
    bool is_pipe = reading->infos[index].size == SOURCE_IS_PIPE;
    bool is_hdf5 = false;
    if (!is_pipe && !name->lists_vertices)
        TRY(stored_file_detect(name->path, &is_hdf5, job_workspace(reading->job)->comm->error));
    if (is_hdf5)
        return look_at_graph(reading, index);
    skerry_status status = input_open(reading, file, index, true);
    if (status == SKERRY_OK) {
        file_info_from_layout(&reading->infos[index], &file->parser.layout);
        input_describe(reading, file);
        if (reading->mate_files)
            reading->mate_files[index] =
                (MateFile){file->parser.layout.read_names, .is_seen = true};
    }
    return is_pipe && status == SKERRY_OK ? status : input_close(reading, file, status);
}

/* A FIFO joins only processes on one machine. Two files of mates go to the same rank. */
int input_pipe_rank(const Reading *reading, size_t index)
{
    const Comm *comm = reading->comm;
    const Input *input = reading->input;
    if (comm->node_size < comm->size || input->files[index].is_own_stdin ||
        input->options.link_mates)
        return 0;
    return (int)(index % (size_t)comm->size);
}

static skerry_status share_infos(Reading *reading)
{
    size_t words = reading->input->count * sizeof(FileInfo) / sizeof(uint64_t);
    TRY(comm_reduce(reading->comm, (uint64_t *)reading->infos, words, MPI_BOR));
    if (reading->mate_files)
        TRY(comm_reduce(reading->comm, (uint64_t *)reading->mate_files,
                        reading->input->count * sizeof(MateFile) / sizeof(uint64_t), MPI_BOR));
    return skerry_agree(reading->job);
}

/* Any rank may come to read any file, and by then its memory could be taken. */
static skerry_status share_reserve(Reading *reading)
{
    uint64_t bytes = reading->host.reserve.bytes;
    TRY(comm_reduce(reading->comm, &bytes, 1, MPI_MAX));
    return library_reserve(&reading->host, bytes);
}

/* Later pipes are left alone: their writers may wait for the first to be read to its end. */
skerry_status input_read_heads(Reading *reading)
{
    const Input *input = reading->input;
    const Comm *comm = reading->comm;
    for (size_t i = 0; i < input->count && comm->rank == 0; i++) {
        TRY(input_poll_listed(reading->job, i));
        TRY(input_measure(reading->job, &input->files[i], &reading->infos[i].size));
    }
    TRY(share_infos(reading));

    bool pipe_seen = false;
    for (size_t i = 0; i < input->count; i++) {
        bool is_pipe = reading->infos[i].size == SOURCE_IS_PIPE;
        TRY(input_poll_listed(reading->job, i));
        if (is_pipe && !pipe_seen && input_pipe_rank(reading, i) == comm->rank)
            TRY(look_at(reading, i, &reading->first_pipe));
        if (!is_pipe && i % (size_t)comm->size == (size_t)comm->rank)
            TRY(look_at(reading, i, &reading->file));
        pipe_seen |= is_pipe;
    }
    TRY(share_reserve(reading));
    return share_infos(reading);
}
