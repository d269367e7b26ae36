/* What the parts of extract.h share. extract.c takes the steps, in the order declared here. */
#ifndef SKERRY_TOOLS_EXTRACT_EXTRACT_STATE_H
#define SKERRY_TOOLS_EXTRACT_EXTRACT_STATE_H

#include "formats/parse/parser.h"
#include "formats/result/result_walk.h"
#include "lib/job/graph.h"
#include "lib/sort/keys/entry_sort.h"
#include "lib/sort/sort.h"
#include "tools/extract/extract_files.h"

/* What it means if the result lacks a vertex of a record, or gives two of them different labels. */
typedef enum {
    CLAIM_FIRM,    /* an edge or a segment: the input does not belong to the result */
    CLAIM_COUNTED, /* a read: the k-mer must be rare; labels may differ */
    CLAIM_LOOSE    /* a path or a group: nothing */
} Claim;

/* A unit is a record, or a pair of reads. Its ticket is its file, the line that it starts in, and
 * room for a Claim. In a binary file, each record counts as a line. */
enum { CLAIM_BITS = 2, LINE_BITS = 42, FILE_SHIFT = LINE_BITS + CLAIM_BITS };

static inline uint64_t unit_provisional_id(uint64_t file, uint64_t line)
{
    return file << FILE_SHIFT | line << CLAIM_BITS;
}

static inline uint64_t unit_line(uint64_t provisional)
{
    return provisional % (UINT64_C(1) << FILE_SHIFT) >> CLAIM_BITS;
}

static inline Claim unit_claim(uint64_t provisional)
{
    return (Claim)(provisional % (1U << CLAIM_BITS));
}

/* In place of a bin. */
#define VERDICT_LEFT_OUT UINT64_MAX
#define VERDICT_UNPLACED (UINT64_MAX - 1)

/* Rank 0 finds these for all. */
typedef struct {
    uint64_t size, modified_ns;
    uint8_t side;     /* a Side */
    uint8_t id_bytes; /* of a binary format */
    bool is_empty, is_gfa, is_reads;
    bool gives_head; /* it is the first of its side, whose files all start with its head */
} SourceFile;

_Static_assert(sizeof(SourceFile) % sizeof(uint64_t) == 0, "they travel as words");

/* It must not be moved. */
typedef struct {
    skerry_job *job;
    Workspace *work;
    Input input; /* without the result and any lists of vertices */
    Selection selection;
    Extracted *extracted;
    StoredFile result;
    uint64_t label; /* of the one component, if one is wanted */

    Error trouble; /* with an input; it names no place */
    Host host;
    uint64_t lendable_bytes, lent_bytes, most_lent_bytes;
    InputProgress progress;

    SourceFile *sources;
    uint64_t *provisional_starts; /* each rank's, and their end; a rank reads whole files */
    ExtractFiles files;

    SpillStream units;       /* (ticket, bytes), in order */
    SpillStream mate_lines;  /* (the line in the second file, 0), in order */
    SampledStream id_claims; /* (vertex, ticket) */
    SampledEntries key_claims;
    SampledStream votes;      /* (ticket, label) */
    SampledStream placements; /* (label, ticket) */
    SampledStream weights;    /* (label, bytes) */
    SampledStream verdicts;   /* (ticket, bin) */
} Extraction;

/* An input that is open. It must not be moved. */
typedef struct {
    InputSource source;
    Parser parser;
} SourceReader;

/* Leaves the parser to be opened. Call source_close whatever this returns. */
skerry_status source_open(Extraction *extraction, size_t index, const ReadOptions *options,
                          SourceReader *reader);
void source_close(SourceReader *reader);

/* Returns `status`. If that is trouble with the input, fails the job with the place. */
skerry_status source_blame(Extraction *extraction, size_t index, uint64_t line,
                           skerry_status status, const char *advice);

/* Fails if the file is not as it was when its head was read. */
skerry_status source_check_unchanged(Extraction *extraction, size_t index);

/* Local. Calls `visit` for this rank's files, but for second files of mates. */
skerry_status sources_walk(Extraction *extraction,
                           skerry_status (*visit)(void *state, size_t index), void *state);

/* The rest are collective. */

/* Fills in the sources, the tickets and the shape of the files. */
skerry_status extract_read_heads(Extraction *extraction);

/* Makes the units, the lines of mates and the claims. */
skerry_status extract_scan(Extraction *extraction);

/* Turns the claims into votes. */
skerry_status extract_look_up(Extraction *extraction);

/* Turns the units and votes into verdicts; for a least size or bins, into placements too. */
skerry_status extract_count_votes(Extraction *extraction);

/* Turns the placements into verdicts, and puts all those in order. */
skerry_status extract_choose(Extraction *extraction);

/* Follows the verdicts. */
skerry_status extract_copy(Extraction *extraction);

static inline bool wants_one_component(const Extraction *extraction)
{
    return extraction->selection.largest || extraction->selection.component;
}

/* Collective. Sends records that are keyed by a ticket to the rank that read the unit. */
static inline skerry_status sort_to_readers(Extraction *extraction, SampledStream *stream,
                                            Sorter *sorter)
{
    return sampled_stream_sort(
        stream, extraction->work,
        (SortOptions){.width = 1, .key_starts = extraction->provisional_starts}, sorter);
}

#endif
