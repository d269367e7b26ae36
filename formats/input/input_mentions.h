/* Notes where the inputs mention each vertex, and in what role, for the checks of input_checks.c.
 *
 * It stands between the emitter and the builder, and only if some input is an assembly graph or a
 * list of vertices. A mention is one pair: a number, or 100 bits of a name's hash, with its file
 * and its role. Among 10^11 names, two hashes are alike with a chance below 10^-8.
 *
 * A list nearly always meets the edges. So each rank holds the first vertices of every list, and
 * stops noting the ends of edges once it has met them all. Until then it notes the first million,
 * and ever fewer of the rest.
 *
 * Cost: a pair of scratch for each segment, each link and each listed vertex.
 */
#ifndef SKERRY_FORMATS_INPUT_INPUT_MENTIONS_H
#define SKERRY_FORMATS_INPUT_INPUT_MENTIONS_H

#include "formats/parse/format.h"
#include "lib/sort/sort.h"

typedef enum {
    ROLE_SEGMENT,  /* the one record of a segment */
    ROLE_STRAND,   /* one of its two records */
    ROLE_DECLARED, /* in a format where any mention defines a segment */
    ROLE_LINKED,
    ROLE_OTHER, /* in an input that has no segments */
    ROLE_LISTED
} Role;

enum {
    ROLE_BITS = 3,
    MENTION_FILE_BITS = 25,
    MAX_CHECKED_LISTS = 64,
    PROBE_SLOTS = 1 << 13, /* at most half are used */
    RECENT_MENTIONS = 1 << 10,
    MENTION_BATCH = 256
};

/* A vertex is a pair whose value has no file and no role. */
Pair mentioned_name(const void *name, size_t length);

static inline Pair mention_vertex(Pair mention)
{
    return (Pair){mention.key, mention.value & UINT64_MAX << (MENTION_FILE_BITS + ROLE_BITS)};
}

static inline uint64_t mention_file(Pair mention)
{
    return (mention.value >> ROLE_BITS) % (UINT64_C(1) << MENTION_FILE_BITS);
}

static inline Role mention_role(Pair mention)
{
    return (Role)(mention.value % (1 << ROLE_BITS));
}

/* The caller sets the first four fields, and zeroes the rest. Sets of lists have a bit for each. */
typedef struct {
    Workspace *work;
    GraphSink next;
    size_t first_list; /* among the inputs */
    uint64_t lists;    /* that are checked */

    SampledStream noted;
    uint64_t met_lists;
    uint64_t other_ends; /* that came while some list was not met */
    uint64_t unitigs, unitig_links;
    CheckpointSection section;

    uint64_t file;
    Role vertex_role, end_role;
    bool in_unitigs;
    bool is_waiting; /* for what follows a name, which tells a vertex from the start of an edge */
    Pair waiting;
    uint64_t ends_to_skip;
    size_t probe_count, batch_count;
    Pair probes[PROBE_SLOTS]; /* a vertex's key, and the lists that start with it */
    Pair recent[RECENT_MENTIONS], batch[MENTION_BATCH];
} Mentions;

/* Local. Enters the checkpoint section "mentions". Call mentions_close whatever this returns. */
skerry_status mentions_open(Mentions *mentions);

/* Holds a vertex from the start of a list, which counts from 0. */
void mentions_add_probe(Mentions *mentions, size_t list, Pair vertex);

/* A sink that notes all that it passes on to mentions->next. */
GraphSink mentions_sink(Mentions *mentions);

/* Says where the mentions come from now. The format is NULL for a stored file. */
skerry_status mentions_begin_file(Mentions *mentions, size_t index, const Format *format);

/* Between records: brings `noted` up to date. */
skerry_status mentions_flush(Mentions *mentions);

void mentions_close(Mentions *mentions);

#endif
