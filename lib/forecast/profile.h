/* What a forecast needs to know of a graph, gathered from windows on its input.
 *
 *   profiler_open
 *   profiler_sink           takes the edges, vertices and keys of one window
 *   profiler_end_window     says how much of the input that window stands for; then the next
 *   profiler_finish         fills in the profile, which lasts until profiler_free
 */
#ifndef SKERRY_FORECAST_PROFILE_H
#define SKERRY_FORECAST_PROFILE_H

#include "lib/forecast/compression_sample.h"
#include "lib/forecast/growth.h"
#include "lib/graph/rules.h"

typedef struct {
    double edges, isolated; /* the latter are vertices that come without an edge */
    double mentions;        /* of vertices: two an edge, or one a k-mer of a read */
    double key_bytes;       /* of all mentions */
    double seconds;         /* of one core, to unpack and parse them */
} Amounts;

/* Of the whole input. */
typedef struct {
    GraphRules rules;
    Amounts amounts;
    Growth growth;
    CompressionSample sample;
    double id_span; /* from the least id of the sampled edges to the greatest; 0 if unknown */
    double known_vertices; /* if a head or a graph file says; otherwise 0 */
    double declared;       /* vertices that heads declare */
    double largest_whole;  /* the share of the largest file that one rank must read alone */
    bool links_mates;
} Profile;

typedef struct {
    size_t slots, compression_sample_edges;
    uint64_t visit_mentions;
} ProfilerSizes;

typedef struct {
    Profile profile;
    Budget *budget;
    ProfilerSizes sizes;
    Visits visits;
    Amounts window;
    double window_began_at;
    uint64_t previous; /* in a chain of keys */
    bool previous_is_isolated;
    uint64_t least_id, greatest_id;
} Profiler;

/* Call profiler_free whatever this returns. */
skerry_status profiler_open(Profiler *profiler, Budget *budget, GraphRules rules,
                            ProfilerSizes sizes);

GraphSink profiler_sink(Profiler *profiler);

/* The `edges` of that sink, with the profiler as its state. */
skerry_status profiler_add_edges(void *state, const Pair *edges, size_t count);

/* What was added since the last call counts `weight` times. */
void profiler_end_window(Profiler *profiler, double weight);

/* The whole input is `weight` times what the windows stand for. */
void profiler_finish(Profiler *profiler, double weight);

/* Accepts a zeroed profiler. */
void profiler_free(Profiler *profiler);

#endif
