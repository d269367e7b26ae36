/* What is known of headers, of the marks in cells, and of other tools' tables.
 *
 * It is all data, in one table. The names of columns compare by their letters and digits alone, in
 * either case, so "Source ID" is "source_id".
 */
#ifndef SKERRY_FORMATS_TABLE_VOCABULARY_H
#define SKERRY_FORMATS_TABLE_VOCABULARY_H

#include "formats/stream/text.h"

typedef enum {
    /* Two lists each, for the first end of an edge and the second. */
    TERM_ENDS,       /* name the ends wherever they stand */
    TERM_ROLES,      /* before a common stem, they show that a row is a header */
    TERM_SIDES,      /* before or after a common stem, they suggest it */
    TERM_RANGE,      /* as likely to be coordinates, unless a stem says otherwise */
    TERM_MARKERS,    /* the one character in which two names differ */
    TERM_TOOL_ENDS,  /* a tool's ends, where its header has several such pairs */
    TERM_TOOL_SHAPE, /* a table without a header; see ToolTable */
    /* Words in a header. */
    TERM_VERTEX,    /* what a vertex is usually called */
    TERM_NOUN,      /* what else it may be called */
    TERM_KEY,       /* what identifies one */
    TERM_QUALIFIER, /* the group within which a key is unique */
    TERM_RELATIVE,  /* another vertex of the same kind */
    TERM_MEASURE,   /* never an end */
    TERM_INDEX,     /* row numbers */
    TERM_LISTED,    /* the column of a list of vertices, the likeliest first */
    TERM_LABEL,     /* the column of a result's labels */
    TERM_TYPE,      /* in a row of types below the header */
    /* Cells, which compare exactly, but for totals. */
    TERM_MISSING,
    TERM_PLACEHOLDER, /* may stand for a missing value too, but is not read so unless told */
    TERM_RELATION,
    TERM_TOTAL
} TermKind;

/* The words of a kind, with blanks between them; of the first end if it has two lists. */
Text vocabulary_words(TermKind kind);

bool vocabulary_has_name(TermKind kind, Text name);
bool vocabulary_has_cell(TermKind kind, Text cell);

/* Whether a name is made of words for vertices and their keys, such as "gene" or "user_id". */
bool name_is_of_vertices(Text name);

/* Whether it ends in a word for a key. */
bool name_is_key(Text name);

/* Whether a header could have it for a reason that the vocabulary knows. */
bool name_is_known(Text name);

/* Whether it starts with a word for an end or a vertex, as "start_point" does. */
bool name_hints_at_end(Text name);

/* Whether a name, such as "unique_id_l", is another with something added. */
bool name_extends(Text name, Text stem);

/* How the names of two columns go together. */
typedef struct {
    bool is_pair;
    bool are_ends;     /* plainly so: "source" and "target" */
    bool are_favoured; /* a tool's own choice */
    bool show_header;  /* no two vertices would be called so */
    bool of_vertices;  /* "gene1" and "gene2", but not "length1" and "length2" */
    bool qualify;      /* "FID1" and "FID2" */
    bool are_bare;     /* "a" and "b" */
    bool by_marker;
    bool are_swapped; /* the second name is that of the first end */
} NamePairing;

NamePairing names_pair(Text first, Text second);

/* The side of an edge that a name plainly stands for: 0, 1, or -1 for neither. */
int name_side(Text name);

typedef struct {
    const char *title;
    int ends[2];
    const char *missing; /* as for --missing; NULL for the usual marks */
} ToolTable;

/* The tool whose rows have fields like these; its title is NULL if there is none. */
ToolTable vocabulary_find_tool(const Text *fields, size_t count);

#endif
