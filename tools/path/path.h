/* Finds a shortest path between two vertices of a result, and the places in the inputs that give
 * its edges.
 *
 *   reread.h     reads the graph as the run did, while edge_log.h notes where each edge stands
 *   lib/search   finds the path, as ids, which the dictionary turns into keys
 *   replay.h     finds the origins of as long a stretch of the path as memory holds, stretch by
 *                stretch; a path that was found in memory has few
 */
#ifndef SKERRY_TOOLS_PATH_PATH_H
#define SKERRY_TOOLS_PATH_PATH_H

#include "tools/path/reread.h"

typedef struct {
    const char *from, *to;
    const char *file; /* NULL if no place was found */
    uint64_t number;  /* of the line or the record, from 1 */
    bool is_record;
    const char *link; /* "overlap" or "mates" if the place only implies the edge; else NULL */
    double weight;    /* NaN if there is none */
} PathEdge;

/* Rank 0 calls the first for every vertex of the path, if it is set, and then the second for every
 * edge. */
typedef struct {
    skerry_status (*vertex)(void *state, const char *vertex);
    skerry_status (*edge)(void *state, const PathEdge *edge);
    void *state;
} PathVisitor;

typedef struct {
    const char *ends[2]; /* as the user writes them */
    uint64_t max_length; /* of a search in passes */
    PathVisitor visitor;
} PathRequest;

typedef struct {
    FoundRow ends[2];
    bool is_connected, is_found;
    uint64_t length;
    uint64_t passes;    /* of a search whose component did not fit */
    uint64_t component; /* its vertices, if the inputs were read */
} PathAnswer;

/* Collective. The first input is the result. The others are read only if the ends are two vertices
 * of one component. */
skerry_status path_find(skerry_job *job, const Input *input, PathRequest request,
                        InputReport *report, PathAnswer *answer);

#endif
