/* Cuts the content of SAM, BAM or CRAM into frames, for htslib to decode. A frame is a line, a
 * record or a container. htslib reads from start to end and allocates as it likes; knowing the
 * frames, a rank can start in the middle of a file, and can tell beforehand what memory it needs.
 *
 * Nothing marks the start of a frame in BAM or CRAM. Reading from an offset begins at the first
 * place that looks like one. That is only a guess, so whoever reads up to that offset, and knows
 * the true frames, makes the same search and checks it.
 *
 * Cost: one buffer, which holds a block or the longest frame.
 */
#ifndef SKERRY_FORMATS_ALIGNMENTS_FRAMER_H
#define SKERRY_FORMATS_ALIGNMENTS_FRAMER_H

#include "formats/stream/stream.h"
#include "formats/stream/text.h"

/* A guess sees this much: the fixed fields of BAM and the longest name. */
enum { GUESS_BYTES = 36 + 255 };

/* Before this version, nothing tells the start of a container. */
enum { CRAM_WITH_CHECKSUMS = 0x300 };

typedef struct Framer Framer;

typedef struct {
    size_t bytes;
    uint64_t records;
} Frame;

typedef struct {
    const char *name, *title; /* such as "bam" and "BAM" */
    /* Passes the file's header, and sets the one that htslib gets. */
    skerry_status (*pass_header)(Framer *framer);
    /* Makes the unread bytes, of which there are some, start with a whole frame. */
    skerry_status (*measure)(Framer *framer, Frame *frame);
    bool (*could_start)(const Framer *framer, Text ahead);
} Framing;

extern const Framing SAM_FRAMING, BAM_FRAMING, CRAM_FRAMING;

/* Where reading would begin if it started from an offset in the file. */
typedef struct {
    enum { CUT_NONE, CUT_SOUGHT, CUT_FOUND } state;
    uint64_t offset; /* raw */
    uint64_t from;   /* the same place in the content */
    uint64_t record; /* the number of the first after it */
} Cut;

typedef enum { ORDER_UNKNOWN, ORDER_BY_NAME, ORDER_BY_COORDINATE } RecordOrder;

/* Set the first two fields, and zero the rest. It must not be moved. */
struct Framer {
    Stream content;
    const Framing *framing;

    RecordOrder order; /* as the header says */
    uint64_t sequence_count;
    unsigned cram_version; /* 0x301 for 3.1 */
    Text header;           /* for htslib */
    char *own_header;

    /* What decoding takes, at most: for the header, and for any frame so far. */
    uint64_t header_memory, frame_memory;
    uint64_t widest_span;      /* of the reference, under one container */
    bool has_mixed_containers; /* with reads of several reference sequences */
    bool lacks_end;            /* the latest frame is no proper last one */

    enum { FRAMER_AT_HEADER, FRAMER_SEEKING, FRAMER_AT_FRAMES, FRAMER_DONE } stage;
    uint64_t records; /* in the frames so far, since the latest seek */
    Cut share_end;
    Cut restart; /* the caller clears it, and a later one is sought */

    char *buffer;
    size_t capacity;
    Text unread;
    uint64_t passed; /* the place of the unread bytes; in a plain file, their offset */
    bool has_ended;
    Text header_owed, frame_owed; /* to htslib */
};

/* Reads the file's header. Call framer_close whatever this returns. */
skerry_status framer_open(Framer *framer);

/* Yields the header for htslib, and then the frames that hold records; nothing only at the end. It
 * goes on beyond the share. Bytes that it yields are good even if it fails. */
skerry_status framer_read(Framer *framer, char *data, size_t room, size_t *got);

/* Starts again, from 0 or from the offset of a cut or a share. */
void framer_seek(Framer *framer, uint64_t offset);

/* Takes the order from the text of a header. */
void framer_note_order(Framer *framer, Text header);

void framer_close(Framer *framer);

/* The rest are for a Framing. */

/* Reads until so many bytes are unread, or the content has ended. */
skerry_status framer_want(Framer *framer, uint64_t bytes);

/* The same, but an end within `what`, such as "a record", is a failure. */
skerry_status framer_need(Framer *framer, uint64_t bytes, const char *what);

static inline void framer_pass(Framer *framer, size_t bytes)
{
    framer->unread.at += bytes;
    framer->passed += bytes;
}

skerry_status framer_refuse(const Framer *framer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
