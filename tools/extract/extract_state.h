/* The state of an extraction, and its steps, which extract.c runs in the order declared here.
 *
 * A unit is a record, or a pair of reads. It refers to vertices, and a join with the result turns
 * each reference into a vote for a label. The label with the most votes decides the unit's
 * destination: a bin, the file of unplaced records, or none.
 */
#ifndef SKERRY_TOOLS_EXTRACT_EXTRACT_STATE_H
#define SKERRY_TOOLS_EXTRACT_EXTRACT_STATE_H

#include <assert.h>

#include "formats/input/recorded_options.h"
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
    REFERENCE_OPTIONAL  /* a path, a group or a listed vertex: nothing */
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

/* With --around, a vote is for one of these in place of a label. */
enum { VOTE_NEAR, VOTE_FAR };

/* Destinations other than a bin. */
#define DESTINATION_NONE UINT64_MAX
#define DESTINATION_UNPLACED (UINT64_MAX - 1)

/* Rank 0 reads these from each input and broadcasts them. */
typedef struct {
    uint64_t size, modified_ns;
    uint8_t side;     /* a Side */
    uint8_t pairing;  /* a Pairing */
    uint8_t id_bytes; /* of a binary format */
    bool is_empty, is_gfa, is_reads;
    bool is_skipped;       /* a mask, or a list of vertices that is not FASTA */
    bool lists_neighbours; /* a record is that of a vertex, and names others beside it */
    bool is_transcoded;    /* its reads are copied as FASTQ */
    bool gives_header;     /* it is the first of its side, whose files all start with its header */
} SourceFile;

_Static_assert(sizeof(SourceFile) % sizeof(uint64_t) == 0, "it is sent as whole words");

/* What the rank that has read the head of an input tells rank 0. */
typedef struct {
    _Alignas(uint64_t) Columns columns;
    uint8_t format; /* its place among those that can be copied, from 1; or 0 */
    char separator;
    bool has_names, is_compressed, is_transcoded;
} FileHead;

/* It must not be moved. */
typedef struct {
    skerry_job *job;
    Workspace *work;
    Input input;       /* without the result */
    size_t first_list; /* of vertices, among the inputs */
    Selection selection;
    Extracted *extracted;
    InputReport *report;
    bool partitions; /* there is no result; each unit has one vote, and they come in order */
    StoredFile result;
    uint64_t *labels; /* of the components that the selection names, in order; or of `around` */
    SpillStream near; /* (id, 0) for each vertex within the radius */
    uint64_t largest; /* its label, if the selection needs that */
    bool wants_gfa, wants_graph; /* OUT is named as GFA; or as anything that convert writes */
    bool rewrites; /* the output is written from the graph, and not copied from the inputs */

    Error input_error; /* its message lacks the file and the line */
    Host host;
    uint64_t lendable_bytes, lent_bytes, most_lent_bytes;
    InputProgress progress;

    SourceFile *sources;
    FileHead *heads; /* both only until the sides are chosen */
    MateFile *mate_files;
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

void extraction_free_heads(Extraction *extraction);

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

/* Fails the job with the name of the file. */
skerry_status source_refuse(Extraction *extraction, size_t index, const char *cause);

/* Fails the job with the place of a unit, and a cause that ends before the result's name. */
skerry_status extraction_refuse_unit(Extraction *extraction, uint64_t unit, const char *cause);

/* Fails if the file is not as it was when its header was read. */
skerry_status source_check_unchanged(Extraction *extraction, size_t index);

/* Local. Calls `visit` for this rank's files, except the second files of mates. */
skerry_status sources_walk(Extraction *extraction,
                           skerry_status (*visit)(void *state, size_t index), void *state);

static inline bool pairs_reads(const Extraction *extraction)
{
    return !extraction->selection.unpaired && extraction->result.vertices.kind == VERTICES_KMERS;
}

/* Local, on any one rank for each input. Refuses it, or notes what it is. */
skerry_status extract_take_head(Extraction *extraction, const Parser *parser);

/* Local. Whether the selection has the component, if its size is within the bounds. */
bool selection_has_label(const Extraction *extraction, uint64_t label);

static inline bool selection_bounds_sizes(const Selection *selection)
{
    return selection->min_size > 1 || selection->max_size > 0;
}

static inline bool selection_has_size(const Selection *selection, uint64_t size)
{
    return size >= selection->min_size && (!selection->max_size || size <= selection->max_size);
}

/* Local. Adds (label, 0) for each selected component in this rank's share of the result. */
skerry_status selection_list(Extraction *extraction, Batch *selected);

/* The rest are collective. */

/* Finds the labels that the selection names, and refuses a vertex that the result lacks. */
skerry_status selection_find_labels(Extraction *extraction);

/* Measures the inputs, and refuses those that cannot be read twice. */
skerry_status extract_measure_inputs(Extraction *extraction);

/* For an extraction that no other reading precedes: takes the head of each input. */
skerry_status extract_read_heads(Extraction *extraction);

/* Once all heads are taken: fills in the sources, each rank's range of unit ids, and the sides of
 * the output. */
skerry_status extract_choose_sides(Extraction *extraction);

/* In place of the steps below, for inputs without their result: reads their graph into the job's
 * edge store, and leaves only what is selected. It also finds the vertices that are near. */
skerry_status extract_graph(Extraction *extraction, Input input);

/* Makes the units, their details and the references. */
skerry_status extract_scan(Extraction *extraction);

/* Turns the references into votes. */
skerry_status extract_look_up(Extraction *extraction);

/* Turns the units and votes into destinations; for bounds on sizes or bins, into placements too. */
skerry_status extract_count_votes(Extraction *extraction);

/* Turns the placements into destinations, and puts all those in order. */
skerry_status extract_choose(Extraction *extraction);

/* Copies each unit to its destination. */
skerry_status extract_copy(Extraction *extraction);

/* Whether a unit's label alone decides its destination, so that nothing is left to choose. */
static inline bool label_decides(const Extraction *extraction)
{
    return extraction->selection.bins == 0 && !selection_bounds_sizes(&extraction->selection);
}

/* Collective. Looks up the keys of `requests` in `table`, and empties both. Each yields its own
 * value and that in the table, or else `missing`. */
skerry_status extraction_join(Workspace *work, SampledStream *requests, SampledStream *table,
                              uint64_t missing, SampledStream *answers);

/* Collective. Sends records that are keyed by a unit id to the rank that read the unit. */
static inline skerry_status sort_to_readers(Extraction *extraction, SampledStream *stream,
                                            Sorter *sorter)
{
    return sampled_stream_sort(stream, extraction->work,
                               (SortOptions){.width = 1, .key_starts = extraction->unit_starts},
                               sorter);
}

#endif
