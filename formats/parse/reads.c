/* FASTA and FASTQ reads, as the de Bruijn graph of their k-mers. */
#include <stdio.h>

#include "formats/parse/format.h"
#include "formats/parse/mates.h"
#include "formats/stream/bases.h"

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
        uint64_t code = BASE_CODES[(unsigned char)*at];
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

static skerry_status read_lone(Records *records, Text header)
{
    TRY(read_single(records, header));
    return parser_end_fragment(records->parser,
                               (Fragment){records->header_line, .letters = records->letters});
}

static skerry_status read_reads(Parser *parser)
{
    bool is_fastq = parser->layout.format == &FASTQ_FORMAT;
    if (parser->masks)
        return records_for_each(parser, is_fastq, read_mask);
    return parser->options->link_mates ? mates_for_each(parser, is_fastq, read_single)
                                       : records_for_each(parser, is_fastq, read_lone);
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
        return parser_refuse(parser, "these are %s%s; give -k for the length of their k-mers",
                             parser->origin ? parser->origin_title : layout->format->title,
                             parser->origin ? " reads" : "");
    layout->vertices = (Vertices){VERTICES_KMERS, options->k, !options->both_strands};
    layout->overlaps = options->links == LINKS_OVERLAP;
    layout->read_names = name_sample_take(window->text, parser->lines.number, parser->origin);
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
