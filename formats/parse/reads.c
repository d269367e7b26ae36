/* FASTA and FASTQ reads, as the de Bruijn graph of their k-mers. */
#include <stdio.h>

#include "formats/parse/format.h"
#include "formats/parse/records.h"
#include "formats/stream/bases.h"

enum { MATE_NAME_BYTES = 256 };

/* One more than each base's code; 0 for any other byte. RNA's U is T. */
static const unsigned char CODES[256] = {['A'] = 1, ['C'] = 2, ['G'] = 3, ['T'] = 4, ['U'] = 4,
                                         ['a'] = 1, ['c'] = 2, ['g'] = 3, ['t'] = 4, ['u'] = 4};

/* The latest k bases of a read, on both strands. */
typedef struct {
    Kmer forwards, backwards;
    uint64_t run;     /* of bases since the start or the latest other letter */
    Step first, next; /* for the first k-mer of a run, and the others */
} RollingKmer;

SPECIALISED skerry_status roll_kmers(RollingKmer *rolling, const Emitter *emitter, Text letters,
                                     KmerShape shape)
{
    const GraphSink sink = emitter->sink;
    const bool canonical = emitter->rules.vertices.canonical;
    for (const char *at = letters.at; at < letters.end; at++) {
        uint64_t code = CODES[(unsigned char)*at];
        if (code == 0) {
            rolling->run = is_blank(*at) ? rolling->run : 0;
            continue;
        }
        kmer_push_back(&rolling->forwards, shape, code - 1);
        kmer_push_front(&rolling->backwards, shape, 4 - code);
        if (++rolling->run < shape.bases)
            continue;
        bool flip = canonical && kmer_compare(&rolling->backwards, &rolling->forwards, shape) < 0;
        unsigned char key[sizeof(Kmer)];
        if (shape.words == 1)
            key_put_word(key,
                         select_u64(flip, rolling->backwards.words[0], rolling->forwards.words[0]));
        else
            kmer_to_key(flip ? &rolling->backwards : &rolling->forwards, shape, key);
        TRY(sink.key(sink.state, key, kmer_key_bytes(shape),
                     rolling->run > shape.bases ? rolling->next : rolling->first, true));
    }
    return SKERRY_OK;
}

static skerry_status pass_on_letters(Records *records, GraphSink sink, Sequence sequence)
{
    for (;;) {
        Text letters;
        TRY(records_letters(records, &letters));
        TRY(sink.bases(sink.state, letters.at, text_length(letters), sequence));
        if (!letters.at)
            return SKERRY_OK;
    }
}

/* A sink that takes only keys has no use for a mask. */
static skerry_status read_mask(Records *records, Text header)
{
    (void)header;
    GraphSink sink = records->parser->emitter->sink;
    return sink.bases ? pass_on_letters(records, sink, SEQUENCE_MASK) : SKERRY_OK;
}

static skerry_status read_sequence(Records *records, const Emitter *emitter)
{
    if (emitter->sink.bases)
        return pass_on_letters(records, emitter->sink, SEQUENCE_READ);
    KmerShape shape = kmer_shape(emitter->rules.vertices.k);
    RollingKmer rolling = {.first = STEP_START, .next = STEP_NEXT};
    if (emitter->rules.overlaps)
        rolling.first = rolling.next =
            records->parser->options->link_mates ? STEP_START : STEP_ALONE;
    for (;;) {
        Text letters;
        TRY(records_letters(records, &letters));
        if (!letters.at)
            return SKERRY_OK;
        TRY(shape.words == 1 ? roll_kmers(&rolling, emitter, letters,
                                          (KmerShape){shape.bases, 1, shape.top_shift})
                             : roll_kmers(&rolling, emitter, letters, shape));
    }
}

static skerry_status read_single(Records *records, Text header)
{
    (void)header;
    return read_sequence(records, records->parser->emitter);
}

/* A read's name, with any /1 or /2 apart. */
typedef struct {
    char text[MATE_NAME_BYTES];
    size_t length;
    char number;
} MateName;

static MateName mate_name(Text header)
{
    Text word = text_take_word(&header);
    MateName name = {.length = min_u64(text_length(word), MATE_NAME_BYTES)};
    if (name.length >= 2 && word.end[-2] == '/' && (word.end[-1] == '1' || word.end[-1] == '2')) {
        name.number = word.end[-1];
        name.length = min_u64(text_length(word) - 2, MATE_NAME_BYTES);
    }
    memcpy(name.text, word.at, name.length);
    return name;
}

static Text name_text(const MateName *name)
{
    return (Text){name->text, name->text + name->length};
}

static bool are_mates(const MateName *a, const MateName *b)
{
    return text_equal(name_text(a), name_text(b)) && (!a->number || a->number != b->number);
}

bool reads_named_as_mates(Text first, Text second)
{
    MateName names[] = {mate_name(first), mate_name(second)};
    return names[0].length > 0 && are_mates(&names[0], &names[1]);
}

/* If the first pair is named as mates are, all must be. Otherwise only the order tells. */
static skerry_status check_mates(const Parser *parser, const MateName *first,
                                 const MateName *second, bool is_first_pair, bool by_name)
{
    bool must_match = by_name || (first->number && second->number);
    if (are_mates(first, second) || !(must_match || is_first_pair))
        return SKERRY_OK;
    Excerpt names[] = {text_excerpt(name_text(first)), text_excerpt(name_text(second))};
    if (must_match)
        return parser_refuse(parser,
                             "\"%s\" is not the mate of \"%s\", so the pairs are out of step",
                             names[1].text, names[0].text);
    parser_note(parser,
                "reads are paired by their order alone, since \"%s\" and \"%s\" are not named as "
                "mates",
                names[0].text, names[1].text);
    return SKERRY_OK;
}

static skerry_status read_pairs(Records *firsts, Records *seconds, bool at_start)
{
    Parser *parser = firsts->parser;
    const GraphSink *sink = &parser->emitter->sink;
    parser->mates_by_name |= !parser->resume && parser->layout.mates_adjacent;
    for (;; at_start = false) {
        Text header;
        TRY(records_next(firsts, false, &header));
        if (!header.at)
            return sink->mark(sink->state, MARK_NO_MATE);
        MateName name = mate_name(header);
        TRY(sink->mark(sink->state, MARK_FIRST_MATE));
        TRY(read_sequence(firsts, parser->emitter));

        parser->at_mates = firsts != seconds;
        TRY(records_next(seconds, true, &header));
        if (!header.at)
            return parser_refuse(parser, "the file ends before the mate of \"%s\"",
                                 text_excerpt(name_text(&name)).text);
        MateName second = mate_name(header);
        if (at_start && firsts != seconds)
            parser->mates_by_name = are_mates(&name, &second);
        TRY(check_mates(seconds->parser, &name, &second, at_start, parser->mates_by_name));
        TRY(sink->mark(sink->state, MARK_SECOND_MATE));
        TRY(read_sequence(seconds, parser->emitter));
        parser->at_mates = false;
    }
}

static skerry_status read_two_files(Records *firsts)
{
    Parser *parser = firsts->parser;
    Records seconds;
    Text header;
    TRY(records_open(&seconds, parser->mates, parser->mates->layout.format == &FASTQ_FORMAT,
                     &(uint64_t){0}));
    TRY(read_pairs(firsts, &seconds, !parser->resume));
    parser->at_mates = true;
    TRY(records_next(&seconds, true, &header));
    if (header.at)
        return parser_refuse(parser, "\"%s\" has no mate: %s ends before it",
                             text_excerpt(header).text, parser->name);
    parser->at_mates = false;
    return SKERRY_OK;
}

static skerry_status read_reads(Parser *parser)
{
    bool is_fastq = parser->layout.format == &FASTQ_FORMAT;
    if (parser->masks || !parser->options->link_mates)
        return records_for_each(parser, is_fastq, parser->masks ? read_mask : read_single);
    Records records;
    uint64_t before = 0;
    TRY(records_open(&records, parser, is_fastq, &before));
    if (parser->mates)
        return read_two_files(&records);
    if (before % 2 == 1) {
        Text header;                         /* the share before has its mate, and reads it too */
        parser->lines.has_new_block = false; /* the middle of a pair is no position to resume at */
        TRY(records_next(&records, false, &header));
        if (!header.at)
            return SKERRY_OK;
        parser->tally.rows--;
    }
    return read_pairs(&records, &records, parser->share_start == 0 && !parser->resume);
}

static bool is_fasta_text(const Window *window, const ReadOptions *options)
{
    Text rest = window->text;
    Text first = window_take_row(&rest);
    Text second = text_trim(window_take_row(&rest));
    /* Names that come from FASTA headers sometimes retain their > in an edge list. */
    return window_is_fasta(window) &&
           !(text_opens_with(second, '>') && text_count_words(first) > 1 && !options->k);
}

static bool is_fastq_text(const Window *window, const ReadOptions *options)
{
    Text rest = window->text;
    Text first = window_take_row(&rest);
    Text second = text_trim(window_take_row(&rest));
    if (!text_opens_with(first, '@') || text_starts(first, "@HD\t") || text_starts(first, "@SQ\t"))
        return false;
    /* Names may start with @ too, but they are not followed by a sequence. */
    return options->k || text_is_bases(second, true) || text_opens_with(second, '+') ||
           text_opens_with(window_take_row(&rest), '+');
}

static bool opens_with_mates(const Window *window)
{
    Text rest = window->text;
    Text first = window_take_row(&rest);
    Text second = window_take_header(&rest);
    if (!window_is_fasta(window)) {
        rest = window->text;
        for (int line = 0; line <= 4; line++)
            second = text_after(text_take_until(&rest, '\n'), 1);
    }
    return reads_named_as_mates(text_after(first, 1), second.at ? second : text_of(""));
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    const ReadOptions *options = parser->options;
    Layout *layout = &parser->layout;
    if (!window_is_fasta(window) && !text_opens_with(window->text, '@'))
        return parser_refuse(parser, "%s must start with > or @",
                             parser->masks ? "the sequences of a mask" : "reads");
    layout->format = window_is_fasta(window) ? &FASTA_FORMAT : &FASTQ_FORMAT;
    if (parser->masks) {
        layout->any_vertices = true;
        snprintf(layout->detail, sizeof layout->detail, ", as a mask");
        return SKERRY_OK;
    }
    if (options->k == 0)
        return parser_refuse(parser, "these are %s; give -k for the length of their k-mers",
                             layout->format->title);
    layout->vertices = (Vertices){VERTICES_KMERS, options->k, !options->both_strands};
    layout->overlaps = options->links == LINKS_OVERLAP;
    layout->mates_adjacent = opens_with_mates(window);
    layout->uses = USES_K | USES_MIN_COUNT | USES_LINKS | USES_STRANDS | USES_MATES;
    snprintf(layout->detail, sizeof layout->detail, ", whose %u-mers are linked %s", options->k,
             layout->overlaps ? "by overlap" : "as in the reads");
    return SKERRY_OK;
}

const Format READS_FORMAT = {.name = "reads", .read_head = read_head};

const Format FASTA_FORMAT = {.name = "fasta",
                             .title = "FASTA reads",
                             .recognise = is_fasta_text,
                             .read_head = read_head,
                             .read = read_reads,
                             .prescan = records_prescan_fasta};

const Format FASTQ_FORMAT = {.name = "fastq",
                             .title = "FASTQ reads",
                             .recognise = is_fastq_text,
                             .read_head = read_head,
                             .read = read_reads,
                             .prescan = records_prescan_fastq};
