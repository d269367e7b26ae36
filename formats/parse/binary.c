/* Edges as pairs of little-endian unsigned integers, with nothing before or between them. */
#include <ctype.h>
#include <inttypes.h>

#include "formats/parse/format.h"

enum { MIN_TEXT_BYTES = 16 };

/* Any bytes are valid pairs, so this can only be a warning. */
static bool looks_like_text(const char *block, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        if (!isprint((unsigned char)block[i]) && !isspace((unsigned char)block[i]))
            return false;
    return bytes >= MIN_TEXT_BYTES;
}

static skerry_status refuse_length(const Parser *parser, uint64_t bytes)
{
    return parser_refuse(parser,
                         "%" PRIu64 " bytes is not a whole number of %u-byte pairs; the file is "
                         "cut short, or in another format",
                         bytes, 2 * parser->layout.format->id_bytes);
}

static skerry_status emit_block(Parser *parser, const void *block, size_t bytes)
{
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
    for (size_t bytes = 1; bytes > 0 && at < end; at += bytes) {
        TRY(stream_fill(&parser->lines.stream, block, min_u64(end - at, parser->host->block_bytes),
                        &bytes));
        if (bytes % edge_bytes != 0)
            return refuse_length(parser, at + bytes);
        if (at == 0 && looks_like_text(block, bytes))
            parser_warn(parser, "looks like text, but is read as binary pairs");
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

const Format U64_FORMAT = {
    .name = "u64", .title = "pairs of 64-bit ids", .id_bytes = 8, .read = read_pairs};

const Format U32_FORMAT = {
    .name = "u32", .title = "pairs of 32-bit ids", .id_bytes = 4, .read = read_pairs};
