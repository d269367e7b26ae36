#include "tools/path/path.h"

#include <assert.h>

#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"
#include "tools/path/replay.h"

enum { KEY_PAIRS = NAME_MAX_BYTES / sizeof(Pair) + 1 };

typedef struct {
    Workspace *work;
    PathRequest request;
    PathAnswer *answer;
    StoredFile result;
    Reread reread;
    EdgeLog log;

    /* On rank 0: the path's ids, and then its keys, which one walk looks up and another shows. */
    SpillStream ids, keys;
    KeyLookup lookup;
    EntryWalk ahead, behind;
    uint64_t fingerprint;              /* of the latest key ahead */
    char texts[2][NAME_MAX_BYTES + 1]; /* of the latest keys behind, by turns */
    uint64_t shown;
    Origins origins;
} Finding;

static skerry_status add_key(Finding *path, const void *key, size_t length)
{
    Pair room[KEY_PAIRS];
    Entry *entry = entry_start(room, 0, length, 0);
    memcpy(entry->key, key, length);
    return entry_spill(&path->keys, entry);
}

static skerry_status add_ids_as_keys(void *path, const Pair *ids, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        unsigned char key[sizeof(uint64_t)];
        key_put_word(key, ids[i].key);
        TRY(add_key(path, key, sizeof key));
    }
    return SKERRY_OK;
}

/* Collective. */
static skerry_status find_keys(Finding *path)
{
    Dictionary *dictionary = job_dictionary(path->reread.job);
    if (!dictionary)
        return edge_store_scan(&path->ids, path->work, add_ids_as_keys, path);
    TRY(key_lookup_open(&path->lookup, path->work));
    TRY(edge_store_scan(&path->ids, path->work, key_lookup_add_vertices, &path->lookup));
    TRY(key_lookup_look_up(&path->lookup, dictionary));
    for (;;) {
        FoundKey found;
        TRY(key_lookup_next(&path->lookup, &found));
        if (!found.key)
            break;
        TRY(add_key(path, found.key, found.length));
    }
    key_lookup_free(&path->lookup);
    return SKERRY_OK;
}

/* The text stays valid until the call after the next. */
static skerry_status next_text(Finding *path, const char **text)
{
    const Entry *entry = NULL;
    TRY(entry_walk_next(&path->behind, &entry));
    assert(entry);
    char *room = path->texts[path->shown++ % 2];
    *vertex_print_key(room, path->result.vertices, entry->key, entry->length) = '\0';
    *text = room;
    return SKERRY_OK;
}

static skerry_status visit_vertices(Finding *path)
{
    const PathVisitor *visitor = &path->request.visitor;
    TRY(entry_walk_open(&path->behind, &path->keys, NAME_MAX_BYTES));
    for (uint64_t i = 0; i <= path->answer->length; i++) {
        const char *vertex = NULL;
        TRY(next_text(path, &vertex));
        TRY(visitor->vertex(visitor->state, vertex));
    }
    entry_walk_close(&path->behind);
    return SKERRY_OK;
}

static skerry_status next_fingerprint(Finding *path)
{
    const Entry *entry = NULL;
    TRY(entry_walk_next(&path->ahead, &entry));
    assert(entry);
    path->fingerprint = key_fingerprint(path->result.vertices, entry->key, entry->length);
    return SKERRY_OK;
}

static skerry_status visit_edge(Finding *path, Origin origin)
{
    const PathVisitor *visitor = &path->request.visitor;
    PathEdge edge = {path->texts[(path->shown - 1) % 2], .weight = origin.weight};
    TRY(next_text(path, &edge.to));
    if (origin.grade != GRADE_NONE) {
        edge.file = path->reread.input.files[place_file(origin.place)].name;
        edge.number = place_number(origin.place);
        edge.is_record = origin.place & PLACE_IS_RECORD;
    }
    if (origin.grade != GRADE_EDGE)
        edge.link = origin.grade >= GRADE_OVERLAP ? "overlap" : "mates";
    return visitor->edge(visitor->state, &edge);
}

/* Collective. */
static skerry_status visit_stretch(Finding *path, size_t edges)
{
    Origins *origins = &path->origins;
    bool shows = path->work->comm->rank == 0;
    TRY(origins_open(origins, path->work, path->log.rules, edges));
    for (size_t i = 0; i <= edges && shows; i++) {
        if (i > 0)
            TRY(next_fingerprint(path));
        origins->vertices.keys[i] = path->fingerprint;
    }
    TRY(origins_begin(origins));
    TRY(replay_log(&path->log, &path->reread.input, origins));
    TRY(origins_agree(origins));
    for (size_t i = 0; i < edges && shows; i++)
        TRY(visit_edge(path, origins->best[i]));
    origins_free(origins);
    return SKERRY_OK;
}

/* Collective. */
static skerry_status visit_path(Finding *path)
{
    Workspace *work = path->work;
    uint64_t length = path->answer->length;
    uint64_t stretch = min_u64((work->area_bytes + work->run_bytes) / ORIGIN_BYTES, INT32_MAX);
    TRY(find_keys(path));
    if (work->comm->rank == 0) {
        if (path->request.visitor.vertex)
            TRY(visit_vertices(path));
        TRY(entry_walk_open(&path->ahead, &path->keys, NAME_MAX_BYTES));
        TRY(entry_walk_open(&path->behind, &path->keys, NAME_MAX_BYTES));
        TRY(next_fingerprint(path));
        TRY(next_text(path, &(const char *){NULL}));
    }
    progress_begin(work->progress, "locating",
                   divide_up(length, stretch) * path->log.entries.count + 1);
    for (uint64_t done = 0; done < length; done += stretch)
        TRY(visit_stretch(path, min_u64(length - done, stretch)));
    return SKERRY_OK;
}

/* Collective. */
static skerry_status search_inputs(Finding *path)
{
    Reread *reread = &path->reread;
    PathAnswer *answer = path->answer;
    reread->input.options.table.shows_weights = true;
    reread->input.tap = &path->log.tap;
    TRY(reread_graph(reread));
    TRY(edge_log_seal(&path->log));
    answer->component = reread->members.count;
    TRY(comm_reduce(path->work->comm, &answer->component, 1, MPI_SUM));
    TRY(search_path(&reread->search, reread->ids[1], path->request.max_length, &path->ids));
    TRY(reread_check_outcome(reread));
    answer->is_found = reread->search.outcome == SEARCH_FOUND;
    answer->length = reread->search.length;
    answer->passes = reread->search.passes;
    edge_store_free(job_edge_store(reread->job));
    spill_clear(&reread->members);
    return answer->is_found ? visit_path(path) : SKERRY_OK;
}

static skerry_status answer_request(Finding *path, const char *result)
{
    const PathVisitor *visitor = &path->request.visitor;
    PathAnswer *answer = path->answer;
    const FoundRow *ends = path->reread.rows;
    TRY(stored_file_open(&path->result, result, &RESULT_FILE, path->work->comm->error));
    for (size_t i = 0; i < 2; i++) {
        TRY(reread_seek(&path->reread, path->request.ends[i]));
        answer->ends[i] = ends[i];
    }
    answer->is_connected = strcmp(ends[0].label, ends[1].label) == 0;
    answer->is_found = strcmp(ends[0].vertex, ends[1].vertex) == 0;
    if (answer->is_found && visitor->vertex && path->work->comm->rank == 0)
        return visitor->vertex(visitor->state, ends[0].vertex);
    return answer->is_connected && !answer->is_found ? search_inputs(path) : SKERRY_OK;
}

static void close_path(Finding *path)
{
    origins_free(&path->origins);
    entry_walk_close(&path->behind);
    entry_walk_close(&path->ahead);
    key_lookup_free(&path->lookup);
    spill_clear(&path->keys);
    spill_clear(&path->ids);
    edge_log_close(&path->log);
    reread_close(&path->reread);
    stored_file_close(&path->result);
}

skerry_status path_find(skerry_job *job, const Input *input, PathRequest request,
                        InputReport *report, PathAnswer *answer)
{
    Workspace *work = job_workspace(job);
    Input graph = *input;
    graph.files++;
    graph.count--;
    *answer = (PathAnswer){0};
    Finding path = {work, request, answer, .ids = spill_make(work->store, 1),
                    .keys = spill_make(work->store, 1)};
    reread_open(&path.reread, job, &graph, &path.result, report);
    edge_log_open(&path.log, work);
    answer_request(&path, input->files[0].path);
    close_path(&path);
    progress_begin(work->progress, NULL, 0);
    return skerry_agree(job);
}
