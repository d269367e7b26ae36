/* Dumps of k-mers: each with its count, in columns or as FASTA, as KMC and Jellyfish write them;
 * with a count for each sample; or alone on its line. */
#include <stdio.h>

#include "formats/parse/records.h"
#include "formats/parse/table.h"
#include "formats/stream/bases.h"

/* Counts repeat. So many numbers that all differ are the names of reads. */
enum { TELLING_HEADERS = 64 };

enum { LEAST_LISTED_BASES = 3 }; /* shorter words of A, C, G and T are taken for names */

#define MOST_KEPT_COUNT (UINT64_C(1) << 53) /* a weight holds all counts up to this */

skerry_status kmer_counts_choose_k(Parser *parser, size_t bases)
{
    const ReadOptions *options = parser->options;
    Layout *layout = &parser->layout;
    size_t k = options->k ? options->k : bases - 1;
    if (bases == 0 || k == 0 || k > KMER_MAX_BASES)
        return parser_refuse(parser, "the first k-mer has %zu bases; k may be from 1 to %d", bases,
                             KMER_MAX_BASES);
    if (k != bases && k + 1 != bases)
        return parser_refuse(parser,
                             "the dump holds %zu-mers, so -k may be %zu, which makes each an edge, "
                             "or %zu, which makes each a vertex",
                             bases, bases - 1, bases);
    if (k == bases && options->links == LINKS_READS)
        return parser_refuse(parser, "a dump of vertices has no reads; its links are overlaps");
    layout->dump_bases = (unsigned)bases;
    layout->vertices = (Vertices){VERTICES_KMERS, (unsigned)k, !options->both_strands};
    layout->overlaps = k == bases || options->links == LINKS_OVERLAP;
    layout->uses |= USES_K | USES_MIN_COUNT | USES_LINKS | USES_STRANDS;
    snprintf(layout->detail, sizeof layout->detail, " of %zu-mers, each %s", bases,
             k == bases ? "a vertex" : "an edge");
    return SKERRY_OK;
}

/* Eight readable bytes must follow. */
static bool is_all_bases(Text text)
{
    bool valid = true;
    for (size_t done = 0; done < text_length(text); done += KMER_WORD_BASES)
        valid &= bases_pack_word(text.at + done,
                                 (unsigned)min_u64(text_length(text) - done, KMER_WORD_BASES),
                                 &(uint64_t){0});
    return valid;
}

static skerry_status emit_line(Parser *parser, Text kmer)
{
    unsigned bases = parser->layout.dump_bases;
    const GraphSink *sink = &parser->emitter->sink;
    if (sink->bases) {
        TRY(sink->bases(sink->state, kmer.at, bases, SEQUENCE_TRUSTED));
        return sink->bases(sink->state, NULL, 0, SEQUENCE_TRUSTED);
    }
    if (bases == parser->layout.vertices.k)
        return emit_text_vertex(parser->emitter, kmer);
    return emit_text_edge(parser->emitter, (Text){kmer.at, kmer.end - 1}, text_after(kmer, 1));
}

skerry_status kmer_counts_take(Parser *parser, Text kmer, uint64_t count)
{
    unsigned bases = parser->layout.dump_bases;
    const ReadOptions *options = parser->options;
    bool dropped = count < options->min_count || (options->max_count && count > options->max_count);
    if (text_length(kmer) != bases || !is_all_bases(kmer))
        return parser_refuse(parser,
                             "\"%s\" is not a k-mer: expected %u of the letters A, C, G and T",
                             text_excerpt(kmer).text, bases);
    parser->tally.dropped_rows += dropped;
    if (dropped)
        return SKERRY_OK;
    double kept = (double)min_u64(count, MOST_KEPT_COUNT);
    TRY(emitter_begin_weight(parser->emitter, (Weight){kept, kept}));
    TRY(emit_line(parser, kmer));
    return emitter_end_weight(parser->emitter);
}

/* Adds the counts of further samples, as far as the bounds need them. */
static skerry_status add_later_counts(const Parser *parser, Text row, uint64_t *count)
{
    const ReadOptions *options = parser->options;
    uint64_t enough = options->max_count ? options->max_count + UINT64_C(1) : options->min_count;
    enough = parser->emitter->weight ? MOST_KEPT_COUNT : enough;
    if (options->table.columns[0].at || *count >= enough)
        return SKERRY_OK;
    for (int column = 0; !text_is_empty(row) && *count < enough; column++) {
        Text field = line_next_field(&row, parser->layout.table.separator);
        uint64_t more = 0;
        if (column > parser->layout.table.columns.ends[1][0] && text_to_count(field, &more))
            *count += min_u64(more, enough);
    }
    if (parser->lines.cut && *count < enough)
        return parser_refuse(parser, "the counts of a k-mer must lie in the first %zuK of its line",
                             parser->host->block_bytes >> 10);
    return SKERRY_OK;
}

static skerry_status read_columns(Parser *parser)
{
    for (;;) {
        Text row;
        Text fields[2];
        uint64_t count = 0;
        TRY(table_next_row(parser, &row));
        if (!row.at)
            return SKERRY_OK;
        TRY(table_ends(parser, row, fields));
        TRY(parser_count(parser, fields[1], "occurrences", &count));
        TRY(add_later_counts(parser, row, &count));
        parser->tally.rows++;
        TRY(kmer_counts_take(parser, fields[0], count));
        TRY(table_end_row(parser, row));
    }
}

static skerry_status read_list(Parser *parser)
{
    for (;;) {
        Text line;
        TRY(lines_next(&parser->lines, &line));
        if (!line.at)
            return SKERRY_OK;
        if (line_is_comment(line) || line_is_empty(line))
            continue;
        TRY(parser_meet_record(parser, line, true));
        parser->tally.rows++;
        TRY(kmer_counts_take(parser, text_trim(line), 1));
    }
}

static bool is_list_heading(Text row)
{
    static const char *const words[] = {"kmer",  "k-mer",    "kmers", "k-mers",
                                        "k_mer", "sequence", "seq",   NULL};
    return text_is_among(text_trim(row), words);
}

static Text first_listed(const Window *window)
{
    Text rest = window->text;
    Text row = window_take_row(&rest);
    return text_trim(is_list_heading(row) ? window_take_row(&rest) : row);
}

/* One word is no edge, so the first row is enough to tell. */
static bool is_list(const Window *window, const ReadOptions *options)
{
    Text kmer = first_listed(window);
    return options->table.ids == IDS_AUTO && text_length(kmer) >= LEAST_LISTED_BASES &&
           text_is_bases(kmer, false);
}

static skerry_status read_list_head(Parser *parser, const Window *window)
{
    Text rest = window->text;
    parser->layout.format = &KMER_LIST_FORMAT;
    if (parser->options->min_count > 1 || parser->options->max_count)
        return parser_refuse(parser, "these k-mers have no counts, so %s cannot apply",
                             parser->options->min_count > 1 ? "--min-count" : "--max-count");
    if (parser->options->keeps == KEEPS_COUNTS && !parser->lists_vertices)
        return parser_refuse(parser, "these k-mers have no counts");
    TRY(kmer_counts_choose_k(parser, text_length(first_listed(window))));
    return is_list_heading(window_take_row(&rest)) ? lines_next(&parser->lines, &(Text){0})
                                                   : SKERRY_OK;
}

static skerry_status read_record(Records *records, Text text)
{
    Parser *parser = records->parser;
    uint64_t count = 0;
    TRY(parser_count(parser, text_trim(text), "occurrences", &count));
    do
        TRY(records_letters(records, &text));
    while (text.at && text_is_empty(text));
    TRY(kmer_counts_take(parser, text.at ? text : text_of(""), count));
    TRY(records_finish(records));
    if (records->letters == parser->layout.dump_bases)
        return SKERRY_OK;
    parser->lines.number = records->header_line;
    return parser_refuse(parser, "more than one k-mer follows the count");
}

static skerry_status read_fasta(Parser *parser)
{
    return records_for_each(parser, false, read_record);
}

static bool is_fasta_dump(const Window *window, const ReadOptions *options)
{
    uint64_t counts[TELLING_HEADERS];
    size_t seen = 0;
    size_t bases = 0;
    bool repeats = false;
    for (Text rest = window->text; seen < TELLING_HEADERS; seen++) {
        Text header = window_take_row(&rest);
        Text kmer = text_trim(window_take_row(&rest));
        if (!kmer.at)
            break;
        bases = seen ? bases : text_length(kmer);
        if (*header.at != '>' || !text_to_count(text_trim(text_after(header, 1)), &counts[seen]) ||
            !text_is_bases(kmer, false) || text_length(kmer) != bases)
            return false;
        for (size_t i = 0; i < seen; i++)
            repeats |= counts[i] == counts[seen];
    }
    if (seen == 0 || bases > KMER_MAX_BASES + 1 ||
        (options->k && options->k != bases && options->k + 1 != bases))
        return false;
    return repeats || seen < TELLING_HEADERS;
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    if (text_is_bases(first_listed(window), false))
        return read_list_head(parser, window);
    if (!window_is_fasta(window))
        return table_read_head(parser, window);
    Text rest = window->text;
    window_take_row(&rest);
    parser->layout.format = &KMER_FASTA_FORMAT;
    return kmer_counts_choose_k(parser, text_length(text_trim(window_take_row(&rest))));
}

const Format KMER_COUNTS_FORMAT = {
    .name = "kmer-counts", .title = "a dump", .read_head = read_head, .read = read_columns};

const Format KMER_LIST_FORMAT = {.name = "kmer-counts",
                                 .title = "a list",
                                 .recognise = is_list,
                                 .read_head = read_list_head,
                                 .read = read_list};

const Format KMER_FASTA_FORMAT = {.name = "kmer-counts",
                                  .title = "a FASTA dump",
                                  .recognise = is_fasta_dump,
                                  .read_head = read_head,
                                  .read = read_fasta};
