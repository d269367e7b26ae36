#include "formats/graph/graph_export.h"

#include <inttypes.h>
#include <stdio.h>

#include "formats/file/partial_output.h"
#include "formats/graph/graph_tables.h"
#include "formats/graph/named_export.h"
#include "formats/result/tsv.h"

/* How far a rank is with one file. */
typedef struct {
    uint64_t taken; /* pairs of the graph or of the dictionary, while measuring and then writing */
    uint64_t rows, bytes, offset;
    BytePosition text;
} Position;

typedef struct {
    skerry_job *job;
    EdgeSource source;
    ExportForm form;
    Vertices vertices;
    char separator;
    uint64_t first_id; /* what id 0 is written as */
    char head[160];
    PartialOutput out, names;
    Position position, names_position;
    NamedExport named; /* if its job is set */
    TableBytes table;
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
    StoreScan store_scan = {job, scan};
    return scan.with_declared
               ? edge_store_scan_all(edge_store, scan.skipped, pass_on, &store_scan)
               : edge_store_scan_range(&edge_store->edges, job_workspace(job), scan.skipped,
                                       edge_store->edges.count, pass_on, &store_scan);
}

EdgeSource graph_export_source(skerry_job *job)
{
    const EdgeStore *edge_store = job_edge_store(job);
    return (EdgeSource){job_vertices(job),
                        skerry_get_summary(job)->vertices,
                        scan_edge_store,
                        job,
                        edge_store->edges.count + edge_store->vertices.count,
                        true,
                        NULL};
}

static skerry_status scan_graph(Export *export, const char *phase, Consumer consume)
{
    return export->source.scan(export->source.state,
                               (EdgeScan){export->form != EXPORT_MATRIX_MARKET, phase, consume,
                                          export, export->position.taken});
}

static Pair shifted(const Export *export, Pair edge)
{
    return (Pair){edge.key + export->first_id, edge.value + export->first_id};
}

static skerry_status measure_rows(void *state, const Pair *edges, size_t count)
{
    Export *export = state;
    Position *position = &export->position;
    for (size_t i = 0; i < count; i++)
        position->bytes += export->form == EXPORT_U64
                               ? sizeof(Pair)
                               : tsv_row_length(export->vertices, shifted(export, edges[i]));
    position->rows = position->taken += count;
    return checkpoint_safe_point(job_checkpoints(export->job));
}

static skerry_status measure_all(void *export)
{
    return scan_graph(export, "measuring", measure_rows);
}

static skerry_status measure(Export *export)
{
    if (export->form == EXPORT_U64 && export->source.is_counted) {
        export->position.bytes = export->source.pairs * sizeof(Pair);
        return SKERRY_OK;
    }
    Workspace *work = job_workspace(export->job);
    TRY(workspace_run(work, measure_all, export));
    uint64_t rows = export->position.rows;
    TRY(comm_reduce(work->comm, &rows, 1, MPI_SUM));
    if (export->form == EXPORT_MATRIX_MARKET && work->comm->rank == 0)
        snprintf(export->head, sizeof export->head,
                 "%%%%MatrixMarket matrix coordinate pattern general\n%" PRIu64 " %" PRIu64
                 " %" PRIu64 "\n",
                 export->source.vertex_count, export->source.vertex_count, rows);
    export->position.bytes += strlen(export->head);
    return SKERRY_OK;
}

static skerry_status print_rows(void *state, const Pair *edges, size_t count)
{
    Export *export = state;
    ByteWriter *writer = export->writer;
    for (size_t i = 0; i < count; i++) {
        export->position.taken++;
        TRY(byte_writer_commit(writer,
                               export->form == EXPORT_U64
                                   ? mempcpy(writer->at, &edges[i], sizeof *edges)
                                   : tsv_print_row(writer->at, export->vertices,
                                                   shifted(export, edges[i]), export->separator)));
    }
    return SKERRY_OK;
}

/* Only the attempt that has measured has a head, which is written before any safe point. */
static skerry_status produce_rows(ByteWriter *writer, void *state)
{
    Export *export = state;
    export->writer = writer;
    TRY(byte_writer_commit(writer, stpcpy(writer->at, export->head)));
    return scan_graph(export, NULL, print_rows);
}

static skerry_status produce_named_rows(ByteWriter *writer, void *state)
{
    Export *export = state;
    TRY(byte_writer_commit(writer, stpcpy(writer->at, export->head)));
    return named_export_produce(writer, &export->named);
}

static skerry_status produce_names(ByteWriter *writer, void *state)
{
    Export *export = state;
    Dictionary *dictionary = job_dictionary(export->job);
    Position *position = &export->names_position;
    EntryWalk *keys = &export->table.keys;
    entry_walk_close(keys);
    TRY(entry_walk_open(keys, &dictionary->entries, dictionary->longest_key));
    entry_walk_skip(keys, position->taken);
    while (position->rows < dictionary->count) {
        const Entry *entry = NULL;
        TRY(entry_walk_next(keys, &entry));
        char *end =
            vertex_print_key(writer->at, export->source.vertices, entry->key, entry->length);
        *end++ = '\n';
        position->rows++;
        position->taken += entry_pairs(entry->length);
        TRY(byte_writer_commit(writer, end));
    }
    return SKERRY_OK;
}

typedef struct {
    PartialOutput *partial;
    ByteProducer produce;
    void *state;
} Filling;

static skerry_status write_share(void *state)
{
    const Filling *filling = state;
    Position *position = filling->partial->position;
    ByteWriter writer = {.file = &filling->partial->file,
                         .offset = position->offset,
                         .bytes = position->bytes,
                         .position = &position->text};
    return byte_writer_run(writer, filling->produce, filling->state);
}

/* Collective. The file gets the bytes of all ranks in order; each has measured its own. */
static skerry_status fill(PartialOutput *partial, ByteProducer produce, void *state)
{
    Comm *comm = job_workspace(partial->job)->comm;
    Position *position = partial->position;
    if (!partial->stamp) {
        uint64_t length = position->offset = position->bytes;
        position->taken = 0;
        TRY(comm_sum_below(comm, &position->offset, 1));
        TRY(comm_reduce(comm, &length, 1, MPI_SUM));
        TRY(partial_output_stamp(partial, length));
    }
    return partial_output_fill(partial, write_share, &(Filling){partial, produce, state});
}

static skerry_status write_files(Export *export)
{
    TRY(partial_output_open(&export->out));
    if (export->names.path)
        TRY(partial_output_open(&export->names));
    if (export->named.job) {
        TRY(named_export_open(&export->named, !export->out.stamp, &export->position.bytes));
        export->position.bytes += export->out.stamp ? 0 : strlen(export->head);
        return fill(&export->out, produce_named_rows, export);
    }
    if (!export->out.stamp)
        TRY(measure(export));
    TRY(fill(&export->out, produce_rows, export));
    if (!export->names.path)
        return SKERRY_OK;
    if (!export->names.stamp) {
        TRY(table_bytes_open(&export->table, export->job, GRAPH_NAMES));
        export->names_position.bytes = export->table.count;
    }
    return fill(&export->names, produce_names, export);
}

static void choose_form(Export *export, ExportForm form)
{
    bool is_matrix = form == EXPORT_MATRIX_MARKET;
    export->form = form;
    export->vertices = is_matrix ? (Vertices){VERTICES_NUMBERS, 0, false} : export->source.vertices;
    export->separator = (char)(is_matrix ? ' ' : form == EXPORT_CSV ? ',' : '\t');
    export->first_id = is_matrix;
    if (export->source.first_line && job_workspace(export->job)->comm->rank == 0)
        snprintf(export->head, sizeof export->head, "%s", export->source.first_line);
    export->named.separator = export->separator;
    export->named.job = form <= EXPORT_CSV && job_dictionary(export->job) ? export->job : NULL;
}

skerry_status graph_export(skerry_job *job, EdgeSource source, ExportForm form, const char *path,
                           const char *names_path)
{
    Export *export = skerry_alloc(job, sizeof *export);
    if (!export)
        return skerry_agree(job);
    export->job = job;
    export->source = source;
    export->out = (PartialOutput){job, path, &export->position, .position_bytes = sizeof(Position)};
    export->names = (PartialOutput){job, names_path, &export->names_position, sizeof(Position),
                                    .name = "output-names"};
    choose_form(export, form);
    write_files(export);
    table_bytes_close(&export->table);
    if (export->named.job)
        named_export_close(&export->named);
    if (names_path)
        partial_output_close(&export->names);
    skerry_status status = partial_output_close(&export->out);
    skerry_free(job, export);
    return status;
}
