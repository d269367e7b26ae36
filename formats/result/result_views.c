#include "formats/result/result_views.h"

#include "formats/result/result_walk.h"
#include "lib/job/graph.h"
#include "lib/sort/keys/entry_sort.h"
#include "lib/sort/sort.h"

enum {
    TALLIED_SIZES = 1024, /* most components are smaller, and need no sort to be counted */
    WORD_BYTES = sizeof(uint64_t)
};

#define LEFT_OUT UINT64_MAX /* as a label it has one vertex, and is never kept */

static const char PHASE[] = "sorting";

typedef struct {
    const StoredFile *file;
    View view;
    RowPrinter *printer;
    Workspace *work;
    bool named;

    SampledStream stream; /* for the next sort */
    Batch batch;
    Sorter sorted, table;
    ResultWalk names;
    Runs runs; /* of a word and a name */

    uint64_t numbered;
    Pair group; /* the key of the line at hand, and what it has come to */
    uint64_t tallies[TALLIED_SIZES];
} Showing;

static skerry_status print_row(RowPrinter *printer, NamedRow row)
{
    TRY(print_name(printer, row.vertex));
    TRY(print_name(printer, row.label));
    print_end_row(printer);
    return SKERRY_OK;
}

static skerry_status print_lines(void *state, const char *text, size_t bytes)
{
    Showing *showing = state;
    for (Text lines = {text, text + bytes}; !text_is_empty(lines);) {
        NamedRow row;
        TRY(result_take_line(showing->file, &lines, &row));
        TRY(print_row(showing->printer, row));
    }
    return SKERRY_OK;
}

static skerry_status print_ids(void *printer, const uint64_t *vertices, const uint64_t *labels,
                               size_t rows)
{
    for (size_t i = 0; i < rows; i++) {
        TRY(print_id(printer, vertices[i]));
        TRY(print_id(printer, labels[i]));
        print_end_row(printer);
    }
    return SKERRY_OK;
}

static skerry_status scan(Showing *showing, size_t table, ResultVisitor visit)
{
    progress_begin(showing->work->progress, PHASE, showing->file->vertex_count + 1);
    return result_read_share(showing->file, &RESULT_TABLES[table],
                             (ResultShare){showing->work->budget, 0, 1}, visit, showing);
}

static skerry_status open_sampled_stream(Showing *showing)
{
    showing->batch = (Batch){into_sampled_stream, .state = &showing->stream};
    return sampled_stream_open(&showing->stream, showing->work, 1);
}

/* Leaves the backlog open for the next. */
static skerry_status sort_sampled_stream(Showing *showing, Sorter *sorter)
{
    TRY(batch_flush(&showing->batch));
    progress_begin(showing->work->progress, PHASE, 2 * showing->stream.spill.count + 1);
    TRY(sampled_stream_sort(&showing->stream, showing->work, (SortOptions){.width = 1}, sorter));
    return open_sampled_stream(showing);
}

static skerry_status sort_into(Showing *showing, Consumer consume)
{
    TRY(sort_sampled_stream(showing, &showing->sorted));
    TRY(sorter_drain(&showing->sorted, consume, showing));
    sorter_free(&showing->sorted);
    return SKERRY_OK;
}

/* Ids must come in rising order. */
static skerry_status add_named(Showing *showing, uint64_t word, uint64_t id)
{
    Pair room[(WORD_BYTES + NAME_MAX_BYTES) / sizeof(Pair) + 2];
    NamedRow row;
    TRY(result_walk_spell(&showing->names, id, &row));
    size_t length = text_length(row.vertex);
    Entry *entry = entry_start(room, 0, WORD_BYTES + length, 0);
    key_put_word(entry->key, word);
    memcpy(entry->key + WORD_BYTES, row.vertex.at, length);
    return runs_add(&showing->runs, room, entry_pairs(entry->length));
}

static skerry_status add_components(void *state, const uint64_t *labels, const uint64_t *sizes,
                                    size_t rows)
{
    Showing *showing = state;
    ViewKind kind = showing->view.kind;
    for (size_t i = 0; i < rows; i++) {
        if (sizes[i] < showing->view.min_size)
            continue;
        if (kind == VIEW_HISTOGRAM && sizes[i] < TALLIED_SIZES)
            showing->tallies[sizes[i]]++;
        else if (kind == VIEW_HISTOGRAM)
            TRY(batch_add(&showing->batch, sizes[i], 1));
        else if (kind == VIEW_LABELS)
            TRY(batch_add(&showing->batch, labels[i], labels[i]));
        else if (kind == VIEW_SIZES && showing->named)
            TRY(add_named(showing, ~sizes[i], labels[i]));
        else
            TRY(batch_add(&showing->batch, ~sizes[i], labels[i]));
    }
    return progress_advance(showing->work->progress, rows);
}

static skerry_status end_size(Showing *showing)
{
    if (showing->group.value == 0)
        return SKERRY_OK;
    TRY(print_count(showing->printer, showing->group.key));
    TRY(print_count(showing->printer, showing->group.value));
    print_end_row(showing->printer);
    return SKERRY_OK;
}

static skerry_status count_sizes(void *state, const Pair *tallies, size_t count)
{
    Showing *showing = state;
    for (size_t i = 0; i < count; i++) {
        if (tallies[i].key != showing->group.key) {
            TRY(end_size(showing));
            showing->group = (Pair){tallies[i].key, 0};
        }
        showing->group.value += tallies[i].value;
    }
    return SKERRY_OK;
}

static skerry_status show_histogram(Showing *showing)
{
    for (size_t size = 0; size < TALLIED_SIZES; size++)
        TRY(batch_add(&showing->batch, size, showing->tallies[size]));
    TRY(sort_into(showing, count_sizes));
    return end_size(showing);
}

/* For sizes and clusters: a vertex that is sorted by its component's size or number. */
static skerry_status print_member(Showing *showing, uint64_t word, uint64_t id, Text name)
{
    RowPrinter *printer = showing->printer;
    bool is_size = showing->view.kind == VIEW_SIZES;
    if (is_size || word != showing->group.key)
        print_end_row(printer);
    showing->group.key = word;
    TRY(name.at ? print_name(printer, name) : print_id(printer, id));
    return is_size ? print_count(printer, ~word) : SKERRY_OK;
}

static skerry_status print_members(void *showing, const Pair *members, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(print_member(showing, members[i].key, members[i].value, (Text){0}));
    return SKERRY_OK;
}

static skerry_status show_members(Showing *showing)
{
    if (!showing->named)
        return sort_into(showing, print_members);
    progress_begin(showing->work->progress, PHASE, showing->runs.count + 1);
    TRY(runs_seal(&showing->runs));
    for (;;) {
        const Entry *entry = NULL;
        TRY(runs_next(&showing->runs, &entry));
        if (!entry)
            return SKERRY_OK;
        const char *key = (const char *)entry->key;
        TRY(print_member(showing, key_get_word(entry->key), 0,
                         (Text){key + WORD_BYTES, key + entry->length}));
    }
}

static skerry_status number_components(void *state, const Pair *by_size, size_t count)
{
    Showing *showing = state;
    for (size_t i = 0; i < count; i++)
        TRY(batch_add(&showing->batch, by_size[i].value, showing->numbered++));
    return SKERRY_OK;
}

static skerry_status ask_for_rows(void *state, const uint64_t *vertices, const uint64_t *labels,
                                  size_t rows)
{
    Showing *showing = state;
    for (size_t i = 0; i < rows; i++)
        TRY(batch_add(&showing->batch, labels[i], vertices[i]));
    return progress_advance(showing->work->progress, rows);
}

static uint64_t leave_out(void *state, uint64_t label, bool first)
{
    (void)state;
    (void)label;
    (void)first;
    return LEFT_OUT;
}

static skerry_status keep_rows(void *state, Pair *rows, size_t count)
{
    Showing *showing = state;
    bool by_component = showing->view.kind == VIEW_CLUSTERS && !showing->named;
    for (size_t i = 0; i < count; i++)
        if (rows[i].value != LEFT_OUT)
            TRY(by_component ? batch_add(&showing->batch, rows[i].value, rows[i].key)
                             : batch_add(&showing->batch, rows[i].key, rows[i].value));
    return SKERRY_OK;
}

static skerry_status name_members(void *showing, const Pair *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(add_named(showing, rows[i].value, rows[i].key));
    return SKERRY_OK;
}

static skerry_status print_kept(void *state, const Pair *rows, size_t count)
{
    Showing *showing = state;
    RowPrinter *printer = showing->printer;
    for (size_t i = 0; i < count; i++) {
        NamedRow row = {0};
        if (showing->named)
            TRY(result_walk_spell(&showing->names, rows[i].key, &row));
        TRY(showing->named ? print_name(printer, row.vertex) : print_id(printer, rows[i].key));
        if (showing->view.kind == VIEW_DENSE)
            TRY(print_count(printer, rows[i].value));
        else
            TRY(showing->named ? print_name(printer, row.label) : print_id(printer, rows[i].value));
        print_end_row(printer);
    }
    return SKERRY_OK;
}

/* Each vertex fetches its component's number, or its label, from a table of those that are kept. */
static skerry_status show_vertices(Showing *showing)
{
    if (showing->view.kind != VIEW_LABELS)
        TRY(sort_into(showing, number_components));
    TRY(sort_sampled_stream(showing, &showing->table));
    TRY(scan(showing, RESULT_LABELS, ask_for_rows));
    TRY(sort_sampled_stream(showing, &showing->sorted));
    TRY(join_lookup(&showing->sorted, &showing->table,
                    (Join){keep_rows, leave_out, showing, .retains_requests = false}));
    sorter_free(&showing->sorted);
    sorter_free(&showing->table);
    if (showing->view.kind != VIEW_CLUSTERS)
        return sort_into(showing, print_kept);
    if (showing->named)
        TRY(sort_into(showing, name_members));
    return show_members(showing);
}

static skerry_status show(Showing *showing, skerry_job *job)
{
    ViewKind kind = showing->view.kind;
    bool sorts_names = showing->named && (kind == VIEW_SIZES || kind == VIEW_CLUSTERS);
    Workspace *work = showing->work = job_workspace(job);
    TRY(sort_only_divide(job, sorts_names, &(uint64_t){0}));
    if (showing->named)
        TRY(result_walk_open(&showing->names, showing->file, &RESULT_NAMES, work->budget));
    if (sorts_names)
        TRY(runs_open(&showing->runs, work, WORD_BYTES + NAME_MAX_BYTES,
                      showing->file->vertex_count));
    TRY(open_sampled_stream(showing));
    TRY(scan(showing, RESULT_COMPONENTS, add_components));
    if (kind == VIEW_HISTOGRAM)
        return show_histogram(showing);
    return kind == VIEW_SIZES ? show_members(showing) : show_vertices(showing);
}

skerry_status result_print(const StoredFile *file, View view, skerry_job *job, RowPrinter *printer)
{
    static const char *const headers[][2] = {[VIEW_LABELS] = {"vertex", "label"},
                                             [VIEW_SIZES] = {"label", "size"},
                                             [VIEW_HISTOGRAM] = {"size", "components"},
                                             [VIEW_DENSE] = {"vertex", "component"}};
    Showing showing = {file, view, printer, .named = vertices_need_dictionary(file->vertices)};
    if (headers[view.kind][0])
        TRY(print_header(printer, headers[view.kind][0], headers[view.kind][1]));
    if (!view_needs_job(view))
        return showing.named ? result_read_names(file, print_lines, &showing)
                             : result_read(file, &RESULT_TABLES[RESULT_LABELS], print_ids, printer);
    skerry_status status = show(&showing, job);
    print_end_row(printer);
    runs_free(&showing.runs);
    result_walk_close(&showing.names);
    sorter_free(&showing.table);
    sorter_free(&showing.sorted);
    sampled_stream_free(&showing.stream);
    return status;
}
