#include "tools/path/around.h"

#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"
#include "lib/sort/sort.h"

static skerry_status search_and_sort(Reread *reread, uint64_t radius, SampledStream *found,
                                     Sorter *sorted)
{
    const Dictionary *dictionary = job_dictionary(reread->job);
    TRY(sampled_stream_open(found, reread->work, 1));
    TRY(search_around(&reread->search, radius, into_sampled_stream, found));
    TRY(reread_check_outcome(reread));
    SortOptions options = {.width = 1, .key_starts = dictionary ? dictionary->starts : NULL};
    return sampled_stream_sort(found, reread->work, options, sorted);
}

skerry_status around_search(Reread *reread, uint64_t radius, SpillStream *ids)
{
    SampledStream found = {0};
    Sorter sorted = {0};
    skerry_status status = search_and_sort(reread, radius, &found, &sorted);
    if (status == SKERRY_OK)
        status = sorter_drain(&sorted, into_spill, ids);
    sorter_free(&sorted);
    sampled_stream_free(&found);
    return status;
}

/* Where the inputs lack some of the result's names, a name's id there is its line of /names. */
typedef struct {
    const StoredFile *result;
    uint64_t next_id; /* of the dictionary's walk */
    SpillStream *ids;
    EntryWalk keys;
    ResultWalk names;
} Renumbering;

static skerry_status renumber(void *state, const Pair *found, size_t count)
{
    Renumbering *renumbering = state;
    for (size_t i = 0; i < count; i++) {
        const Entry *entry = NULL;
        char room[NAME_MAX_BYTES];
        do
            TRY(entry_walk_next(&renumbering->keys, &entry));
        while (renumbering->next_id++ < found[i].key);
        Text name = {
            room, vertex_print_key(room, renumbering->result->vertices, entry->key, entry->length)};
        TRY(result_walk_find_name(&renumbering->names, name, &(bool){false}, &(NamedRow){0}));
        TRY(spill_write(renumbering->ids, &(Pair){renumbering->names.lines_passed, 0}, 1));
    }
    return SKERRY_OK;
}

static skerry_status search_and_renumber(Reread *reread, uint64_t radius, SpillStream *found,
                                         Renumbering *renumbering)
{
    Dictionary *dictionary = job_dictionary(reread->job);
    Workspace *work = reread->work;
    if (!dictionary || dictionary->starts[work->comm->size] == reread->result->vertex_count)
        return around_search(reread, radius, renumbering->ids);
    TRY(around_search(reread, radius, found));
    renumbering->next_id = dictionary->starts[work->comm->rank];
    TRY(entry_walk_open(&renumbering->keys, &dictionary->entries, dictionary->longest_key));
    TRY(result_walk_open(&renumbering->names, reread->result, &RESULT_NAMES, work->budget));
    return edge_store_scan(found, work, renumber, renumbering);
}

skerry_status around_find(skerry_job *job, const Input *input, const StoredFile *result,
                          const char *vertex, uint64_t radius, InputReport *report,
                          SpillStream *ids)
{
    Reread reread;
    reread_open(&reread, job, input, result, report);
    SpillStream found = spill_make(reread.work->store, 1);
    Renumbering renumbering = {result, .ids = ids};
    if (reread_seek(&reread, vertex) == SKERRY_OK && reread_graph(&reread) == SKERRY_OK)
        search_and_renumber(&reread, radius, &found, &renumbering);
    result_walk_close(&renumbering.names);
    entry_walk_close(&renumbering.keys);
    spill_clear(&found);
    reread_close(&reread);

    edge_store_free(job_edge_store(job));
    if (job_dictionary(job))
        dictionary_free(job_dictionary(job));
    job_drop_labels(job);
    report->findings.rows = report->findings.dropped_rows = 0;
    return skerry_agree(job);
}
