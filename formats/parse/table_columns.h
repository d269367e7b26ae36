/* The columns of a table that hold the ends of an edge, and its weight. */
#ifndef SKERRY_FORMATS_PARSE_TABLE_COLUMNS_H
#define SKERRY_FORMATS_PARSE_TABLE_COLUMNS_H

#include "formats/parse/format.h"

/* Whether a row has a source and a target among its fields, by those or similar words. */
bool columns_name_ends(Text names, char separator);

/* Whether an option gives a column by its name. */
bool column_is_named(Text choice);

/* The column that an option means, from 0; or NO_COLUMN. */
int column_chosen(Text choice, Text names, char separator);

/* Sets the layout's columns. `names` is the header, or else the last comment above the table. */
skerry_status table_choose_columns(Parser *parser, Text names, bool is_header, Text first_row);

#endif
