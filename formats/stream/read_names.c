#include "formats/stream/read_names.h"

#include <ctype.h>

#include "lib/base/base.h"

enum {
    HASHED_NAME_BYTES = 256, /* a header may come in pieces, of which only the first is seen */
    ILLUMINA_COLONS = 4,     /* instrument:lane:tile:x:y; Casava 1.8 has two more */
    NUMBERED_WORDS = 2,      /* after the name: fastq-dump puts the old name before Casava's word */
    SAMPLED_READS = 256
};

uint64_t read_name_hash(Text text)
{
    size_t length = min_u64(text_length(text), HASHED_NAME_BYTES);
    uint64_t hash = length;
    for (size_t at = 0; at < length; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, text.at + at, min_u64(length - at, sizeof word));
        hash = hash_mix(hash ^ word) + 1;
    }
    return hash;
}

static bool is_mate_number(char c)
{
    return c == '1' || c == '2';
}

static bool ends_with_number(Text word, char separator)
{
    return text_length(word) > 2 && word.end[-2] == separator && is_mate_number(word.end[-1]);
}

/* RUN of RUN.SPOT; it is empty if the word has another form. */
static Text run_of(Text word)
{
    const char *spot = word.end;
    while (spot > word.at && isdigit((unsigned char)spot[-1]))
        spot--;
    bool has_spot = spot < word.end && spot > word.at && spot[-1] == '.';
    return (Text){word.at, has_spot ? spot - 1 : word.at};
}

/* SRR, ERR or DRR, and digits. */
static bool is_accession(Text run)
{
    return text_length(run) > 3 && memcmp(run.at + 1, "RR", 2) == 0 &&
           text_to_count(text_after(run, 3), &(uint64_t){0});
}

/* Transcripts are named GENE.LOCUS.ISOFORM, so the run must end in a digit as accessions do, unless
 * the header is plainly that of fastq-dump. */
static bool has_sra_number(Text word, Text comment)
{
    if (!ends_with_number(word, '.'))
        return false;
    Text run = run_of((Text){word.at, word.end - 2});
    return !text_is_empty(run) &&
           (isdigit((unsigned char)run.end[-1]) ||
            (!text_is_empty(comment) && memmem(comment.at, text_length(comment), " length=", 8)));
}

static char number_in_comment(Text comment)
{
    for (int i = 0; i < NUMBERED_WORDS; i++) {
        Text word = text_take_word(&comment);
        if (text_length(word) > 4 && is_mate_number(*word.at) &&
            (memcmp(word.at + 1, ":N:", 3) == 0 || memcmp(word.at + 1, ":Y:", 3) == 0))
            return *word.at;
        if (ends_with_number(word, '/'))
            return word.end[-1];
    }
    return 0;
}

static char hint_in_ending(Text word)
{
    if (text_length(word) < 3 || (isalnum((unsigned char)word.end[-2]) && word.end[-2] != 'R'))
        return 0;
    int last = tolower((unsigned char)word.end[-1]);
    if (last == '1' || last == 'f')
        return '1';
    return last == '2' || last == 'r' ? '2' : 0;
}

static bool is_illumina(Text word)
{
    unsigned colons = 0;
    for (const char *at = word.at; at < word.end; at++)
        colons += *at == ':';
    return colons >= ILLUMINA_COLONS;
}

ReadName read_name_parse(Text header)
{
    Text word = text_take_word(&header);
    if (text_is_empty(word))
        return (ReadName){0};
    ReadName name = {.stem = (uint32_t)read_name_hash((Text){word.at, word.end - 1}),
                     .has_slash = ends_with_number(word, '/'),
                     .hint = hint_in_ending(word)};
    if (name.has_slash || has_sra_number(word, header)) {
        name.number = word.end[-1];
        word.end -= 2;
    } else {
        name.number = number_in_comment(header);
    }
    name.fragment = read_name_hash(word) | 1;
    name.is_standard = name.number != 0 || is_accession(run_of(word)) || is_illumina(word);
    return name;
}

ReadName read_name_by_flags(Text header)
{
    if (!ends_with_number(header, '/'))
        return (ReadName){0};
    return (ReadName){read_name_hash((Text){header.at, header.end - 2}) | 1,
                      .number = header.end[-1], .has_slash = true, .is_standard = true};
}

typedef struct {
    NameSample sample;
    size_t reads, lone_count;
    bool has_number[2];
    LoneRead waiting; /* the latest read, unless that was a second mate */
} Sampling;

static void sample_read(Sampling *sampling, LoneRead read)
{
    NameSample *sample = &sampling->sample;
    for (size_t i = 0; i < MIN_HASHES; i++) {
        uint64_t hash = hash_mix(read.name.fragment + i);
        sample->min_hashes[i] = sampling->reads ? min_u64(sample->min_hashes[i], hash) : hash;
    }
    if (sampling->reads++ == 0)
        sample->first = read.name;
    bool is_second = read_names_are_mates(sampling->waiting.name, read.name);
    sample->has_pairs |= is_second;
    sample->opens_with_pair |= is_second && sampling->reads == 2;
    if (sample->by_flags && read.name.number) {
        sampling->has_number[read.name.number - '1'] = true;
        sample->opens_with_pair = sample->has_pairs =
            sampling->has_number[0] && sampling->has_number[1];
    }
    if (!is_second && sampling->waiting.name.is_standard &&
        sampling->lone_count < SAMPLED_LONE_READS)
        sample->lone[sampling->lone_count++] = sampling->waiting;
    sampling->waiting = is_second ? (LoneRead){.line = 0} : read;
}

/* A quality may be @ too, so FASTQ is sampled only as far as its records are four lines long. */
NameSample name_sample_take(Text text, uint64_t lines_before, bool by_flags)
{
    Sampling sampling = {.sample.by_flags = by_flags};
    bool is_fasta = text_opens_with(text, '>');
    for (uint64_t number = 0; !text_is_empty(text) && sampling.reads < SAMPLED_READS; number++) {
        Text line = text_take_until(&text, '\n');
        if (is_fasta ? !text_opens_with(line, '>') : number % FASTQ_LINES != 0)
            continue;
        if (!is_fasta && !text_opens_with(line, '@'))
            break;
        ReadName name = (by_flags ? read_name_by_flags : read_name_parse)(text_after(line, 1));
        sample_read(&sampling, (LoneRead){name, lines_before + number + 1});
    }
    return sampling.sample;
}
