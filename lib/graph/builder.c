#include "lib/graph/builder.h"

#include <assert.h>

#include "lib/graph/numbering.h"

skerry_status builder_open(Builder *builder, Workspace *work, GraphRules rules, GraphSink sink,
                           Dictionary *dictionary)
{
    assert(dictionary->count == 0 && !dictionary->starts);
    builder->work = work;
    builder->rules = rules;
    builder->chain.sink = sink;
    if (rules.renumber || vertices_need_dictionary(rules.vertices))
        builder->dictionary = dictionary;
    builder->keyed =
        !rules.only_listed && (builder->dictionary || rules.min_count > 1 || rules.overlaps);
    if (!builder->keyed)
        return SKERRY_OK;
    builder->listed = dictionary_make(work->store);
    TRY(key_lookup_open(&builder->listed_chains, work));
    return intern_table_open(&builder->interned, work);
}

static skerry_status add_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    Builder *builder = state;
    if (!builder->keyed)
        return chain_step(&builder->chain, key_get_word(key), step);
    return intern_table_add(&builder->interned, key, length, step, counted ? 1 : MAX_MIN_COUNT);
}

static skerry_status add_id(Builder *builder, uint64_t id, Step step)
{
    unsigned char key[sizeof id];
    key_put_word(key, id);
    return add_key(builder, key, sizeof key, step, false);
}

static skerry_status add_edges(void *state, const Pair *edges, size_t count)
{
    Builder *builder = state;
    if (!builder->keyed)
        return builder->chain.sink.edges(builder->chain.sink.state, edges, count);
    for (size_t i = 0; i < count; i++) {
        TRY(add_id(builder, edges[i].key, STEP_START));
        TRY(add_id(builder, edges[i].value, STEP_NEXT));
    }
    return SKERRY_OK;
}

static skerry_status add_vertices(void *state, const Pair *vertices, size_t count)
{
    Builder *builder = state;
    if (!builder->keyed)
        return builder->chain.sink.vertices(builder->chain.sink.state, vertices, count);
    for (size_t i = 0; i < count; i++)
        TRY(add_id(builder, vertices[i].key, builder->rules.overlaps ? STEP_ALONE : STEP_START));
    return SKERRY_OK;
}

static skerry_status add_mark(void *state, Mark mark)
{
    Builder *builder = state;
    if (builder->keyed)
        return intern_table_mark(&builder->interned, mark);
    chain_mark(&builder->chain, mark);
    return SKERRY_OK;
}

GraphSink builder_sink(Builder *builder)
{
    if (builder->diverted.state)
        return builder->diverted;
    GraphSink sink = {add_edges, add_vertices, add_key, add_mark, .state = builder};
    return builder->weights ? weights_tap(builder->weights, sink, &builder->chain) : sink;
}

Dictionary *builder_list(Builder *builder)
{
    return builder->keyed ? &builder->listed : builder->dictionary;
}

skerry_status builder_list_key(Builder *builder, SpillStream *keys, const void *key, size_t length)
{
    Pair room[NAME_MAX_BYTES / sizeof(Pair) + 1];
    Entry *entry = entry_start(room, 0, length, 0);
    memcpy(entry->key, key, length);
    return dictionary_add_to(builder_list(builder), keys, entry);
}

skerry_status builder_add_listed_edges(Builder *builder, const Pair *edges, size_t count)
{
    GraphSink sink = builder_sink(builder);
    if (builder->keyed && builder->weights)
        TRY(weights_list(builder->weights, count));
    return builder->keyed ? key_lookup_add_edges(&builder->listed_chains, edges, count)
                          : sink.edges(sink.state, edges, count);
}

skerry_status builder_add_listed_vertices(Builder *builder, const Pair *vertices, size_t count)
{
    GraphSink sink = builder_sink(builder);
    if (builder->keyed && builder->weights)
        TRY(weights_list(builder->weights, count));
    return builder->keyed ? key_lookup_add_vertices(&builder->listed_chains, vertices, count)
                          : sink.vertices(sink.state, vertices, count);
}

static skerry_status add_found_keys(void *state)
{
    Builder *builder = state;
    const GraphSink sink = builder_sink(builder);
    for (uint64_t since_safe_point = 0;; since_safe_point++) {
        FoundKey next;
        TRY(key_lookup_next(&builder->listed_chains, &next));
        if (!next.key)
            return SKERRY_OK;
        if (since_safe_point < SAFE_POINT_ENTRIES || next.step != STEP_START) {
            if (builder->weights && next.step == STEP_START)
                TRY(weights_take_listed(builder->weights));
            TRY(sink.key(sink.state, next.key, next.length, next.step, false));
            continue;
        }
        since_safe_point = 0;
        runs_put_back(&builder->listed_chains.answers);
        TRY(checkpoint_safe_point(builder->work->checkpoints));
    }
}

/* Stored graphs join the other inputs by name. Their keys are read from sorted runs while the
 * intern table fills, so the table gets only the workspace's area. */
static skerry_status intern_listed(Builder *builder)
{
    Workspace *work = builder->work;
    if (!builder->listed.starts)
        TRY(dictionary_seal(&builder->listed, work));
    if (builder->listed.starts[work->comm->size] == 0)
        return SKERRY_OK;
    TRY(intern_table_resize(&builder->interned, 0));
    TRY(key_lookup_look_up(&builder->listed_chains, &builder->listed));
    TRY(intern_table_resize(&builder->interned, work->area_bytes));
    return workspace_run(work, add_found_keys, builder);
}

skerry_status builder_flush(Builder *builder)
{
    if (builder->weights)
        TRY(weights_break(builder->weights));
    TRY(chain_break(&builder->chain));
    return chain_flush(&builder->chain);
}

static void free_listed(Builder *builder)
{
    key_lookup_free(&builder->listed_chains);
    dictionary_free(&builder->listed);
    builder->listed_is_interned = true;
}

skerry_status builder_serialise(Serialiser *serialiser, Builder *builder)
{
    if (!builder->keyed)
        return SKERRY_OK;
    if (serialiser_common_word(serialiser, builder->listed_is_interned)) {
        free_listed(builder);
    } else {
        TRY(dictionary_serialise(serialiser, &builder->listed, builder->work));
        TRY(key_lookup_serialise(serialiser, &builder->listed_chains));
    }
    return intern_table_serialise(serialiser, &builder->interned);
}

static skerry_status end_listed(Builder *builder)
{
    if (!builder->listed_is_interned)
        TRY(intern_listed(builder));
    free_listed(builder);
    return SKERRY_OK;
}

skerry_status builder_end_input(Builder *builder)
{
    if (builder->keyed) {
        TRY(end_listed(builder));
        TRY(intern_table_resize(&builder->interned, builder->work->area_bytes));
    }
    builder->diverted = (GraphSink){0};
    return SKERRY_OK;
}

skerry_status builder_finish(Builder *builder)
{
    if (builder->keyed) {
        TRY(end_listed(builder));
        TRY(intern_table_close(&builder->interned));
        TRY(numbering_run(&builder->interned, builder->rules, builder->dictionary,
                          &builder->chain));
    } else if (builder->dictionary) {
        TRY(dictionary_seal(builder->dictionary, builder->work));
    }
    return builder_flush(builder);
}

void builder_free(Builder *builder)
{
    free_listed(builder);
    intern_table_free(&builder->interned);
}
