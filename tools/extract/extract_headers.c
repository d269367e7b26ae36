/* Opens the inputs of an extraction, finds the mates among them, and assigns them to the ranks. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "formats/parse/parser.h"
#include "formats/stream/vertex_text.h"
#include "tools/extract/extract_state.h"

enum { DESCRIBED_FILES = 4, MAX_FILES = (1 << (64 - FILE_SHIFT)) - 1 };

skerry_status source_open(Extraction *extraction, size_t index, const ReadOptions *options,
                          SourceReader *reader)
{
    reader->parser = (Parser){.host = &extraction->host, .options = options};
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

static skerry_status refuse(Extraction *extraction, size_t index, const char *cause)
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
               : refuse(extraction, index, "the file changed while it was read");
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
        if (extraction->sources[i].side != SIDE_SECOND)
            TRY(visit(state, i));
    return SKERRY_OK;
}

typedef struct {
    Layout layout;
    bool is_compressed;
} Header;

typedef struct {
    Extraction *extraction;
    Layout layouts[SIDES]; /* of the first file of each */
    size_t firsts[SIDES];
} Headers;

static bool is_reads(const Format *format)
{
    return format == &FASTA_FORMAT || format == &FASTQ_FORMAT;
}

static bool has_own_records(const Format *format)
{
    const Format *const others[] = {&MATRIX_MARKET_FORMAT, &DIMACS_FORMAT,       &METIS_FORMAT,
                                    &LASTGRAPH_FORMAT,     &DENSE_MATRIX_FORMAT, &DOT_FORMAT};
    for (size_t i = 0; i < sizeof others / sizeof(const Format *); i++)
        if (format == others[i])
            return false;
    return !format->has_signature;
}

static skerry_status check_format(const Extraction *extraction, const Parser *parser)
{
    Vertices own = parser->layout.vertices;
    Vertices wanted = extraction->result.vertices;
    if (extraction->partitions && !is_reads(parser->layout.format) && !parser->layout.any_vertices)
        return parser_refuse(parser, "partition takes reads, and not %s",
                             parser->layout.format->title);
    if (!has_own_records(parser->layout.format))
        return parser_refuse(parser,
                             "extract cannot write %s; skerry convert makes an edge list of it",
                             parser->layout.format->title);
    if (parser->layout.any_vertices ||
        ((own.kind == VERTICES_NUMBERS || parser->options->table.bipartite) &&
         wanted.kind == VERTICES_NAMES) ||
        (own.kind == wanted.kind && own.k == wanted.k && own.canonical == wanted.canonical))
        return SKERRY_OK;
    return parser_refuse(parser, "its vertices are %s, but those of %s are %s" SAME_INPUTS_ADVICE,
                         vertices_title(own).text, extraction->result.path,
                         vertices_title(wanted).text);
}

static skerry_status take_header(const Extraction *extraction, const Parser *parser, InputNote log,
                                 Header *header)
{
    char description[192];
    parser_describe(parser, description, sizeof description);
    if (log)
        log(parser->name, description);
    *header = (Header){parser->layout, stream_compression(&parser->lines.stream) != NULL};
    return check_format(extraction, parser);
}

static skerry_status read_header(Extraction *extraction, size_t index, InputNote log,
                                 Header *header)
{
    const InputName *name = &extraction->input.files[index];
    SourceFile *source = &extraction->sources[index];
    TRY(input_measure(extraction->job, name, &source->size));
    source->modified_ns = modified_ns(name);
    if (source->size == SOURCE_IS_PIPE)
        return refuse(extraction, index,
                      "the inputs are read twice, so give a file; it may be compressed");
    bool is_hdf5 = false;
    TRY(stored_file_detect(name->path, &is_hdf5, job_workspace(extraction->job)->budget->error));
    if (is_hdf5)
        return refuse(extraction, index,
                      "HDF5 has no records to copy; give the text that it was made from");
    SourceReader reader;
    uint64_t line = 0;
    skerry_status status = source_open(extraction, index, &extraction->input.options, &reader);
    if (status == SKERRY_OK && (status = parser_open(&reader.parser, reader.source.source)))
        line = parser_line(&reader.parser);
    if (status == SKERRY_OK)
        status = take_header(extraction, &reader.parser, log, header);
    source_close(&reader);
    return source_locate_error(extraction, index, line, status, "");
}

/* Among integers, tabs and blanks may be mixed. */
static bool can_share_file(const Layout *a, const Layout *b)
{
    char separators[] = {a->table.separator, b->table.separator};
    bool are_blank = is_blank(separators[0]) && is_blank(separators[1]) &&
                     a->vertices.kind != VERTICES_NAMES && b->vertices.kind != VERTICES_NAMES;
    return a->format == b->format && (separators[0] == separators[1] || are_blank) &&
           memcmp(&a->table.columns, &b->table.columns, sizeof(Columns)) == 0;
}

static void choose_ending(SideFiles *side, const char *name, bool is_compressed)
{
    Text stem = text_of(name);
    if (name_says_compressed(name))
        stem.end = strrchr(name, '.');
    const char *start = stem.end;
    while (start > stem.at && isalnum((unsigned char)start[-1]))
        start--;
    int length = (int)(stem.end - start);
    bool has_ending = start > stem.at && start[-1] == '.' && length > 0 && length <= ENDING_LETTERS;
    snprintf(side->ending, sizeof side->ending, "%s%.*s%s", has_ending ? "." : "",
             has_ending ? length : 0, start, is_compressed ? ".gz" : "");
}

static skerry_status join_side(Headers *headers, size_t index, const Header *header, Side side)
{
    Extraction *extraction = headers->extraction;
    const InputName *names = extraction->input.files;
    SourceFile *source = &extraction->sources[index];
    SideFiles *files = &extraction->files.sides[side];
    const Format *format = header->layout.format;
    source->side = (uint8_t)side;
    source->id_bytes = (uint8_t)format->id_bytes;
    source->is_empty = format == EMPTY_LAYOUT.format;
    source->is_gfa = format == &GFA_FORMAT;
    source->is_reads = is_reads(format);
    if (source->is_empty)
        return SKERRY_OK;
    if (!files->is_used) {
        files->is_used = source->gives_header = true;
        files->has_reads = source->is_reads;
        choose_ending(files, names[index].name, header->is_compressed);
        headers->layouts[side] = header->layout;
        headers->firsts[side] = index;
    }
    if (can_share_file(&headers->layouts[side], &header->layout))
        return SKERRY_OK;
    return skerry_fail(extraction->job, SKERRY_ERROR_INPUT,
                       "%s: its format or its columns differ from those of %s, so they cannot "
                       "share a file; extract from one at a time",
                       names[index].name, names[headers->firsts[side]].name);
}

static skerry_status check_mates(Extraction *extraction, size_t index)
{
    const SourceFile *sources = &extraction->sources[index];
    for (size_t i = 0; i < 2 && sources->side == SIDE_FIRST; i++)
        if (!sources[i].is_reads && !(sources[0].is_empty && sources[1].is_empty))
            return refuse(extraction, index + i,
                          "it is taken for a file of mates, but has no reads; if the reads are not "
                          "paired, give --unpaired");
    return SKERRY_OK;
}

static skerry_status sample_names(Extraction *extraction, MateFile *files, Pairing *pairing)
{
    const Input *input = &extraction->input;
    for (size_t i = 0; i < input->count; i++) {
        Header header = {.layout = EMPTY_LAYOUT};
        TRY(read_header(extraction, i, NULL, &header));
        files[i] = (MateFile){header.layout.read_names, .is_seen = true};
    }
    PairingRequest request = {input,        extraction->report,
                              files,        0,
                              input->count, (Pairing)extraction->result.kmer_settings.pairing};
    TRY(pairing_choose(request, pairing, extraction->work->comm->error));
    pairing_log(request);
    return SKERRY_OK;
}

/* Sets the side of each source. */
static skerry_status find_mates(Extraction *extraction)
{
    size_t count = extraction->input.count;
    if (extraction->selection.unpaired || extraction->result.vertices.kind != VERTICES_KMERS)
        return SKERRY_OK;
    MateFile *files = NULL;
    Pairing pairing = PAIRING_NONE;
    TRY_ALLOC(extraction->work->budget, files, count);
    skerry_status status = sample_names(extraction, files, &pairing);
    for (size_t i = 0; i < count; i++) {
        extraction->sources[i].side = (uint8_t)files[i].side;
        extraction->sources[i].pairing = (uint8_t)pairing;
    }
    budget_free(extraction->work->budget, files);
    return status;
}

static skerry_status read_all_headers(Extraction *extraction)
{
    size_t count = extraction->input.count;
    Headers headers = {.extraction = extraction};
    TRY(find_mates(extraction));
    for (size_t i = 0; i < count; i++) {
        Header header = {.layout = EMPTY_LAYOUT};
        TRY(read_header(extraction, i, i < DESCRIBED_FILES ? extraction->input.log : NULL,
                        &header));
        Side side = extraction->sources[i].side;
        bool lacks_reads = side == SIDE_INTERLEAVED && !is_reads(header.layout.format);
        TRY(join_side(&headers, i, &header, lacks_reads ? SIDE_SINGLE : side));
        if (side == SIDE_SECOND)
            TRY(check_mates(extraction, i - 1));
    }
    SideFiles *sides = extraction->files.sides;
    if (sides[SIDE_SINGLE].is_used || sides[SIDE_FIRST].is_used || sides[SIDE_INTERLEAVED].is_used)
        return SKERRY_OK;
    /* With no record anywhere, the first input still says what to write. */
    for (size_t i = 0; i <= (extraction->sources->side == SIDE_FIRST); i++) {
        SideFiles *files = &sides[extraction->sources[i].side];
        files->is_used = extraction->sources[i].gives_header = true;
        choose_ending(files, extraction->input.files[i].name, false);
    }
    return SKERRY_OK;
}

/* A file, or two of mates, goes to the rank that has its middle byte. */
static void assign_files(Extraction *extraction)
{
    const SourceFile *sources = extraction->sources;
    size_t count = extraction->input.count;
    uint64_t ranks = (uint64_t)extraction->work->comm->size;
    uint64_t total = 1;
    for (size_t i = 0; i < count; i++)
        total += sources[i].size;
    uint64_t rank = 0;
    for (uint64_t i = 0, offset = 0; i < count; offset += sources[i++].size) {
        uint64_t bytes =
            sources[i].size + (sources[i].side == SIDE_FIRST ? sources[i + 1].size : 0);
        while (sources[i].side != SIDE_SECOND && rank < scale_u64(ranks, offset + bytes / 2, total))
            extraction->unit_starts[++rank] = unit_id(i, 0);
    }
    while (rank < ranks)
        extraction->unit_starts[++rank] = unit_id(count, 0);
}

skerry_status extract_read_headers(Extraction *extraction)
{
    Workspace *work = extraction->work;
    size_t count = extraction->input.count;
    if (count > MAX_FILES)
        return skerry_fail(extraction->job, SKERRY_ERROR_ARGUMENT,
                           "extract takes at most %d inputs", MAX_FILES);
    TRY_ALLOC(work->budget, extraction->sources, count);
    TRY_ALLOC(work->budget, extraction->unit_starts, (size_t)work->comm->size + 1);
    extraction->progress.total = UINT64_MAX;
    if (work->comm->rank == 0)
        TRY(read_all_headers(extraction));
    TRY(comm_reduce(work->comm, (uint64_t *)extraction->sources,
                    count * sizeof(SourceFile) / sizeof(uint64_t), MPI_BOR));
    TRY(comm_reduce(work->comm, (uint64_t *)extraction->files.sides,
                    SIDES * sizeof(SideFiles) / sizeof(uint64_t), MPI_BOR));
    assign_files(extraction);
    return skerry_agree(extraction->job);
}
