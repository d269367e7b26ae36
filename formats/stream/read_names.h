/* What the names of reads say about their mates.
 *
 * Mates share the name of their fragment. The number of a mate may follow that as /1, as the end of
 * SRA's RUN.SPOT.1, or in a later word: Casava's 1:N:0, or ENA's NAME/1.
 */
#ifndef SKERRY_FORMATS_STREAM_READ_NAMES_H
#define SKERRY_FORMATS_STREAM_READ_NAMES_H

#include "formats/stream/text.h"

enum { FASTQ_LINES = 4 }; /* of a record, unless it is wrapped */

/* Zeroed, it is the name of no read, and has no mate. */
typedef struct {
    uint64_t fragment; /* a hash of what mates share; 0 for an empty name */
    uint32_t stem;     /* a hash of the first word without its last letter */
    char number;       /* '1' or '2', or 0 if the name does not say */
    bool has_slash;    /* the number ends the first word, after a slash */
    bool is_standard;  /* it is numbered, or SRA's or Illumina's, so its mate has the same name */
    char hint;         /* the number that an ending of no standard suggests, or 0 */
} ReadName;

/* The header comes without its mark. */
ReadName read_name_parse(Text header);

/* The same for FASTQ that was made of records with flags, where /1 or /2 ends the header of each
 * mate. Any other read gets the name of none. */
ReadName read_name_by_flags(Text header);

/* Of the first 256 bytes. */
uint64_t read_name_hash(Text text);

/* Some tools give both mates the same Casava or SRA number, so only slashes must differ. */
static inline bool read_names_are_mates(ReadName a, ReadName b)
{
    return a.fragment != 0 && a.fragment == b.fragment &&
           !(a.has_slash && b.has_slash && a.number == b.number);
}

/* Whether they differ only in an ending that suggests mates, as x_1 and x_2 do, or x.f and x.r. */
static inline bool read_names_resemble(ReadName a, ReadName b)
{
    return !a.is_standard && a.stem == b.stem && a.hint == '1' && b.hint == '2';
}

enum { SAMPLED_LONE_READS = 4, MIN_HASHES = 2 };

typedef struct {
    ReadName name;
    uint64_t line; /* of its header */
} LoneRead;

/* What the first reads of a file are named. It is zeroed for a file without reads. */
typedef struct {
    ReadName first;
    LoneRead lone[SAMPLED_LONE_READS]; /* the first that are not next to a mate */
    uint64_t min_hashes[MIN_HASHES];   /* of the fragments: files that share many agree in these */
    bool opens_with_pair, has_pairs;   /* that are named as mates and lie next to each other */
    bool by_flags;                     /* then `has_pairs` says only that both mates occur */
} NameSample;

/* `text` starts with a record of FASTA or FASTQ, after `lines_before` lines. */
NameSample name_sample_take(Text text, uint64_t lines_before, bool by_flags);

/* Whether the names alone decide which reads within the file are mates. Otherwise every two are. */
static inline bool name_sample_decides(const NameSample *sample, bool is_said_interleaved)
{
    return sample->by_flags || sample->has_pairs || sample->first.number != 0 ||
           (sample->first.is_standard && !is_said_interleaved);
}

#endif
