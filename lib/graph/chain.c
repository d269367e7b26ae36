#include "graph/chain.h"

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
    bool lonely = chain->has_previous && !chain->previous_linked && !chain->all_declared;
    chain->has_previous = chain->previous_linked = false;
    return lonely ? chain_vertex(chain, chain->previous) : SKERRY_OK;
}

skerry_status chain_meet_mate(Chain *chain, uint64_t id)
{
    Mark found = chain->seeking;
    chain->seeking = MARK_NO_MATE;
    if (found == MARK_SECOND_MATE)
        return chain->has_mate ? chain_edge(chain, chain->mate, id) : SKERRY_OK;
    chain->mate = id;
    chain->has_mate = true;
    return SKERRY_OK;
}

void chain_mark(Chain *chain, Mark mark)
{
    chain->seeking = mark;
    chain->has_mate &= mark == MARK_SECOND_MATE;
}
