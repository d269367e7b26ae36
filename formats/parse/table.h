/* What the formats with rows and columns share. */
#ifndef SKERRY_FORMATS_PARSE_TABLE_H
#define SKERRY_FORMATS_PARSE_TABLE_H

#include "formats/parse/fields.h"
#include "formats/parse/format.h"

/* Finds the separator, any title and header, the columns and the kind of the vertices. A table of
 * k-mers changes the layout's format. */
skerry_status table_read_head(Parser *parser, const Window *window);

/* Takes the next row that is neither empty nor a comment; row->at is NULL at the end. */
skerry_status table_next_row(Parser *parser, Text *row);

/* Takes the rows above the data, and says so. */
skerry_status table_skip_captions(Parser *parser, size_t titles, bool has_header);

/* After the fields of a row are read: skips whatever is left of a cut one. */
skerry_status table_end_row(Parser *parser, Text row);

/* The two fields in the layout's columns. Both must be there. */
skerry_status table_ends(const Parser *parser, Text row, Text ends[2]);

/* Sets the layout for a dump of k-mers of this length. */
skerry_status kmer_counts_choose_k(Parser *parser, size_t bases);

#endif
