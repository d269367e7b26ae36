#include "formats/stream/lines.h"

#include <assert.h>

static const char BYTE_ORDER_MARK[] = "\xef\xbb\xbf";

skerry_status lines_open(Lines *lines, Host *host, Source source)
{
    *lines = (Lines){0};
    TRY(stream_open(&lines->stream, host, source, STREAM_TEXT));
    return lines_begin(lines);
}

skerry_status lines_begin(Lines *lines)
{
    Host *host = lines->stream.host;
    lines->next_share_offset = UINT64_MAX;
    HOST_ALLOC(host, lines->block, LINES_SLACK + host->block_bytes + LINES_SLACK);
    lines->block += LINES_SLACK;
    lines->at = lines->whole = lines->end = lines->block;
    return SKERRY_OK;
}

void lines_close(Lines *lines)
{
    if (lines->block)
        host_free(lines->stream.host, lines->block - LINES_SLACK);
    stream_close(&lines->stream);
    *lines = (Lines){0};
}

static uint64_t offset_of(const Lines *lines, const char *at)
{
    return lines->block_offset + (uint64_t)(at - lines->block);
}

static size_t room_of(const Lines *lines)
{
    size_t capacity = lines->stream.host->block_bytes;
    return capacity - min_u64((size_t)(lines->end - lines->at), capacity);
}

/* Returns the new end. */
static char *unify_endings(Lines *lines, char *start, char *end)
{
    char *to = start;
    const char *from = start + (lines->after_cr && *start == '\n');
    lines->after_cr = end[-1] == '\r';
    while (from < end) {
        const char *cr = memchr(from, '\r', (size_t)(end - from));
        size_t bytes = (size_t)((cr ? cr : end) - from);
        if (to != from)
            memmove(to, from, bytes);
        to += bytes;
        if (!cr)
            break;
        from = cr + 1 + (cr + 1 < end && cr[1] == '\n');
        *to++ = '\n';
    }
    return to;
}

/* The error lies ahead, at `end`, so the line number moves there. */
static skerry_status fail_at(Lines *lines, const char *end, skerry_status status)
{
    lines->number += !lines->cut;
    for (const char *at = lines->at; at < end; at++)
        lines->number += *at == '\n';
    return status;
}

static const char *why_not_text(Text block)
{
    enum { TAR_MAGIC_OFFSET = 257 };
    if (text_starts(block, "\x89HDF"))
        return "this is HDF5, which can be read only as a regular, uncompressed file";
    if (text_starts(block, "PAR1"))
        return "this is Parquet, where only text can be read; give it as TSV";
    if (text_starts(block, "PK\x03\x04"))
        return "this is a zip archive, an .npz or a workbook; unpack it, or save it as CSV";
    if (text_starts(text_after(block, TAR_MAGIC_OFFSET), "ustar"))
        return "this is a tar archive; unpack it, and name the files in it";
    return "a zero byte, so this is not text; for binary pairs give --format u64 or u32";
}

static skerry_status refill(Lines *lines, size_t most)
{
    size_t held = (size_t)(lines->end - lines->at);
    size_t whole = lines->whole > lines->at ? (size_t)(lines->whole - lines->at) : 0;
    lines->block_offset = offset_of(lines, lines->at);
    if (lines->at != lines->block)
        memmove(lines->block, lines->at, held);
    char *start = lines->block + held;
    lines->at = lines->block;
    lines->whole = lines->block + whole;
    lines->end = start;

    size_t got = 0;
    size_t room = min_u64(room_of(lines), most); /* a wide character may reach into the slack */
    lines->latest_read = (LinesPosition){stream_tell(&lines->stream), .after_cr = lines->after_cr};
    lines->latest_read.read.skipped += lines->stream.unwanted;
    skerry_status status =
        stream_read(&lines->stream, start, max_u64(room, stream_least_room(&lines->stream)), &got);
    if (status != SKERRY_OK)
        return fail_at(lines, start, status);
    lines->has_new_block = got > 0 && !lines->stream.past_share;
    lines->latest_read_offset = lines->has_new_block ? offset_of(lines, start) : UINT64_MAX;
    /* An LF that opens the next share, after a CR, ends a line there as well. */
    if (lines->stream.past_share && lines->next_share_offset == UINT64_MAX)
        lines->next_share_offset =
            offset_of(lines, start) + !(got > 0 && lines->after_cr && *start == '\n');

    char *end = got ? unify_endings(lines, start, start + got) : start;
    lines->ended = got == 0;
    if (lines->ended && (held > whole || lines->cut)) {
        lines->lacks_last_ending = true;
        *end++ = '\n';
    }
    const char *zero = memchr(start, '\0', (size_t)(end - start));
    if (zero)
        return fail_at(lines, zero,
                       error_set(lines->stream.host->error, SKERRY_ERROR_INPUT, "%s",
                                 why_not_text((Text){lines->block, end})));
    const char *last = memrchr(start, '\n', (size_t)(end - start));
    lines->whole = last ? last + 1 : lines->whole;
    lines->end = end;
    *end = '\n';
    return SKERRY_OK;
}

/* Reads until a line ends beyond the first `held` unread bytes, or no more can be had. */
static skerry_status find_ending(Lines *lines, size_t held, size_t most_at_once)
{
    while (lines->whole <= lines->at + held && !lines->ended && room_of(lines) > 0)
        TRY(refill(lines, most_at_once));
    return SKERRY_OK;
}

/* Takes all up to the first ending after `held` bytes, or else all there is. */
static Text take(Lines *lines, size_t held)
{
    Text piece = {lines->at, rawmemchr(lines->at + held, '\n')};
    lines->cut = piece.end == lines->end && !lines->ended;
    lines->at = piece.end + (piece.end < lines->end);
    return piece;
}

skerry_status lines_more(Lines *lines, Text *rest)
{
    assert(lines->cut);
    lines->at = rest->at;
    if (room_of(lines) == 0)
        return error_set(lines->stream.host->error, SKERRY_ERROR_INPUT,
                         "a field is longer than %zuK", lines->stream.host->block_bytes >> 10);
    TRY(find_ending(lines, 0, SIZE_MAX));
    *rest = take(lines, 0);
    return SKERRY_OK;
}

static skerry_status next_line(Lines *lines, bool own_only, Text *line)
{
    while (lines->cut)
        TRY(lines_more(lines, &(Text){lines->end, lines->end}));
    TRY(find_ending(lines, 0, SIZE_MAX));
    *line = (Text){0};
    lines->own_lines = lines_in_share(lines);
    lines->in_next_share = offset_of(lines, lines->at) >= lines->next_share_offset;
    if (lines->at == lines->end || (own_only && lines->in_next_share))
        return SKERRY_OK;
    lines->number++;
    *line = take(lines, 0);
    lines->taken = line->at;
    if (*line->at == *BYTE_ORDER_MARK && text_starts(*line, BYTE_ORDER_MARK))
        line->at += strlen(BYTE_ORDER_MARK);
    return SKERRY_OK;
}

skerry_status lines_next(Lines *lines, Text *line)
{
    if (lines->has_new_block && lines->before_line)
        TRY(lines->before_line(lines->state));
    return next_line(lines, true, line);
}

skerry_status lines_next_any(Lines *lines, Text *line)
{
    return next_line(lines, false, line);
}

void lines_put_back(Lines *lines, Text line)
{
    assert(lines->block <= line.at && line.at <= lines->at);
    lines->at = line.at;
    lines->number--;
    lines->cut = false;
}

void lines_untake(Lines *lines)
{
    lines_put_back(lines, (Text){lines->taken, lines->taken});
}

bool lines_tell(const Lines *lines, LinesPosition *position)
{
    uint64_t offset = offset_of(lines, lines->at);
    *position = lines->latest_read;
    position->text_bytes = offset - lines->latest_read_offset;
    position->number = lines->number;
    return !lines->cut && offset >= lines->latest_read_offset;
}

skerry_status lines_seek(Lines *lines, const LinesPosition *position)
{
    stream_seek(&lines->stream, position->read);
    lines->at = lines->whole = lines->end = lines->block;
    lines->block_offset = 0;
    lines->next_share_offset = UINT64_MAX;
    lines->after_cr = position->after_cr;
    lines->cut = lines->ended = false;
    while (offset_of(lines, lines->end) < position->text_bytes && !lines->ended) {
        lines->at = lines->end;
        TRY(refill(lines, SIZE_MAX));
    }
    uint64_t reached = offset_of(lines, lines->end);
    lines->at = lines->end - (reached - min_u64(position->text_bytes, reached));
    lines->number = position->number;
    lines->has_new_block = false;
    return SKERRY_OK;
}

skerry_status lines_word(Lines *lines, Text *rest, Text *word)
{
    for (*word = text_take_word(rest); lines->cut && text_is_empty(*rest);
         *word = text_take_word(rest)) {
        *rest = *word;
        TRY(lines_more(lines, rest));
    }
    return SKERRY_OK;
}

skerry_status lines_extend(Lines *lines, Text *line, bool *extended)
{
    size_t length = text_length(*line);
    *extended = false;
    if (lines->cut)
        return SKERRY_OK;
    lines->at = line->at;
    TRY(find_ending(lines, length + 1, SIZE_MAX));
    *extended = lines->whole > lines->at + length + 1;
    lines->number += *extended;
    *line = take(lines, length + *extended);
    return SKERRY_OK;
}

/* What is seen depends on the text alone, and not on the pieces in which it arrived. */
skerry_status lines_peek(Lines *lines, Text *ahead, bool *is_all)
{
    size_t window = lines->stream.host->block_bytes / 8;
    TRY(find_ending(lines, window, window));
    bool has_more = lines->whole > lines->at + window;
    *ahead = (Text){lines->at,
                    has_more ? (const char *)rawmemchr(lines->at + window, '\n') + 1 : lines->end};
    *is_all = lines->ended && !has_more;
    return SKERRY_OK;
}

skerry_status lines_share(Lines *lines, uint64_t start, uint64_t end)
{
    Stream *stream = &lines->stream;
    end = max_u64(end, stream->offset);
    if (start == 0)
        return stream_share(stream, 0, end);
    TRY(stream_share(stream, max_u64(start, stream->offset), end));
    lines->at = lines->whole = lines->end = lines->block;
    lines->block_offset = lines->number = 0;
    lines->after_cr = lines->ended = false;
    /* The line that holds the first byte belongs to the share before. */
    lines->cut = !stream_is_transcoded(stream);
    while (lines->cut && lines->next_share_offset == UINT64_MAX)
        TRY(lines_more(lines, &(Text){lines->end, lines->end}));
    lines->ended |= lines->cut; /* that line covers the whole share */
    lines->cut = false;
    return SKERRY_OK;
}
