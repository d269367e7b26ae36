/* Tells the titles and the header of a table from its edges, which between names look the same. */
#ifndef SKERRY_FORMATS_PARSE_TABLE_CAPTIONS_H
#define SKERRY_FORMATS_PARSE_TABLE_CAPTIONS_H

#include "formats/parse/table_rows.h"

typedef struct {
    size_t titles;
    bool has_header; /* in the row after the titles */
} Captions;

/* Refuses a table whose first row could as well be a header as an edge. */
skerry_status captions_find(const Parser *parser, const Rows *rows, Captions *captions);

#endif
