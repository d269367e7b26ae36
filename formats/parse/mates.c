#include "formats/parse/mates.h"

enum { SHOWN_NAME_BYTES = 128 };

/* A read's name outlives its line, for messages. */
typedef struct {
    ReadName name;
    uint64_t line;
    size_t length;
    char text[SHOWN_NAME_BYTES];
} Read;

typedef struct {
    Parser *parser;
    Records *firsts, *seconds; /* the same, within one file */
    RecordVisitor visit;
    bool at_start; /* of the files */
    bool has_warned;
    Fragment fragment;
} Pairs;

static bool has_flags(const Parser *parser)
{
    return parser->layout.read_names.by_flags;
}

static ReadName name_in(const Parser *parser, Text header)
{
    return has_flags(parser) ? read_name_by_flags(header) : read_name_parse(header);
}

static void remember(Read *read, const Records *records, Text header)
{
    read->name = name_in(records->parser, header);
    read->line = records->header_line;
    Text word = text_take_word(&header);
    read->length = min_u64(text_length(word), sizeof read->text);
    memcpy(read->text, word.at, read->length);
}

static Excerpt show(const Read *read)
{
    return text_excerpt((Text){read->text, read->text + read->length});
}

static skerry_status mark(const Pairs *pairs, Mark which)
{
    const GraphSink *sink = &pairs->parser->emitter->sink;
    return sink->mark(sink->state, which);
}

static bool names_deny(const Pairs *pairs, ReadName first, ReadName second)
{
    return pairs->parser->mates_by_name || has_flags(pairs->firsts->parser) ||
           has_flags(pairs->seconds->parser) || (first.number && second.number) ||
           (first.is_standard && second.is_standard && !pairs->parser->options->interleaved);
}

/* If the first pair of two files is named as mates are, all must be. */
static skerry_status check_pair(Pairs *pairs, const Read *first, const Read *second)
{
    Parser *parser = pairs->parser;
    bool are_mates = read_names_are_mates(first->name, second->name);
    if (pairs->at_start && parser->mates)
        parser->mates_by_name = are_mates;
    if (are_mates)
        return SKERRY_OK;
    if (names_deny(pairs, first->name, second->name))
        return parser_refuse(pairs->seconds->parser,
                             "\"%s\" is not the mate of \"%s\", so the pairs are out of step",
                             show(second).text, show(first).text);
    bool is_expected = parser->options->interleaved ||
                       (parser->mates && read_names_resemble(first->name, second->name));
    if (!is_expected && !pairs->has_warned)
        parser_warn(parser,
                    "reads are paired by their order alone, since \"%s\" and \"%s\" are not named "
                    "as mates; if each file holds both mates in turn, give --interleaved",
                    show(first).text, show(second).text);
    if (is_expected && pairs->at_start)
        parser_note(parser, "reads are paired by their order alone, as \"%s\" with \"%s\"",
                    show(first).text, show(second).text);
    pairs->has_warned |= !is_expected;
    return SKERRY_OK;
}

static skerry_status read_second(Pairs *pairs, const Read *first)
{
    Parser *parser = pairs->parser;
    Text header;
    Read second;
    parser->at_mates = parser->mates != NULL;
    parser->at_second_mate = true;
    TRY(records_next(pairs->seconds, true, &header));
    parser->at_second_mate = false;
    if (!header.at)
        return parser_refuse(parser, "the file ends before the mate of \"%s\"", show(first).text);
    remember(&second, pairs->seconds, header);
    TRY(check_pair(pairs, first, &second));
    TRY(mark(pairs, MARK_SECOND_MATE));
    TRY(pairs->visit(pairs->seconds, header));
    pairs->fragment.mate_line = second.line;
    pairs->fragment.letters += pairs->seconds->letters;
    parser->at_mates = false;
    return SKERRY_OK;
}

/* In a file that was sorted, or joined from two, the first lone reads meet their mates later. */
static skerry_status check_lone_read(Parser *parser, const Read *read)
{
    const LoneRead *sampled = parser->layout.read_names.lone;
    for (const LoneRead *lone = sampled; lone < sampled + SAMPLED_LONE_READS; lone++) {
        if (read->line <= lone->line || !read_names_are_mates(lone->name, read->name))
            continue;
        if (!parser->guesses_mates)
            return parser_refuse(parser,
                                 "\"%s\" is not next to its mate; put the mates in two files, or "
                                 "sort the reads by name",
                                 show(read).text);
        parser_warn(parser,
                    "\"%s\" is not next to its mate, so the two may be parted; put the mates in "
                    "two files or sort the reads by name, or give --unpaired",
                    show(read).text);
    }
    return SKERRY_OK;
}

static skerry_status read_any_mate(Pairs *pairs, const Read *first)
{
    Parser *parser = pairs->parser;
    Text next;
    TRY(records_peek(pairs->firsts, &next));
    if (next.at && read_names_are_mates(first->name, name_in(parser, next)))
        return read_second(pairs, first);
    /* Only a prescan that was resumed can miss this. With flags, a share has whole pairs anyway. */
    if (next.at && parser->is_shared && !has_flags(parser))
        return parser_refuse(parser, "\"%s\" has no mate; give --ranks 1", show(first).text);
    return check_lone_read(parser, first);
}

static skerry_status read_pairs(Pairs *pairs)
{
    bool takes_lone_reads = !pairs->parser->mates && records_pair_by_name(pairs->parser);
    for (;; pairs->at_start = false) {
        Text header;
        Read first;
        TRY(records_next(pairs->firsts, false, &header));
        if (!header.at)
            return mark(pairs, MARK_NO_MATE);
        remember(&first, pairs->firsts, header);
        TRY(mark(pairs, MARK_FIRST_MATE));
        TRY(pairs->visit(pairs->firsts, header));
        pairs->fragment = (Fragment){first.line, .letters = pairs->firsts->letters};
        TRY(takes_lone_reads ? read_any_mate(pairs, &first) : read_second(pairs, &first));
        TRY(parser_end_fragment(pairs->parser, pairs->fragment));
    }
}

static skerry_status read_two_files(Pairs pairs)
{
    Parser *parser = pairs.parser;
    Records seconds;
    Text header;
    pairs.seconds = &seconds;
    parser->mates->emitter = parser->emitter;
    parser->mates->is_second_file = true;
    TRY(records_open(&seconds, parser->mates, parser->mates->layout.format == &FASTQ_FORMAT,
                     &(uint64_t){0}));
    TRY(read_pairs(&pairs));
    parser->at_mates = true;
    TRY(records_next(&seconds, true, &header));
    if (header.at)
        return parser_refuse(parser, "\"%s\" has no mate: %s ends before it",
                             text_excerpt(header).text, parser->name);
    parser->at_mates = false;
    return SKERRY_OK;
}

skerry_status mates_for_each(Parser *parser, bool is_fastq, RecordVisitor visit)
{
    Records records;
    uint64_t before = 0;
    TRY(records_open(&records, parser, is_fastq, &before));
    Pairs pairs = {parser, &records, &records, visit,
                   .at_start = parser->share_start == 0 && !parser->resume};
    if (parser->mates)
        return read_two_files(pairs);
    if (before % 2 == 1) {
        Text header;                         /* the share before has its mate, and reads it too */
        parser->lines.has_new_block = false; /* the middle of a pair is no position to resume at */
        TRY(records_next(&records, false, &header));
        if (!header.at)
            return SKERRY_OK;
        parser->tally.rows--;
    }
    return read_pairs(&pairs);
}
