#include "edge_text.h"

#include "base/fault.h"
#include "decimal.h"
#include "edge_head.h"
#include "lines.h"

typedef struct {
    Shard *shard;
    Lines lines;
    char separator;
    size_t edges; /* waiting in shard->ids */
} TextReader;

/* Digits, one separator, digits, and then an ending or further columns without a quote. Returns
 * the start of the next line, or NULL if this one is not so plain. */
static inline const char *take_plain_line(const char *at, char separator, uint64_t ids[2])
{
    at = decimal_parse(at, &ids[0]);
    if (!at || *at != separator)
        return NULL;
    at = decimal_parse(at + 1, &ids[1]);
    if (!at)
        return NULL;
    if (*at == separator)
        while (!ends_line(*at) && *at != '"')
            at++;
    return ends_line(*at) ? at + 1 : NULL;
}

static void take_plain_lines(TextReader *reader)
{
    Text *unread = &reader->lines.unread;
    const char *at = unread->at;
    const char *end =
        at + min_u64(text_length(*unread), reader->shard->end - lines_offset(&reader->lines));
    uint64_t *ids = reader->shard->ids;
    size_t edges = reader->edges;
    while (at < end && edges < SHARD_BATCH_EDGES) {
        const char *next = take_plain_line(at, reader->separator, &ids[2 * edges]);
        if (!next)
            break;
        at = next + (next < end && *next == '\n');
        edges++;
    }
    unread->at = at;
    reader->edges = edges;
}

static skerry_status take_any_line(TextReader *reader)
{
    Shard *shard = reader->shard;
    Lines *lines = &reader->lines;
    uint64_t offset = lines_offset(lines);
    Text line;
    TRY(lines_next(lines, &line));
    bool is_edge = !line_is_comment(line) && (lines->cut || !line_is_empty(line));
    Complaint complaint;
    if (is_edge &&
        !line_take_ids(&line, reader->separator, &shard->ids[2 * reader->edges], &complaint))
        return shard_refuse(shard, offset, complaint.text);
    if (is_edge && lines->cut && text_length(line) == 0)
        return shard_refuse(shard, offset, "the two ids must lie in the first 512K of a line");
    reader->edges += is_edge;

    Quoting quoting = line_follow_quotes(FIELD_START, line, reader->separator);
    while (lines->cut) {
        TRY(lines_next(lines, &line));
        quoting = line_follow_quotes(quoting, line, reader->separator);
    }
    if (is_edge && quoting == FIELD_QUOTED)
        return shard_refuse(shard, offset,
                            "a quoted field is not closed on its line; remove the line break, "
                            "the quote or the column");
    return SKERRY_OK;
}

/* The line that holds the byte before the range belongs to the rank before. */
static skerry_status skip_foreign_line(TextReader *reader)
{
    Text piece;
    reader->lines = lines_at(reader->shard, reader->shard->start - 1);
    do
        TRY(lines_next(&reader->lines, &piece));
    while (reader->lines.cut && lines_offset(&reader->lines) < reader->shard->end);
    return SKERRY_OK;
}

skerry_status edge_text_read(Shard *shard)
{
    EdgeHead head;
    TRY(edge_head_read(shard, &head));
    TextReader reader = {shard, lines_at(shard, head.first_edge_offset), head.separator, 0};
    if (shard->start > head.first_edge_offset)
        TRY(skip_foreign_line(&reader));

    while (lines_offset(&reader.lines) < shard->end) {
        take_plain_lines(&reader);
        if (reader.edges < SHARD_BATCH_EDGES && lines_offset(&reader.lines) < shard->end)
            TRY(take_any_line(&reader));
        if (reader.edges == SHARD_BATCH_EDGES) {
            TRY(skerry_add_edges(shard->file.job, shard->ids, reader.edges));
            reader.edges = 0;
        }
    }
    return skerry_add_edges(shard->file.job, shard->ids, reader.edges);
}
