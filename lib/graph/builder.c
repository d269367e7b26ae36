#include "lib/graph/builder.h"

#include "lib/graph/numbering.h"

skerry_status builder_open(Builder *builder, Workspace *work, GraphRules rules, GraphSink sink,
                           Dictionary *dictionary)
{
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
    TRY(spelling_open(&builder->listed_chains, work));
    return roster_open(&builder->roster, work);
}

static skerry_status add_id(Builder *builder, uint64_t id, Step step)
{
    unsigned char key[sizeof id];
    key_put_word(key, id);
    return builder_add_key(builder, key, sizeof key, step, false);
}

skerry_status builder_add_edges(Builder *builder, const Pair *edges, size_t count)
{
    if (!builder->keyed)
        return builder->chain.sink.edges(builder->chain.sink.state, edges, count);
    for (size_t i = 0; i < count; i++) {
        TRY(add_id(builder, edges[i].key, STEP_START));
        TRY(add_id(builder, edges[i].value, STEP_NEXT));
    }
    return SKERRY_OK;
}

skerry_status builder_add_vertices(Builder *builder, const Pair *vertices, size_t count)
{
    if (!builder->keyed)
        return builder->chain.sink.vertices(builder->chain.sink.state, vertices, count);
    for (size_t i = 0; i < count; i++)
        TRY(add_id(builder, vertices[i].key, builder->rules.overlaps ? STEP_ALONE : STEP_START));
    return SKERRY_OK;
}

skerry_status builder_mark(Builder *builder, Mark mark)
{
    if (builder->keyed)
        return roster_mark(&builder->roster, mark);
    chain_mark(&builder->chain, mark);
    return SKERRY_OK;
}

Dictionary *builder_list(Builder *builder)
{
    return builder->keyed ? &builder->listed : builder->dictionary;
}

skerry_status builder_list_key(Builder *builder, Spool *keys, const void *key, size_t length)
{
    Pair room[NAME_MAX_BYTES / sizeof(Pair) + 1];
    Entry *entry = entry_start(room, 0, length, 0);
    memcpy(entry->key, key, length);
    return dictionary_add_to(builder_list(builder), keys, entry);
}

skerry_status builder_add_listed_edges(Builder *builder, const Pair *edges, size_t count)
{
    return builder->keyed ? spelling_add_edges(&builder->listed_chains, edges, count)
                          : builder_add_edges(builder, edges, count);
}

skerry_status builder_add_listed_vertices(Builder *builder, const Pair *vertices, size_t count)
{
    return builder->keyed ? spelling_add_vertices(&builder->listed_chains, vertices, count)
                          : builder_add_vertices(builder, vertices, count);
}

static skerry_status add_spelt_keys(void *state)
{
    Builder *builder = state;
    for (uint64_t unbroken = 0;; unbroken++) {
        SpeltKey next;
        TRY(spelling_next(&builder->listed_chains, &next));
        if (!next.key)
            return SKERRY_OK;
        if (unbroken < CHANCE_ENTRIES || next.step != STEP_START) {
            TRY(builder_add_key(builder, next.key, next.length, next.step, false));
            continue;
        }
        unbroken = 0;
        runs_put_back(&builder->listed_chains.answers);
        TRY(checkpoint_chance(builder->work->checkpoints));
    }
}

/* Stored graphs join the other inputs by name. Their answers are read while the roster fills, so
 * it makes do with the workspace's area. */
static skerry_status enrol_listed(Builder *builder)
{
    Workspace *work = builder->work;
    if (!builder->listed.starts)
        TRY(dictionary_seal(&builder->listed, work));
    if (builder->listed.starts[work->comm->size] == 0)
        return SKERRY_OK;
    TRY(roster_resize(&builder->roster, 0));
    TRY(spelling_look_up(&builder->listed_chains, &builder->listed));
    TRY(roster_resize(&builder->roster, work->area_bytes));
    return workspace_run(work, add_spelt_keys, builder);
}

skerry_status builder_flush(Builder *builder)
{
    TRY(chain_break(&builder->chain));
    return chain_flush(&builder->chain);
}

static void free_listed(Builder *builder)
{
    spelling_free(&builder->listed_chains);
    dictionary_free(&builder->listed);
    builder->enrolled = true;
}

skerry_status builder_keep(Archive *archive, Builder *builder)
{
    if (!builder->keyed)
        return SKERRY_OK;
    if (archive_common_word(archive, builder->enrolled)) {
        free_listed(builder);
    } else {
        TRY(dictionary_keep(archive, &builder->listed, builder->work));
        TRY(spelling_keep(archive, &builder->listed_chains));
    }
    return roster_keep(archive, &builder->roster);
}

skerry_status builder_finish(Builder *builder)
{
    if (builder->keyed) {
        if (!builder->enrolled)
            TRY(enrol_listed(builder));
        free_listed(builder);
        TRY(roster_close(&builder->roster));
        TRY(numbering_run(&builder->roster, builder->rules, builder->dictionary, &builder->chain));
    } else if (builder->dictionary) {
        TRY(dictionary_seal(builder->dictionary, builder->work));
    }
    return builder_flush(builder);
}

void builder_free(Builder *builder)
{
    free_listed(builder);
    roster_free(&builder->roster);
}
