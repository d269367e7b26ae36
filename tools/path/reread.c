#include "tools/path/reread.h"

#include <assert.h>
#include <inttypes.h>

#include "formats/input/input.h"
#include "formats/input/input_report.h"
#include "formats/input/recorded_options.h"
#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"
#include "lib/sort/sort.h"

/* Inputs of which a hundredth is foreign pass with a chance below one in 20,000. */
enum { PROBED_EDGES = 1024, PROBES = 2 * PROBED_EDGES };

void reread_open(Reread *reread, skerry_job *job, const Input *input, const StoredFile *result,
                 InputReport *report)
{
    Workspace *work = job_workspace(job);
    *reread = (Reread){job, work, result, report, *input, .members = spill_make(work->store, 1)};
}

skerry_status reread_seek(Reread *reread, const char *vertex)
{
    assert(reread->sought < MOST_SOUGHT);
    FoundRow *row = &reread->rows[reread->sought];
    TRY(result_find_row(reread->result, reread->work->budget, vertex, row));
    reread->ids[reread->sought++] = row->id;
    return SKERRY_OK;
}

static skerry_status refuse_vertex(const Reread *reread, Text vertex)
{
    return skerry_fail(reread->job, SKERRY_ERROR_INPUT,
                       "the inputs have \"%s\", which is not a vertex of %s" RUN_INPUTS_ADVICE,
                       text_excerpt(vertex).text, reread->result->path);
}

static Text id_text(const Reread *reread, uint64_t id, char room[ID_TEXT_MAX_BYTES])
{
    return (Text){room, vertex_print_id(room, reread->result->vertices, id)};
}

static skerry_status refuse_edge(const Reread *reread, Pair edge)
{
    const char *path = reread->result->path;
    char rooms[2][ID_TEXT_MAX_BYTES];
    if (vertices_need_dictionary(reread->result->vertices))
        return skerry_fail(reread->job, SKERRY_ERROR_INPUT,
                           "an edge of the inputs joins two components of %s" RUN_INPUTS_ADVICE,
                           path);
    return skerry_fail(reread->job, SKERRY_ERROR_INPUT,
                       "the inputs join %s and %s, which %s does not" RUN_INPUTS_ADVICE,
                       text_excerpt(id_text(reread, edge.key, rooms[0])).text,
                       text_excerpt(id_text(reread, edge.value, rooms[1])).text, path);
}

/* Where ids stand for themselves: the members, and the labels of the ends of some edges. */
typedef struct {
    Reread *reread;
    Batch members;
    uint64_t is_set[PROBES], ids[PROBES];
    uint64_t is_found[PROBES], labels[PROBES];
    Pair order[PROBES], spare[PROBES]; /* (id, its place above) */
    size_t count, next;
} IdScan;

/* Collective. Each rank draws its part of the probes from the edge store's sample. */
static skerry_status choose_probes(IdScan *scan)
{
    Comm *comm = scan->reread->work->comm;
    const Sample *sample = &job_edge_store(scan->reread->job)->sample;
    for (size_t i = (size_t)comm->rank; i < PROBED_EDGES && sample->count > 0;
         i += (size_t)comm->size) {
        Pair edge = sample->pairs[i * sample->count / PROBED_EDGES];
        scan->is_set[2 * i] = scan->is_set[2 * i + 1] = true;
        scan->ids[2 * i] = edge.key;
        scan->ids[2 * i + 1] = edge.value;
    }
    TRY(comm_reduce(comm, scan->is_set, PROBES, MPI_BOR));
    TRY(comm_reduce(comm, scan->ids, PROBES, MPI_BOR));
    for (size_t i = 0; i < PROBES; i++)
        if (scan->is_set[i])
            scan->order[scan->count++] = (Pair){scan->ids[i], i};
    radix_sort(scan->order, scan->spare, scan->count, 1);
    return SKERRY_OK;
}

static skerry_status scan_rows(void *state, const uint64_t *ids, const uint64_t *labels,
                               size_t rows)
{
    IdScan *scan = state;
    uint64_t wanted = scan->reread->rows[0].label_id;
    for (size_t i = 0; i < rows; i++) {
        if (labels[i] == wanted)
            TRY(batch_add(&scan->members, ids[i], 0));
        for (; scan->next < scan->count && scan->order[scan->next].key <= ids[i]; scan->next++) {
            Pair probe = scan->order[scan->next];
            scan->is_found[probe.value] = probe.key == ids[i];
            scan->labels[probe.value] = probe.key == ids[i] ? labels[i] : 0;
        }
    }
    return progress_advance(scan->reread->work->progress, rows);
}

static skerry_status scan_ids(IdScan *scan)
{
    Reread *reread = scan->reread;
    Comm *comm = reread->work->comm;
    ResultShare share = {reread->work->budget, (uint64_t)comm->rank, (uint64_t)comm->size};
    TRY(choose_probes(scan));
    TRY(result_read_share(reread->result, &RESULT_TABLES[RESULT_LABELS], share, scan_rows, scan));
    TRY(batch_flush(&scan->members));
    TRY(comm_reduce(comm, scan->is_found, PROBES, MPI_BOR));
    TRY(comm_reduce(comm, scan->labels, PROBES, MPI_BOR));
    for (size_t i = 0; i < PROBES; i++) {
        char room[ID_TEXT_MAX_BYTES];
        if (scan->is_set[i] && !scan->is_found[i])
            return refuse_vertex(reread, id_text(reread, scan->ids[i], room));
        if (i % 2 == 1 && scan->labels[i - 1] != scan->labels[i])
            return refuse_edge(reread, (Pair){scan->ids[i - 1], scan->ids[i]});
    }
    return SKERRY_OK;
}

static skerry_status find_members_by_id(Reread *reread)
{
    IdScan *scan = NULL;
    TRY_ALLOC(reread->work->budget, scan, 1);
    scan->reread = reread;
    scan->members = (Batch){into_spill, .state = &reread->members};
    skerry_status status = scan_ids(scan);
    budget_free(reread->work->budget, scan);
    return status;
}

/* The inputs may lack some of the result's names, such as those of --vertices, so ids may differ.
 */
static skerry_status merge_names(Reread *reread, EntryWalk *keys, ResultWalk *names)
{
    Dictionary *dictionary = job_dictionary(reread->job);
    const uint64_t *starts = dictionary->starts + reread->work->comm->rank;
    TRY(entry_walk_open(keys, &dictionary->entries, dictionary->longest_key));
    TRY(result_walk_open(names, reread->result, &RESULT_NAMES, reread->work->budget));
    Text label = text_of(reread->rows[0].label);
    for (uint64_t id = starts[0]; id < starts[1]; id++) {
        const Entry *entry = NULL;
        char room[NAME_MAX_BYTES];
        NamedRow row;
        bool is_found = false;
        TRY(entry_walk_next(keys, &entry));
        Text name = {room,
                     vertex_print_key(room, reread->result->vertices, entry->key, entry->length)};
        if (id == starts[0])
            TRY(result_walk_bisect_name(names, name));
        TRY(result_walk_find_name(names, name, &is_found, &row));
        if (!is_found)
            return refuse_vertex(reread, name);
        if (text_equal(row.label, label))
            TRY(spill_write(&reread->members, &(Pair){id, 0}, 1));
        for (size_t i = 0; i < reread->sought; i++)
            reread->ids[i] =
                text_equal(name, text_of(reread->rows[i].vertex)) ? id : reread->ids[i];
        if (id % SAFE_POINT_ENTRIES == 0)
            TRY(progress_advance(reread->work->progress, SAFE_POINT_ENTRIES));
    }
    return SKERRY_OK;
}

static skerry_status find_members_by_name(Reread *reread)
{
    EntryWalk keys = {0};
    ResultWalk names = {0};
    reread->ids[0] = reread->ids[1] = UINT64_MAX;
    skerry_status status = merge_names(reread, &keys, &names);
    result_walk_close(&names);
    entry_walk_close(&keys);
    TRY(status);
    TRY(comm_reduce(reread->work->comm, reread->ids, reread->sought, MPI_MIN));
    for (size_t i = 0; i < reread->sought; i++)
        if (reread->ids[i] == UINT64_MAX)
            return skerry_fail(reread->job, SKERRY_ERROR_INPUT,
                               "the inputs lack \"%s\"" RUN_INPUTS_ADVICE,
                               text_excerpt(text_of(reread->rows[i].vertex)).text);
    return SKERRY_OK;
}

static skerry_status compare_edges(Reread *reread)
{
    uint64_t edges = skerry_get_summary(reread->job)->edges;
    if (edges != reread->result->edge_count)
        input_report_warn(reread->report, WHOLE_INPUT,
                          "%.200s was made from %" PRIu64
                          " edges, but these inputs have %" PRIu64 RUN_INPUTS_ADVICE,
                          reread->result->path, reread->result->edge_count, edges);
    return input_report_announce(reread->job, &reread->input, reread->report);
}

/* Collective. The search has more use for their memory. */
static skerry_status take_unmade_pages(Workspace *work)
{
    Store *store = work->store;
    uint64_t pages = store->cache_limit - min_u64(store->cache_limit, store->pages_made);
    TRY(comm_reduce(work->comm, &pages, 1, MPI_MIN));
    store->cache_limit -= pages;
    work->run_bytes += pages * store->page_bytes;
    return SKERRY_OK;
}

skerry_status reread_graph(Reread *reread)
{
    Workspace *work = reread->work;
    Input *input = &reread->input;
    TRY(input_take_recorded_options(input, work->comm, reread->result, &reread->record));
    input->result = reread->result;
    input->stores_edges = true;
    TRY(input_read(reread->job, input, reread->report));
    TRY(take_unmade_pages(work));

    progress_begin(work->progress, "looking up",
                   reread->result->vertex_count / (uint64_t)work->comm->size + 1);
    TRY(job_dictionary(reread->job) ? find_members_by_name(reread) : find_members_by_id(reread));
    reread->search = (Search){work, &job_edge_store(reread->job)->edges, &reread->members,
                              .source = reread->ids[0]};
    return compare_edges(reread);
}

skerry_status reread_check_outcome(Reread *reread)
{
    if (reread->search.outcome == SEARCH_STRAY_EDGE)
        refuse_edge(reread, reread->search.stray_edge);
    if (reread->search.outcome == SEARCH_NO_PATH)
        skerry_fail(reread->job, SKERRY_ERROR_INPUT,
                    "the inputs do not join \"%s\" and \"%s\", as %s does" RUN_INPUTS_ADVICE,
                    text_excerpt(text_of(reread->rows[0].vertex)).text,
                    text_excerpt(text_of(reread->rows[1].vertex)).text, reread->result->path);
    return skerry_agree(reread->job);
}

void reread_close(Reread *reread)
{
    spill_clear(&reread->members);
}
