/* The dumps of KMC and Jellyfish: a k-mer and its count, in two columns or as FASTA. */
#include <stdio.h>

#include "formats/parse/records.h"
#include "formats/parse/table.h"
#include "formats/stream/bases.h"

/* Counts repeat. So many numbers that all differ are the names of reads. */
enum { TELLING_HEADERS = 64 };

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

static skerry_status take_kmer(Parser *parser, Text kmer, uint64_t count)
{
    unsigned bases = parser->layout.dump_bases;
    bool rare = count < parser->options->min_count;
    if (text_length(kmer) != bases || (rare && !text_is_bases(kmer, false)))
        return parser_refuse(parser,
                             "\"%s\" is not a k-mer: expected %u of the letters A, C, G and T",
                             text_excerpt(kmer).text, bases);
    if (rare)
        return SKERRY_OK;
    if (bases == parser->layout.vertices.k)
        return emit_text_vertex(parser->emitter, kmer);
    return emit_text_edge(parser->emitter, (Text){kmer.at, kmer.end - 1}, text_after(kmer, 1));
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
        TRY(take_kmer(parser, fields[0], count));
        TRY(table_end_row(parser, row));
    }
}

static skerry_status read_record(Records *records, Text text)
{
    Parser *parser = records->parser;
    uint64_t count = 0;
    TRY(parser_count(parser, text_trim(text), "occurrences", &count));
    do
        TRY(records_letters(records, &text));
    while (text.at && text_is_empty(text));
    TRY(take_kmer(parser, text.at ? text : text_of(""), count));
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
    if (!window_is_fasta(window))
        return table_read_head(parser, window);
    Text rest = window->text;
    window_take_row(&rest);
    parser->layout.format = &KMER_FASTA_FORMAT;
    return kmer_counts_choose_k(parser, text_length(text_trim(window_take_row(&rest))));
}

const Format KMER_COUNTS_FORMAT = {
    .name = "kmer-counts", .title = "a dump", .read_head = read_head, .read = read_columns};

const Format KMER_FASTA_FORMAT = {.name = "kmer-counts",
                                  .title = "a FASTA dump",
                                  .recognise = is_fasta_dump,
                                  .read_head = read_head,
                                  .read = read_fasta};
