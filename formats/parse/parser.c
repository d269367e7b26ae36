#include "formats/parse/parser.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "formats/alignments/alignments.h"
#include "formats/stream/library.h"
#include "formats/table/fields.h"

enum { BANNER_BYTES = 128, COMMENT_BYTES = 4096 };

const Format *format_at(size_t index)
{
    static const Format *const offered[] = {
        &EDGE_LIST_FORMAT,     &CSV_FORMAT,          &PAF_FORMAT,       &ADJACENCY_FORMAT,
        &SIF_FORMAT,           &DENSE_MATRIX_FORMAT, &U64_FORMAT,       &U32_FORMAT,
        &KMER_PAIRS_FORMAT,    &KMER_COUNTS_FORMAT,  &READS_FORMAT,     &GFA_FORMAT,
        &UNITIGS_FORMAT,       &FASTG_FORMAT,        &LASTGRAPH_FORMAT, &DOT_FORMAT,
        &MATRIX_MARKET_FORMAT, &DIMACS_FORMAT,       &METIS_FORMAT,     &GRAPH500_FORMAT,
        &NPY_FORMAT,           &PARQUET_FORMAT,      &KMC_FORMAT,       NULL};
    return offered[min_u64(index, sizeof offered / sizeof(const Format *) - 1)];
}

const Format *format_named(const char *name)
{
    static const struct {
        const char *name;
        const Format *format;
    } aliases[] = {{"abc", &EDGE_LIST_FORMAT},
                   {"blast", &EDGE_LIST_FORMAT},
                   {"fasta", &READS_FORMAT},
                   {"fastq", &READS_FORMAT},
                   {"sam", &READS_FORMAT},
                   {"bam", &READS_FORMAT},
                   {"cram", &READS_FORMAT},
                   {"bcalm", &UNITIGS_FORMAT},
                   {"ggcat", &UNITIGS_FORMAT},
                   {"abyss", &DOT_FORMAT},
                   {"matrix-market", &MATRIX_MARKET_FORMAT}};
    for (size_t i = 0; format_at(i); i++)
        if (strcasecmp(name, format_at(i)->name) == 0)
            return format_at(i);
    for (size_t i = 0; i < sizeof aliases / sizeof *aliases; i++)
        if (strcasecmp(name, aliases[i].name) == 0)
            return aliases[i].format;
    return NULL;
}

/* Whatever looks like nothing else is taken for an edge list. */
static const Format *format_recognise(const Window *window, const ReadOptions *options)
{
    /* The most particular come first. */
    static const Format *const order[] = {
        &MATRIX_MARKET_FORMAT, &SIF_FORMAT,        &EDGE_LIST_FORMAT, &UNITIGS_FORMAT,
        &FASTG_FORMAT,         &KMER_FASTA_FORMAT, &FASTA_FORMAT,     &FASTQ_FORMAT,
        &GFA_FORMAT,           &DOT_FORMAT,        &LASTGRAPH_FORMAT, &DIMACS_FORMAT,
        &PAF_FORMAT,           &METIS_FORMAT,      &KMER_LIST_FORMAT, NULL};
    for (const Format *const *format = order; *format; format++)
        if ((*format)->recognise(window, options))
            return *format;
    return &EDGE_LIST_FORMAT;
}

/* A copy of what the leading comments say, which outlasts the block that they came in. */
typedef struct {
    char banner[BANNER_BYTES + LINES_SLACK], comment[COMMENT_BYTES + LINES_SLACK];
} Preamble;

static Text copy_line(char *room, size_t capacity, Text text)
{
    size_t length = min_u64(text_length(text), capacity);
    memcpy(room, text.at, length);
    room[length] = '\n';
    return (Text){room, room + length};
}

static void take_comment(Window *window, Preamble *preamble, Text comment)
{
    window->last_comment = copy_line(preamble->comment, COMMENT_BYTES, comment);
    comment = text_trim(comment);
    bool percent = text_opens_with(comment, '%');
    while (text_opens_with(comment, '%') || text_opens_with(comment, '#'))
        comment.at++;
    Text word = text_take_word(&comment);
    window->is_bipartite |= percent && text_is(word, "bip");
    if (percent && text_starts(word, "MatrixMarket") && !window->banner.at)
        window->banner = copy_line(preamble->banner, BANNER_BYTES, comment);
}

static skerry_status read_preamble(Parser *parser, Window *window, Preamble *preamble)
{
    Lines *lines = &parser->lines;
    TRY(lines_peek(lines, &window->text, &window->is_all));
    TRY(refuse_foreign_start(parser, window->text));
    for (;;) {
        Text line;
        TRY(lines_next(lines, &line));
        /* Mash starts the header of a matrix with #. */
        bool heads_matrix = parser->layout.format == &DENSE_MATRIX_FORMAT && text_has(line, '\t');
        if (line.at && line_is_comment_by(line, parser->options->table.comments) && !heads_matrix) {
            take_comment(window, preamble, line);
            parser_heed_declaration(parser, line);
        } else if (!line.at || lines->cut || !line_is_empty(line)) {
            if (line.at)
                lines_put_back(lines, line);
            return lines_peek(lines, &window->text, &window->is_all);
        }
    }
}

/* Bytes of an id can look like the signature of a compressed file, which then does not unpack. */
static StreamUse binary_use(const Parser *parser, Source source)
{
    if (source.size == SOURCE_IS_PIPE || name_says_compressed(source.name))
        return STREAM_BINARY;
    Error error = {0};
    Host trial = *parser->host;
    trial.error = &error;
    Stream stream;
    char content[4096];
    size_t got = 0;
    if (stream_open(&stream, &trial, source, STREAM_BINARY) == SKERRY_OK)
        stream_fill(&stream, content, sizeof content, &got);
    stream_close(&stream);
    return error.status == SKERRY_ERROR_INPUT && got == 0 ? STREAM_RAW : STREAM_BINARY;
}

static skerry_status look_for_alignments(Parser *parser)
{
    const ReadOptions *options = parser->options;
    Stream *stream = &parser->lines.stream;
    if (parser->layout.format && parser->layout.format != &READS_FORMAT)
        return SKERRY_OK;
    skerry_status status = alignments_attach(
        stream, (AlignmentOptions){options->reference,
                                   .joins_mates = options->link_mates && !parser->masks});
    parser->origin = stream->transcoder.name;
    parser->origin_title = stream->transcoder.title;
    if (parser->origin)
        parser->layout.format = &READS_FORMAT;
    return status;
}

static skerry_status open_text(Parser *parser)
{
    Layout *layout = &parser->layout;
    Preamble preamble = {{0}, {0}};
    Window window = {.name = parser->name, .last_comment = {preamble.comment, preamble.comment}};
    TRY(look_for_alignments(parser));
    TRY(lines_begin(&parser->lines));
    TRY(read_preamble(parser, &window, &preamble));
    if (!layout->format)
        layout->format = parser->options->format ? parser->options->format
                                                 : format_recognise(&window, parser->options);
    if (text_is_empty(window.text) && !layout->format->check && !layout->format->entries_title) {
        *layout = EMPTY_LAYOUT;
        return SKERRY_OK;
    }
    /* Whatever is refused by the look of the window is refused at its first line. */
    uint64_t taken = parser->lines.number;
    skerry_status status = layout->format->read_head(parser, &window);
    if (status != SKERRY_OK && parser->lines.number == taken)
        parser->lines.number++;
    return status;
}

const Format *format_by_signature(Text start)
{
    for (size_t i = 0; format_at(i); i++)
        if (format_at(i)->has_signature && format_at(i)->has_signature(start))
            return format_at(i);
    return NULL;
}

static const Format *format_of_stream(const Stream *stream)
{
    const char *path = stream->source.path;
    for (size_t i = 0; path && format_at(i); i++)
        if (format_at(i)->ending && name_has_ending(path, format_at(i)->ending))
            return format_at(i);
    return format_by_signature(stream_peek(stream));
}

skerry_status parser_open(Parser *parser, Source source)
{
    const Format *format = parser->lists_vertices ? &VERTEX_LIST_FORMAT : parser->options->format;
    format = parser->masks ? &READS_FORMAT : format;
    bool is_bare = format && format->id_bytes;
    parser->name = source.name;
    parser->layout = (Layout){.format = format};
    parser->lines = (Lines){0};
    TRY(stream_open(&parser->lines.stream, parser->host, source,
                    is_bare ? binary_use(parser, source) : STREAM_TEXT));
    const Format *found = is_bare ? NULL : format_of_stream(&parser->lines.stream);
    if (found && !(format && format->open))
        format = parser->layout.format = found;
    if (!format || !format->open)
        return open_text(parser);
    parser->opened = format;
    library_enter(parser->host);
    return format->open(parser);
}

bool parser_needs_prescan(const Parser *parser)
{
    const Format *format = parser->layout.format;
    return format->prescan && !parser->origin &&
           (format != &FASTA_FORMAT || parser->options->link_mates);
}

skerry_status parser_share(Parser *parser, uint64_t start, uint64_t end)
{
    assert(start <= end);
    parser->is_shared = true;
    parser->share_start = start;
    parser->share_end = end;
    return parser->opened ? SKERRY_OK : lines_share(&parser->lines, start, end);
}

static skerry_status resume_at_position(Parser *parser)
{
    const ParserPosition *position = parser->resume;
    parser->lines.has_new_block = false;
    parser->lines.before_line = parser_report_position;
    parser->lines.state = parser;
    parser->tally.dropped_rows = 0; /* a head is read many times, but counts once */
    parser->tally.rows = parser->share_start == 0 && !position ? parser->layout.head_rows : 0;
    if (!position)
        return SKERRY_OK;
    parser->tally = (Tally){.records = position->records, .entries = position->entries};
    parser->mates_by_name = position->mates_by_name;
    if (parser->opened)
        return SKERRY_OK;
    if (parser->mates)
        TRY(lines_seek(&parser->mates->lines, &position->mates));
    return lines_seek(&parser->lines, &position->lines);
}

skerry_status parser_prescan(Parser *parser, Prescan *prescan)
{
    assert(parser->layout.format->prescan);
    if (!parser->resume)
        *prescan = (Prescan){.phases = (1U << RECORD_PHASES) - 1};
    TRY(resume_at_position(parser));
    return parser->layout.format->prescan(parser, prescan);
}

/* Sequencers write BGZF without its marker, but so does a copy that stops after a block. Only FASTQ
 * shows that a last line is whole without its ending. */
static skerry_status judge_end(Parser *parser)
{
    if (!parser->lines.stream.ended_unmarked)
        return SKERRY_OK;
    if (parser->lines.lacks_last_ending && parser->layout.format != &FASTQ_FORMAT)
        return parser_refuse(parser, "the data ends within a line and lacks the marker that ends "
                                     "BGZF, so the file is cut short");
    parser_warn(parser, "the marker that ends BGZF is missing; the last record seems whole, but "
                        "check that the file is not cut short");
    return SKERRY_OK;
}

skerry_status parser_read(Parser *parser)
{
    assert(parser->emitter);
    TRY(resume_at_position(parser));
    TRY(parser->layout.format->read(parser));
    TRY(judge_end(parser));
    if (parser->mates) {
        parser->at_mates = true;
        TRY(judge_end(parser->mates));
        parser->at_mates = false;
    }
    parser_hand_in_rows(parser);
    return emitter_flush(parser->emitter);
}

skerry_status parser_check(const Layout *layout, Tally total, Error *error)
{
    const Format *format = layout->format;
    if (format->entries_title && total.entries != layout->entries &&
        !head_counts_twice(layout, total))
        return error_set(error, SKERRY_ERROR_INPUT,
                         "%" PRIu64 " %s are declared, but the file has %" PRIu64, layout->entries,
                         format->entries_title, total.entries);
    return format->check ? format->check(layout, total, error) : SKERRY_OK;
}

void parser_describe(const Parser *parser, char *text, size_t capacity)
{
    const char *compression = stream_compression(&parser->lines.stream);
    const char *encoding = stream_encoding(&parser->lines.stream);
    bool has_origin = parser->origin && parser->layout.format == &FASTQ_FORMAT;
    snprintf(text, capacity, "%s%s%s%s%s%s%s", has_origin ? parser->origin_title : "",
             has_origin ? " reads" : parser->layout.format->title, parser->layout.detail,
             encoding ? "; " : "", encoding ? encoding : "", compression ? "; " : "",
             compression ? compression : "");
}

void parser_close(Parser *parser)
{
    uint64_t number = parser->lines.number;
    if (parser->opened && parser->opened->close)
        parser->opened->close(parser);
    if (parser->opened)
        library_leave(parser->host);
    parser->opened = NULL;
    parser->reader = NULL;
    lines_close(&parser->lines);
    parser->lines.number = number;
}
