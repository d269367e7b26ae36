/* Edges as pairs of little-endian integers, with nothing before or between them. */
#include <ctype.h>
#include <inttypes.h>

#include "formats/parse/parser.h"

enum { MIN_TEXT_BYTES = 16, PACKED_ID_BYTES = 6 };

static bool looks_like_text(const char *block, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        if (!isprint((unsigned char)block[i]) && !isspace((unsigned char)block[i]))
            return false;
    return bytes >= MIN_TEXT_BYTES;
}

/* Any bytes are valid pairs, so these can only be warnings. */
static void check_start(Parser *parser, const char *block, size_t bytes)
{
    const Format *other = format_by_signature((Text){block, block + bytes});
    if (other)
        parser_warn(parser, "looks like %s, but is read as binary pairs; leave out --format",
                    other->title);
    else if (looks_like_text(block, bytes))
        parser_warn(parser, "looks like text, but is read as binary pairs");
}

static skerry_status refuse_length(const Parser *parser, uint64_t bytes)
{
    return parser_refuse(parser,
                         "%" PRIu64 " bytes is not a whole number of %u-byte pairs; the file is "
                         "cut short, or in another format",
                         bytes, 2 * parser->layout.format->id_bytes);
}

/* The lower 32 bits of each end, and then the next 16 of each. The generator's ids are signed, but
 * never negative. */
static skerry_status emit_packed(Parser *parser, const uint32_t *words, size_t count)
{
    for (size_t i = 0; i < count; i += 3) {
        uint64_t high = words[i + 2];
        if (high & 0x80008000)
            return parser_refuse(parser, "an id is negative, so these are not Graph500's packed "
                                         "edges; if they have 16 bytes each, give --format u64");
        TRY(emit_edge(parser->emitter, words[i] | (high & 0xffff) << 32,
                      words[i + 1] | high >> 16 << 32));
    }
    return SKERRY_OK;
}

static skerry_status emit_block(Parser *parser, const void *block, size_t bytes)
{
    if (parser->layout.format->id_bytes == PACKED_ID_BYTES)
        return emit_packed(parser, block, bytes / sizeof(uint32_t));
    if (parser->layout.format->id_bytes == sizeof(uint64_t))
        return emit_edges(parser->emitter, block, bytes / sizeof(Pair));
    const uint32_t *ids = block;
    for (size_t i = 0; i < bytes / sizeof *ids; i += 2)
        TRY(emit_edge(parser->emitter, ids[i], ids[i + 1]));
    return SKERRY_OK;
}

static skerry_status read_blocks(Parser *parser, void *block, uint64_t at, uint64_t end)
{
    size_t edge_bytes = 2 * (size_t)parser->layout.format->id_bytes;
    size_t block_bytes = parser->host->block_bytes / edge_bytes * edge_bytes;
    for (size_t bytes = 1; bytes > 0 && at < end; at += bytes) {
        TRY(stream_fill(&parser->lines.stream, block, min_u64(end - at, block_bytes), &bytes));
        if (bytes % edge_bytes != 0)
            return refuse_length(parser, at + bytes);
        if (at == 0)
            check_start(parser, block, bytes);
        TRY(emit_block(parser, block, bytes));
        parser->tally.rows += bytes / edge_bytes;
        parser_hand_in_rows(parser);
        ParserPosition position = {
            .lines = {stream_tell(&parser->lines.stream), .text_bytes = at + bytes}};
        if (parser->at_position && bytes > 0)
            TRY(parser->at_position(parser->position_state, &position));
    }
    return SKERRY_OK;
}

static skerry_status read_pairs(Parser *parser)
{
    Stream *stream = &parser->lines.stream;
    size_t edge_bytes = 2 * (size_t)parser->layout.format->id_bytes;
    if (parser_can_share(parser) && stream->source.size % edge_bytes != 0)
        return refuse_length(parser, stream->source.size);
    uint64_t start = divide_up(parser->share_start, edge_bytes) * edge_bytes;
    uint64_t end =
        parser->is_shared ? divide_up(parser->share_end, edge_bytes) * edge_bytes : UINT64_MAX;
    TRY(stream_share(stream, start, UINT64_MAX));
    if (parser->resume) {
        stream_seek(stream, parser->resume->lines.read);
        start = parser->resume->lines.text_bytes;
    }
    void *block = NULL;
    HOST_ALLOC(parser->host, block, parser->host->block_bytes);
    skerry_status status = read_blocks(parser, block, start, end);
    host_free(parser->host, block);
    return status;
}

static skerry_status open_pairs(Parser *parser)
{
    parser->layout.whole = stream_compression(&parser->lines.stream);
    return SKERRY_OK;
}

const Format U64_FORMAT = {.name = "u64",
                           .title = "pairs of 64-bit ids",
                           .id_bytes = 8,
                           .open = open_pairs,
                           .read = read_pairs};

const Format U32_FORMAT = {.name = "u32",
                           .title = "pairs of 32-bit ids",
                           .id_bytes = 4,
                           .open = open_pairs,
                           .read = read_pairs};

const Format GRAPH500_FORMAT = {.name = "graph500",
                                .title = "Graph500's packed edges",
                                .id_bytes = PACKED_ID_BYTES,
                                .open = open_pairs,
                                .read = read_pairs};
