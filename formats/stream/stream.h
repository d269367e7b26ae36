/* The content of an input: unpacked if it is compressed, and in UTF-8 if it is text.
 *
 * Plain files and BGZF can be read from the middle, so ranks share them by raw offset. A share of
 * BGZF runs from the first block header at or after its start to the first at or after its end.
 */
#ifndef SKERRY_FORMATS_STREAM_STREAM_H
#define SKERRY_FORMATS_STREAM_STREAM_H

#include "formats/stream/decoder.h"
#include "formats/stream/text.h"

/* One step of decoding. Without a decoder it passes on what it has peeked at, and then the rest. */
typedef struct {
    const Decoder *decoder;
    void *state;
    unsigned char *buffer, *at, *end;
    bool in_member, input_ended;
    unsigned char peeked[DECODER_MAGIC_BYTES];
} Layer;

typedef enum { STREAM_TEXT, STREAM_BINARY, STREAM_RAW /* never unpacked */ } StreamUse;

/* A byte of the content: where unpacking can start, and how much of that comes before it. */
typedef struct {
    uint64_t offset, skipped;
} StreamPosition;

typedef struct Stream Stream;

/* Makes text of content that has records of another kind, as FASTQ of BAM. A share of that text is
 * whole records, and ends with the last of them. */
typedef struct {
    const char *name, *title; /* of the content's format */
    /* As stream_read. It keeps `member` at the position of the next byte. */
    skerry_status (*read)(void *state, void *data, size_t room, size_t *got);
    void (*seek)(void *state, uint64_t offset);
    void (*close)(void *state); /* and the content too */
    void *state;
    Stream *content;
} Transcoder;

/* It must not be moved while it is open. */
struct Stream {
    Host *host;
    Source source;
    Layer compression, encoding;
    uint64_t offset;                /* of the next raw byte to read */
    bool is_bgzf, lacks_end_marker; /* so far */
    bool ended_unmarked;            /* BGZF has ended after a whole block, but without its marker */
    uint64_t share_end;
    bool past_share;       /* the bytes that were returned last lie beyond the share */
    StreamPosition member; /* the latest one of a compressed file, and what it has yielded */
    uint64_t returned, unwanted;
    uint64_t passed_over;  /* of plain content: the bytes before the first record of its share */
    Transcoder transcoder; /* if there is one, the layers are in its content */
    bool is_whole;         /* the transcoder cannot start in the middle */
};

/* Call stream_close whatever this returns. */
skerry_status stream_open(Stream *stream, Host *host, Source source, StreamUse use);

/* Before the first read of a stream that was opened as text: its first bytes, unpacked, up to
 * DECODER_MAGIC_BYTES. None if they are to be converted. */
Text stream_peek(const Stream *stream);

/* Moves a stream that was not read yet to the transcoder's content, and puts that in its place. */
void stream_transcode(Stream *stream, Transcoder transcoder);

static inline bool stream_is_transcoded(const Stream *stream)
{
    return stream->transcoder.content != NULL;
}

/* A converted character comes whole. */
static inline size_t stream_least_room(const Stream *stream)
{
    return stream->encoding.decoder ? 4 : 1;
}

/* Reads some bytes, all from one side of the share's end; none only at the end of the input. */
skerry_status stream_read(Stream *stream, void *data, size_t room, size_t *got);

/* Reads until `room` is full or the input ends. Not for text that needs converting. */
skerry_status stream_fill(Stream *stream, void *data, size_t room, size_t *got);

bool stream_can_split(const Stream *stream);

/* Sets the raw range of the share. With a start of zero, reading just goes on. Neither bound may
 * lie among the bytes that were read so far. */
skerry_status stream_share(Stream *stream, uint64_t start, uint64_t end);

/* The next byte that stream_read returns. */
StreamPosition stream_tell(const Stream *stream);

/* Goes there, within the share. A compressed member is unpacked again from its start. */
void stream_seek(Stream *stream, StreamPosition position);

/* For the log: "gzip", "BGZF", "UTF-16LE" and so on; NULL for none. */
const char *stream_compression(const Stream *stream);
const char *stream_encoding(const Stream *stream);

/* Accepts a zeroed or already closed stream. */
void stream_close(Stream *stream);

#endif
