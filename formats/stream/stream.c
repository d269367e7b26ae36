#include "formats/stream/stream.h"

#include <assert.h>
#include <string.h>

#include "lib/base/base.h"

enum { BGZF_HEADER_BYTES = 18, BGZF_MARKER_BYTES = 28, MIN_BUFFER_BYTES = 64 };

static size_t buffer_bytes(const Stream *stream)
{
    return max_u64(stream->host->block_bytes / 4, MIN_BUFFER_BYTES);
}

static size_t buffered(const Layer *layer)
{
    return (size_t)(layer->end - layer->at);
}

/* A gzip member whose only extra field is BC, which holds the member's size less one. */
static bool is_bgzf_header(const unsigned char *at, size_t bytes)
{
    return bytes >= BGZF_HEADER_BYTES && memcmp(at, "\x1f\x8b\x08\x04", 4) == 0 &&
           memcmp(at + 10, "\x06\0BC\x02", 6) == 0;
}

static skerry_status read_raw(Stream *stream, void *data, size_t room, size_t *got)
{
    *got = 0;
    room = min_u64(room, stream->source.size - stream->offset);
    if (!stream->compression.decoder) {
        stream->past_share = stream->offset >= stream->share_end;
        room = stream->past_share ? room : min_u64(room, stream->share_end - stream->offset);
    }
    if (room > 0)
        TRY(stream->source.read(stream->source.state, stream->offset, data, room, got));
    stream->offset += *got;
    return SKERRY_OK;
}

static skerry_status read_layer(Stream *stream, Layer *layer, void *data, size_t room, size_t *got);

static skerry_status read_below(Stream *stream, Layer *layer, void *data, size_t room, size_t *got)
{
    *got = 0;
    if (!layer->input_ended)
        TRY(layer == &stream->encoding ? read_layer(stream, &stream->compression, data, room, got)
                                       : read_raw(stream, data, room, got));
    layer->input_ended = *got == 0;
    return SKERRY_OK;
}

/* Retains the unused input, and adds to it until there is `wanted` or no more. */
static skerry_status top_up(Stream *stream, Layer *layer, size_t wanted)
{
    size_t held = buffered(layer);
    size_t capacity = layer->decoder ? buffer_bytes(stream) : sizeof layer->peeked;
    if (held >= wanted)
        return SKERRY_OK;
    memmove(layer->buffer, layer->at, held);
    layer->at = layer->buffer;
    layer->end = layer->buffer + held;
    while (buffered(layer) < wanted && !layer->input_ended) {
        size_t got = 0;
        TRY(read_below(stream, layer, layer->end, capacity - buffered(layer), &got));
        layer->end += got;
    }
    return SKERRY_OK;
}

static skerry_status refuse(const Stream *stream, const Layer *layer, const char *cause)
{
    return error_set(stream->host->error, SKERRY_ERROR_INPUT, "the %s data %s",
                     layer->decoder->name, cause);
}

/* Between members, tapes and xz leave zeros. */
static skerry_status find_member(Stream *stream, Layer *layer)
{
    do {
        while (layer->at < layer->end && *layer->at == 0)
            layer->at++;
        TRY(top_up(stream, layer, BGZF_HEADER_BYTES));
    } while (layer->at < layer->end && *layer->at == 0);

    uint64_t offset = stream->offset - buffered(layer);
    if (!stream->past_share && offset > stream->share_end)
        return refuse(stream, layer, "has no block where one seems to start; give --ranks 1");
    stream->past_share = offset >= stream->share_end;
    stream->ended_unmarked |= layer->at == layer->end && stream->lacks_end_marker;
    if (layer->at < layer->end)
        stream->member = (StreamPosition){offset, 0};
    if (layer->at < layer->end)
        stream->lacks_end_marker = is_bgzf_header(layer->at, buffered(layer)) &&
                                   (layer->at[16] | layer->at[17] << 8) + 1 > BGZF_MARKER_BYTES;
    return SKERRY_OK;
}

static skerry_status begin_member(Stream *stream, Layer *layer)
{
    TRY(layer == &stream->compression ? find_member(stream, layer) : top_up(stream, layer, 1));
    layer->in_member = layer->at < layer->end;
    if (layer->in_member && !layer->decoder->start(layer->state, stream->host))
        return host_lacks_memory(stream->host);
    return SKERRY_OK;
}

static skerry_status decode(Stream *stream, Layer *layer, void *data, size_t room, size_t *got)
{
    for (*got = 0; *got == 0;) {
        if (!layer->in_member)
            TRY(begin_member(stream, layer));
        if (!layer->in_member)
            return SKERRY_OK;
        Flow flow = {layer->at, layer->end, data, (unsigned char *)data + room, layer->input_ended};
        Decoded outcome = layer->decoder->step(layer->state, &flow);
        if (outcome == DECODE_NO_MEMORY)
            return host_lacks_memory(stream->host);
        if (outcome == DECODE_CORRUPT)
            return refuse(stream, layer, "is corrupt");
        bool stalled = flow.in == layer->at && flow.out == data && outcome == DECODE_CONTINUE;
        *got = (size_t)(flow.out - (unsigned char *)data);
        stream->member.skipped += layer == &stream->compression ? *got : 0;
        layer->at = flow.in;
        layer->in_member = outcome == DECODE_CONTINUE;
        if (stalled && (layer->input_ended || buffered(layer) == buffer_bytes(stream)))
            return refuse(stream, layer, "ends too soon, so the file is cut short");
        if (stalled)
            TRY(top_up(stream, layer, buffered(layer) + 1));
    }
    return SKERRY_OK;
}

static skerry_status read_layer(Stream *stream, Layer *layer, void *data, size_t room, size_t *got)
{
    if (layer->decoder)
        return decode(stream, layer, data, room, got);
    if (buffered(layer) == 0)
        return read_below(stream, layer, data, room, got);
    *got = min_u64(buffered(layer), room);
    memcpy(data, layer->at, *got);
    layer->at += *got;
    return SKERRY_OK;
}

skerry_status stream_read(Stream *stream, void *data, size_t room, size_t *got)
{
    for (;;) {
        if (stream->compression.decoder && stream->source.poll)
            TRY(stream->source.poll(stream->source.state));
        TRY(stream_is_transcoded(stream)
                ? stream->transcoder.read(stream->transcoder.state, data, room, got)
                : read_layer(stream, &stream->encoding, data, room, got));
        stream->returned += *got;
        size_t dropped = min_u64(*got, stream->unwanted);
        if (dropped == 0)
            return SKERRY_OK;
        stream->unwanted -= dropped;
        *got -= dropped;
        memmove(data, (char *)data + dropped, *got);
        if (*got > 0)
            return SKERRY_OK;
    }
}

skerry_status stream_fill(Stream *stream, void *data, size_t room, size_t *got)
{
    assert(!stream->encoding.decoder);
    *got = 0;
    for (size_t more = 1; more > 0 && *got < room; *got += more)
        TRY(stream_read(stream, (char *)data + *got, room - *got, &more));
    return SKERRY_OK;
}

/* zstd and lz4 have the same skippable frames, so only the first other frame tells which it is. */
static skerry_status skip_frames(Stream *stream, Layer *layer, bool *skipped)
{
    TRY(top_up(stream, layer, sizeof layer->peeked));
    for (uint64_t left = 0; (left = skippable_frame_bytes(layer->at, buffered(layer))) > 0;) {
        *skipped = true;
        size_t got = min_u64(left, buffered(layer));
        layer->at += got;
        for (left -= got; left > 0; left -= got) {
            char unwanted[4096];
            TRY(read_below(stream, layer, unwanted, min_u64(left, sizeof unwanted), &got));
            if (got == 0)
                return error_set(stream->host->error, SKERRY_ERROR_INPUT,
                                 "a skippable frame ends too soon, so the file is cut short");
        }
        TRY(top_up(stream, layer, sizeof layer->peeked));
    }
    return SKERRY_OK;
}

static skerry_status choose_decoder(Stream *stream, Layer *layer,
                                    const Decoder *(*choose)(const unsigned char *, size_t))
{
    bool skipped = false;
    TRY(layer == &stream->compression ? skip_frames(stream, layer, &skipped)
                                      : top_up(stream, layer, sizeof layer->peeked));
    size_t held = buffered(layer);
    const Decoder *decoder = choose(layer->at, held);
    if (skipped && decoder != &LZ4_DECODER)
        decoder = &ZSTD_DECODER;
    if (!decoder)
        return SKERRY_OK;
    HOST_ALLOC(stream->host, layer->state, decoder->state_bytes + buffer_bytes(stream));
    const unsigned char *peeked = layer->at;
    layer->decoder = decoder;
    layer->buffer = layer->at = (unsigned char *)layer->state + decoder->state_bytes;
    layer->end = layer->at + held;
    memcpy(layer->buffer, peeked, held);
    return SKERRY_OK;
}

static void empty_layer(Layer *layer)
{
    layer->buffer = layer->decoder ? layer->buffer : layer->peeked;
    layer->at = layer->end = layer->buffer;
    layer->in_member = layer->input_ended = false;
}

skerry_status stream_open(Stream *stream, Host *host, Source source, StreamUse use)
{
    *stream = (Stream){.host = host, .source = source, .share_end = UINT64_MAX};
    empty_layer(&stream->compression);
    empty_layer(&stream->encoding);
    if (use != STREAM_RAW)
        TRY(choose_decoder(stream, &stream->compression, decoder_for_compression));
    stream->is_bgzf = is_bgzf_header(stream->compression.at, buffered(&stream->compression));
    if (use == STREAM_TEXT)
        TRY(choose_decoder(stream, &stream->encoding, decoder_for_encoding));
    return SKERRY_OK;
}

Text stream_peek(const Stream *stream)
{
    const Layer *layer = &stream->encoding;
    return (Text){(const char *)layer->at, (const char *)(layer->decoder ? layer->at : layer->end)};
}

static void move_layer(const Layer *from, Layer *to)
{
    if (from->decoder)
        return;
    to->buffer = to->peeked;
    to->at = to->peeked + (from->at - from->peeked);
    to->end = to->peeked + (from->end - from->peeked);
}

void stream_transcode(Stream *stream, Transcoder transcoder)
{
    assert(stream->returned == 0 && !stream->encoding.decoder);
    Stream *content = transcoder.content;
    *content = *stream;
    move_layer(&stream->compression, &content->compression);
    move_layer(&stream->encoding, &content->encoding);
    *stream = (Stream){.host = content->host, .source = content->source, .transcoder = transcoder};
}

bool stream_can_split(const Stream *stream)
{
    if (stream_is_transcoded(stream))
        return !stream->is_whole && stream_can_split(stream->transcoder.content);
    return stream->source.size != SOURCE_IS_PIPE && !stream->encoding.decoder &&
           (stream->is_bgzf || !stream->compression.decoder);
}

static skerry_status scan_for_block(const Stream *stream, unsigned char *buffer, uint64_t *offset)
{
    const Source *source = &stream->source;
    while (*offset + BGZF_HEADER_BYTES <= source->size) {
        size_t bytes = min_u64(buffer_bytes(stream), source->size - *offset);
        for (size_t got = 0, held = 0; held < bytes; held += got)
            TRY(source->read(source->state, *offset + held, buffer + held, bytes - held, &got));
        for (size_t i = 0; i + BGZF_HEADER_BYTES <= bytes; i++, ++*offset)
            if (is_bgzf_header(buffer + i, bytes - i))
                return SKERRY_OK;
    }
    *offset = source->size;
    return SKERRY_OK;
}

static skerry_status align_to_block(const Stream *stream, uint64_t *offset)
{
    unsigned char *buffer = NULL;
    if (!stream->is_bgzf || *offset == 0 || *offset >= stream->source.size)
        return SKERRY_OK;
    HOST_ALLOC(stream->host, buffer, buffer_bytes(stream));
    skerry_status status = scan_for_block(stream, buffer, offset);
    host_free(stream->host, buffer);
    return status;
}

/* The transcoder has read ahead, so bounds among those bytes move up to their end. */
static skerry_status share_content(Stream *stream, uint64_t start, uint64_t end)
{
    Stream *content = stream->transcoder.content;
    TRY(stream_share(content, start > 0 ? max_u64(start, content->offset) : 0,
                     max_u64(end, content->offset)));
    if (start > 0)
        stream_seek(stream, stream_tell(content));
    return SKERRY_OK;
}

skerry_status stream_share(Stream *stream, uint64_t start, uint64_t end)
{
    if (stream_is_transcoded(stream))
        return share_content(stream, start, end);
    TRY(align_to_block(stream, &start));
    TRY(align_to_block(stream, &end));
    stream->share_end = end;
    if (start > 0)
        stream_seek(stream, (StreamPosition){start, 0});
    return SKERRY_OK;
}

/* The first few bytes are peeked at, and may have come from several members. */
StreamPosition stream_tell(const Stream *stream)
{
    if (stream_is_transcoded(stream))
        return stream->member;
    size_t peeked = buffered(&stream->encoding);
    if (stream->encoding.decoder || (stream->compression.decoder && peeked > 0))
        return (StreamPosition){0, stream->returned};
    if (stream->compression.decoder)
        return stream->member;
    return (StreamPosition){stream->offset - buffered(&stream->compression) - peeked, 0};
}

void stream_seek(Stream *stream, StreamPosition position)
{
    empty_layer(&stream->compression);
    empty_layer(&stream->encoding);
    stream->offset = position.offset;
    stream->member = (StreamPosition){position.offset, 0};
    stream->returned = 0;
    stream->unwanted = position.skipped;
    stream->past_share = stream->lacks_end_marker = stream->ended_unmarked = false;
    if (stream_is_transcoded(stream))
        stream->transcoder.seek(stream->transcoder.state, position.offset);
}

const char *stream_compression(const Stream *stream)
{
    if (stream_is_transcoded(stream))
        return stream_compression(stream->transcoder.content);
    if (stream->is_bgzf)
        return "BGZF";
    return stream->compression.decoder ? stream->compression.decoder->name : NULL;
}

const char *stream_encoding(const Stream *stream)
{
    return stream->encoding.decoder ? stream->encoding.decoder->name : NULL;
}

static void close_layer(const Stream *stream, const Layer *layer)
{
    if (!layer->decoder)
        return;
    if (layer->decoder->stop)
        layer->decoder->stop(layer->state);
    host_free(stream->host, layer->state);
}

void stream_close(Stream *stream)
{
    if (stream_is_transcoded(stream))
        stream->transcoder.close(stream->transcoder.state);
    close_layer(stream, &stream->encoding);
    close_layer(stream, &stream->compression);
    *stream = (Stream){0};
}
