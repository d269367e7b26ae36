/* Reads one input, or one rank's share of it, in any format.
 *
 *   parser_open     finds the format and reads the head, which yields the layout
 *   parser_share    optional: limits the parser to a range of the raw bytes
 *   parser_read     passes the graph to an emitter, and tallies what the head has declared
 *   parser_check    compares the tallies of all shares with the head
 *
 * Between records a parser reports its position, about once a block. Another parser, opened with
 * the same share, can resume from there.
 *
 * A binary format with a signature reads by its own units, as formats/binary/units.h has it.
 *
 * Some formats need to know how many records come before a share. A prescan counts them, so the
 * file is read twice.
 */
#ifndef SKERRY_FORMATS_PARSE_PARSER_H
#define SKERRY_FORMATS_PARSE_PARSER_H

#include "formats/parse/format.h"

/* The formats that --format offers; NULL past the last one. */
const Format *format_at(size_t index);

/* Also knows other names that people use, such as "bcalm"; NULL if there is no such format. */
const Format *format_named(const char *name);

/* The binary format that starts so; or NULL. */
const Format *format_by_signature(Text start);

/* Call parser_close whatever this returns. */
skerry_status parser_open(Parser *parser, Source source);

/* Whether a share can be read only after a prescan of those before it. */
bool parser_needs_prescan(const Parser *parser);

skerry_status parser_share(Parser *parser, uint64_t start, uint64_t end);

/* A parser that resumes adds to the counts that are passed in. */
skerry_status parser_prescan(Parser *parser, Prescan *prescan);

/* Whether a share with this prescan, after so many records, can be read on its own. */
static inline bool prescan_is_regular(Prescan prescan, uint64_t records_before)
{
    uint64_t start = 0 - records_before;
    return prescan.phases >> start % RECORD_PHASES & 1 &&
           !(prescan.phases >> (FIRST_PAIR_PHASE_BIT + start % PAIR_PHASES) & 1);
}

skerry_status parser_read(Parser *parser);

static inline bool head_counts_twice(const Layout *layout, Tally total)
{
    return layout->may_count_twice && total.entries > 0 && 2 * total.entries == layout->entries;
}

/* A failure concerns layout->head_line. */
skerry_status parser_check(const Layout *layout, Tally total, Error *error);

/* Where a failure was met: the line within the share, counted from 1; 0 for a binary file. */
static inline uint64_t parser_line(const Parser *parser)
{
    return parser->origin ? 0 : parser->lines.number;
}

/* As the summary shows it. */
static inline const char *parser_format_name(const Parser *parser)
{
    return parser->origin ? parser->origin : parser->layout.format->name;
}

/* The first line, with its ending, that makes an edge list of such vertices read as just that. */
const char *edge_list_declaration(Vertices vertices, char separator);

/* If a leading comment is such a line, it completes the parser's options. */
void parser_heed_declaration(Parser *parser, Text comment);

/* For the log, such as "FASTQ reads, as 31-mers; gzip". */
void parser_describe(const Parser *parser, char *text, size_t capacity);

/* Leaves the layout and the tally. */
void parser_close(Parser *parser);

#endif
