#include "formats/graph/named_export.h"

#include "formats/stream/vertex_text.h"
#include "formats/table/values.h"
#include "formats/table/vocabulary.h"

/* Without quotes it would be a missing value, an integer, a total, a rule or part of a tuple. */
static bool could_be_misread(Text name)
{
    return strchr("([{'-=+|:", *name.at)
               ? !integer_parse(name, false).is_integer || integer_parse(name, false).is_float
               : value_is_placeholder(name) || integer_parse(name, false).is_float ||
                     vocabulary_has_name(TERM_TOTAL, name);
}

static bool needs_quotes(Text name, char separator)
{
    return could_be_misread(name) || text_starts(name, "\xef\xbb\xbf") /* a byte-order mark */ ||
           strchr("#%\" >@", *name.at) || name.end[-1] == ' ' || text_has(name, separator) ||
           (separator != '\t' && (text_has(name, ';') || text_has(name, '"')));
}

static char *print_field(char *at, Text name, char separator)
{
    if (!needs_quotes(name, separator))
        return mempcpy(at, name.at, text_length(name));
    *at++ = '"';
    for (; name.at < name.end; name.at++) {
        *at++ = *name.at;
        if (*name.at == '"')
            *at++ = '"';
    }
    *at++ = '"';
    return at;
}

static skerry_status quote_names(void *state)
{
    NamedExport *named = state;
    Dictionary *dictionary = job_dictionary(named->job);
    Workspace *work = job_workspace(named->job);
    Vertices vertices = job_vertices(named->job);
    TRY(entry_walk_open(&named->keys, &dictionary->entries, dictionary->longest_key));
    entry_walk_skip(&named->keys, named->taken_pairs);
    while (named->fields.count < dictionary->count) {
        const Entry *key = NULL;
        TRY(entry_walk_next(&named->keys, &key));
        Text name = {named->name, vertex_print_key(named->name, vertices, key->key, key->length)};
        Entry *field = entry_start(named->room, 0, 0, 0);
        char *start = (char *)named->room + offsetof(Entry, key);
        field->length = (uint16_t)(print_field(start, name, named->separator) - start);
        TRY(dictionary_add(&named->fields, field));
        named->taken_pairs += entry_pairs(key->length);
        if (named->fields.count % SAFE_POINT_ENTRIES > 0)
            continue;
        TRY(progress_advance(work->progress, SAFE_POINT_ENTRIES));
        TRY(checkpoint_safe_point(work->checkpoints));
    }
    entry_walk_close(&named->keys);
    return SKERRY_OK;
}

static skerry_status request_ends(void *state, const Pair *edges, size_t count)
{
    NamedExport *named = state;
    TRY(key_lookup_add_edges(&named->lookup, edges, count));
    named->taken_pairs += count;
    return checkpoint_safe_point(job_workspace(named->job)->checkpoints);
}

static skerry_status request_all(void *state)
{
    NamedExport *named = state;
    return edge_store_scan_all(job_edge_store(named->job), named->taken_pairs, request_ends, named);
}

static skerry_status serialise_named(Serialiser *serialiser, void *state)
{
    NamedExport *named = state;
    Workspace *work = job_workspace(named->job);
    named->stage = (NamedStage)serialiser_common_word(serialiser, named->stage);
    named->taken_pairs = serialiser_own_word(serialiser, named->taken_pairs);
    named->ranks_changed = serialiser->old_ranks != work->comm->size;
    TRY(dictionary_serialise(serialiser, &named->fields, work));
    return key_lookup_serialise(serialiser, &named->lookup);
}

static skerry_status begin_requests(NamedExport *named)
{
    named->stage = NAMED_REQUESTING;
    named->taken_pairs = 0;
    key_lookup_free(&named->lookup);
    return key_lookup_open(&named->lookup, job_workspace(named->job));
}

/* A scan's place holds only for the same ranks, and ends that were written are gone. */
static skerry_status restore(NamedExport *named, bool from_start)
{
    Workspace *work = job_workspace(named->job);
    named->fields = dictionary_make(work->store);
    named->section = (CheckpointSection){"export", serialise_named, .state = named};
    TRY(key_lookup_open(&named->lookup, work));
    TRY(checkpoint_enter(work->checkpoints, &named->section));
    if (named->stage == NAMED_QUOTING && named->ranks_changed) {
        dictionary_free(&named->fields);
        named->fields = dictionary_make(work->store);
        named->taken_pairs = 0;
    }
    bool starts_over = named->stage == NAMED_FOUND
                           ? from_start
                           : named->stage == NAMED_REQUESTING && named->ranks_changed;
    return starts_over ? begin_requests(named) : SKERRY_OK;
}

skerry_status named_export_open(NamedExport *named, bool from_start, uint64_t *bytes)
{
    Workspace *work = job_workspace(named->job);
    const EdgeStore *edge_store = job_edge_store(named->job);
    TRY(restore(named, from_start));
    progress_begin(work->progress, "naming",
                   job_dictionary(named->job)->count + edge_store->edges.count +
                       edge_store->vertices.count + 1);
    if (named->stage == NAMED_QUOTING) {
        TRY(workspace_run(work, quote_names, named));
        TRY(dictionary_seal(&named->fields, work));
        TRY(begin_requests(named));
    }
    if (named->stage == NAMED_REQUESTING) {
        TRY(workspace_run(work, request_all, named));
        named->stage = NAMED_LOOKING_UP;
    }
    TRY(key_lookup_look_up(&named->lookup, &named->fields));
    named->stage = NAMED_FOUND;
    progress_begin(work->progress, NULL, 0);
    const Runs *answers = &named->lookup.answers;
    if (from_start)
        *bytes = answers->key_bytes - answers->count * (ANSWER_SLOT_BYTES - 1);
    return SKERRY_OK;
}

skerry_status named_export_produce(ByteWriter *writer, void *state)
{
    for (NamedExport *named = state;;) {
        FoundKey next;
        TRY(key_lookup_next(&named->lookup, &next));
        if (!next.key)
            return SKERRY_OK;
        char *at = mempcpy(writer->at, next.key, next.length);
        *at++ = (char)(next.step == STEP_START ? named->separator : '\n');
        TRY(byte_writer_commit(writer, at));
    }
}

void named_export_close(NamedExport *named)
{
    checkpoint_leave(job_workspace(named->job)->checkpoints, &named->section);
    key_lookup_free(&named->lookup);
    dictionary_free(&named->fields);
    entry_walk_close(&named->keys);
}
