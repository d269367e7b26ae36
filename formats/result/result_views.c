#include "formats/result/result_views.h"

#include "formats/result/result_walk.h"
#include "lib/job/graph.h"
#include "lib/sort/keys/entry_sort.h"
#include "lib/sort/sort.h"

enum {
    TALLIED_SIZES = 1024, /* most components are smaller, and need no sort to be counted */
    WORD_BYTES = sizeof(uint64_t)
};

#define LEFT_OUT UINT64_MAX /* as a label it has one vertex, so it is never selected */

const char *const VIEW_COLUMNS[][2] = {[VIEW_LABELS] = {"vertex", "label"},
                                       [VIEW_SIZES] = {"label", "size"},
                                       [VIEW_HISTOGRAM] = {"size", "components"},
                                       [VIEW_DENSE] = {"vertex", "component"}};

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
    Runs runs; /* of a word, and a name or an id */

    uint64_t numbered;
    Pair group; /* the key of the line at hand, and what it has come to */
    uint64_t tallies[TALLIED_SIZES];
} ViewState;

static skerry_status print_row(RowPrinter *printer, NamedRow row)
{
    TRY(print_name(printer, row.vertex));
    TRY(print_name(printer, row.label));
    print_end_row(printer);
    return SKERRY_OK;
}

static skerry_status print_lines(void *state, const char *text, size_t bytes)
{
    ViewState *views = state;
    for (Text lines = {text, text + bytes}; !text_is_empty(lines);) {
        NamedRow row;
        TRY(result_take_line(views->file, &lines, &row));
        TRY(print_row(views->printer, row));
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

static skerry_status scan(ViewState *views, size_t table, ResultVisitor visit)
{
    progress_begin(views->work->progress, PHASE, views->file->vertex_count + 1);
    return result_read_share(views->file, &RESULT_TABLES[table],
                             (ResultShare){views->work->budget, 0, 1}, visit, views);
}

static skerry_status open_sampled_stream(ViewState *views)
{
    views->batch = (Batch){into_sampled_stream, .state = &views->stream};
    return sampled_stream_open(&views->stream, views->work, 1);
}

/* Reopens the stream for the next sort. */
static skerry_status sort_sampled_stream(ViewState *views, Sorter *sorter)
{
    TRY(batch_flush(&views->batch));
    progress_begin(views->work->progress, PHASE, 2 * views->stream.spill.count + 1);
    TRY(sampled_stream_sort(&views->stream, views->work, (SortOptions){.width = 1}, sorter));
    return open_sampled_stream(views);
}

static skerry_status sort_into(ViewState *views, Consumer consume)
{
    TRY(sort_sampled_stream(views, &views->sorted));
    TRY(sorter_drain(&views->sorted, consume, views));
    sorter_free(&views->sorted);
    return SKERRY_OK;
}

static bool sorts_entries(const ViewState *views)
{
    ViewKind kind = views->view.kind;
    return views->view.bases || (views->named && (kind == VIEW_SIZES || kind == VIEW_CLUSTERS));
}

/* Labels must come in rising order. */
static skerry_status sum_bases(SpillStream *bases, uint64_t label, uint64_t *sum)
{
    for (Block *unread = &bases->unread;;
         *unread = (Block){unread->records + 1, unread->count - 1}) {
        TRY(spill_refill(bases));
        if (unread->count == 0 || unread->records->key > label)
            return SKERRY_OK;
        *sum += unread->records->key == label ? unread->records->value : 0;
    }
}

/* Ids must come in rising order. */
static skerry_status add_entry(ViewState *views, uint64_t word, uint64_t id)
{
    Pair room[(WORD_BYTES + NAME_MAX_BYTES) / sizeof(Pair) + 2];
    NamedRow row = {0};
    uint64_t bases = 0;
    if (views->named)
        TRY(result_walk_line_of(&views->names, id, &row));
    if (views->view.bases)
        TRY(sum_bases(views->view.bases, id, &bases));
    size_t length = views->named ? text_length(row.vertex) : WORD_BYTES;
    Entry *entry = entry_start(room, bases, WORD_BYTES + length, 0);
    key_put_word(entry->key, word);
    if (row.vertex.at)
        memcpy(entry->key + WORD_BYTES, row.vertex.at, length);
    else
        key_put_word(entry->key + WORD_BYTES, id);
    return runs_add(&views->runs, room, entry_pairs(entry->length));
}

static skerry_status add_components(void *state, const uint64_t *labels, const uint64_t *sizes,
                                    size_t rows)
{
    ViewState *views = state;
    ViewKind kind = views->view.kind;
    for (size_t i = 0; i < rows; i++) {
        if (sizes[i] < views->view.min_size)
            continue;
        if (kind == VIEW_HISTOGRAM && sizes[i] < TALLIED_SIZES)
            views->tallies[sizes[i]]++;
        else if (kind == VIEW_HISTOGRAM)
            TRY(batch_add(&views->batch, sizes[i], 1));
        else if (kind == VIEW_LABELS)
            TRY(batch_add(&views->batch, labels[i], labels[i]));
        else if (kind == VIEW_SIZES && sorts_entries(views))
            TRY(add_entry(views, ~sizes[i], labels[i]));
        else
            TRY(batch_add(&views->batch, ~sizes[i], labels[i]));
    }
    return progress_advance(views->work->progress, rows);
}

static skerry_status end_size(ViewState *views)
{
    if (views->group.value == 0)
        return SKERRY_OK;
    TRY(print_count(views->printer, views->group.key));
    TRY(print_count(views->printer, views->group.value));
    print_end_row(views->printer);
    return SKERRY_OK;
}

static skerry_status count_sizes(void *state, const Pair *tallies, size_t count)
{
    ViewState *views = state;
    for (size_t i = 0; i < count; i++) {
        if (tallies[i].key != views->group.key) {
            TRY(end_size(views));
            views->group = (Pair){tallies[i].key, 0};
        }
        views->group.value += tallies[i].value;
    }
    return SKERRY_OK;
}

static skerry_status show_histogram(ViewState *views)
{
    for (size_t size = 0; size < TALLIED_SIZES; size++)
        TRY(batch_add(&views->batch, size, views->tallies[size]));
    TRY(sort_into(views, count_sizes));
    return end_size(views);
}

/* For sizes and clusters: a vertex that is sorted by its component's size or number. */
static skerry_status print_member(ViewState *views, uint64_t word, uint64_t id, Text name)
{
    RowPrinter *printer = views->printer;
    bool is_size = views->view.kind == VIEW_SIZES;
    if (is_size || word != views->group.key)
        print_end_row(printer);
    views->group.key = word;
    TRY(name.at ? print_name(printer, name) : print_id(printer, id));
    return is_size ? print_count(printer, ~word) : SKERRY_OK;
}

static skerry_status print_members(void *views, const Pair *members, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(print_member(views, members[i].key, members[i].value, (Text){0}));
    return SKERRY_OK;
}

static skerry_status show_members(ViewState *views)
{
    if (!sorts_entries(views))
        return sort_into(views, print_members);
    progress_begin(views->work->progress, PHASE, views->runs.count + 1);
    TRY(runs_seal(&views->runs));
    for (;;) {
        const Entry *entry = NULL;
        TRY(runs_next(&views->runs, &entry));
        if (!entry)
            return SKERRY_OK;
        const char *key = (const char *)entry->key;
        Text name = views->named ? (Text){key + WORD_BYTES, key + entry->length} : (Text){0};
        TRY(print_member(views, key_get_word(entry->key), entry_word(entry, WORD_BYTES), name));
        if (views->view.bases)
            TRY(print_count(views->printer, entry->value));
    }
}

static skerry_status number_components(void *state, const Pair *by_size, size_t count)
{
    ViewState *views = state;
    for (size_t i = 0; i < count; i++)
        TRY(batch_add(&views->batch, by_size[i].value, views->numbered++));
    return SKERRY_OK;
}

static skerry_status ask_for_rows(void *state, const uint64_t *vertices, const uint64_t *labels,
                                  size_t rows)
{
    ViewState *views = state;
    for (size_t i = 0; i < rows; i++)
        TRY(batch_add(&views->batch, labels[i], vertices[i]));
    return progress_advance(views->work->progress, rows);
}

static uint64_t leave_out(void *state, uint64_t label, bool first)
{
    (void)state;
    (void)label;
    (void)first;
    return LEFT_OUT;
}

static skerry_status select_rows(void *state, Pair *rows, size_t count)
{
    ViewState *views = state;
    bool by_component = views->view.kind == VIEW_CLUSTERS && !views->named;
    for (size_t i = 0; i < count; i++)
        if (rows[i].value != LEFT_OUT)
            TRY(by_component ? batch_add(&views->batch, rows[i].value, rows[i].key)
                             : batch_add(&views->batch, rows[i].key, rows[i].value));
    return SKERRY_OK;
}

static skerry_status name_members(void *views, const Pair *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(add_entry(views, rows[i].value, rows[i].key));
    return SKERRY_OK;
}

static skerry_status print_selected(void *state, const Pair *rows, size_t count)
{
    ViewState *views = state;
    RowPrinter *printer = views->printer;
    for (size_t i = 0; i < count; i++) {
        NamedRow row = {0};
        if (views->named)
            TRY(result_walk_line_of(&views->names, rows[i].key, &row));
        TRY(views->named ? print_name(printer, row.vertex) : print_id(printer, rows[i].key));
        if (views->view.kind == VIEW_DENSE)
            TRY(print_count(printer, rows[i].value));
        else
            TRY(views->named ? print_name(printer, row.label) : print_id(printer, rows[i].value));
        print_end_row(printer);
    }
    return SKERRY_OK;
}

/* Each vertex fetches its component's number, or its label, from a table of the components that are
 * large enough. */
static skerry_status show_vertices(ViewState *views)
{
    if (views->view.kind != VIEW_LABELS)
        TRY(sort_into(views, number_components));
    TRY(sort_sampled_stream(views, &views->table));
    TRY(scan(views, RESULT_LABELS, ask_for_rows));
    TRY(sort_sampled_stream(views, &views->sorted));
    TRY(join_lookup(&views->sorted, &views->table,
                    (Join){select_rows, leave_out, views, .retains_requests = false}));
    sorter_free(&views->sorted);
    sorter_free(&views->table);
    if (views->view.kind != VIEW_CLUSTERS)
        return sort_into(views, print_selected);
    if (views->named)
        TRY(sort_into(views, name_members));
    return show_members(views);
}

static skerry_status show(ViewState *views, skerry_job *job)
{
    ViewKind kind = views->view.kind;
    Workspace *work = views->work = job_workspace(job);
    TRY(sort_only_divide(job, sorts_entries(views), &(uint64_t){0}));
    if (views->named)
        TRY(result_walk_open(&views->names, views->file, &RESULT_NAMES, work->budget));
    if (sorts_entries(views))
        TRY(runs_open(&views->runs, work, WORD_BYTES + NAME_MAX_BYTES, views->file->vertex_count));
    TRY(open_sampled_stream(views));
    TRY(scan(views, RESULT_COMPONENTS, add_components));
    if (kind == VIEW_HISTOGRAM)
        return show_histogram(views);
    return kind == VIEW_SIZES ? show_members(views) : show_vertices(views);
}

skerry_status result_print(const StoredFile *file, View view, skerry_job *job, RowPrinter *printer)
{
    ViewState views = {file, view, printer, .named = vertices_need_dictionary(file->vertices)};
    if (view.bases && printer->csv)
        TRY(print_name(printer, text_of("label")));
    if (view.bases)
        TRY(print_header(printer, "size", "bases"));
    else if (VIEW_COLUMNS[view.kind][0])
        TRY(print_header(printer, VIEW_COLUMNS[view.kind][0], VIEW_COLUMNS[view.kind][1]));
    if (!view_needs_job(view))
        return views.named ? result_read_names(file, print_lines, &views)
                           : result_read(file, &RESULT_TABLES[RESULT_LABELS], print_ids, printer);
    skerry_status status = show(&views, job);
    print_end_row(printer);
    runs_free(&views.runs);
    result_walk_close(&views.names);
    sorter_free(&views.table);
    sorter_free(&views.sorted);
    sampled_stream_free(&views.stream);
    return status;
}
