/* The one way to understand a text table, be it of edges, of vertices or of labels.
 *
 * From a sample of its first rows it finds, in this order, the separator (sample.h), the titles and
 * the header (captions.h), the columns (columns.h) and the kind of id (ids.h). Clear evidence is
 * followed. A reading that is plainly wrong is refused, and a doubtful one gets a warning; both
 * name the flag that settles it. The result depends on the sample alone, so all ranks agree.
 */
#ifndef SKERRY_FORMATS_TABLE_LAYOUT_H
#define SKERRY_FORMATS_TABLE_LAYOUT_H

#include "formats/table/captions.h"
#include "formats/table/columns.h"

enum { HEADER_BYTES = 160 };

#define HASH_ROW_WARNING                                                                           \
    "\"%s\" is skipped as a comment, but looks like a row; give --comment none if names start "    \
    "with #, or else --comment '#'"

typedef enum {
    ROLE_EDGES,
    ROLE_PAF,
    ROLE_KMERS, /* pairs or counts, as the user says */
    ROLE_LISTS, /* a row links all its ids */
    ROLE_VERTICES,
    ROLE_LABELS
} TableRole;

/* The start of a table, and what is known of it. */
typedef struct {
    Text text; /* whole lines, after the leading comments */
    bool is_all;
    Text comment; /* the line just above, with its mark; it may be the header */
    TableRole role;
    bool is_declared; /* the user has given the format */
    bool says_csv;    /* by that, or by the file's name */
    bool is_typed;    /* it was printed from typed columns, so the options know its form */
    const TableOptions *options;
    Advice advice;
} TableStart;

typedef struct {
    char separator;
    bool brackets;  /* around each row */
    bool multiline; /* a quoted field may hold line breaks */
    size_t width;   /* of every row in the sample; 0 if they differ */

    Captions captions;
    uint64_t caption_lines;    /* from the start of the text to the last of them */
    char header[HEADER_BYTES]; /* its start, perhaps from the comment; or empty */
    bool skips_header;         /* where it comes again */
    bool has_rows;             /* in the sample; if not, what follows is a default */

    Columns columns;
    Excerpt end_names[2];
    const char *tool;    /* the title of a table that is known by its shape; or NULL */
    const char *missing; /* as for --missing */
    bool bipartite;

    TableIds ids;
    size_t bases;                  /* of the first k-mer */
    bool integer_parts[MAX_PARTS]; /* those parts of a vertex that hold nothing else */
    bool has_hash_names;           /* some end starts with # */
    uint64_t counted_rows; /* what the first row counts, if it could be a size line; or else 0 */
    uint64_t first_row_digest;
    bool is_one_row;
} TableLayout;

skerry_status table_understand(const TableStart *start, TableLayout *layout);

/* Where the first sample had only captions: completes the layout from the text after them. */
skerry_status table_understand_rows(const TableStart *start, TableLayout *layout);

/* Whether a text opens with the rows of a tool that the vocabulary knows by their shape. */
bool table_is_of_tool(Text text);

bool table_repeats_header(const TableLayout *layout, Text row);

/* Equal for rows that differ only in their quotes, and never 0. */
uint64_t table_row_digest(Text row);

#endif
