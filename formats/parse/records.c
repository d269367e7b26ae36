#include "formats/parse/records.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

skerry_status records_open(Records *records, Parser *parser, bool is_fastq, uint64_t *before)
{
    *records =
        (Records){.parser = parser, .is_fastq = is_fastq, .started = parser->share_start == 0};
    records->started |= parser->resume != NULL;
    parser->lines.before_line = NULL;
    *before = parser->resume ? 0 : parser->records_before;
    if (!is_fastq)
        return SKERRY_OK;
    records->started = true;
    for (; *before % FASTQ_LINES != 0; ++*before)
        TRY(lines_next(&parser->lines, &(Text){0}));
    *before /= FASTQ_LINES;
    return SKERRY_OK;
}

static bool is_fasta_comment(Text line)
{
    return text_opens_with(line, ';') || text_opens_with(line, '#');
}

skerry_status records_next(Records *records, bool any, Text *header)
{
    Parser *parser = records->parser;
    Lines *lines = &parser->lines;
    char mark = records->is_fastq ? '@' : '>';
    TRY(records_finish(records));
    if (lines->has_new_block && records->started && !any)
        TRY(parser_report_position(parser));
    Text line = {0};
    while (!text_opens_with(line, mark)) {
        TRY(any ? lines_next_any(lines, &line) : lines_next(lines, &line));
        if (!line.at)
            break;
        bool skipped = !records->started || text_is_empty(text_trim(line)) ||
                       (!records->is_fastq && is_fasta_comment(line));
        if (!skipped && *line.at != mark)
            return parser_refuse(parser, "expected a record that starts with %c, found \"%s\"",
                                 mark, text_excerpt(line).text);
    }
    records->started = true;
    records->in_sequence = line.at && (any || !lines->in_next_share);
    records->header_line = lines->number;
    records->letters = 0;
    parser->tally.rows += records->in_sequence;
    *header = records->in_sequence ? text_after(line, 1) : (Text){0};
    return records->in_sequence ? parser_meet_record(parser, line, true) : SKERRY_OK;
}

/* The next piece of a cut line, or else the next line; *fresh says which. */
static skerry_status next_piece(Lines *lines, bool in_line, Text *piece, bool *fresh)
{
    *fresh = !(in_line && lines->cut);
    *piece = (Text){lines->end, lines->end};
    TRY(*fresh ? lines_next_any(lines, piece) : lines_more(lines, piece));
    while (!lines->cut && piece->at < piece->end && is_blank(piece->end[-1]))
        piece->end--;
    return SKERRY_OK;
}

static skerry_status read_qualities(Records *records)
{
    Parser *parser = records->parser;
    Lines *lines = &parser->lines;
    uint64_t qualities = 0;
    /* The next share skips the fourth line, so an empty read's is checked here. */
    for (bool owed = parser->is_shared;
         owed || qualities < records->letters || (qualities > 0 && lines->cut); owed = false) {
        Text piece;
        bool fresh = false;
        TRY(next_piece(lines, qualities > 0, &piece, &fresh));
        if (!piece.at)
            break;
        bool next_record = fresh && qualities > 0 && text_opens_with(piece, '@') &&
                           qualities + text_length(piece) > records->letters;
        lines->number -= next_record;
        if (next_record)
            break;
        qualities += text_length(piece);
    }
    if (qualities != records->letters)
        return parser_refuse(parser, "the record has %" PRIu64 " bases but %" PRIu64 " qualities",
                             records->letters, qualities);
    if (parser->is_shared && lines->number - records->header_line >= FASTQ_LINES)
        return parser_refuse(parser, "the record is not four lines long; give --ranks 1");
    return SKERRY_OK;
}

skerry_status records_letters(Records *records, Text *piece)
{
    Parser *parser = records->parser;
    Lines *lines = &parser->lines;
    bool fresh = false;
    TRY(next_piece(lines, lines->number > records->header_line, piece, &fresh));
    while (fresh && !records->is_fastq && is_fasta_comment(*piece))
        TRY(next_piece(lines, false, piece, &fresh));
    char first = (char)(fresh && !text_is_empty(*piece) ? *piece->at : '\0');
    if (piece->at && first != '>' && first != '+' && first != '@') {
        records->letters += text_length(*piece);
        return SKERRY_OK;
    }

    Text line = *piece;
    *piece = (Text){0};
    records->in_sequence = false;
    if (records->is_fastq && first == '+')
        return read_qualities(records);
    if (records->is_fastq)
        return parser_refuse(parser, "the record ends before its + line and its qualities");
    if (line.at && first != '>')
        return parser_refuse(parser, "a line of FASTQ in a FASTA file (\"%s\")",
                             text_excerpt(line).text);
    if (line.at)
        lines_untake(lines);
    return SKERRY_OK;
}

skerry_status records_finish(Records *records)
{
    while (records->in_sequence)
        TRY(records_letters(records, &(Text){0}));
    return SKERRY_OK;
}

skerry_status records_finish_segment(Records *records, Segment segment)
{
    const RecordObserver *observer = &records->parser->observer;
    while (records->in_sequence) {
        Text letters;
        TRY(records_letters(records, &letters));
        if (letters.at && observer->at_letters)
            TRY(observer->at_letters(observer->state, records->parser, segment, letters));
    }
    return parser_end_segment(records->parser, segment, records->letters);
}

double records_depth(Text text)
{
    char digits[32] = "";
    memcpy(digits, text.at, min_u64(text_length(text), sizeof digits - 1));
    double depth = strtod(digits, NULL);
    return depth > 0 && isfinite(depth) ? depth : 0;
}

skerry_status records_peek(Records *records, Text *header)
{
    Lines *lines = &records->parser->lines;
    Text line = text_of("");
    TRY(records_finish(records));
    while (line.at && text_is_empty(text_trim(line)))
        TRY(lines_next_any(lines, &line));
    *header = (Text){0};
    if (!line.at)
        return SKERRY_OK;
    lines_untake(lines);
    if (*line.at == (records->is_fastq ? '@' : '>'))
        *header = text_after(line, 1);
    return SKERRY_OK;
}

skerry_status records_for_each(Parser *parser, bool is_fastq, RecordVisitor visit)
{
    Records records;
    TRY(records_open(&records, parser, is_fastq, &(uint64_t){0}));
    for (;;) {
        Text header = {0};
        TRY(records_next(&records, false, &header));
        if (!header.at)
            return SKERRY_OK;
        TRY(visit(&records, header));
    }
}

/* The latest header at each phase of a record, while a prescan looks for reads without a mate. */
typedef struct {
    bool is_wanted;
    unsigned period; /* of a record, in the units that the prescan counts */
    bool is_set[RECORD_PHASES];
    ReadName names[RECORD_PHASES];
} Neighbours;

static void compare_neighbours(Neighbours *neighbours, Prescan *prescan, uint64_t at, Text line)
{
    size_t phase = at % neighbours->period;
    ReadName name = read_name_parse(text_after(line, 1));
    if (neighbours->is_set[phase] && !read_names_are_mates(neighbours->names[phase], name))
        for (uint64_t start = 0; start < PAIR_PHASES; start += 2 * (uint64_t)neighbours->period)
            prescan->phases |= UINT64_C(1) << (FIRST_PAIR_PHASE_BIT +
                                               (at - neighbours->period + start) % PAIR_PHASES);
    neighbours->is_set[phase] = true;
    neighbours->names[phase] = name;
}

skerry_status records_prescan_fasta(Parser *parser, Prescan *prescan)
{
    Neighbours neighbours = {records_pair_by_name(parser), .period = 1};
    Text line;
    for (;;) {
        TRY(lines_next(&parser->lines, &line));
        if (!line.at)
            break;
        if (neighbours.is_wanted && text_opens_with(line, '>'))
            compare_neighbours(&neighbours, prescan, prescan->records, line);
        prescan->records += text_opens_with(line, '>');
    }
    /* The last read's mate may lie in the next share. */
    for (bool seeks = neighbours.is_set[0]; seeks;) {
        TRY(lines_next_any(&parser->lines, &line));
        if (!line.at)
            break;
        seeks = !text_opens_with(line, '>');
        if (!seeks)
            compare_neighbours(&neighbours, prescan, prescan->records, line);
    }
    return SKERRY_OK;
}

static void compare_fastq_line(Neighbours *neighbours, Prescan *prescan, uint64_t at, Text line)
{
    if (neighbours->is_wanted && prescan->phases >> at % FASTQ_LINES & 1 &&
        text_opens_with(line, '@'))
        compare_neighbours(neighbours, prescan, at, line);
}

/* A quality may be @ or +, so only a count of all lines says where a record starts. */
skerry_status records_prescan_fastq(Parser *parser, Prescan *prescan)
{
    Neighbours neighbours = {records_pair_by_name(parser), .period = FASTQ_LINES};
    Text line;
    for (;; prescan->records++) {
        TRY(lines_next(&parser->lines, &line));
        if (!line.at)
            break;
        bool is_plus = text_opens_with(line, '+');
        prescan->phases &=
            ~((uint64_t)!text_opens_with(line, '@') << prescan->records % FASTQ_LINES |
              (uint64_t)is_plus << (prescan->records + 3) % FASTQ_LINES |
              (uint64_t)!is_plus << (prescan->records + 2) % FASTQ_LINES);
        compare_fastq_line(&neighbours, prescan, prescan->records, line);
    }
    for (uint64_t beyond = 0; neighbours.is_wanted && beyond < FASTQ_LINES; beyond++) {
        TRY(lines_next_any(&parser->lines, &line));
        if (!line.at)
            break;
        compare_fastq_line(&neighbours, prescan, prescan->records + beyond, line);
    }
    return SKERRY_OK;
}

Text window_take_header(Text *rest)
{
    Text row = window_take_row(rest);
    while (row.at && *row.at != '>')
        row = window_take_row(rest);
    return row.at ? text_trim(text_after(row, 1)) : row;
}
