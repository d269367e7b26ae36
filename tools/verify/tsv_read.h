/* Reads labels as text, a line for each vertex, into a verifier.
 *
 * The separator, any header and the columns are found as for every table. The graph says what the
 * vertices are. Between tabs, names are taken byte for byte.
 */
#ifndef SKERRY_TOOLS_VERIFY_TSV_READ_H
#define SKERRY_TOOLS_VERIFY_TSV_READ_H

#include "formats/input/input.h"
#include "formats/stream/text.h"
#include "lib/verify/verifier.h"

typedef struct {
    Vertices vertices;
    Verifier *verifier;
    Error *error; /* for a malformed line; the message lacks the file and the line */
    Batch rows;
} RowParser;

RowParser row_parser_make(Vertices vertices, Verifier *verifier, Error *error);

/* Takes a line that an LF follows. It may read eight bytes beyond that. */
skerry_status row_parser_take(RowParser *parser, Text line);

static inline skerry_status row_parser_flush(RowParser *parser)
{
    return batch_flush(&parser->rows);
}

/* Collective. Ranks share a plain file or BGZF; anything else is read by rank 0. */
skerry_status tsv_read(skerry_job *job, const InputName *name, Verifier *verifier);

#endif
