/* The frames of CRAM 2 and 3: its containers, whose blocks are checked here, since htslib checks
 * only those that it unpacks. */
#include <isa-l/crc.h>

#include "formats/alignments/framer.h"

enum {
    DEFINITION_BYTES = 26, /* "CRAM", the version and an id */
    FIRST_WITH_END = 0x201,
    COMPRESSION_HEADER = 1,
    UNMAPPED = -1,
    MIXED = -2,
    END_START = 0x454f46, /* "EOF", as the position of the last container */
    MOST_HEAD_BYTES = 1 << 20,

    /* What htslib takes: its tables of a header's lines, three times over, for each byte of the
     * text; a decoded record; and the models and buffers of the codecs. */
    HEADER_FACTOR = 16,
    RECORD_BYTES = 256,
    CODEC_BYTES = 2 << 20,
    ADAPTIVE_CODEC_BYTES = 32 << 20, /* xz, and the arithmetic coders of CRAM 3.1 */
    METHOD_XZ = 3,
    METHOD_ARITHMETIC = 6,
    METHOD_NAMES = 8
};

typedef struct {
    Text rest;
    bool has_run_out;
} Fields;

static const char *take_bytes(Fields *fields, uint64_t bytes)
{
    const char *at = fields->rest.at;
    fields->has_run_out |= bytes > text_length(fields->rest);
    fields->rest = text_after(fields->rest, bytes);
    return fields->has_run_out ? NULL : at;
}

static unsigned take_byte(Fields *fields)
{
    const char *at = take_bytes(fields, 1);
    return at ? (unsigned char)*at : 0;
}

static uint32_t take_word(Fields *fields)
{
    uint32_t word = 0;
    const char *at = take_bytes(fields, sizeof word);
    if (at)
        memcpy(&word, at, sizeof word);
    return word;
}

/* The leading ones of the first byte count the bytes that follow, up to `most`. */
static uint64_t take_number(Fields *fields, unsigned most)
{
    unsigned first = take_byte(fields);
    unsigned more = 0;
    while (more < most && first & 0x80 >> more)
        more++;
    uint64_t value = first & 0xff >> more;
    for (unsigned i = 0; i < more; i++)
        value = value << 8 | take_byte(fields);
    return value;
}

static uint64_t take_ltf8(Fields *fields)
{
    return take_number(fields, 8);
}

/* Of a fifth byte, only the low half counts. */
static uint32_t take_itf8(Fields *fields)
{
    const char *start = fields->rest.at;
    uint64_t value = take_number(fields, 4);
    return (uint32_t)(fields->rest.at - start == 5 ? (value >> 8) << 4 | (value & 0xf) : value);
}

static bool take_checksum(const Framer *framer, Fields *fields, const char *start)
{
    uint64_t bytes = (uint64_t)(fields->rest.at - start);
    if (framer->cram_version < CRAM_WITH_CHECKSUMS)
        return !fields->has_run_out;
    uint32_t stored = take_word(fields);
    return !fields->has_run_out &&
           stored == crc32_gzip_refl(0, (const unsigned char *)start, bytes);
}

typedef struct {
    size_t head_bytes;
    uint32_t body_bytes;
    int32_t ref_id;
    uint32_t start, span, records, first_slice;
    uint64_t bases;
} Container;

static bool take_head(const Framer *framer, Fields *fields, Container *container)
{
    const char *start = fields->rest.at;
    container->body_bytes = take_word(fields);
    container->ref_id = (int32_t)take_itf8(fields);
    container->start = take_itf8(fields);
    container->span = take_itf8(fields);
    container->records = take_itf8(fields);
    take_ltf8(fields); /* the records before it */
    container->bases = take_ltf8(fields);
    take_itf8(fields); /* its blocks */
    uint32_t slices = take_itf8(fields);
    if (container->body_bytes > INT32_MAX || container->ref_id < MIXED ||
        slices > container->body_bytes || container->bases >> 48)
        return false;
    container->first_slice = slices > 0 ? take_itf8(fields) : 0;
    for (uint32_t i = 1; i < slices && !fields->has_run_out; i++)
        take_itf8(fields);
    bool is_sound = take_checksum(framer, fields, start);
    container->head_bytes = (size_t)(fields->rest.at - start);
    return is_sound;
}

/* A short block ends with its checksum too, and may pass for a head. But what follows a head is the
 * compression header: a block of that type, with the id 0, that ends before the first slice. */
static bool could_start_container(const Framer *framer, Text ahead)
{
    Fields fields = {.rest = ahead};
    Container container = {0};
    if (!take_head(framer, &fields, &container) || take_byte(&fields) > METHOD_NAMES ||
        take_byte(&fields) != COMPRESSION_HEADER || take_itf8(&fields) != 0)
        return false;
    return take_itf8(&fields) < container.first_slice &&
           container.first_slice < container.body_bytes;
}

/* The container lies `skipped` bytes into what is unread. */
static skerry_status read_container(Framer *framer, size_t skipped, Container *container,
                                    Fields *body)
{
    for (uint64_t wanted = GUESS_BYTES;; wanted *= 2) {
        TRY(framer_want(framer, skipped + wanted));
        Fields fields = {.rest = text_after(framer->unread, skipped)};
        if (take_head(framer, &fields, container))
            break;
        if (!fields.has_run_out || wanted > MOST_HEAD_BYTES)
            return framer_refuse(framer, "the head of a CRAM container is damaged");
        TRY(framer_need(framer, text_length(framer->unread) + 1, "a container"));
    }
    skipped += container->head_bytes;
    TRY(framer_need(framer, skipped + container->body_bytes, "a container"));
    const char *at = framer->unread.at + skipped;
    *body = (Fields){.rest = {at, at + container->body_bytes}};
    return SKERRY_OK;
}

typedef struct {
    uint64_t unpacked_bytes, codec_bytes;
} Blocks;

static skerry_status take_block(const Framer *framer, Fields *body, Blocks *blocks)
{
    const char *start = body->rest.at;
    unsigned method = take_byte(body);
    take_byte(body); /* the type of its content */
    take_itf8(body); /* and its id */
    uint32_t bytes = take_itf8(body);
    blocks->unpacked_bytes += take_itf8(body);
    bool is_adaptive =
        method == METHOD_XZ || (method >= METHOD_ARITHMETIC && method < METHOD_NAMES);
    blocks->codec_bytes =
        max_u64(blocks->codec_bytes, is_adaptive ? ADAPTIVE_CODEC_BYTES : CODEC_BYTES);
    take_bytes(body, bytes);
    return take_checksum(framer, body, start)
               ? SKERRY_OK
               : framer_refuse(framer, "a block of the CRAM data is damaged");
}

static skerry_status pass_header(Framer *framer)
{
    TRY(framer_need(framer, DEFINITION_BYTES, "its header"));
    const unsigned char *version = (const unsigned char *)framer->unread.at + strlen("CRAM");
    if (version[0] != 2 && version[0] != 3)
        return framer_refuse(framer,
                             "this is CRAM %d.%d, and only versions 2 and 3 are read; copy "
                             "it with samtools view -b",
                             version[0], version[1]);
    framer->cram_version = (unsigned)version[0] << 8 | version[1];
    Container container = {0};
    Fields body = {0};
    Blocks blocks = {0};
    TRY(read_container(framer, DEFINITION_BYTES, &container, &body));
    size_t bytes = (size_t)(body.rest.end - framer->unread.at);
    TRY(take_block(framer, &body, &blocks));
    if (!framer->own_header) {
        HOST_ALLOC(framer->content.host, framer->own_header, bytes);
        memcpy(framer->own_header, framer->unread.at, bytes);
        framer->header = (Text){framer->own_header, framer->own_header + bytes};
    }
    framer->header_memory = bytes + HEADER_FACTOR * blocks.unpacked_bytes;
    framer->lacks_end = framer->cram_version >= FIRST_WITH_END;
    framer_pass(framer, bytes);
    return SKERRY_OK;
}

static skerry_status measure_container(Framer *framer, Frame *frame)
{
    Container container = {0};
    Fields body = {0};
    Blocks blocks = {0};
    TRY(read_container(framer, 0, &container, &body));
    while (container.records > 0 && !text_is_empty(body.rest))
        TRY(take_block(framer, &body, &blocks));
    *frame = (Frame){container.head_bytes + container.body_bytes, container.records};
    framer->lacks_end = framer->cram_version >= FIRST_WITH_END &&
                        (container.records > 0 || container.start != END_START);

    /* The packed blocks, the unpacked ones and their copies in the records, bases and qualities. */
    uint64_t memory = frame->bytes + 2 * blocks.unpacked_bytes + 2 * container.bases +
                      RECORD_BYTES * frame->records + blocks.codec_bytes;
    framer->frame_memory = max_u64(framer->frame_memory, memory);
    framer->has_mixed_containers |= container.ref_id == MIXED;
    if (container.ref_id > UNMAPPED)
        framer->widest_span = max_u64(framer->widest_span, max_u64(container.span, 1));
    return SKERRY_OK;
}

const Framing CRAM_FRAMING = {"cram", "CRAM", pass_header, measure_container,
                              could_start_container};
