/* The records of FASTA and FASTQ: a header, and then a sequence of any length, piece by piece.
 *
 * A record belongs to the share that has its header line.
 */
#ifndef SKERRY_FORMATS_PARSE_RECORDS_H
#define SKERRY_FORMATS_PARSE_RECORDS_H

#include "formats/parse/format.h"

typedef struct {
    Parser *parser;
    bool is_fastq;
    bool started, in_sequence;
    uint64_t header_line; /* of the latest record */
    uint64_t letters;     /* of its sequence so far */
} Records;

/* Moves to the first record of the share; *before counts those in earlier shares, where the parser
 * was given a prescan. */
skerry_status records_open(Records *records, Parser *parser, bool is_fastq, uint64_t *before);

/* The next header, without its mark; header->at is NULL at the end of the share, or with `any` at
 * the end of the file. It is a line of parser->lines, so it may be cut. */
skerry_status records_next(Records *records, bool any, Text *header);

/* The next piece of the sequence; piece->at is NULL at its end. */
skerry_status records_letters(Records *records, Text *piece);

/* Skips the rest of the sequence. */
skerry_status records_finish(Records *records);

/* The same for a record of an assembly graph, which the observer gets. */
skerry_status records_finish_segment(Records *records, Segment segment);

/* Skips the rest of the sequence, and looks at the next header, even beyond the share, without
 * taking it. header->at is NULL if the next line is none. */
skerry_status records_peek(Records *records, Text *header);

/* It need not read the sequence. */
typedef skerry_status (*RecordVisitor)(Records *records, Text header);

/* Calls `visit` with the header of each record in the share. */
skerry_status records_for_each(Parser *parser, bool is_fastq, RecordVisitor visit);

/* The number that a piece of a header starts with, as a segment's depth; 0 if there is none. */
double records_depth(Text text);

/* Whether neighbours in the file are mates only if their names say so. */
static inline bool records_pair_by_name(const Parser *parser)
{
    const ReadOptions *options = parser->options;
    return options->link_mates &&
           (parser->mates_by_name ||
            name_sample_decides(&parser->layout.read_names, options->interleaved));
}

skerry_status records_prescan_fasta(Parser *parser, Prescan *prescan);
skerry_status records_prescan_fastq(Parser *parser, Prescan *prescan);

/* Takes the next FASTA header off a window's text, without its mark; its `at` is NULL if there is
 * none. */
Text window_take_header(Text *rest);

static inline bool window_is_fasta(const Window *window)
{
    return text_opens_with(window->text, '>');
}

#endif
