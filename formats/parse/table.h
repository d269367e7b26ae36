/* What the formats with rows and columns share. formats/table/layout.h decides what a table is;
 * these apply that to a parser's lines. */
#ifndef SKERRY_FORMATS_PARSE_TABLE_H
#define SKERRY_FORMATS_PARSE_TABLE_H

#include "formats/parse/edge_rows.h"

/* Sets layout.table, and takes the captions, after which `rows`, unless NULL, is the text ahead. A
 * table without a row gets the empty layout. */
skerry_status table_open(Parser *parser, const Window *window, TableRole role, Text *rows);

/* Sets the kind of the vertices by layout.table.ids, and describes the table for the log. */
void table_choose_vertices(Parser *parser);

/* The same for edges, which may be k-mers and then change the layout's format. */
skerry_status table_choose_edges(Parser *parser);

/* Says which columns hold the ends, if they are not the first and the user has not chosen them. */
void table_note_ends(const Parser *parser);

/* Whether --missing lists an id. */
bool table_marks_an_integer(const char *missing);

/* Emits and counts a row of a list of vertices. */
skerry_status vertex_list_take(EdgeRows *rows, const Cell *parts);

/* For edges. A table of k-mers changes the layout's format. */
skerry_status table_read_head(Parser *parser, const Window *window);

/* Takes the next row that is not empty, a comment, a decoration or a copy of the header; row->at is
 * NULL at the end. */
skerry_status table_next_row(Parser *parser, Text *row);

/* Whether a whole line is sure to be a row, without the warnings that table_next_row may give. */
bool table_is_plainly_a_row(const Parser *parser, Text line);

/* After the fields of a row are read: skips whatever is left of a cut one. */
skerry_status table_end_row(Parser *parser, Text row);

/* The layout's, but among integers a row without a tab was typed in by hand. */
char table_separator_of(const Parser *parser, Text row);

/* Turns each "" of a cell into a quote, in place, so the row cannot be split again. Refuses a cell
 * that does not lie in the first piece of a cut row. */
skerry_status table_complete_cell(const Parser *parser, Text row, Cell *cell);

skerry_status table_refuse_short_row(const Parser *parser, Text row, size_t side);

/* The two fields in the layout's columns. Both must be there. */
skerry_status table_ends(const Parser *parser, Text row, Text ends[2]);

#endif
