/* What comes before the first edge of a text edge list: a byte-order mark, comments, a title and
 * a header.
 *
 * The head is also where a file shows that reading its first two columns as an edge list would
 * give a wrong answer. Such a file is refused.
 */
#ifndef SKERRY_FORMATS_EDGE_HEAD_H
#define SKERRY_FORMATS_EDGE_HEAD_H

#include "shard.h"

typedef struct {
    uint64_t first_edge_offset; /* the size of the file if it has no edge */
    char separator;
} EdgeHead;

/* Every rank with a range in the file calls this; the one that has its start notes skipped lines.
 */
skerry_status edge_head_read(Shard *shard, EdgeHead *head);

#endif
