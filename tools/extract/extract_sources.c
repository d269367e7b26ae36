/* Measures the inputs of an extraction, opens them, and says where in them an error lies. */
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "tools/extract/extract_state.h"

enum { MAX_FILES = (1 << (64 - FILE_SHIFT)) - 1 };

skerry_status source_open(Extraction *extraction, size_t index, const ReadOptions *options,
                          SourceReader *reader)
{
    reader->parser = (Parser){.host = &extraction->host,
                              .options = options,
                              .file_index = index,
                              .lists_vertices = index >= extraction->first_list};
    return input_source_open(&reader->source, &extraction->input.files[index],
                             extraction->sources[index].size, &extraction->progress);
}

void source_close(SourceReader *reader)
{
    parser_close(&reader->parser);
    input_source_close(&reader->source);
}

skerry_status source_locate_error(Extraction *extraction, size_t index, uint64_t line,
                                  skerry_status status, const char *advice)
{
    const Error *input_error = &extraction->input_error;
    if (input_error->status == SKERRY_OK)
        return status;
    char place[32] = "";
    if (line > 0 && input_error->status == SKERRY_ERROR_INPUT)
        snprintf(place, sizeof place, ":%" PRIu64, line);
    return skerry_fail(extraction->job, input_error->status, "%s%s: %s%s",
                       extraction->input.files[index].name, place, input_error->message, advice);
}

skerry_status source_refuse(Extraction *extraction, size_t index, const char *cause)
{
    return skerry_fail(extraction->job, SKERRY_ERROR_INPUT, "%s: %s",
                       extraction->input.files[index].name, cause);
}

static uint64_t modified_ns(const InputName *name)
{
    struct stat file;
    if (stat(name->path, &file) != 0)
        return 0;
    return (uint64_t)file.st_mtim.tv_sec * 1000000000 + (uint64_t)file.st_mtim.tv_nsec;
}

skerry_status source_check_unchanged(Extraction *extraction, size_t index)
{
    const InputName *name = &extraction->input.files[index];
    const SourceFile *source = &extraction->sources[index];
    uint64_t size = 0;
    TRY(input_measure(extraction->job, name, &size));
    return size == source->size && modified_ns(name) == source->modified_ns
               ? SKERRY_OK
               : source_refuse(extraction, index, "the file changed while it was read");
}

skerry_status sources_walk(Extraction *extraction,
                           skerry_status (*visit)(void *state, size_t index), void *state)
{
    const uint64_t *own = &extraction->unit_starts[extraction->work->comm->rank];
    size_t first = own[0] >> FILE_SHIFT;
    size_t end = own[1] >> FILE_SHIFT;
    extraction->progress.done = extraction->progress.total = 0;
    for (size_t i = first; i < end; i++)
        extraction->progress.total += extraction->sources[i].size;
    for (size_t i = first; i < end; i++)
        if (extraction->sources[i].side != SIDE_SECOND && !extraction->sources[i].is_skipped)
            TRY(visit(state, i));
    return SKERRY_OK;
}

static skerry_status measure_input(Extraction *extraction, size_t index, uint64_t *stored)
{
    const InputName *name = &extraction->input.files[index];
    SourceFile *source = &extraction->sources[index];
    if (!name->masks)
        TRY(input_measure(extraction->job, name, &source->size));
    source->modified_ns = modified_ns(name);
    source->is_skipped = name->masks || (name->lists_vertices && source->size == SOURCE_IS_PIPE);
    if (source->is_skipped && !name->masks)
        extraction->input.note(name->name, "it is a pipe, so its vertices are not copied");
    if (name->lists_vertices)
        return SKERRY_OK;
    if (source->size == SOURCE_IS_PIPE)
        return source_refuse(extraction, index,
                             "the inputs are read twice, so give a file; it may be compressed");
    bool is_hdf5 = false;
    TRY(stored_file_detect(name->path, &is_hdf5, extraction->work->comm->error));
    *stored |= is_hdf5;
    if (is_hdf5 && extraction->partitions)
        return source_refuse(
            extraction, index,
            "partition takes reads, and not HDF5; give those that it was made from");
    if (is_hdf5 && extraction->selection.bins > 0)
        return source_refuse(
            extraction, index,
            "HDF5 has no records to pack into bins; give the text that it was made "
            "from, or an edge list from skerry convert");
    return SKERRY_OK;
}

skerry_status extract_measure_inputs(Extraction *extraction)
{
    Workspace *work = extraction->work;
    size_t count = extraction->input.count;
    if (count > MAX_FILES)
        return skerry_fail(extraction->job, SKERRY_ERROR_ARGUMENT,
                           "extract takes at most %d inputs", MAX_FILES);
    TRY_ALLOC(work->budget, extraction->sources, count);
    uint64_t stored = false;
    for (size_t i = 0; i < count && work->comm->rank == 0; i++) {
        TRY(input_poll_listed(extraction->job, i));
        TRY(measure_input(extraction, i, &stored));
    }
    TRY(comm_reduce(work->comm, &stored, 1, MPI_BOR));
    extraction->rewrites = stored;
    TRY_ALLOC(work->budget, extraction->heads, count);
    TRY_ALLOC(work->budget, extraction->mate_files, pairs_reads(extraction) ? count : 1);
    return skerry_agree(extraction->job);
}
