/* The places in the inputs that give the edges of a stretch of a path.
 *
 * Whatever may have given an edge is offered, and the best offer stands: one that has the edge
 * itself before one that implies it, and else the first in the inputs.
 *
 * Cost: ORIGIN_BYTES a vertex, on every rank.
 */
#ifndef SKERRY_TOOLS_PATH_ORIGINS_H
#define SKERRY_TOOLS_PATH_ORIGINS_H

#include "tools/path/edge_log.h"

#define NOT_ON_PATH UINT32_MAX

/* Finds the position of a vertex, by its fingerprint or by its id in a stored graph. */
typedef struct {
    uint64_t *keys;  /* by position */
    uint32_t *slots; /* positions, counted from 1 */
    size_t slot_count;
} VertexTable;

/* Call vertex_table_free whatever this returns. */
skerry_status vertex_table_open(VertexTable *table, Budget *budget, size_t positions);

void vertex_table_add(VertexTable *table, uint64_t key, uint32_t position);

static inline uint32_t vertex_table_find(const VertexTable *table, uint64_t key)
{
    size_t slot = hash_reduce(hash_mix(key), table->slot_count);
    while (table->slots[slot] && table->keys[table->slots[slot] - 1] != key)
        slot = slot + 1 < table->slot_count ? slot + 1 : 0;
    return table->slots[slot] ? table->slots[slot] - 1 : NOT_ON_PATH;
}

void vertex_table_free(VertexTable *table, Budget *budget);

/* The grade of a link between mates also counts the k-mers in front of its ends. Those must have
 * been dropped if the pair made the link, and without bounds there are none. */
#define GRADE_EDGE UINT64_C(0)
#define GRADE_MATES UINT64_C(1)
#define GRADE_OVERLAP (UINT64_MAX - 1) /* the place has the edge's second k-mer */
#define GRADE_NONE UINT64_MAX

typedef struct {
    uint64_t grade, place;
    double weight; /* NaN if there is none */
} Origin;

/* An origin, a place in each of two tables, and room to compare the ranks' origins. */
enum { ORIGIN_BYTES = sizeof(Origin) + 2 * (2 * sizeof(uint64_t)) + 2 * sizeof(uint64_t) };

typedef struct {
    Workspace *work;
    GraphRules rules;
    size_t edges;
    VertexTable vertices;
    Origin *best; /* for the edge from each position to the next */
} Origins;

/* Local. Call origins_free whatever this returns. */
skerry_status origins_open(Origins *origins, Workspace *work, GraphRules rules, size_t edges);

/* Collective. Rank 0 has put the fingerprints of the stretch in vertices.keys. */
skerry_status origins_begin(Origins *origins);

/* Offers what lies at one place: an edge between two positions, or a vertex. Each position may be
 * NOT_ON_PATH. */
void origins_offer_edge(Origins *origins, uint32_t a, uint32_t b, Origin origin);
void origins_offer_vertex(Origins *origins, uint32_t position, Origin origin);

/* Offers an edge, and each of its ends as a vertex. */
static inline void origins_offer_ends(Origins *origins, const VertexTable *table, Pair ends,
                                      Origin origin)
{
    uint32_t a = vertex_table_find(table, ends.key);
    if (a == NOT_ON_PATH && !origins->rules.overlaps)
        return;
    uint32_t b = vertex_table_find(table, ends.value);
    origins_offer_edge(origins, a, b, origin);
    origins_offer_vertex(origins, a, origin);
    origins_offer_vertex(origins, b, origin);
}

/* Collective. Gives every rank the best of all. */
skerry_status origins_agree(Origins *origins);

void origins_free(Origins *origins);

#endif
