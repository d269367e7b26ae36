#include "tools/verify/tsv_read.h"

#include <inttypes.h>

#include "formats/stream/bases.h"
#include "formats/stream/decimal.h"
#include "formats/stream/lines.h"
#include "formats/stream/vertex_text.h"
#include "formats/table/layout.h"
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
                      : "a result needs the options that made it");
}

static bool parse_number(Text field, uint64_t *number)
{
    if (decimal_parse(field.at, number) == field.end || text_to_count(field, number))
        return true;
    Integer integer = integer_parse(field, false);
    *number = integer.magnitude;
    return integer.is_integer && !integer.sign;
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
                     "expected a vertex and a label, found \"%s\"", text_excerpt(line).text);
}

static bool is_name(Text field)
{
    return !text_is_empty(field) && text_length(field) <= NAME_MAX_BYTES &&
           name_is_printable(field);
}

static skerry_status add_names(RowParser *parser, Text line, Text vertex, Text label)
{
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

static skerry_status add_row(RowParser *parser, Text line, Text vertex, Text label)
{
    if (parser->vertices.kind == VERTICES_NAMES)
        return add_names(parser, line, vertex, label);
    if (text_is_empty(vertex) || text_is_empty(label))
        return text_is_empty(text_trim(line)) ? SKERRY_OK : refuse_line(parser, line);
    Kmer ends[2];
    TRY(parse_vertex(parser, vertex, &ends[0]));
    TRY(parse_vertex(parser, label, &ends[1]));
    if (vertices_need_dictionary(parser->vertices))
        return add_long_kmers(parser, ends);
    return batch_add(&parser->rows, ends[0].words[0], ends[1].words[0]);
}

skerry_status row_parser_take(RowParser *parser, Text line)
{
    Pair row = {0};
    if (parser->vertices.kind == VERTICES_NUMBERS && parse_plain_row(line, &row))
        return batch_add(&parser->rows, row.key, row.value);
    Text rest = line;
    if (parser->vertices.kind == VERTICES_NAMES) {
        Text vertex = text_take_until(&rest, '\t');
        while (text_closes_with(rest, '\t'))
            rest.end--;
        return add_row(parser, line, vertex, rest);
    }
    Text vertex = text_take_word(&rest);
    Text label = text_take_word(&rest);
    return text_is_empty(text_trim(rest)) ? add_row(parser, line, vertex, label)
                                          : refuse_line(parser, line);
}

/* skerry writes names between tabs as they are, without quotes. */
static bool is_as_written(const TableLayout *table)
{
    return is_blank(table->separator) && table->columns.ends[0][0] == 0 &&
           table->columns.ends[1][0] == 1 && !(table->captions.has_header && table->width > 2) &&
           *table->header != '"';
}

static skerry_status take_columns(RowParser *parser, const TableLayout *table, Text line)
{
    Cell cells[2];
    if (text_is_empty(text_trim(line)))
        return SKERRY_OK;
    for (size_t side = 0; side < 2; side++)
        cells[side] = line_cell(line, table->separator, table->columns.ends[side][0]);
    if (!table->captions.has_header && line_width(line, table->separator) != 2)
        return refuse_line(parser, line);
    for (size_t side = 0; side < 2; side++)
        if (cells[side].is_quoted)
            cells[side].text = field_unescape(cells[side].text);
    return add_row(parser, line, cells[0].text, cells[1].text);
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
    TableLayout table;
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

/* A name holds no tab, so one in the first line is the separator. No line is a comment. */
static skerry_status read_head(TextFile *file)
{
    TableOptions options = {.comments = "",
                            .missing = "",
                            .ids = file->parser.vertices.kind == VERTICES_NAMES ? IDS_NAMES
                                                                                : IDS_AUTO};
    TableStart start = {.comment = text_of(""),
                        .role = ROLE_LABELS,
                        .options = &options,
                        .advice = {.error = &file->input_error}};
    TRY(lines_peek(&file->lines, &start.text, &start.is_all));
    Text rest = start.text;
    Text first = text_take_until(&rest, '\n');
    if (text_starts(start.text, "\xef\xbb\xbf"))
        start.text = text_after(start.text, strlen("\xef\xbb\xbf"));
    if (text_has(first, '\t'))
        options.separator = '\t';
    else if (!text_has(first, '"') && line_width(first, ',') == 2 && !text_has(first, ';'))
        options.separator = ',';
    TRY(table_understand(&start, &file->table));
    if (file->table.separator == PYTHON_COMMAS)
        file->table.separator = ',';
    for (uint64_t i = 0; i < file->table.caption_lines; i++)
        TRY(lines_next(&file->lines, &first));
    return SKERRY_OK;
}

static skerry_status read_lines(TextFile *file)
{
    bool is_plain = is_as_written(&file->table);
    for (;;) {
        Text line;
        TRY(lines_next(&file->lines, &line));
        if (!line.at)
            return row_parser_flush(&file->parser);
        if (file->lines.cut)
            return refuse_line(&file->parser, line);
        line = whole_line(file, line);
        TRY(is_plain ? row_parser_take(&file->parser, line)
                     : take_columns(&file->parser, &file->table, line));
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
    bool is_shared = stream_can_split(&file->lines.stream) && size >= ranks;
    if (!is_shared && rank > 0)
        return SKERRY_OK;
    TRY(read_head(file));
    if (!is_shared)
        return read_lines(file);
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
    file.host = (Host){&file.input_error, borrow, give_back, job, .block_bytes = HOST_BLOCK_BYTES};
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
