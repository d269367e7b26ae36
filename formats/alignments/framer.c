#include "formats/alignments/framer.h"

#include <assert.h>

skerry_status framer_refuse(const Framer *framer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error_setv(framer->content.host->error, SKERRY_ERROR_INPUT, format, arguments);
    va_end(arguments);
    return SKERRY_ERROR_INPUT;
}

/* The buffer grows only as bytes arrive, whatever length a frame claims. */
static skerry_status make_room(Framer *framer)
{
    Host *host = framer->content.host;
    size_t held = text_length(framer->unread);
    char *buffer = framer->buffer;
    if (held == framer->capacity) {
        size_t capacity = max_u64(held + held / 2, host->block_bytes / 4);
        HOST_ALLOC(host, buffer, capacity);
        framer->capacity = capacity;
    }
    if (held > 0 && framer->unread.at != buffer)
        memmove(buffer, framer->unread.at, held);
    if (buffer != framer->buffer)
        host_free(host, framer->buffer);
    framer->buffer = buffer;
    framer->unread = (Text){buffer, buffer + held};
    return SKERRY_OK;
}

static bool seeks_restart(const Framer *framer)
{
    return framer->restart.state == CUT_NONE && framer->stage != FRAMER_AT_HEADER &&
           !framer->content.past_share && stream_can_split(&framer->content);
}

static skerry_status read_more(Framer *framer)
{
    Stream *content = &framer->content;
    TRY(make_room(framer));
    size_t held = text_length(framer->unread);
    size_t got = 0;
    TRY(stream_read(content, framer->buffer + held, framer->capacity - held, &got));
    framer->unread.end += got;
    framer->has_ended = got == 0;
    if (content->ended_unmarked)
        return framer_refuse(framer, "the marker that ends BGZF is missing, so the file is cut "
                                     "short; if it is whole, copy it with samtools view -b");

    Cut cut = {CUT_SOUGHT, .from = framer->passed + held};
    StreamPosition position = stream_tell(content);
    if (content->past_share && framer->share_end.state == CUT_NONE)
        framer->share_end = cut;
    cut.offset = position.offset;
    if (content->is_bgzf && got > 0 && position.skipped == got && position.offset > 0 &&
        seeks_restart(framer))
        framer->restart = cut;
    return SKERRY_OK;
}

skerry_status framer_want(Framer *framer, uint64_t bytes)
{
    while (text_length(framer->unread) < bytes && !framer->has_ended)
        TRY(read_more(framer));
    return SKERRY_OK;
}

skerry_status framer_need(Framer *framer, uint64_t bytes, const char *what)
{
    TRY(framer_want(framer, bytes));
    if (text_length(framer->unread) >= bytes)
        return SKERRY_OK;
    return framer_refuse(framer, "the %s data ends within %s, so the file is cut short",
                         framer->framing->title, what);
}

static bool could_start_at(const Framer *framer, size_t offset)
{
    Text ahead = text_after(framer->unread, offset);
    ahead.end = ahead.at + min_u64(text_length(ahead), GUESS_BYTES);
    return framer->framing->could_start(framer, ahead);
}

static skerry_status find_first_frame(Framer *framer)
{
    for (;; framer_pass(framer, 1)) {
        TRY(framer_want(framer, GUESS_BYTES));
        if (text_is_empty(framer->unread) || could_start_at(framer, 0))
            return SKERRY_OK;
        framer->content.passed_over += !framer->content.is_bgzf;
    }
}

/* Carries the search for a cut through the frame at hand. If it ends anywhere but at the frame's
 * start, the guess is wrong, and there is no cut. */
static skerry_status search_frame(Framer *framer, Frame frame, Cut *cut)
{
    if (cut->state != CUT_SOUGHT || cut->from >= framer->passed + frame.bytes)
        return SKERRY_OK;
    size_t offset = max_u64(cut->from, framer->passed) - framer->passed;
    TRY(framer_want(framer, frame.bytes + GUESS_BYTES));
    while (offset < frame.bytes && !could_start_at(framer, offset))
        offset++;
    cut->record = framer->records;
    if (offset < frame.bytes)
        cut->state = offset == 0 ? CUT_FOUND : CUT_NONE;
    if (cut->state == CUT_NONE && cut == &framer->share_end)
        return framer_refuse(framer,
                             "the %s data has no record where one seems to start; give "
                             "--ranks 1",
                             framer->framing->title);
    return SKERRY_OK;
}

static skerry_status next_frame(Framer *framer)
{
    if (framer->stage == FRAMER_AT_HEADER)
        return framer_open(framer);
    if (framer->stage == FRAMER_SEEKING)
        TRY(find_first_frame(framer));
    framer->stage = FRAMER_AT_FRAMES;
    TRY(framer_want(framer, 1));
    if (text_is_empty(framer->unread)) {
        if (framer->lacks_end && framer->framing == &CRAM_FRAMING)
            return framer_refuse(framer, "the container that ends CRAM is missing, so the file is "
                                         "cut short");
        framer->stage = FRAMER_DONE;
        return SKERRY_OK;
    }
    if (!framer->content.is_bgzf && seeks_restart(framer))
        framer->restart = (Cut){CUT_SOUGHT, framer->passed, .from = framer->passed};

    Frame frame = {0};
    TRY(framer->framing->measure(framer, &frame));
    assert(frame.bytes > 0 && frame.bytes <= text_length(framer->unread));
    TRY(search_frame(framer, frame, &framer->restart));
    TRY(search_frame(framer, frame, &framer->share_end));
    if (frame.records > 0)
        framer->frame_owed = (Text){framer->unread.at, framer->unread.at + frame.bytes};
    framer->records += frame.records;
    framer_pass(framer, frame.bytes);
    return SKERRY_OK;
}

skerry_status framer_open(Framer *framer)
{
    TRY(framer->framing->pass_header(framer));
    framer->stage = FRAMER_AT_FRAMES;
    framer->header_owed = framer->header;
    return SKERRY_OK;
}

skerry_status framer_read(Framer *framer, char *data, size_t room, size_t *got)
{
    for (*got = 0; *got < room;) {
        Text *owed =
            text_is_empty(framer->header_owed) ? &framer->frame_owed : &framer->header_owed;
        size_t bytes = min_u64(text_length(*owed), room - *got);
        if (bytes > 0)
            memcpy(data + *got, owed->at, bytes);
        else if (framer->stage == FRAMER_DONE || (*got > 0 && framer->framing == &CRAM_FRAMING))
            break; /* a container is too large to read ahead */
        else
            TRY(next_frame(framer));
        *owed = text_after(*owed, bytes);
        *got += bytes;
    }
    return SKERRY_OK;
}

void framer_seek(Framer *framer, uint64_t offset)
{
    stream_seek(&framer->content, (StreamPosition){offset, 0});
    framer->stage = offset > 0 ? FRAMER_SEEKING : FRAMER_AT_HEADER;
    framer->header_owed = offset > 0 ? framer->header : (Text){0};
    framer->unread = framer->frame_owed = (Text){0};
    framer->share_end = framer->restart = (Cut){.state = CUT_NONE};
    framer->passed = offset;
    framer->records = framer->content.passed_over = 0;
    framer->has_ended = framer->lacks_end = false;
}

void framer_note_order(Framer *framer, Text header)
{
    Text line = text_take_until(&header, '\n');
    framer->order = ORDER_UNKNOWN;
    for (bool is_first = text_starts(line, "@HD\t"); is_first && !text_is_empty(line);) {
        Text tag = text_take_word(&line);
        if (text_starts(tag, "SO:coordinate"))
            framer->order = ORDER_BY_COORDINATE;
        else if (framer->order == ORDER_UNKNOWN &&
                 (text_starts(tag, "SO:queryname") || text_starts(tag, "GO:query")))
            framer->order = ORDER_BY_NAME;
    }
}

void framer_close(Framer *framer)
{
    host_free(framer->content.host, framer->own_header);
    host_free(framer->content.host, framer->buffer);
    stream_close(&framer->content);
}
