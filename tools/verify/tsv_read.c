#include "tools/verify/tsv_read.h"

#include <inttypes.h>

#include "formats/stream/bases.h"
#include "formats/stream/decimal.h"
#include "formats/stream/lines.h"
#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"

RowParser row_parser_make(Vertices vertices, Verifier *verifier, Error *error)
{
    return (RowParser){vertices, verifier, error, {verifier_add_pairs, .state = verifier}};
}

static void refuse_vertex(const RowParser *parser, Text field)
{
    Vertices vertices = parser->vertices;
    bool other_k = vertices.kind == VERTICES_KMERS && text_is_bases(field, false);
    error_set(parser->error, SKERRY_ERROR_INPUT, "the graph has %s, and \"%s\" is not one; %s",
              vertices_title(vertices).text, text_excerpt(field).text,
              other_k ? "was the result made with another -k?"
                      : "a result has no header, and needs the options that made it");
}

static bool parse_number(Text field, uint64_t *number)
{
    return decimal_parse(field.at, number) == field.end || text_to_count(field, number);
}

/* An id is the first word of the k-mer. */
static skerry_status parse_vertex(const RowParser *parser, Text field, Kmer *vertex)
{
    Vertices vertices = parser->vertices;
    bool parsed = false;
    if (text_length(field) > 2 && text_opens_with(field, '"') && text_closes_with(field, '"'))
        field = (Text){field.at + 1, field.end - 1};
    if (vertices.kind == VERTICES_KMERS)
        parsed = text_length(field) == vertices.k &&
                 bases_pack(field.at, kmer_shape(vertices.k), vertex);
    else if (vertices.kind == VERTICES_BIPARTITE)
        parsed = vertex_parse_side(field, vertex->words);
    else
        parsed = parse_number(field, vertex->words);
    if (!parsed)
        refuse_vertex(parser, field);
    return parsed ? SKERRY_OK : SKERRY_ERROR_INPUT;
}

static skerry_status refuse_line(const RowParser *parser, Text line)
{
    return error_set(parser->error, SKERRY_ERROR_INPUT,
                     "expected a vertex, a tab and a label, found \"%s\"", text_excerpt(line).text);
}

static bool is_name(Text field)
{
    return !text_is_empty(field) && text_length(field) <= NAME_MAX_BYTES &&
           name_is_printable(field);
}

static skerry_status take_names(RowParser *parser, Text line)
{
    Text label = line;
    Text vertex = text_take_until(&label, '\t');
    while (text_closes_with(label, '\t'))
        label.end--;
    if (!is_name(vertex) || !is_name(label))
        return text_is_empty(text_trim(line)) ? SKERRY_OK : refuse_line(parser, line);
    return verifier_add_keys(parser->verifier, (Key){vertex.at, text_length(vertex)},
                             (Key){label.at, text_length(label)});
}

static skerry_status add_long_kmers(RowParser *parser, const Kmer kmers[2])
{
    KmerShape shape = kmer_shape(parser->vertices.k);
    unsigned char keys[2][sizeof(Kmer)];
    for (size_t i = 0; i < 2; i++)
        kmer_to_key(&kmers[i], shape, keys[i]);
    return verifier_add_keys(parser->verifier, (Key){keys[0], kmer_key_bytes(shape)},
                             (Key){keys[1], kmer_key_bytes(shape)});
}

static bool parse_plain_row(Text line, Pair *row)
{
    const char *tab = decimal_parse(line.at, &row->key);
    return tab && *tab == '\t' && decimal_parse(tab + 1, &row->value) == line.end;
}

skerry_status row_parser_take(RowParser *parser, Text line)
{
    Pair row = {0};
    if (parser->vertices.kind == VERTICES_NUMBERS && parse_plain_row(line, &row))
        return batch_add(&parser->rows, row.key, row.value);
    if (parser->vertices.kind == VERTICES_NAMES)
        return take_names(parser, line);

    Text rest = line;
    Text vertex = text_take_word(&rest);
    Text label = text_take_word(&rest);
    if (text_is_empty(vertex))
        return SKERRY_OK;
    if (text_is_empty(label) || !text_is_empty(text_trim(rest)))
        return refuse_line(parser, line);
    Kmer ends[2];
    TRY(parse_vertex(parser, vertex, &ends[0]));
    TRY(parse_vertex(parser, label, &ends[1]));
    if (vertices_need_dictionary(parser->vertices))
        return add_long_kmers(parser, ends);
    return batch_add(&parser->rows, ends[0].words[0], ends[1].words[0]);
}

typedef struct {
    skerry_job *job;
    Comm *comm;
    const InputName *name;
    Error input_error; /* fails the job once the lines before it are counted. */
    Host host;
    InputProgress progress;
    InputSource source;
    Lines lines;
    RowParser parser;
} TextFile;

/* Nothing is sorted while the text is read, so a decompressor may have the memory of the sorts. */
static void *borrow(void *job, size_t bytes)
{
    const Workspace *work = job_workspace(job);
    uint64_t idle = min_u64(work->area_bytes + work->run_bytes, budget_left(work->budget));
    return job_can_lend(job, bytes) || bytes <= idle ? skerry_alloc(job, bytes) : NULL;
}

static void give_back(void *job, void *memory)
{
    skerry_free(job, memory);
}

/* Lines lose a byte-order mark at their start, but after the first line it is part of a name. */
static Text whole_line(const TextFile *file, Text line)
{
    static const char mark[] = "\xef\xbb\xbf";
    const char *before = line.at - strlen(mark);
    bool is_first = file->lines.number == 1 && file->comm->rank == 0;
    bool restores = file->parser.vertices.kind == VERTICES_NAMES && !is_first &&
                    memcmp(before, mark, strlen(mark)) == 0;
    return (Text){restores ? before : line.at, line.end};
}

static skerry_status read_lines(TextFile *file)
{
    for (;;) {
        Text line;
        TRY(lines_next(&file->lines, &line));
        if (!line.at)
            return row_parser_flush(&file->parser);
        if (file->lines.cut)
            return refuse_line(&file->parser, line);
        TRY(row_parser_take(&file->parser, whole_line(file, line)));
    }
}

static skerry_status read_share(TextFile *file, uint64_t size)
{
    uint64_t rank = (uint64_t)file->comm->rank;
    uint64_t ranks = (uint64_t)file->comm->size;
    if (rank > 0 && (size == SOURCE_IS_PIPE || size < ranks))
        return SKERRY_OK;
    file->progress = (InputProgress){.job = file->job, .total = size};
    TRY(input_source_open(&file->source, file->name, size, &file->progress));
    TRY(lines_open(&file->lines, &file->host, file->source.source));
    if (!stream_can_split(&file->lines.stream) || size < ranks)
        return rank == 0 ? read_lines(file) : SKERRY_OK;
    file->progress.total = size / ranks;
    TRY(lines_share(&file->lines, scale_u64(size, rank, ranks), scale_u64(size, rank + 1, ranks)));
    return read_lines(file);
}

/* Rank 0 measures for all: each rank has a standard input of its own. */
static skerry_status measure(TextFile *file, uint64_t *size)
{
    *size = 0;
    if (file->comm->rank == 0)
        TRY(input_measure(file->job, file->name, size));
    TRY(comm_reduce(file->comm, size, 1, MPI_BOR));
    return skerry_agree(file->job);
}

skerry_status tsv_read(skerry_job *job, const InputName *name, Verifier *verifier)
{
    TextFile file = {.job = job, .comm = job_workspace(job)->comm, .name = name};
    file.host = (Host){&file.input_error, borrow, give_back, job, HOST_BLOCK_BYTES};
    file.parser = row_parser_make(job_vertices(job), verifier, &file.input_error);
    uint64_t size = 0;
    TRY(measure(&file, &size));
    read_share(&file, size);
    uint64_t line = file.lines.number;
    uint64_t lines_before = line;
    lines_close(&file.lines);
    input_source_close(&file.source);

    TRY(comm_sum_below(file.comm, &lines_before, 1));
    if (file.input_error.status != SKERRY_OK)
        skerry_fail(job, file.input_error.status, "%s:%" PRIu64 ": %s", name->name,
                    max_u64(lines_before + line, 1), file.input_error.message);
    return skerry_agree(job);
}
