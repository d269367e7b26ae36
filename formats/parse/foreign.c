/* Any two words on a line make an edge between names, so files of other kinds would pass for edge
 * lists. Those that are likely to be given by mistake are named and refused. */
#include <ctype.h>

#include "formats/parse/format.h"

typedef struct {
    const char *start, *what;
} Signature;

static const char *find(const Signature *signatures, Text text)
{
    while (signatures->start && !text_starts(text, signatures->start))
        signatures++;
    return signatures->what;
}

skerry_status refuse_foreign_start(Parser *parser, Text start)
{
    static const Signature signatures[] = {
        {"%PDF-", "a PDF document"},        {"%!PS", "a PostScript document"}, {"#!/", "a script"},
        {"##fileformat=VCF", "a VCF file"}, {"##gff-version", "a GFF file"},   {NULL, NULL}};
    const char *what = find(signatures, start);
    if (text_starts(start, ">Cluster 0\n0\t"))
        what = "a file of CD-HIT's clusters, which are components already";
    if (!what)
        return SKERRY_OK;
    parser->lines.number = 1;
    return parser_refuse(parser, "this is %s, not a graph", what);
}

static bool is_json(Text row)
{
    Text inner = text_trim(text_after(row, 1));
    return (text_opens_with(row, '{') || text_opens_with(row, '[')) &&
           (text_is_empty(inner) || strchr("\"[{", *inner.at));
}

static bool is_gml(Text rest)
{
    Text row = window_take_row(&rest);
    if (text_starts(row, "Creator \""))
        return true;
    if (!text_is(text_take_word(&row), "graph"))
        return false;
    row = text_trim(row);
    return text_opens_with(text_is_empty(row) ? text_trim(window_take_row(&rest)) : row, '[');
}

/* By the eleven fields of a record: its flags, position, quality of mapping and CIGAR, and the
 * position and distance of its mate. */
static bool is_sam(Text row)
{
    enum { FIELDS = 11, FLAG = 1, POS = 3, MAPQ, CIGAR, PNEXT = 7, TLEN, SEQ, QUAL };
    Text fields[FIELDS];
    for (size_t i = 0; i < FIELDS; i++)
        fields[i] = text_take_until(&row, '\t');
    bool has_cigar = text_is(fields[CIGAR], "*") ||
                     (text_length(fields[CIGAR]) > 1 && isdigit((unsigned char)*fields[CIGAR].at) &&
                      strchr("MIDSH=X", fields[CIGAR].end[-1]));
    uint64_t number = 0;
    return has_cigar && text_to_count(fields[FLAG], &number) &&
           text_to_count(fields[POS], &number) && text_to_count(fields[MAPQ], &number) &&
           text_to_count(fields[PNEXT], &number) && text_is_numeric(fields[TLEN]) &&
           !text_is_empty(fields[QUAL]) && !text_is_numeric(fields[SEQ]);
}

skerry_status refuse_foreign_rows(const Parser *parser, const Window *window)
{
    static const Signature signatures[] = {{"<?xml", "XML"},
                                           {"<graphml", "GraphML"},
                                           {"<gexf", "GEXF"},
                                           {"<!DOCTYPE", "a web page"},
                                           {"<html", "a web page"},
                                           {"*Vertices", "a Pajek network"},
                                           {"*Network", "a Pajek network"},
                                           {"(mclheader", "an MCL matrix"},
                                           {NULL, NULL}};
    Text rest = window->text;
    Text row = text_trim(window_take_row(&rest));
    if (text_starts(row, "@HD\t") || text_starts(row, "@SQ\t") || is_sam(row))
        return parser_refuse(
            parser,
            "this looks like SAM that does not start with its header; give BAM, or the output of "
            "samtools view -h, or --format edgelist if it is an edge list after all");
    const char *what = find(signatures, row);
    if (is_json(row) || is_gml(window->text))
        what = is_json(row) ? "JSON" : "GML";
    if (!what)
        return SKERRY_OK;
    return parser_refuse(parser,
                         "this looks like %s, which skerry does not read; if it is an edge list "
                         "after all, give --format edgelist",
                         what);
}
