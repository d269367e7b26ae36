/* The formats that can be read, and how one is told from the others. doc/inputs.md has the rules.
 */
#ifndef SKERRY_FORMATS_PARSE_FORMATS_H
#define SKERRY_FORMATS_PARSE_FORMATS_H

#include "formats/parse/parser.h"

extern const Format EDGE_LIST_FORMAT, CSV_FORMAT, PAF_FORMAT, KMER_PAIRS_FORMAT, KMER_COUNTS_FORMAT,
    KMER_FASTA_FORMAT, READS_FORMAT, FASTA_FORMAT, FASTQ_FORMAT, GFA_FORMAT, UNITIGS_FORMAT,
    FASTG_FORMAT, LASTGRAPH_FORMAT, DOT_FORMAT, MATRIX_MARKET_FORMAT, DIMACS_FORMAT, METIS_FORMAT,
    U64_FORMAT, U32_FORMAT, VERTEX_LIST_FORMAT;

/* Of a file without records, which goes with any other. */
extern const Layout EMPTY_LAYOUT;

/* The formats that --format offers; NULL past the last one. */
const Format *format_at(size_t index);

/* Also knows other names that people use, such as "bcalm"; NULL if there is no such format. */
const Format *format_named(const char *name);

/* Whatever looks like nothing else is taken for an edge list. */
const Format *format_recognise(const Window *window, const ReadOptions *options);

/* Refuse files that are known to be something else, by their first bytes and by their first row. */
skerry_status refuse_foreign_start(Parser *parser, Text start);
skerry_status refuse_foreign_rows(const Parser *parser, const Window *window);

#endif
