/* Walks the lines of a stream, of any length, through one block of memory.
 *
 * CR and CRLF become LF as they come in, and byte-order marks are dropped, so parsers see neither.
 * A share of a file has the lines that start after its first byte, up to and including the byte
 * that follows its last; the first share has the first line too.
 */
#ifndef SKERRY_FORMATS_STREAM_LINES_H
#define SKERRY_FORMATS_STREAM_LINES_H

#include "formats/stream/stream.h"
#include "formats/stream/text.h"

/* Every line and piece is followed by an LF, and this much can be read on either side of it. */
enum { LINES_SLACK = 128 };

/* The start of a line: where one read began, and how much text follows that. */
typedef struct {
    StreamPosition read;
    uint64_t after_cr, text_bytes;
    uint64_t number; /* of the line before */
} LinesPosition;

typedef struct {
    Stream stream;
    char *block;
    const char *at, *whole, *end; /* unread: whole lines, and then the start of another */
    uint64_t block_offset;        /* of the block in the text */
    uint64_t next_share_offset;   /* lines from this offset on belong to the next share */
    uint64_t number;              /* of the latest line, from 1 at the start of the share */
    uint64_t own_lines;           /* once a line of the next share was met */
    bool cut;                     /* the latest line goes on beyond the piece that was returned */
    bool in_next_share;           /* the latest line belongs to the next share */
    bool after_cr, ended;
    bool lacks_last_ending; /* the text has ended within a line */
    const char *taken;      /* the latest line, with any byte-order mark */

    LinesPosition latest_read;
    uint64_t latest_read_offset; /* in the text; UINT64_MAX if reading cannot resume there */
    bool has_new_block;          /* set by each read */
    /* Optional. While has_new_block is set, lines_next calls it first. */
    skerry_status (*before_line)(void *state);
    void *state;
} Lines;

/* Call lines_close whatever this returns. Lines must not be moved while they are open. */
skerry_status lines_open(Lines *lines, Host *host, Source source);

/* The second half of lines_open, for zeroed lines whose stream was opened as text. */
skerry_status lines_begin(Lines *lines);

/* Takes the next line of the share, without its ending; line->at is NULL if there is none. If
 * lines->cut, that is only its first piece, and the next call skips whatever else was not read. */
skerry_status lines_next(Lines *lines, Text *line);

/* The same, but it reads on beyond the share, for the rest of a record. */
skerry_status lines_next_any(Lines *lines, Text *line);

/* Puts back the line that was just taken. Only for the head of a file. */
void lines_put_back(Lines *lines, Text line);

/* Makes the line that was just taken, anywhere in the file, the next again. */
void lines_untake(Lines *lines);

/* Whether the next line has a position that lines_seek can go back to. */
bool lines_tell(const Lines *lines, LinesPosition *position);

/* For lines that have the same share as those whose position this is. */
skerry_status lines_seek(Lines *lines, const LinesPosition *position);

/* While lines->cut: adds more of the line to `rest`, which is the unused end of the last piece. */
skerry_status lines_more(Lines *lines, Text *rest);

/* Takes the next word off `rest`, reading on if the line is cut. It is empty at the line's end. */
skerry_status lines_word(Lines *lines, Text *rest, Text *word);

/* Adds the next line, and the LF between, to the one that was just taken, if both fit the block. */
skerry_status lines_extend(Lines *lines, Text *line, bool *extended);

/* Looks ahead by about an eighth of a block, without taking anything: whole lines, but for
 * one that is longer than the block. *is_all says whether that reaches the end of the input. */
skerry_status lines_peek(Lines *lines, Text *ahead, bool *is_all);

/* For a parser's fast path: each line that starts in the run is whole, and in the share. */
static inline Text lines_run(const Lines *lines)
{
    uint64_t offset = lines->block_offset + (uint64_t)(lines->at - lines->block);
    uint64_t own = lines->next_share_offset - min_u64(offset, lines->next_share_offset);
    size_t whole = lines->cut || lines->whole < lines->at ? 0 : (size_t)(lines->whole - lines->at);
    return (Text){lines->at, lines->at + min_u64(own, whole)};
}

static inline void lines_took(Lines *lines, const char *end, uint64_t count)
{
    lines->at = end;
    lines->number += count;
}

/* How many lines the share has, once all of them were taken. */
static inline uint64_t lines_in_share(const Lines *lines)
{
    return lines->in_next_share ? lines->own_lines : lines->number;
}

/* Limits the lines to a share of the raw bytes. Bounds among those that were read so far move up
 * to their end, so the head of a file is always in its first share. */
skerry_status lines_share(Lines *lines, uint64_t start, uint64_t end);

/* Accepts zeroed or already closed lines. */
void lines_close(Lines *lines);

#endif
