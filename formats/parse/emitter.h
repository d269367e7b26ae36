/* Takes the edges and vertices that a format finds, as numbers or as text, and passes them on in
 * the form that the whole graph has. So a file of numbers can join files of names. */
#ifndef SKERRY_FORMATS_PARSE_EMITTER_H
#define SKERRY_FORMATS_PARSE_EMITTER_H

#include "formats/stream/text.h"
#include "lib/graph/rules.h"

enum { EMITTER_EDGES = 4096, EMITTER_VERTICES = 512 };

/* Set the first three fields, perhaps the next two, and zero the rest. */
typedef struct {
    GraphSink sink;
    GraphRules rules;
    Error *error;
    bool has_words; /* some input has ids that are no integers, so none is respelled */
    Weight *weight; /* optional: it is kept at that of whatever the sink gets */
    bool is_eager;  /* edges are passed on while the parser is still at the line of the last */
    size_t edge_count, vertex_count;
    Pair edges[EMITTER_EDGES], vertices[EMITTER_VERTICES];
    char held[NAME_MAX_BYTES + 16];
} Emitter;

skerry_status emitter_flush(Emitter *emitter);

static inline skerry_status emit_edge(Emitter *emitter, uint64_t a, uint64_t b)
{
    emitter->edges[emitter->edge_count++] = (Pair){a, b};
    return emitter->edge_count == EMITTER_EDGES || emitter->is_eager ? emitter_flush(emitter)
                                                                     : SKERRY_OK;
}

static inline skerry_status emit_vertex(Emitter *emitter, uint64_t id)
{
    emitter->vertices[emitter->vertex_count++] = (Pair){id, id};
    return emitter->vertex_count == EMITTER_VERTICES ? emitter_flush(emitter) : SKERRY_OK;
}

/* What is emitted between these two calls has the weight. All else has ANY_WEIGHT. */
static inline skerry_status emitter_begin_weight(Emitter *emitter, Weight weight)
{
    if (!emitter->weight)
        return SKERRY_OK;
    if (emitter->edge_count + emitter->vertex_count > 0)
        TRY(emitter_flush(emitter));
    *emitter->weight = weight;
    return SKERRY_OK;
}

static inline skerry_status emitter_end_weight(Emitter *emitter)
{
    return emitter_begin_weight(emitter, ANY_WEIGHT);
}

static inline skerry_status emit_weighed_edge(Emitter *emitter, uint64_t a, uint64_t b,
                                              double weight)
{
    TRY(emitter_begin_weight(emitter, (Weight){weight, weight}));
    TRY(emit_edge(emitter, a, b));
    return emitter_end_weight(emitter);
}

/* Passes on a batch of edges as it lies. */
skerry_status emit_edges(Emitter *emitter, const Pair *edges, size_t count);

/* These read text as the graph's kind of vertex, or refuse it. Eight readable bytes must follow the
 * text, and the first must not be a digit. In a bipartite graph an edge is a row and a column. */
skerry_status emit_text_edge(Emitter *emitter, Text a, Text b);
skerry_status emit_text_vertex(Emitter *emitter, Text text);

/* Copies a vertex's text, for a line that is read piece by piece. It lasts until the next call. */
skerry_status emitter_hold(Emitter *emitter, Text *text);

#endif
