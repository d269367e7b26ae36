#include "lib/graph/weights.h"

#include <assert.h>

_Static_assert(sizeof(Weight) == sizeof(Pair), "a weight is spilled as a pair");

static skerry_status serialise_weights(Serialiser *serialiser, void *state)
{
    Weights *weights = state;
    assert(!weights->is_lone);
    TRY(spill_serialise(serialiser, &weights->edges));
    TRY(spill_serialise(serialiser, &weights->vertices));
    return spill_serialise(serialiser, &weights->listed);
}

skerry_status weights_open(Weights *weights, Workspace *work, Keeps keeps)
{
    *weights = (Weights){keeps,
                         ANY_WEIGHT,
                         spill_make(work->store, 1),
                         spill_make(work->store, 1),
                         spill_make(work->store, 1),
                         .work = work,
                         .section = {"weights", serialise_weights, .state = weights}};
    return checkpoint_enter(work->checkpoints, &weights->section);
}

static skerry_status note(SpillStream *spill, Weight weight, size_t count)
{
    Pair pair;
    memcpy(&pair, &weight, sizeof pair);
    for (size_t i = 0; i < count; i++)
        TRY(spill_write(spill, &pair, 1));
    return SKERRY_OK;
}

skerry_status weights_break(Weights *weights)
{
    bool is_lone = weights->is_lone;
    weights->is_lone = false;
    return note(&weights->vertices, weights->lone, is_lone);
}

static skerry_status tap_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    Weights *weights = state;
    assert(step != STEP_ALONE && !counted);
    TRY(step == STEP_NEXT ? note(&weights->edges, weights->current, 1) : weights_break(weights));
    weights->has_keys = true;
    weights->is_lone = step == STEP_START;
    weights->lone = weights->current;
    return weights->next.key(weights->next.state, key, length, step, counted);
}

/* Ids go past the chain, and must not overtake the keys that wait there. */
static skerry_status end_keys(Weights *weights)
{
    if (!weights->has_keys)
        return SKERRY_OK;
    weights->has_keys = false;
    TRY(weights_break(weights));
    TRY(chain_break(weights->chain));
    return chain_flush(weights->chain);
}

static skerry_status tap_edges(void *state, const Pair *edges, size_t count)
{
    Weights *weights = state;
    TRY(end_keys(weights));
    TRY(note(&weights->edges, weights->current, count));
    return weights->next.edges(weights->next.state, edges, count);
}

static skerry_status tap_vertices(void *state, const Pair *vertices, size_t count)
{
    Weights *weights = state;
    TRY(end_keys(weights));
    TRY(note(&weights->vertices, weights->current, count));
    return weights->next.vertices(weights->next.state, vertices, count);
}

GraphSink weights_tap(Weights *weights, GraphSink next, Chain *chain)
{
    weights->next = next;
    weights->chain = chain;
    return (GraphSink){tap_edges, tap_vertices, tap_key, .state = weights};
}

skerry_status weights_list(Weights *weights, size_t count)
{
    return note(&weights->listed, weights->current, count);
}

skerry_status weights_take_listed(Weights *weights)
{
    TRY(spill_refill(&weights->listed));
    assert(weights->listed.unread.count > 0);
    weights->current = weight_of_pair(*block_take(&weights->listed.unread, 1).records);
    return SKERRY_OK;
}

void weights_free(Weights *weights)
{
    if (!weights->work)
        return;
    checkpoint_leave(weights->work->checkpoints, &weights->section);
    spill_clear(&weights->edges);
    spill_clear(&weights->vertices);
    spill_clear(&weights->listed);
    weights->work = NULL;
}
