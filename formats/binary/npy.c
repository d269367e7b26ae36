/* NumPy's .npy: integers in m rows of two, or in two rows of m. A list of vertices has one row.
 *
 * In the file, the ends of an edge either lie together, or all first ends come before all second
 * ones. A second stream then reads those, so that a compressed file is unpacked twice.
 */
#include <byteswap.h>
#include <inttypes.h>

#include "formats/binary/npy_header.h"
#include "formats/binary/typed_rows.h"
#include "formats/binary/units.h"

enum { BATCH_EDGES = 8192 };

typedef struct {
    NpyHeader header;
    uint64_t edges;
    size_t sides;
    bool is_apart; /* the second ends follow all the first */
    Stream second;
    uint64_t offsets[2];         /* of each stream in the content */
    uint64_t held_from, held_to; /* the edges in `ids`, which a pipe could not yield again */
    uint64_t ids[2][BATCH_EDGES];
    unsigned char raw[2 * BATCH_EDGES * sizeof(uint64_t) + sizeof(uint64_t)];
    TypedRows rows;
} Array;

static skerry_status refuse_length(const Parser *parser, const Array *array, bool is_short)
{
    return parser_refuse(
        parser, "the header declares the shape (%s), but %s", array->header.shape_text.text,
        is_short ? "the file is cut short" : "more data follows; save one array in each file");
}

/* Eight bytes can be read at each value. */
static void widen(const NpyHeader *header, const unsigned char *raw, size_t stride, size_t count,
                  uint64_t *ids)
{
    unsigned spare_bits = 64 - 8 * (unsigned)header->value_bytes;
    bool is_big_endian = header->is_big_endian;
    bool is_signed = header->is_signed;
    for (size_t i = 0; i < count; i++, raw += stride) {
        uint64_t word = 0;
        memcpy(&word, raw, sizeof word);
        word = is_big_endian ? bswap_64(word) : word << spare_bits;
        ids[i] = is_signed ? (uint64_t)((int64_t)word >> spare_bits) : word >> spare_bits;
    }
}

static Stream *stream_of(Parser *parser, size_t side)
{
    return side ? &((Array *)parser->reader)->second : &parser->lines.stream;
}

static skerry_status read_raw(Parser *parser, size_t side, uint64_t first_value, size_t values)
{
    Array *array = parser->reader;
    Stream *stream = stream_of(parser, side);
    uint64_t offset = array->header.start + first_value * array->header.value_bytes;
    size_t bytes = values * array->header.value_bytes;
    size_t got = 0;
    if (offset != array->offsets[side])
        stream_seek(stream, stream_compression(stream) ? (StreamPosition){.skipped = offset}
                                                       : (StreamPosition){.offset = offset});
    TRY(stream_fill(stream, array->raw, bytes, &got));
    array->offsets[side] = offset + got;
    return got == bytes ? SKERRY_OK : refuse_length(parser, array, true);
}

static skerry_status load(Parser *parser, uint64_t from, size_t count)
{
    Array *array = parser->reader;
    size_t bytes = array->header.value_bytes;
    if (!array->is_apart)
        TRY(read_raw(parser, 0, from * array->sides, count * array->sides));
    for (size_t side = 0; side < array->sides; side++) {
        if (array->is_apart)
            TRY(read_raw(parser, side, side * array->edges + from, count));
        widen(&array->header, array->raw + (array->is_apart ? 0 : side * bytes),
              array->is_apart ? bytes : array->sides * bytes, count, array->ids[side]);
    }
    array->held_from = from;
    array->held_to = from + count;
    return SKERRY_OK;
}

static TypedColumn column_of(const Array *array, int side)
{
    return (TypedColumn){array->header.is_signed ? VALUES_SIGNED : VALUES_UNSIGNED,
                         .values = array->ids[side]};
}

/* This also has a decompressor compare its checksum. */
static skerry_status check_end(Parser *parser)
{
    Array *array = parser->reader;
    size_t got = 0;
    TRY(stream_fill(stream_of(parser, array->is_apart), array->raw, 1, &got));
    return got == 0 ? SKERRY_OK : refuse_length(parser, array, false);
}

static skerry_status read_array(Parser *parser)
{
    Array *array = parser->reader;
    Units units = units_of_share(parser, array->edges);
    size_t batch = min_u64(parser->host->block_bytes / sizeof(Pair), BATCH_EDGES);
    int used[MAX_USED_COLUMNS];
    TypedColumn columns[MAX_USED_COLUMNS];
    for (size_t i = typed_list_columns(parser, &parser->layout.table.columns, used); i-- > 0;)
        columns[i] = column_of(array, used[i]);
    typed_rows_begin(&array->rows, parser);
    while (units.at < units.end) {
        if (units.at < array->held_from || units.at >= array->held_to)
            TRY(load(parser, units.at, min_u64(units.end - units.at, batch)));
        uint64_t to = min_u64(units.end, array->held_to);
        TRY(typed_rows_take(&array->rows, columns, units.at - array->held_from,
                            to - array->held_from, array->held_from));
        if (to == array->edges)
            TRY(check_end(parser));
        TRY(units_reach(&units, to));
    }
    return SKERRY_OK;
}

static skerry_status take_shape(Parser *parser, Array *array)
{
    const NpyHeader *header = &array->header;
    bool in_rows = header->shape[1] == 2;
    array->sides = header->dimensions;
    array->edges = header->shape[header->dimensions == 2 && !in_rows];
    array->is_apart = header->dimensions == 2 && in_rows == header->is_fortran;
    if (parser->lists_vertices && header->dimensions != 1)
        return parser_refuse(parser,
                             "the array has the shape (%s), but a list of vertices has (n,)",
                             header->shape_text.text);
    if (!parser->lists_vertices && (header->dimensions != 2 || (!in_rows && header->shape[0] != 2)))
        return parser_refuse(parser,
                             "the array has the shape (%s), but edges have (m, 2) or (2, m); save "
                             "just their ends, or numpy.argwhere of an adjacency matrix",
                             header->shape_text.text);
    if (!parser->lists_vertices && parser->options->table.bound_count > 0)
        return parser_refuse(parser, "the array has no weights for the bounds to apply to");
    return SKERRY_OK;
}

static skerry_status check_size(Parser *parser, const Array *array)
{
    const Stream *stream = &parser->lines.stream;
    size_t edge_bytes = array->sides * array->header.value_bytes;
    if (array->edges > INT64_MAX / edge_bytes)
        return refuse_length(parser, array, true);
    uint64_t size = array->header.start + array->edges * edge_bytes;
    if (parser_can_share(parser) && stream->source.size != size)
        return refuse_length(parser, array, stream->source.size < size);
    if (array->is_apart && stream->source.size == SOURCE_IS_PIPE)
        return parser_refuse(parser, "the array has all its first ends before the second ones, "
                                     "so it cannot come through a pipe; save it to a file");
    return SKERRY_OK;
}

static skerry_status read_sample(Parser *parser, Array *array)
{
    size_t rows = min_u64(array->edges, GRID_ROWS);
    TRY(load(parser, 0, rows));
    if (rows == 0)
        TRY(check_end(parser));
    char *start = (char *)array->raw + LINES_SLACK;
    char *at = start;
    for (size_t i = 0; i < rows * array->sides; i++) {
        TypedColumn column = column_of(array, (int)(i % array->sides));
        at = typed_print_value(at, &column, i / array->sides);
        *at++ = (i + 1) % array->sides ? '\t' : '\n';
    }
    *at = '\n';
    return typed_read_head(parser,
                           (TypedSample){{start, at}, false, (int)array->sides, array->edges});
}

/* As two edges, [[0, 1], [2, 3]] is another graph by rows than by columns. */
static void warn_of_square(Parser *parser, const Array *array)
{
    if (array->sides == 2 && array->edges == 2 && array->ids[0][1] != array->ids[1][0])
        parser_warn(parser, "the array is 2 x 2, and each row is read as an edge; if each column "
                            "is one, save its transpose");
}

static skerry_status open_array(Parser *parser)
{
    Stream *stream = &parser->lines.stream;
    HOST_ALLOC(parser->host, parser->reader, sizeof(Array));
    Array *array = parser->reader;
    parser->layout.whole = stream_compression(stream);
    TRY(npy_read_header(parser, &array->header));
    array->offsets[0] = array->header.start;
    TRY(take_shape(parser, array));
    TRY(check_size(parser, array));
    if (array->is_apart)
        TRY(stream_open(&array->second, parser->host, stream->source, STREAM_BINARY));
    TRY(read_sample(parser, array));
    warn_of_square(parser, array);
    return SKERRY_OK;
}

static void close_array(Parser *parser)
{
    Array *array = parser->reader;
    if (array)
        stream_close(&array->second);
    host_free(parser->host, array);
}

const Format NPY_FORMAT = {.name = "npy",
                           .title = "a NumPy array",
                           .has_signature = npy_has_signature,
                           .open = open_array,
                           .read = read_array,
                           .close = close_array};
