#include "lib/graph/chain.h"

skerry_status chain_flush(Chain *chain)
{
    size_t edges = chain->edge_count;
    size_t vertices = chain->vertex_count;
    chain->edge_count = chain->vertex_count = 0;
    TRY(chain->sink.edges(chain->sink.state, chain->edges, edges));
    return chain->sink.vertices(chain->sink.state, chain->vertices, vertices);
}

skerry_status chain_break(Chain *chain)
{
    bool isolated = chain->end.has_previous && !chain->end.previous_linked && !chain->all_declared;
    chain->end.has_previous = chain->end.previous_linked = false;
    return isolated ? chain_vertex(chain, chain->end.previous) : SKERRY_OK;
}

skerry_status chain_meet_mate(Chain *chain, uint64_t id)
{
    uint64_t found = chain->end.seeking;
    chain->end.seeking = MARK_NO_MATE;
    if (found == MARK_SECOND_MATE)
        return chain->end.has_mate ? chain_edge(chain, chain->end.mate, id) : SKERRY_OK;
    chain->end.mate = id;
    chain->end.has_mate = true;
    return SKERRY_OK;
}

void chain_mark(Chain *chain, Mark mark)
{
    chain->end.seeking = mark;
    chain->end.has_mate &= mark == MARK_SECOND_MATE;
}
