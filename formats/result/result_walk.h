/* Walks one table of a result forwards, and shows no row before its checksum has matched.
 *
 * A walk stands at a row, or in /names at a line. It holds one piece, and reads none that it skips.
 */
#ifndef SKERRY_FORMATS_RESULT_RESULT_WALK_H
#define SKERRY_FORMATS_RESULT_RESULT_WALK_H

#include "formats/result/result.h"
#include "formats/stream/text.h"
#include "lib/base/base.h"

enum { RESULT_TEXT_SLACK = 8 }; /* bytes that may be read beyond a line */

/* Zeroed, it is closed. */
typedef struct {
    uint64_t length, position; /* in rows, or in bytes of text */
    uint64_t lines_passed;     /* the id at hand, if the walk has not jumped */

    const StoredFile *file;
    Budget *budget;
    bool is_text;
    TableReader reader;
    uint64_t next_piece;
    uint64_t held_from, held_to; /* the part of the table that is in the buffer */
    void *buffer;
} ResultWalk;

typedef struct {
    const uint64_t *first, *second;
    size_t count;
} ResultRows;

/* A line of /names. */
typedef struct {
    Text vertex, label;
} NamedRow;

/* The table that has the vertices as users see them. */
static inline const TableSchema *result_rows_table(const StoredFile *file)
{
    return vertices_need_dictionary(file->vertices) ? &RESULT_NAMES : &RESULT_TABLES[RESULT_LABELS];
}

/* Takes a megabyte, or half that for text. Call result_walk_close whatever this returns. */
skerry_status result_walk_open(ResultWalk *walk, const StoredFile *file, const TableSchema *table,
                               Budget *budget);
void result_walk_close(ResultWalk *walk);

/* Jumps ahead to a row, or to the first line that starts at or after a byte. */
skerry_status result_walk_jump(ResultWalk *walk, uint64_t position);

/* Take the next rows or whole lines, as far as they start before `end`; none if none is left. They
 * stay valid until the next call. */
skerry_status result_walk_rows(ResultWalk *walk, uint64_t end, ResultRows *rows);
skerry_status result_walk_lines(ResultWalk *walk, uint64_t end, Text *lines);

/* Takes the first line off those. */
skerry_status result_take_line(const StoredFile *file, Text *lines, NamedRow *row);

/* Move on to the first row whose key is not below the one given, and say whether it is that. */
skerry_status result_walk_find(ResultWalk *walk, uint64_t key, bool *found, uint64_t *value);
skerry_status result_walk_find_name(ResultWalk *walk, Text vertex, bool *found, NamedRow *row);

/* Moves on to the line of an id, which must exist. */
skerry_status result_walk_line_of(ResultWalk *walk, uint64_t id, NamedRow *row);

/* Before a walk has moved: jumps to shortly before a key, by bisection. The probes are not checked,
 * but the find that follows starts on the last one that was relied on. */
skerry_status result_walk_bisect(ResultWalk *walk, uint64_t key);
skerry_status result_walk_bisect_name(ResultWalk *walk, Text vertex);

typedef skerry_status (*ResultVisitor)(void *state, const uint64_t *first, const uint64_t *second,
                                       size_t rows);

typedef skerry_status (*ResultTextVisitor)(void *state, const char *lines, size_t bytes);

/* Both pass a table to a visitor, piece by piece, each after its checksums have matched. */
skerry_status result_read(const StoredFile *file, const TableSchema *table, ResultVisitor visit,
                          void *state);
skerry_status result_read_names(const StoredFile *file, ResultTextVisitor visit, void *state);

/* For reading in parallel: each rank takes the rows that start in its part of a table. */
typedef struct {
    Budget *budget; /* pays for a piece of each column */
    uint64_t index, count;
} ResultShare;

/* As result_read and result_read_names. Taken in order, the shares are the whole table. */
skerry_status result_read_share(const StoredFile *file, const TableSchema *table, ResultShare share,
                                ResultVisitor visit, void *state);
skerry_status result_read_names_share(const StoredFile *file, ResultShare share,
                                      ResultTextVisitor visit, void *state);

#endif
