#include "formats/graph/graph_export.h"

#include <inttypes.h>
#include <stdio.h>

#include "formats/graph/graph_tables.h"
#include "formats/result/tsv.h"

typedef struct {
    skerry_job *job;
    EdgeSource source;
    Vertices vertices;
    char separator;
    uint64_t first_id; /* what id 0 is written as */
    bool with_declared;
    char head[160];
    uint64_t rows, bytes;
    ByteWriter *writer;
} Export;

typedef struct {
    skerry_job *job;
    EdgeScan scan;
} StoreScan;

static skerry_status pass_on(void *state, const Pair *edges, size_t count)
{
    const StoreScan *store_scan = state;
    TRY(store_scan->scan.consume(store_scan->scan.state, edges, count));
    return store_scan->scan.phase ? skerry_report(store_scan->job, store_scan->scan.phase, 0)
                                  : SKERRY_OK;
}

static skerry_status scan_edge_store(void *job, EdgeScan scan)
{
    EdgeStore *edge_store = job_edge_store(job);
    Workspace *work = job_workspace(job);
    StoreScan store_scan = {job, scan};
    TRY(edge_store_scan(&edge_store->edges, work, pass_on, &store_scan));
    return scan.with_declared ? edge_store_scan(&edge_store->vertices, work, pass_on, &store_scan)
                              : SKERRY_OK;
}

EdgeSource graph_export_source(skerry_job *job)
{
    const EdgeStore *edge_store = job_edge_store(job);
    return (EdgeSource){job_vertices(job), skerry_get_summary(job)->vertices, scan_edge_store, job,
                        edge_store->edges.count + edge_store->vertices.count};
}

static skerry_status scan_graph(const Export *export, Consumer consume, void *state)
{
    return export->source.scan(export->source.state,
                               (EdgeScan){export->with_declared, NULL, consume, state});
}

/* A failure is left for the next collective call. */
static void measure(Export *export, Consumer consume)
{
    export->source.scan(export->source.state,
                        (EdgeScan){export->with_declared, "measuring", consume, export});
}

static Pair shifted(const Export *export, Pair edge)
{
    return (Pair){edge.key + export->first_id, edge.value + export->first_id};
}

static skerry_status measure_ids(void *state, const Pair *edges, size_t count)
{
    Export *export = state;
    for (size_t i = 0; i < count; i++)
        export->bytes += tsv_row_length(export->vertices, shifted(export, edges[i]));
    export->rows += count;
    return SKERRY_OK;
}

static skerry_status print_ids(void *state, const Pair *edges, size_t count)
{
    Export *export = state;
    for (size_t i = 0; i < count; i++)
        TRY(byte_writer_commit(export->writer,
                               tsv_print_row(export->writer->at, export->vertices,
                                             shifted(export, edges[i]), export->separator)));
    return SKERRY_OK;
}

static skerry_status produce_ids(ByteWriter *writer, void *state)
{
    Export *export = state;
    export->writer = writer;
    TRY(byte_writer_commit(writer, stpcpy(writer->at, export->head)));
    return scan_graph(export, print_ids, export);
}

static skerry_status write_ids(Export *export, const char *path)
{
    return byte_writer_fill(export->job, path, strlen(export->head) + export->bytes, produce_ids,
                            export);
}

static bool needs_quotes(Text name, char separator)
{
    return strchr("#%\" >@", *name.at) || name.end[-1] == ' ' || text_has(name, separator) ||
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

typedef struct {
    Export export;
    EntryWalk keys;
    Dictionary fields; /* each vertex as it stands in a line */
    KeyLookup lookup;
    char name[NAME_MAX_BYTES];
    Pair room[2 * NAME_MAX_BYTES / sizeof(Pair) + 2];
} NamedExport;

static skerry_status make_fields(NamedExport *named)
{
    const Export *export = &named->export;
    Dictionary *dictionary = job_dictionary(export->job);
    TRY(entry_walk_open(&named->keys, &dictionary->entries, dictionary->longest_key));
    for (uint64_t i = 0; i < dictionary->count; i++) {
        const Entry *key = NULL;
        TRY(entry_walk_next(&named->keys, &key));
        Text name = {named->name,
                     vertex_print_key(named->name, export->vertices, key->key, key->length)};
        Entry *field = entry_start(named->room, 0, 0, 0);
        char *start = (char *)named->room + offsetof(Entry, key);
        field->length = (uint16_t)(print_field(start, name, export->separator) - start);
        TRY(dictionary_add(&named->fields, field));
    }
    return dictionary_seal(&named->fields, job_workspace(export->job));
}

static skerry_status produce_names(ByteWriter *writer, void *state)
{
    for (NamedExport *named = state;;) {
        FoundKey next;
        TRY(key_lookup_next(&named->lookup, &next));
        if (!next.key)
            return SKERRY_OK;
        char *at = mempcpy(writer->at, next.key, next.length);
        *at++ = (char)(next.step == STEP_START ? named->export.separator : '\n');
        TRY(byte_writer_commit(writer, at));
    }
}

static skerry_status look_up_ends(NamedExport *named)
{
    Export *export = &named->export;
    Workspace *work = job_workspace(export->job);
    named->fields = dictionary_make(work->store);
    TRY(make_fields(named));
    TRY(key_lookup_open(&named->lookup, work));
    TRY(scan_graph(export, key_lookup_add_edges, &named->lookup));
    TRY(key_lookup_look_up(&named->lookup, &named->fields));
    progress_begin(work->progress, NULL, 0);
    const Runs *answers = &named->lookup.answers;
    export->bytes = answers->key_bytes - answers->count * (ANSWER_SLOT_BYTES - 1);
    return SKERRY_OK;
}

skerry_status graph_export_text(skerry_job *job, EdgeSource source, const char *path,
                                char separator)
{
    Export export = {job, source, source.vertices, separator, .with_declared = true};
    if (!job_dictionary(job)) {
        measure(&export, measure_ids);
        return write_ids(&export, path);
    }
    NamedExport *named = skerry_alloc(job, sizeof *named);
    if (!named)
        return skerry_agree(job);
    named->export = export;
    look_up_ends(named);
    skerry_status status = byte_writer_fill(job, path, named->export.bytes, produce_names, named);
    key_lookup_free(&named->lookup);
    dictionary_free(&named->fields);
    entry_walk_close(&named->keys);
    skerry_free(job, named);
    return status;
}

static skerry_status copy_pairs(void *writer, const Pair *edges, size_t count)
{
    ByteWriter *to = writer;
    for (size_t i = 0; i < count; i++)
        TRY(byte_writer_commit(to, mempcpy(to->at, &edges[i], sizeof *edges)));
    return SKERRY_OK;
}

static skerry_status produce_pairs(ByteWriter *writer, void *export)
{
    return scan_graph(export, copy_pairs, writer);
}

static skerry_status count_pairs(void *export, const Pair *edges, size_t count)
{
    (void)edges;
    ((Export *)export)->rows += count;
    return SKERRY_OK;
}

skerry_status graph_export_u64(skerry_job *job, EdgeSource source, const char *path)
{
    Export export = {job, source, .with_declared = true, .rows = source.pairs};
    if (export.rows == 0)
        measure(&export, count_pairs);
    return byte_writer_fill(job, path, export.rows * sizeof(Pair), produce_pairs, &export);
}

skerry_status graph_export_matrix_market(skerry_job *job, EdgeSource source, const char *path)
{
    Comm *comm = job_workspace(job)->comm;
    Export export = {job, source, {VERTICES_NUMBERS, 0, false}, ' ', .first_id = 1};
    measure(&export, measure_ids);
    TRY(comm_reduce(comm, &export.rows, 1, MPI_SUM));
    if (comm->rank == 0)
        snprintf(export.head, sizeof export.head,
                 "%%%%MatrixMarket matrix coordinate pattern general\n%" PRIu64 " %" PRIu64
                 " %" PRIu64 "\n",
                 source.vertex_count, source.vertex_count, export.rows);
    return write_ids(&export, path);
}

static skerry_status produce_table(ByteWriter *writer, void *table)
{
    for (uint64_t left = ((TableBytes *)table)->count; left > 0;) {
        size_t bytes = min_u64(left, WRITER_ROOM_BYTES);
        TRY(table_bytes_take(table, writer->at, bytes));
        TRY(byte_writer_commit(writer, writer->at + bytes));
        left -= bytes;
    }
    return SKERRY_OK;
}

skerry_status graph_export_names(skerry_job *job, const char *path)
{
    TableBytes names;
    table_bytes_open(&names, job, GRAPH_NAMES);
    skerry_status status = byte_writer_fill(job, path, names.count, produce_table, &names);
    table_bytes_close(&names);
    return status;
}
