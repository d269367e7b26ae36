#include "formats/binary/npy_header.h"

#include <ctype.h>

enum {
    MAGIC_BYTES = 6,
    MAX_HEADER_BYTES = 10000 /* NumPy itself reads no more */
};

bool npy_has_signature(Text start)
{
    return text_length(start) >= MAGIC_BYTES && memcmp(start.at, "\x93NUMPY", MAGIC_BYTES) == 0;
}

static skerry_status read_exactly(Parser *parser, void *data, size_t bytes)
{
    size_t got = 0;
    TRY(stream_fill(&parser->lines.stream, data, bytes, &got));
    if (got < bytes)
        return parser_refuse(parser, "the header of the array ends too soon, so the file is cut "
                                     "short");
    return SKERRY_OK;
}

static bool take_mark(Text *text, char mark)
{
    while (text->at < text->end && isspace((unsigned char)*text->at))
        text->at++;
    bool is_there = text_opens_with(*text, mark);
    text->at += is_there;
    return is_there;
}

/* The inside of a string or a tuple, or else a word. */
static Text take_value(Text *text)
{
    if (take_mark(text, '\'') || take_mark(text, '"'))
        return text_take_until(text, text->at[-1]);
    if (take_mark(text, '('))
        return text_take_until(text, ')');
    Text word = {text->at, text->at};
    while (word.end < text->end && isalpha((unsigned char)*word.end))
        word.end++;
    text->at = word.end;
    return word;
}

static skerry_status refuse_damage(const Parser *parser)
{
    return parser_refuse(parser, "the header of the array is damaged");
}

static skerry_status take_type(const Parser *parser, Text type, NpyHeader *header)
{
    bool is_integer = text_length(type) == 3 && text_has(text_of("iu"), type.at[1]) &&
                      text_has(text_of("1248"), type.at[2]);
    if (!is_integer)
        return parser_refuse(parser,
                             "the array has the type \"%s\", but ids must be integers; convert it "
                             "with astype(\"int64\") if they are, or else save it as CSV",
                             text_excerpt(type).text);
    header->value_bytes = (size_t)(type.at[2] - '0');
    header->is_signed = type.at[1] == 'i';
    header->is_big_endian = *type.at == '>';
    bool has_order = text_has(text_of(header->value_bytes == 1 ? "<>|" : "<>"), *type.at);
    return has_order ? SKERRY_OK : refuse_damage(parser);
}

/* Python 2 wrote an L after each size. */
static skerry_status take_shape(const Parser *parser, Text sizes, NpyHeader *header)
{
    header->shape_text = text_excerpt(sizes);
    for (; !text_is_empty(text_trim(sizes)); header->dimensions++) {
        Text size = text_trim(text_take_until(&sizes, ','));
        uint64_t count = 0;
        size.end -= text_closes_with(size, 'L');
        if (!text_to_count(size, &count))
            return refuse_damage(parser);
        if (header->dimensions < 2)
            header->shape[header->dimensions] = count;
    }
    return SKERRY_OK;
}

static skerry_status take_dictionary(const Parser *parser, Text text, NpyHeader *header)
{
    enum { TYPE, ORDER, SHAPE, KEYS };
    static const char *const keys[KEYS] = {"descr", "fortran_order", "shape"};
    Text values[KEYS] = {{0}};
    bool is_sound = take_mark(&text, '{');
    for (size_t i = 0; i < KEYS && is_sound; i++) {
        Text name = take_value(&text);
        size_t key = 0;
        while (key < KEYS && !text_equal(name, text_of(keys[key])))
            key++;
        is_sound = key < KEYS && !values[key].at && take_mark(&text, ':');
        if (is_sound && key == TYPE && take_mark(&text, '['))
            return parser_refuse(parser, "the array has named fields; save two of them as its "
                                         "columns, with numpy.column_stack");
        if (is_sound)
            values[key] = take_value(&text);
        take_mark(&text, ',');
    }
    header->is_fortran = text_equal(values[ORDER], text_of("True"));
    if (!is_sound || !take_mark(&text, '}') ||
        !(header->is_fortran || text_equal(values[ORDER], text_of("False"))))
        return refuse_damage(parser);
    TRY(take_type(parser, values[TYPE], header));
    return take_shape(parser, values[SHAPE], header);
}

skerry_status npy_read_header(Parser *parser, NpyHeader *header)
{
    unsigned char start[MAGIC_BYTES + 2];
    char text[MAX_HEADER_BYTES];
    uint32_t length = 0;
    if (!npy_has_signature(stream_peek(&parser->lines.stream)))
        return parser_refuse(parser, "this is not a file of numpy.save; for bare pairs give "
                                     "--format u64 or u32");
    TRY(read_exactly(parser, start, sizeof start));
    unsigned version = start[MAGIC_BYTES];
    if (version < 1 || version > 3)
        return parser_refuse(parser, "this is version %u of .npy, and skerry reads 1 to 3",
                             version);
    size_t length_bytes = version == 1 ? sizeof(uint16_t) : sizeof length;
    TRY(read_exactly(parser, &length, length_bytes));
    if (length > sizeof text)
        return refuse_damage(parser);
    TRY(read_exactly(parser, text, length));
    *header = (NpyHeader){.start = sizeof start + length_bytes + length};
    return take_dictionary(parser, (Text){text, text + length}, header);
}
