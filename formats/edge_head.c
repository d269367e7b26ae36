#include "edge_head.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/fault.h"
#include "lines.h"

enum { MAX_CAPTIONS = 2, CAPTION_BYTES = 1024, MAGIC_BYTES = 8 };

/* A line of words above the edges. It is judged once they have shown their separator. */
typedef struct {
    uint64_t offset;
    size_t length;
    char text[CAPTION_BYTES + 8];
} Caption;

static const char *const SOURCES[] = {"source", "src", "from", NULL};
static const char *const TARGETS[] = {"target", "dst", "dest", "destination", "to", NULL};
static const char *const END_PREFIXES[] = {"source", "src",  "from", "target", "dst", "dest", "to",
                                           "vertex", "node", "id",   "start",  "end", NULL};

static bool starts_with(Text text, const char *prefix)
{
    return text_length(text) >= strlen(prefix) && strncasecmp(text.at, prefix, strlen(prefix)) == 0;
}

static bool is_among(Text field, const char *const *words, bool prefix_is_enough)
{
    for (; *words; words++)
        if (starts_with(field, *words) &&
            (prefix_is_enough || text_length(field) == strlen(*words)))
            return true;
    return false;
}

/* Skips a UTF-8 byte-order mark, and refuses other signatures. */
static skerry_status read_signature(Shard *shard, uint64_t *offset)
{
    static const struct {
        const char *magic, *cause;
    } signatures[] = {
        {"\x1f\x8b", "the file is compressed with gzip; unpack it first"},
        {"\x28\xb5\x2f\xfd", "the file is compressed with zstd; unpack it first"},
        {"\x04\x22\x4d\x18", "the file is compressed with lz4; unpack it first"},
        {"\xfd\x37zXZ", "the file is compressed with xz; unpack it first"},
        {"BZh", "the file is compressed with bzip2; unpack it first"},
        {"PK\x03\x04", "the file is a zip archive or a workbook; unpack it, or save it as CSV"},
        {"\x89HDF", "the file is HDF5, not an edge list"},
        {"\xff\xfe", "the file is UTF-16; save it as UTF-8"},
        {"\xfe\xff", "the file is UTF-16; save it as UTF-8"}};
    size_t bytes = min_u64(shard->file_bytes, MAGIC_BYTES);
    TRY(shard_read(shard, 0, bytes));
    shard->block[bytes] = '\0';
    for (size_t i = 0; i < sizeof signatures / sizeof *signatures; i++)
        if (strncmp(shard->block, signatures[i].magic, strlen(signatures[i].magic)) == 0)
            return shard_refuse(shard, 0, signatures[i].cause);
    *offset = strncmp(shard->block, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    return SKERRY_OK;
}

static skerry_status check_banner(Shard *shard, uint64_t offset, Text comment)
{
    bool marked = false;
    for (; comment.at < comment.end && strchr("% \t", *comment.at); comment.at++)
        marked |= *comment.at == '%';
    Text word = line_next_field(&comment, BLANKS);
    if (marked && text_length(word) == strlen("bip") && starts_with(word, "bip"))
        return shard_refuse(shard, offset,
                            "a bipartite KONECT file: the same number is a different vertex in "
                            "each column; add an offset to one column and remove this line");
    if (marked && starts_with(word, "MatrixMarket"))
        return shard_refuse(shard, offset,
                            "a Matrix Market file, not an edge list: its size line would be "
                            "taken for an edge");
    return SKERRY_OK;
}

static bool opens_like_a_number(Text text)
{
    while (text.at < text.end && strchr(" \t\"'+-.,;|", *text.at))
        text.at++;
    return text.at < text.end && isdigit((unsigned char)*text.at);
}

static Text caption_text(const Caption *caption)
{
    return (Text){caption->text, caption->text + caption->length};
}

static skerry_status refuse_as_edge(Shard *shard, const Caption *caption)
{
    Text line = caption_text(caption);
    Complaint complaint = {"expected two vertex ids"};
    uint64_t ids[2];
    line_take_ids(&line, line_separator(line), ids, &complaint);
    char cause[sizeof complaint.text + 64];
    snprintf(cause, sizeof cause, "%s; if the line is no edge, start it with #", complaint.text);
    return shard_refuse(shard, caption->offset, cause);
}

/* Whether the line cannot well be anything but a header. */
static bool names_two_ends(const Caption *caption)
{
    Text line = caption_text(caption);
    char separator = line_separator(line);
    Text first = line_next_field(&line, separator);
    Text second = line_next_field(&line, separator);
    return is_among(first, END_PREFIXES, true) && is_among(second, END_PREFIXES, true);
}

static size_t count_fields(Text line, char separator)
{
    size_t count = 0;
    while (line.at < line.end)
        count += text_length(line_next_field(&line, separator)) > 0;
    return count;
}

/* Data frames are often written with their row numbers in front: pandas leaves that column's name
 * empty, and R leaves it out and quotes the numbers. */
static bool has_row_numbers(Text header, Text edge, char separator)
{
    size_t names = count_fields(header, separator);
    if (names < 2 || count_fields(edge, separator) < 3)
        return false;
    if (text_length(line_next_field(&header, separator)) == 0)
        return true;
    bool first_quoted = *edge.at == '"';
    size_t columns = count_fields(edge, separator);
    line_next_field(&edge, separator);
    return columns == names + 1 && first_quoted && *edge.at != '"';
}

static bool has_ends_elsewhere(Text header, char separator)
{
    size_t source = 0;
    size_t target = 0;
    for (size_t column = 1; header.at < header.end; column++) {
        Text name = line_next_field(&header, separator);
        if (!source && is_among(name, SOURCES, false))
            source = column;
        if (!target && is_among(name, TARGETS, false))
            target = column;
    }
    return source && target && max_u64(source, target) > 2;
}

static skerry_status check_header(Shard *shard, const Caption *header, Text edge, char separator)
{
    Text names = caption_text(header);
    if (has_row_numbers(names, edge, separator))
        return shard_refuse(shard, header->offset,
                            "the first column has no name, so it seems to number the rows; "
                            "write the file without it");
    if (has_ends_elsewhere(names, separator))
        return shard_refuse(shard, header->offset,
                            "the header does not put the ends of an edge in the first two "
                            "columns; move them there");
    line_next_field(&names, separator);
    if (opens_like_a_number(line_next_field(&names, separator)))
        return refuse_as_edge(shard, header);
    return SKERRY_OK;
}

/* A line of words could also be an edge between names. Skipping one as the header is usual; with
 * a second, or with no edges below, something must show that they are not edges. */
static skerry_status check_captions(Shard *shard, const Caption *captions, size_t count, Text edge,
                                    char separator)
{
    if (count == 0)
        return SKERRY_OK;
    const Caption *header = &captions[count - 1];
    bool has_edge = text_length(edge) > 0;
    bool plain = has_edge && (count == 1 || count_fields(caption_text(captions), separator) == 1);
    if (!plain && !names_two_ends(header))
        return refuse_as_edge(shard, captions);
    if (has_edge)
        TRY(check_header(shard, header, edge, separator));

    for (size_t i = 0; i < count && shard->start == 0; i++) {
        Complaint note;
        snprintf(note.text, sizeof note.text, "skipped the %s \"%s\"",
                 i + 1 == count ? "header" : "title",
                 text_excerpt(caption_text(&captions[i])).text);
        shard->note(shard->file.path, note.text);
    }
    return SKERRY_OK;
}

skerry_status edge_head_read(Shard *shard, EdgeHead *head)
{
    Caption captions[MAX_CAPTIONS] = {{0}};
    size_t count = 0;
    uint64_t offset = 0;
    TRY(read_signature(shard, &offset));
    for (Lines lines = lines_at(shard, offset); offset < shard->file_bytes;
         offset = lines_offset(&lines)) {
        Text line;
        TRY(lines_next(&lines, &line));
        if (line_is_comment(line) || (line_is_empty(line) && !lines.cut)) {
            TRY(check_banner(shard, offset, line));
        } else if (opens_like_a_number(line) || lines.cut) {
            *head = (EdgeHead){offset, line_separator(line)};
            return check_captions(shard, captions, count, line, head->separator);
        } else if (count == MAX_CAPTIONS) {
            return refuse_as_edge(shard, captions);
        } else {
            Caption *caption = &captions[count++];
            *caption = (Caption){offset, min_u64(text_length(line), CAPTION_BYTES), {0}};
            memcpy(caption->text, line.at, caption->length);
        }
        while (lines.cut)
            TRY(lines_next(&lines, &line));
    }
    *head = (EdgeHead){shard->file_bytes, BLANKS};
    return check_captions(shard, captions, count, (Text){shard->block, shard->block}, BLANKS);
}
