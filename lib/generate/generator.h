/* Makes one rank's share of a recipe's graph, in constant memory and as often as it is asked.
 * The shares of all ranks, end to end, are the same stream at any rank count. */
#ifndef SKERRY_GENERATE_GENERATOR_H
#define SKERRY_GENERATE_GENERATOR_H

#include "lib/generate/community.h"
#include "lib/graph/chain.h"
#include "lib/sort/workspace.h"

typedef struct {
    const Recipe *recipe;
    Workspace *work;
    uint64_t edges; /* that this rank's latest pass made */
} Generator;

/* What becomes of a vertex that may have no edge. Some of them have one that another unit made. */
typedef enum { ISOLATED_DECLARED, ISOLATED_AS_LOOPS, ISOLATED_LEFT_OUT } IsolatedVertices;

/* Numbers from 0, or canonical k-mers. */
Vertices recipe_vertices(const Recipe *recipe);

/* Local. Progress is shown as `phase`, unless that is NULL because the sink shows its own
 * progress. */
skerry_status generator_edges(Generator *generator, const char *phase, IsolatedVertices isolated,
                              GraphSink sink);

/* Local. A de Bruijn graph as sequences. */
skerry_status generator_pieces(Generator *generator, const char *phase, PieceConsumer consume,
                               void *state);

#endif
