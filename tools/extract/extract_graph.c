/* Narrows the graph in a job's edge store to the selection, for inputs whose records are not
 * copied.
 *
 * A table gives each vertex its new id, or drops it. Only the ids of a dictionary change, since
 * they are positions. Both ends of each edge are looked up there, and the edges are stored again in
 * order.
 *
 * Cost: that of convert, three sorts of a pair per vertex, and two of a pair for each end of an
 * edge.
 */
#include "formats/input/input.h"
#include "formats/result/key_walk.h"
#include "formats/stream/vertex_text.h"
#include "tools/extract/extract_state.h"
#include "tools/path/around.h"

/* In the table, beside new ids. An id that stands for itself has 0. */
#define DROPPED UINT64_MAX
#define UNKNOWN (UINT64_MAX - 1)

enum { STORED_EDGES, STORED_VERTICES, STORED_STREAMS };

typedef struct {
    Extraction *extraction;
    Workspace *work;
    Dictionary *dictionary; /* the job's, or NULL */
    ReadingRecord record;

    SampledStream requests, table, answers;
    Batch batch;
    Sorter sorted;
    SpillStream chosen; /* (id, 0), in order; with a dictionary, on the rank that has the key */
    EntryWalk keys;
    KeyWalk labels;
    Dictionary chosen_keys;
    SpillStream stored[STORED_STREAMS];
    uint64_t *slot_starts, slot; /* the ends of all ranks' edges are numbered in order */
} Narrowing;

static skerry_status refuse_vertex(const Narrowing *narrowing, Text vertex)
{
    const Extraction *extraction = narrowing->extraction;
    return skerry_fail(extraction->job, SKERRY_ERROR_INPUT,
                       "the inputs have \"%s\", which is not a vertex of %s" RUN_INPUTS_ADVICE,
                       text_excerpt(vertex).text, extraction->result.path);
}

static skerry_status open_batch(Narrowing *narrowing, SampledStream *stream)
{
    narrowing->batch = (Batch){into_sampled_stream, .state = stream};
    return sampled_stream_open(stream, narrowing->work, 1);
}

/* Visits this rank's keys in order. With `finds`, narrowing->labels stands at each. */
static skerry_status walk_keys(Narrowing *narrowing, bool finds,
                               skerry_status (*visit)(Narrowing *, uint64_t id, const Entry *))
{
    Dictionary *dictionary = narrowing->dictionary;
    Workspace *work = narrowing->work;
    const uint64_t *own = dictionary->starts + work->comm->rank;
    TRY(entry_walk_open(&narrowing->keys, &dictionary->entries, dictionary->longest_key));
    if (finds)
        TRY(key_walk_open(&narrowing->labels, &narrowing->extraction->result, work->budget));
    for (uint64_t id = own[0]; id < own[1]; id++) {
        const Entry *entry = NULL;
        TRY(entry_walk_next(&narrowing->keys, &entry));
        if (finds)
            TRY(key_walk_find(&narrowing->labels, entry->key, entry->length));
        if (finds && !narrowing->labels.is_found)
            return refuse_vertex(narrowing, narrowing->labels.text);
        TRY(visit(narrowing, id, entry));
        if (id % SAFE_POINT_ENTRIES == 0)
            TRY(progress_poll(work->progress));
    }
    key_walk_close(&narrowing->labels);
    entry_walk_close(&narrowing->keys);
    return SKERRY_OK;
}

static skerry_status ask_for_key(Narrowing *narrowing, uint64_t id, const Entry *entry)
{
    (void)entry;
    return batch_add(&narrowing->batch, narrowing->labels.label, id);
}

static skerry_status ask_for_rows(void *state, const uint64_t *ids, const uint64_t *labels,
                                  size_t rows)
{
    Narrowing *narrowing = state;
    for (size_t i = 0; i < rows; i++)
        TRY(batch_add(&narrowing->batch, labels[i], ids[i]));
    return progress_poll(narrowing->work->progress);
}

/* Answers (id, 0) for each vertex of a selected component, and drops the others. */
static skerry_status judge_vertices(Narrowing *narrowing)
{
    Extraction *extraction = narrowing->extraction;
    Workspace *work = narrowing->work;
    ResultShare share = {work->budget, (uint64_t)work->comm->rank, (uint64_t)work->comm->size};
    TRY(open_batch(narrowing, &narrowing->requests));
    TRY(narrowing->dictionary
            ? walk_keys(narrowing, true, ask_for_key)
            : result_read_share(&extraction->result, &RESULT_TABLES[RESULT_LABELS], share,
                                ask_for_rows, narrowing));
    TRY(batch_flush(&narrowing->batch));
    TRY(open_batch(narrowing, &narrowing->table));
    TRY(selection_list(extraction, &narrowing->batch));
    TRY(batch_flush(&narrowing->batch));
    TRY(sampled_stream_open(&narrowing->answers, work, 1));
    return extraction_join(work, &narrowing->requests, &narrowing->table, DROPPED,
                           &narrowing->answers);
}

static skerry_status add_chosen(void *chosen, const Pair *answers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (answers[i].value != DROPPED)
            TRY(spill_write(chosen, &answers[i], 1));
    return SKERRY_OK;
}

static skerry_status choose_components(Narrowing *narrowing)
{
    progress_begin(
        narrowing->work->progress, "choosing",
        4 * narrowing->extraction->result.vertex_count / (uint64_t)narrowing->work->comm->size + 1);
    TRY(judge_vertices(narrowing));
    if (!narrowing->dictionary) {
        sampled_stream_free(&narrowing->table);
        narrowing->table = narrowing->answers;
        narrowing->answers = (SampledStream){0};
        return SKERRY_OK;
    }
    SortOptions to_keys = {.width = 1, .key_starts = narrowing->dictionary->starts};
    TRY(sampled_stream_sort(&narrowing->answers, narrowing->work, to_keys, &narrowing->sorted));
    TRY(sorter_drain(&narrowing->sorted, add_chosen, &narrowing->chosen));
    sorter_free(&narrowing->sorted);
    return SKERRY_OK;
}

static skerry_status keep_key(Narrowing *narrowing, uint64_t id, const Entry *entry)
{
    Extraction *extraction = narrowing->extraction;
    Block *unread = &narrowing->chosen.unread;
    TRY(spill_refill(&narrowing->chosen));
    if (unread->count == 0 || unread->records->key != id)
        return SKERRY_OK;
    *unread = (Block){unread->records + 1, unread->count - 1};
    if (extraction->selection.around)
        TRY(spill_write(&extraction->near, &(Pair){narrowing->labels.id, VOTE_NEAR}, 1));
    TRY(batch_add(&narrowing->batch, id, narrowing->slot++));
    return dictionary_add(&narrowing->chosen_keys, entry);
}

/* Leaves the chosen keys in the job's dictionary, and their new ids in the table. */
static skerry_status renumber_keys(Narrowing *narrowing)
{
    Extraction *extraction = narrowing->extraction;
    Workspace *work = narrowing->work;
    extraction->extracted->absent_vertices =
        extraction->result.vertex_count -
        min_u64(narrowing->dictionary->starts[work->comm->size], extraction->result.vertex_count);
    narrowing->slot = narrowing->chosen.count;
    TRY(comm_sum_below(work->comm, &narrowing->slot, 1));
    TRY(open_batch(narrowing, &narrowing->table));
    TRY(walk_keys(narrowing, extraction->selection.around != NULL, keep_key));
    TRY(batch_flush(&narrowing->batch));
    TRY(dictionary_seal(&narrowing->chosen_keys, work));
    Dictionary all_keys = *narrowing->dictionary;
    *narrowing->dictionary = narrowing->chosen_keys;
    narrowing->chosen_keys = all_keys;
    dictionary_free(&narrowing->chosen_keys);
    return SKERRY_OK;
}

static skerry_status keep_near_ids(void *state, const Pair *ids, size_t count)
{
    Narrowing *narrowing = state;
    TRY(spill_write(&narrowing->extraction->near, ids, count));
    return sampled_stream_add(&narrowing->table, ids, count);
}

static skerry_status make_table(Narrowing *narrowing)
{
    bool is_around = narrowing->extraction->selection.around;
    if (!is_around)
        TRY(choose_components(narrowing));
    if (narrowing->dictionary)
        return renumber_keys(narrowing);
    if (!is_around)
        return SKERRY_OK;
    TRY(sampled_stream_open(&narrowing->table, narrowing->work, 1));
    return edge_store_scan(&narrowing->chosen, narrowing->work, keep_near_ids, narrowing);
}

static skerry_status ask_for_ends(void *state, const Pair *edges, size_t count)
{
    Narrowing *narrowing = state;
    for (size_t i = 0; i < count; i++) {
        TRY(batch_add(&narrowing->batch, edges[i].key, narrowing->slot++));
        TRY(batch_add(&narrowing->batch, edges[i].value, narrowing->slot++));
    }
    return SKERRY_OK;
}

/* Leaves the answers for this rank's ends to be read in their order. */
static skerry_status look_up_ends(Narrowing *narrowing, EdgeStore *edge_store)
{
    Workspace *work = narrowing->work;
    uint64_t ends = 2 * (edge_store->edges.count + edge_store->vertices.count);
    bool has_all = !narrowing->dictionary && !narrowing->extraction->selection.around;
    progress_begin(work->progress, "placing", 5 * ends + 1);
    TRY_ALLOC(work->budget, narrowing->slot_starts, (size_t)work->comm->size + 1);
    TRY(comm_starts(work->comm, ends, narrowing->slot_starts));
    narrowing->slot = narrowing->slot_starts[work->comm->rank];
    TRY(open_batch(narrowing, &narrowing->requests));
    TRY(edge_store_scan_all(edge_store, 0, ask_for_ends, narrowing));
    TRY(batch_flush(&narrowing->batch));
    TRY(sampled_stream_open(&narrowing->answers, work, 1));
    TRY(extraction_join(work, &narrowing->requests, &narrowing->table, has_all ? UNKNOWN : DROPPED,
                        &narrowing->answers));
    SortOptions to_edges = {.width = 1, .key_starts = narrowing->slot_starts};
    TRY(sampled_stream_sort(&narrowing->answers, work, to_edges, &narrowing->sorted));
    return sorter_read(&narrowing->sorted, 1);
}

/* Replaces an id by its new one. */
static skerry_status take_answer(Narrowing *narrowing, PairStream *answers, uint64_t *id,
                                 bool *is_kept)
{
    const Pair *answer = NULL;
    char room[ID_TEXT_MAX_BYTES];
    TRY(pair_stream_peek(answers, &answer));
    assert(answer);
    if (answer->value == UNKNOWN)
        return refuse_vertex(
            narrowing,
            (Text){room, vertex_print_id(room, narrowing->extraction->result.vertices, *id)});
    *is_kept = answer->value != DROPPED;
    *id = narrowing->dictionary ? answer->value : *id;
    pair_stream_pass(answers);
    return SKERRY_OK;
}

static skerry_status store_again(Narrowing *narrowing, SpillStream *stored, PairStream *answers)
{
    const Extraction *extraction = narrowing->extraction;
    for (Block edges = {.count = 1}; edges.count > 0;) {
        TRY(spill_read(stored, &edges));
        for (size_t i = 0; i < edges.count; i++) {
            Pair edge = edges.records[i];
            bool is_kept[2] = {false, false};
            TRY(take_answer(narrowing, answers, &edge.key, &is_kept[0]));
            TRY(take_answer(narrowing, answers, &edge.value, &is_kept[1]));
            if (is_kept[0] && is_kept[1])
                TRY(batch_add(&narrowing->batch, edge.key, edge.value));
            else if (is_kept[0] != is_kept[1] && !extraction->selection.around)
                return skerry_fail(
                    extraction->job, SKERRY_ERROR_INPUT,
                    "an edge of the inputs joins two components of %s" RUN_INPUTS_ADVICE,
                    extraction->result.path);
        }
    }
    return batch_flush(&narrowing->batch);
}

static skerry_status narrow_edges(Narrowing *narrowing)
{
    EdgeStore *edge_store = job_edge_store(narrowing->extraction->job);
    TRY(look_up_ends(narrowing, edge_store));
    narrowing->stored[STORED_EDGES] = edge_store->edges;
    narrowing->stored[STORED_VERTICES] = edge_store->vertices;
    edge_store->edges = edge_store->vertices = (SpillStream){0};
    edge_store_free(edge_store);
    TRY(edge_store_open(edge_store, narrowing->work));

    GraphSink sink = edge_store_sink(edge_store);
    PairStream answers = {.sorter = &narrowing->sorted};
    for (size_t i = 0; i < STORED_STREAMS; i++) {
        narrowing->batch =
            (Batch){i == STORED_EDGES ? sink.edges : sink.vertices, .state = sink.state};
        TRY(store_again(narrowing, &narrowing->stored[i], &answers));
    }
    sorter_free(&narrowing->sorted);
    return SKERRY_OK;
}

static skerry_status read_and_search(Narrowing *narrowing, const Input *input)
{
    Extraction *extraction = narrowing->extraction;
    Reread reread;
    reread_open(&reread, extraction->job, input, &extraction->result, extraction->report);
    skerry_status status = reread_seek(&reread, extraction->selection.around);
    if (status == SKERRY_OK)
        status = reread_graph(&reread);
    if (status == SKERRY_OK)
        status = around_search(&reread, extraction->selection.radius, &narrowing->chosen);
    reread_close(&reread);
    return status;
}

static skerry_status read_whole(Narrowing *narrowing, Input *input)
{
    Extraction *extraction = narrowing->extraction;
    TRY(input_take_recorded_options(input, narrowing->work->comm, &extraction->result,
                                    &narrowing->record));
    input->result = &extraction->result;
    input->stores_edges = true;
    return input_read(extraction->job, input, extraction->report);
}

static skerry_status narrow(Narrowing *narrowing, Input *input)
{
    Extraction *extraction = narrowing->extraction;
    skerry_job *job = extraction->job;
    TRY(extraction->selection.around ? read_and_search(narrowing, input)
                                     : read_whole(narrowing, input));
    extraction->extracted->records = skerry_get_summary(job)->edges;
    narrowing->dictionary = job_dictionary(job);
    TRY(sort_only_divide(job, false, &(uint64_t){0}));
    TRY(make_table(narrowing));
    TRY(narrow_edges(narrowing));
    TRY(job_recount_graph(job));
    extraction->extracted->extracted = skerry_get_summary(job)->edges;
    return sort_only_divide(job, true, &(uint64_t){0});
}

skerry_status extract_graph(Extraction *extraction, Input input)
{
    Workspace *work = extraction->work;
    Narrowing narrowing = {extraction, work, .chosen = spill_make(work->store, 1),
                           .chosen_keys = dictionary_make(work->store)};
    skerry_status status = narrow(&narrowing, &input);
    budget_free(work->budget, narrowing.slot_starts);
    for (size_t i = 0; i < STORED_STREAMS; i++)
        spill_clear(&narrowing.stored[i]);
    dictionary_free(&narrowing.chosen_keys);
    key_walk_close(&narrowing.labels);
    entry_walk_close(&narrowing.keys);
    spill_clear(&narrowing.chosen);
    sorter_free(&narrowing.sorted);
    sampled_stream_free(&narrowing.answers);
    sampled_stream_free(&narrowing.table);
    sampled_stream_free(&narrowing.requests);
    return status;
}
