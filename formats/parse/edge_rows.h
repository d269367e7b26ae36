/* Turns the cells of a row into an edge, a lone vertex or nothing: applies the bounds, drops
 * missing values, and spells each id in one way. It does not care how the cells were stored. */
#ifndef SKERRY_FORMATS_PARSE_EDGE_ROWS_H
#define SKERRY_FORMATS_PARSE_EDGE_ROWS_H

#include "formats/parse/format.h"

/* In the layout's columns. Eight readable bytes follow each text, and the first is no digit. */
typedef struct {
    Cell ends[2][MAX_PARTS];
    Cell weights[MAX_BOUNDS];
} RowCells;

enum { SPELLED_BYTES = NAME_MAX_BYTES + 2 * INTEGER_TEXT_BYTES };

typedef struct {
    Parser *parser;
    VertexKind kind; /* of the whole graph */
    bool has_integers;
    uint32_t notable[256]; /* by first byte, a bit for the length of each word to look out for */
    double weight;         /* the latest that was weighed; NaN if it was missing */
    char spelled[2][SPELLED_BYTES], sided[SPELLED_BYTES];
} EdgeRows;

/* The parser must have its emitter. */
void edge_rows_begin(EdgeRows *rows, Parser *parser);

/* Whether two printable names are sure to be no marks or words to look out for, nor too long. */
bool edge_rows_are_plain(const EdgeRows *rows, Text first, Text second);

/* Emits a row of an edge list, and counts it. */
skerry_status edge_rows_take(EdgeRows *rows, const RowCells *cells);

/* The id of one end, which is NULL if it is missing. It lasts as long as the cell, and until the
 * next id of that side. */
skerry_status edge_rows_spell(EdgeRows *rows, size_t side, const Cell *parts, Text *id);

/* Emits the edge between two ids, or the vertex that is not NULL. */
skerry_status edge_rows_emit(EdgeRows *rows, Text first, Text second);

/* The same with the latest weight. */
skerry_status edge_rows_emit_weighed(EdgeRows *rows, Text first, Text second);

/* Whether a weight is there at all, and whether it lies within a bound. */
skerry_status edge_rows_weigh(EdgeRows *rows, const Bound *bound, Text text, bool *is_missing,
                              bool *passes);

#endif
