/* What a graph's vertices are, and how its edges follow from what is read. */
#ifndef SKERRY_GRAPH_RULES_H
#define SKERRY_GRAPH_RULES_H

#include <math.h>

#include "lib/comm/exchange.h"
#include "lib/graph/kmer.h"

typedef enum {
    VERTICES_NUMBERS,
    VERTICES_BIPARTITE, /* numbers of rows, and of columns with COLUMN_BIT set */
    VERTICES_KMERS,
    VERTICES_NAMES
} VertexKind;

#define COLUMN_BIT (UINT64_C(1) << 63)

enum { NAME_MAX_BYTES = 8192, MAX_MIN_COUNT = UINT16_MAX };

typedef struct {
    VertexKind kind;
    unsigned k;     /* for k-mers */
    bool canonical; /* a k-mer and its reverse complement are one vertex, the lesser of the two */
} Vertices;

/* Whether a vertex is more than an id can hold, so that its id is its position in a dictionary. */
static inline bool vertices_need_dictionary(Vertices vertices)
{
    return vertices.kind == VERTICES_NAMES ||
           (vertices.kind == VERTICES_KMERS && vertices.k > KMER_WORD_BASES);
}

/* How mates were found: by their names, in files taken two by two, or in turn within each file. */
typedef enum { PAIRING_NONE, PAIRING_NAMES, PAIRING_FILES, PAIRING_INTERLEAVED, PAIRINGS } Pairing;

/* How a graph of k-mers was made, over all the runs that went into it. */
typedef struct {
    unsigned min_count; /* from 1; 0 if some stored input did not say */
    unsigned max_count; /* 0 if there was none */
    bool overlaps, mates, masked;
    uint8_t pairing; /* a Pairing: of the latest run that read mates */
} KmerSettings;

/* What a graph is stored with, so that bounds can apply later. */
typedef enum { KEEPS_NOTHING, KEEPS_WEIGHTS, KEEPS_COUNTS } Keeps;

/* An edge or vertex stays under a lower bound up to `low`, and an upper one down to `high`. Both
 * are a row's weight or a k-mer's count. A link has the lesser and the greater count of its k-mers,
 * and a k-mer with several counts, of which any will do, has the greatest and the least. A missing
 * weight is NaN, and fails every bound. */
typedef struct {
    double low, high;
} Weight;

#define ANY_WEIGHT ((Weight){INFINITY, -INFINITY}) /* of what no bound drops */

static inline bool weight_is_any(Weight weight)
{
    return weight.low == INFINITY && weight.high == -INFINITY;
}

typedef struct SweepLevels SweepLevels;

typedef struct {
    Vertices vertices;
    KmerSettings kmer_settings;
    uint64_t unseen_edges; /* that earlier results stand for beyond their own; modulo 2^64 */
    unsigned min_count;    /* a key that is counted less often is no vertex */
    unsigned max_count;    /* nor is a k-mer that is counted more often; 0 for no bound */
    bool masks;            /* some input lists k-mers that are no vertices */
    bool by_minimizer;     /* the k-mers go through the buckets of lib/debruijn */
    bool overlaps;         /* k-mers that overlap in all but one base are linked */
    bool renumber;         /* any kind of vertex goes into the dictionary */
    bool joins_reads;      /* the vertices are reads, and those that share a k-mer are linked */
    bool only_listed; /* the input is one sorted list of keys, and edges between their positions */
    bool has_spare_keys; /* that list may have keys that are no vertices */
    Keeps keeps;         /* needs an edge store */
    SweepLevels *levels; /* optional, with `keeps`: the graph is stored only for job_sweep */
} GraphRules;

static inline bool rules_drop_kmers(const GraphRules *rules)
{
    return rules->min_count > 1 || rules->max_count > 0 || rules->masks || rules->keeps;
}

/* A key is a name, or the words of an id or a k-mer. Keys come in chains, such as the two ends of
 * an edge or the k-mers of a read. */
typedef enum {
    STEP_START, /* begins a chain */
    STEP_NEXT,  /* is linked to the key before */
    STEP_ALONE  /* is in no chain; only where overlaps make the links */
} Step;

/* The first vertex after MARK_FIRST_MATE is linked to the first after MARK_SECOND_MATE. */
typedef enum { MARK_NO_MATE, MARK_FIRST_MATE, MARK_SECOND_MATE } Mark;

typedef enum {
    SEQUENCE_READ,
    SEQUENCE_TRUSTED, /* a line of a dump: its k-mers are vertices, and linked, whatever the rules
                       */
    SEQUENCE_MASK     /* its k-mers are no vertices */
} Sequence;

/* Where a graph goes: from a parser or a generator to a builder or a profiler, and from a builder
 * to a job. A vertex comes as a pair of its id twice, and may have edges too. A key that is
 * `counted` is a vertex only if it comes min_count times. A sink that is only given ids may leave
 * `key` and `mark` NULL.
 *
 * A sink with `bases` takes sequences piece by piece, in place of their k-mers. Each piece is
 * followed by 32 readable bytes, and NULL ends the sequence. */
typedef struct {
    Consumer edges, vertices;
    skerry_status (*key)(void *state, const void *key, size_t length, Step step, bool counted);
    skerry_status (*mark)(void *state, Mark mark);
    void *state;
    skerry_status (*bases)(void *state, const char *letters, size_t count, Sequence sequence);
} GraphSink;

#endif
