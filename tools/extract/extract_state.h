/* The state of an extraction, and its steps, which extract.c runs in the order declared here.
 *
 * A unit is a record, or a pair of reads. It refers to vertices, and a join with the result turns
 * each reference into a vote for a label. The label with the most votes decides the unit's
 * destination: a bin, the file of unplaced records, or none.
 */
#ifndef SKERRY_TOOLS_EXTRACT_EXTRACT_STATE_H
#define SKERRY_TOOLS_EXTRACT_EXTRACT_STATE_H

#include <assert.h>

#include "formats/parse/parser.h"
#include "formats/result/result_walk.h"
#include "lib/job/graph.h"
#include "lib/sort/keys/entry_sort.h"
#include "lib/sort/sort.h"
#include "tools/extract/extract_files.h"

/* What it means if the result lacks a vertex of a record, or gives two of them different labels. */
typedef enum {
    REFERENCE_REQUIRED, /* an edge or a segment: the input does not belong to the result */
    REFERENCE_COUNTED,  /* a read: the k-mer must be rare; labels may differ */
    REFERENCE_OPTIONAL  /* a path or a group: nothing */
} Reference;

/* A unit's id packs its file, the line that it starts in, and room for a Reference, so ids sort in
 * input order. In a binary file, each record counts as a line. */
enum { REFERENCE_BITS = 2, LINE_BITS = 42, FILE_SHIFT = LINE_BITS + REFERENCE_BITS };

static inline uint64_t unit_id(uint64_t file, uint64_t line)
{
    assert(line >> LINE_BITS == 0);
    return file << FILE_SHIFT | line << REFERENCE_BITS;
}

static inline uint64_t unit_line(uint64_t unit)
{
    return unit % (UINT64_C(1) << FILE_SHIFT) >> REFERENCE_BITS;
}

static inline Reference unit_reference(uint64_t unit)
{
    return (Reference)(unit % (1U << REFERENCE_BITS));
}

/* What the copy needs to know of a unit of reads. */
static inline Pair details_of(Fragment fragment)
{
    return (Pair){fragment.mate_line, fragment.letters};
}

/* Destinations other than a bin. */
#define DESTINATION_NONE UINT64_MAX
#define DESTINATION_UNPLACED (UINT64_MAX - 1)

#define SAME_INPUTS_ADVICE "; give the inputs and the options that the run had"

/* Rank 0 reads these from each input and broadcasts them. */
typedef struct {
    uint64_t size, modified_ns;
    uint8_t side;     /* a Side */
    uint8_t pairing;  /* a Pairing */
    uint8_t id_bytes; /* of a binary format */
    bool is_empty, is_gfa, is_reads;
    bool gives_header; /* it is the first of its side, whose files all start with its header */
} SourceFile;

_Static_assert(sizeof(SourceFile) % sizeof(uint64_t) == 0, "it is sent as whole words");

/* It must not be moved. */
typedef struct {
    skerry_job *job;
    Workspace *work;
    Input input; /* without the result and any lists of vertices */
    Selection selection;
    Extracted *extracted;
    InputReport *report;
    bool partitions; /* there is no result; each unit has one vote, and they come in order */
    StoredFile result;
    uint64_t label; /* of the one component, if one is wanted */

    Error input_error; /* its message lacks the file and the line */
    Host host;
    uint64_t lendable_bytes, lent_bytes, most_lent_bytes;
    InputProgress progress;

    SourceFile *sources;
    uint64_t *unit_starts; /* each rank's first id, then the end; a rank reads whole files */
    ExtractFiles files;

    SpillStream units;           /* (unit, weight), in order */
    SpillStream details;         /* of the units of reads, in order */
    SampledStream id_references; /* (vertex, unit) */
    SampledEntries key_references;
    SampledStream votes;        /* (unit, label) */
    SampledStream placements;   /* (label, unit) */
    SampledStream weights;      /* (label, weight) */
    SampledStream destinations; /* (unit, bin) */
} Extraction;

/* The input is that of the records, and any lists after them. Call extraction_close afterwards. */
void extraction_open(Extraction *extraction, skerry_job *job, const Input *input,
                     Selection selection, InputReport *report, Extracted *extracted);

/* Collective. Returns the job's status. */
skerry_status extraction_close(Extraction *extraction);

/* Collective. Divides the memory for sorts, and lends that to the readers while none is open. */
skerry_status extraction_divide_memory(Extraction *extraction, bool sorts_entries);

/* Collective. Takes the steps from the votes on, and puts the files in place. */
skerry_status extraction_write(Extraction *extraction);

/* An input that is open. It must not be moved. */
typedef struct {
    InputSource source;
    Parser parser;
} SourceReader;

/* Leaves the parser to be opened. Call source_close whatever this returns. */
skerry_status source_open(Extraction *extraction, size_t index, const ReadOptions *options,
                          SourceReader *reader);
void source_close(SourceReader *reader);

/* Returns `status`. After an input error, fails the job with the file and the line. */
skerry_status source_locate_error(Extraction *extraction, size_t index, uint64_t line,
                                  skerry_status status, const char *advice);

/* Fails the job with the place of a unit, and a cause that ends before the result's name. */
skerry_status extraction_refuse_unit(Extraction *extraction, uint64_t unit, const char *cause);

/* Fails if the file is not as it was when its header was read. */
skerry_status source_check_unchanged(Extraction *extraction, size_t index);

/* Local. Calls `visit` for this rank's files, except the second files of mates. */
skerry_status sources_walk(Extraction *extraction,
                           skerry_status (*visit)(void *state, size_t index), void *state);

/* The rest are collective. */

/* Fills in the sources, each rank's range of unit ids, and the sides of the output. */
skerry_status extract_read_headers(Extraction *extraction);

/* Makes the units, their details and the references. */
skerry_status extract_scan(Extraction *extraction);

/* Turns the references into votes. */
skerry_status extract_look_up(Extraction *extraction);

/* Turns the units and votes into destinations; for a least size or bins, into placements too. */
skerry_status extract_count_votes(Extraction *extraction);

/* Turns the placements into destinations, and puts all those in order. */
skerry_status extract_choose(Extraction *extraction);

/* Copies each unit to its destination. */
skerry_status extract_copy(Extraction *extraction);

static inline bool wants_one_component(const Extraction *extraction)
{
    return extraction->selection.largest || extraction->selection.component;
}

/* Collective. Sends records that are keyed by a unit id to the rank that read the unit. */
static inline skerry_status sort_to_readers(Extraction *extraction, SampledStream *stream,
                                            Sorter *sorter)
{
    return sampled_stream_sort(stream, extraction->work,
                               (SortOptions){.width = 1, .key_starts = extraction->unit_starts},
                               sorter);
}

#endif
