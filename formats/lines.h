/* Walks the lines of a text file, of any length, through one block of memory.
 *
 * LF and CR each end a line, so CRLF adds an empty one, which no reader minds.
 */
#ifndef SKERRY_FORMATS_LINES_H
#define SKERRY_FORMATS_LINES_H

#include "edge_line.h"
#include "shard.h"

typedef struct {
    Shard *shard;
    uint64_t block_offset;
    /* Whole lines, each with its ending. A reader may take lines off the front itself. */
    Text unread;
    bool cut; /* the block holds only a piece of a line, which goes on in the next block */
} Lines;

Lines lines_at(Shard *shard, uint64_t offset);

static inline bool ends_line(char c)
{
    return c == '\n' || c == '\r';
}

/* The position in the file of the first unread byte. */
static inline uint64_t lines_offset(const Lines *lines)
{
    return lines->block_offset + (uint64_t)(lines->unread.at - lines->shard->block);
}

/* Takes the next line, without its ending; the file must not be at its end. If lines->cut, that
 * was only a piece, and the next call returns more of the same line. */
skerry_status lines_next(Lines *lines, Text *line);

/* Counts the line endings that start in [start, end), with CRLF as one. */
skerry_status lines_count(Shard *shard, uint64_t start, uint64_t end, uint64_t *count);

#endif
