/* GFA 1 and 2. S lines are vertices, and L, C, J and E lines link them; the rest is not read. */
#include <ctype.h>

#include "formats/parse/format.h"
#include "formats/stream/bases.h"
#include "formats/table/fields.h"

enum { FIELDS = 5 };

typedef struct {
    char type; /* in upper case; 0 if the first field is not one letter */
    Text fields[FIELDS];
    Text ends[2];
    const char *complaint;
} Record;

static bool is_strand(Text text)
{
    return text_is(text, "+") || text_is(text, "-");
}

static bool take_strand(Text *reference)
{
    if (!text_closes_with(*reference, '+') && !text_closes_with(*reference, '-'))
        return false;
    reference->end--;
    return true;
}

static Record read_record(Text line)
{
    Record record = {0};
    Text *fields = record.fields;
    bool tabbed = text_has(line, '\t');
    for (size_t i = 0; i < FIELDS; i++)
        fields[i] = tabbed ? text_trim(text_take_until(&line, '\t')) : text_take_word(&line);
    if (text_length(fields[0]) == 1 && isalpha((unsigned char)*fields[0].at))
        record.type = (char)toupper((unsigned char)*fields[0].at);

    if (record.type == 'S') {
        record.ends[0] = record.ends[1] = fields[1];
        if (text_is_empty(fields[2]))
            record.complaint = "a segment needs a name and a sequence";
    } else if (record.type == 'L' || record.type == 'C' || record.type == 'J') {
        record.ends[0] = fields[1];
        record.ends[1] = fields[3];
        if (!is_strand(fields[2]) || !is_strand(fields[4]))
            record.complaint = "a link needs two segments, each followed by + or -";
    } else if (record.type == 'E') {
        record.ends[0] = fields[2];
        record.ends[1] = fields[3];
        if (!take_strand(&record.ends[0]) || !take_strand(&record.ends[1]))
            record.complaint = "an edge needs an id and two segments, each ending in + or -";
    } else if (!record.type && !tabbed) {
        record.complaint = "a line of GFA starts with one letter and a tab";
    }
    return record;
}

/* Takes lines up to the next that names a segment; record->ends[0].at is NULL at the end. */
static skerry_status next_record(Parser *parser, Record *record, Text *line)
{
    do {
        TRY(lines_next(&parser->lines, line));
        *record = (Record){0};
        if (line->at && !line_is_comment(*line) && !text_is_empty(text_trim(*line)))
            *record = read_record(*line);
        if (record->complaint)
            return parser_refuse(parser, "%s (\"%s\")%s", record->complaint,
                                 text_excerpt(*line).text,
                                 parser->lines.cut ? "; or a name is too long" : "");
        parser->tally.rows += record->type && record->type != 'H';
        if (record->type && record->type != 'H' && !record->ends[0].at)
            TRY(parser_meet_record(parser, *line, false));
    } while (line->at && !record->ends[0].at);
    return SKERRY_OK;
}

/* Takes the word that `rest` starts with, however long it is. */
static skerry_status count_letters(Lines *lines, Text *rest, uint64_t *letters)
{
    for (*letters = 0;;) {
        for (; rest->at < rest->end && !is_blank(*rest->at); rest->at++)
            ++*letters;
        if (!text_is_empty(*rest) || !lines->cut)
            return SKERRY_OK;
        TRY(lines_more(lines, rest));
    }
}

static skerry_status find_length_tag(Parser *parser, Text rest, uint64_t *bases)
{
    for (Text word = text_of("*"); !text_is_empty(word);) {
        TRY(lines_word(&parser->lines, &rest, &word));
        if (text_starts(word, "LN:i:"))
            return parser_count(parser, text_after(word, strlen("LN:i:")), "bases", bases);
    }
    return SKERRY_OK;
}

/* GFA 2 has the length where GFA 1 has the sequence, or a star. */
static skerry_status measure_segment(Parser *parser, const Record *record, Text line)
{
    Segment segment = {.name = record->ends[0]};
    Text rest = {record->fields[2].at, line.end};
    uint64_t bases = 0;
    TRY(emitter_hold(parser->emitter, &segment.name));
    if (text_is(record->fields[2], "*"))
        TRY(find_length_tag(parser, rest, &bases));
    else if (!text_to_count(record->fields[2], &bases))
        TRY(count_letters(&parser->lines, &rest, &bases));
    return parser_end_segment(parser, segment, bases);
}

static skerry_status read_gfa(Parser *parser)
{
    for (;;) {
        Record record;
        Text line;
        TRY(next_record(parser, &record, &line));
        if (!record.ends[0].at)
            return SKERRY_OK;
        TRY(parser_meet_record(parser, line, true));
        TRY(record.type == 'S' ? emit_text_vertex(parser->emitter, record.ends[0])
                               : emit_text_edge(parser->emitter, record.ends[0], record.ends[1]));
        if (record.type == 'S' && parser->observer.after_segment)
            TRY(measure_segment(parser, &record, line));
    }
}

static bool is_tag(Text field)
{
    return text_length(field) >= 5 && field.at[2] == ':' && field.at[4] == ':';
}

static bool is_sequence(Text field)
{
    field.end = field.at + min_u64(text_length(field), 64);
    return text_is(field, "*") || text_is_bases(field, true);
}

/* An edge list may have a vertex called S or H, but not one of these lines. */
static bool is_telling(const Record *record)
{
    const Text *fields = record->fields;
    if (record->type == 'H')
        return is_tag(fields[1]);
    if (record->type == 'S')
        return is_sequence(fields[2]) || is_tag(fields[3]) ||
               (field_is_id(fields[2]) && is_sequence(fields[3]));
    return record->ends[0].at && !record->complaint;
}

static bool is_gfa(const Window *window, const ReadOptions *options)
{
    (void)options;
    Text rest = window->text;
    for (Text row = window_take_row(&rest); row.at; row = window_take_row(&rest)) {
        Record record = read_record(row);
        if (is_telling(&record))
            return true;
        if (!record.type && !line_is_comment(row))
            return false;
    }
    return name_has_ending(window->name, ".gfa");
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    (void)window;
    Record record;
    Text line;
    TRY(next_record(parser, &record, &line));
    parser->layout.any_vertices = !line.at;
    parser->layout.head_rows = parser->tally.rows - (line.at != NULL);
    if (line.at) {
        parser_choose_ids(parser, record.ends[0], record.ends[1]);
        lines_put_back(&parser->lines, line);
    }
    return SKERRY_OK;
}

const Format GFA_FORMAT = {.name = "gfa",
                           .title = "GFA",
                           .segments = SEGMENTS_ONCE,
                           .recognise = is_gfa,
                           .read_head = read_head,
                           .read = read_gfa};
