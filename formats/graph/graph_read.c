/* Each rank reads its own chunks of a graph file, directly. */
#include "formats/graph/graph_file.h"

#include "formats/file/mpi_file.h"
#include "formats/graph/graph_weights.h"
#include "formats/stream/bases.h"
#include "formats/stream/vertex_text.h"
#include "lib/base/checksum.h"
#include "lib/sort/sort.h"
#include "lib/store/h5.h"

enum { SLACK_BYTES = 16 };

typedef struct {
    /* The start of a name that began in the chunk before is put in front of the chunk. */
    char lead[NAME_MAX_BYTES], chunk[GRAPH_CHUNK_BYTES + SLACK_BYTES];
    ChunkScratch scratch;
    char previous_name[NAME_MAX_BYTES];
} Buffers;

typedef struct {
    skerry_job *job;
    const StoredFile *file;
    GraphShare share;
    GraphReceiver to;
    GraphPosition *position;
    Buffers *buffers;
    GraphWeights *weights; /* NULL if they are not needed */

    const GraphTable *table;
    hid_t dataset, checksums;
    uint64_t bytes, chunks;
    size_t carried, previous_length;
} Reading;

size_t graph_read_chunk(hid_t dataset, const GraphTable *table, uint64_t index,
                        ChunkScratch *scratch, void *chunk)
{
    hsize_t offset[] = {index * (GRAPH_CHUNK_BYTES / graph_row_bytes(table)), 0};
    hsize_t stored = 0;
    if (H5Dget_chunk_storage_size(dataset, offset, &stored) < 0 || stored > GRAPH_CHUNK_BYTES)
        return 0;
    bool raw = stored == GRAPH_CHUNK_BYTES;
    Codec codec = {GRAPH_CHUNK_BYTES, table->element_bytes, scratch->planes};
    bool sound = h5_read_chunk(dataset, offset, raw ? chunk : scratch->packed, stored) &&
                 (raw || codec_unpack(codec, scratch->packed, stored, chunk));
    return sound ? stored : 0;
}

bool graph_chunk_is_sound(hid_t checksums, uint64_t index, const void *chunk, size_t bytes)
{
    uint64_t wanted = 0;
    return stored_read(checksums, H5T_NATIVE_UINT64, index, 1, 1, &wanted) &&
           checksum(chunk, bytes, index) == wanted;
}

static skerry_status read_chunk(Reading *reading, uint64_t index, size_t *bytes)
{
    Buffers *buffers = reading->buffers;
    *bytes = min_u64(reading->bytes - index * GRAPH_CHUNK_BYTES, GRAPH_CHUNK_BYTES);
    if (graph_read_chunk(reading->dataset, reading->table, index, &buffers->scratch,
                         buffers->chunk) == 0 ||
        !graph_chunk_is_sound(reading->checksums, index, buffers->chunk, *bytes))
        return stored_file_damaged(reading->file);
    return SKERRY_OK;
}

static skerry_status list_name(Reading *reading, Text name)
{
    Vertices vertices = reading->file->vertices;
    int order = memcmp(name.at, reading->buffers->previous_name,
                       min_u64(text_length(name), reading->previous_length));
    if (order < 0 || (order == 0 && text_length(name) <= reading->previous_length) ||
        !name_is_printable(name))
        return stored_file_damaged(reading->file);
    reading->position->names++;
    if (vertices.kind == VERTICES_NAMES)
        return builder_list_key(reading->to.builder, reading->to.keys, name.at, text_length(name));
    KmerShape shape = kmer_shape(vertices.k);
    Kmer kmer = {{0}};
    unsigned char key[sizeof kmer];
    if (text_length(name) != vertices.k || !bases_pack(name.at, shape, &kmer))
        return stored_file_damaged(reading->file);
    kmer_to_key(&kmer, shape, key);
    return builder_list_key(reading->to.builder, reading->to.keys, key, kmer_key_bytes(shape));
}

/* A name belongs to the chunk that has its LF. Without `listing`, only the chunk's unfinished last
 * name is carried over. */
static skerry_status take_names(Reading *reading, size_t bytes, bool listing)
{
    char *chunk = (char *)reading->buffers + offsetof(Buffers, chunk);
    Text rest = {chunk - reading->carried, chunk + bytes};
    while (text_has(rest, '\n')) {
        Text name = text_take_until(&rest, '\n');
        if (text_length(name) > NAME_MAX_BYTES)
            return stored_file_damaged(reading->file);
        if (listing)
            TRY(list_name(reading, name));
        reading->previous_length = text_length(name);
        memcpy(reading->buffers->previous_name, name.at, reading->previous_length);
    }
    reading->carried = text_length(rest);
    if (reading->carried > NAME_MAX_BYTES)
        return stored_file_damaged(reading->file);
    memmove(chunk - reading->carried, rest.at, reading->carried);
    return SKERRY_OK;
}

static skerry_status pass_on(Reading *reading, const uint64_t *ids, size_t rows)
{
    const GraphSink *sink = &reading->to.sink;
    bool listed = vertices_need_dictionary(reading->file->vertices);
    if (reading->table->width == 2)
        return listed ? builder_add_listed_edges(reading->to.builder, (const Pair *)ids, rows)
                      : sink->edges(sink->state, (const Pair *)ids, rows);
    for (size_t done = 0; done < rows; done += BATCH_CAPACITY) {
        Pair loops[BATCH_CAPACITY];
        size_t count = min_u64(rows - done, BATCH_CAPACITY);
        for (size_t i = 0; i < count; i++)
            loops[i] = (Pair){ids[done + i], ids[done + i]};
        TRY(listed ? builder_add_listed_vertices(reading->to.builder, loops, count)
                   : sink->vertices(sink->state, loops, count));
    }
    return SKERRY_OK;
}

/* Of a k-mer's several counts only the greatest and the least are kept. */
static skerry_status weigh(Reading *reading, uint64_t row, Weight *weight, bool *passes)
{
    const GraphBounds *bounds = &reading->to.bounds;
    TRY(graph_weights_get(reading->weights, row, weight));
    *passes = !bounds->apply || (weight->low >= bounds->least && weight->high <= bounds->most);
    if (weight->low > bounds->strictest_most && weight->high < bounds->strictest_least &&
        !weight_is_any(*weight))
        return error_set(reading->file->error, SKERRY_ERROR_INPUT,
                         "%s: a k-mer was listed with several counts, from %.0f to %.0f, and any "
                         "between them were not kept; give one of the two bounds to convert",
                         reading->file->path, weight->high, weight->low);
    return SKERRY_OK;
}

/* Passes on the rows that the bounds leave. */
static skerry_status pass_on_weighed(Reading *reading, uint64_t first, uint64_t *ids, size_t rows)
{
    const size_t width = reading->table->width;
    size_t passed = 0;
    for (size_t i = 0; i < rows; i++) {
        Weight weight;
        bool passes = false;
        TRY(weigh(reading, first + i, &weight, &passes));
        for (size_t word = 0; word < width; word++)
            ids[passed * width + word] = ids[i * width + word];
        if (passes && reading->to.weight) {
            *reading->to.weight = weight;
            TRY(pass_on(reading, ids + passed * width, 1));
            *reading->to.weight = ANY_WEIGHT;
        }
        passed += passes;
    }
    if (width == 2) {
        reading->to.findings->dropped_rows += rows - passed;
        reading->to.findings->weighed_rows += rows;
        reading->to.findings->passed_rows += passed;
    }
    return reading->to.weight ? SKERRY_OK : pass_on(reading, ids, passed);
}

static skerry_status take_ids(Reading *reading, uint64_t index, size_t bytes)
{
    uint64_t *ids = (void *)reading->buffers->chunk;
    size_t row_bytes = graph_row_bytes(reading->table);
    bool listed = vertices_need_dictionary(reading->file->vertices);
    for (size_t i = 0; i < bytes / sizeof *ids && listed; i++) {
        if (ids[i] >= reading->file->vertex_count)
            return stored_file_damaged(reading->file);
        ids[i] += reading->share.first_name;
    }
    return reading->weights ? pass_on_weighed(reading, index * (GRAPH_CHUNK_BYTES / row_bytes), ids,
                                              bytes / row_bytes)
                            : pass_on(reading, ids, bytes / row_bytes);
}

static skerry_status read_table(Reading *reading, size_t table)
{
    int64_t rows = stored_rows(reading->dataset, reading->table->width);
    reading->bytes = (uint64_t)rows * graph_row_bytes(reading->table);
    reading->chunks = divide_up(reading->bytes, GRAPH_CHUNK_BYTES);
    if (rows < 0 || stored_rows(reading->checksums, 1) != (int64_t)reading->chunks ||
        (table == GRAPH_EDGES && (uint64_t)rows != reading->file->edge_count))
        return stored_file_damaged(reading->file);
    GraphShare share = reading->share;
    uint64_t first = scale_u64(reading->chunks, share.start, share.whole);
    uint64_t end = scale_u64(reading->chunks, share.end, share.whole);
    bool names = table == GRAPH_NAMES;
    uint64_t next = first + reading->position->chunks;
    for (uint64_t index = next - (names && next > 0); index < end; index++) {
        size_t bytes = 0;
        TRY(skerry_report(reading->job, PHASE_READING,
                          ((double)table + (double)(max_u64(index, first) - first) /
                                               (double)max_u64(end - first, 1)) /
                              GRAPH_TABLE_COUNT));
        TRY(read_chunk(reading, index, &bytes));
        TRY(names ? take_names(reading, bytes, index >= next) : take_ids(reading, index, bytes));
        if (index < next)
            continue;
        reading->position->chunks++;
        TRY(reading->to.after_chunk(reading->to.sink.state));
    }
    return SKERRY_OK;
}

static skerry_status read_with_weights(Reading *reading, size_t table)
{
    if (!reading->weights || table == GRAPH_NAMES)
        return read_table(reading, table);
    skerry_status status =
        graph_weights_open(reading->weights, reading->file, table, &reading->buffers->scratch);
    if (status == SKERRY_OK)
        status = read_table(reading, table);
    graph_weights_close(reading->weights);
    return status;
}

skerry_status graph_file_read(skerry_job *job, const StoredFile *file, GraphShare share,
                              GraphReceiver receiver, GraphPosition *position)
{
    Reading reading = {job,      file,     share,
                       receiver, position, .buffers = skerry_alloc(job, sizeof(Buffers))};
    bool weighs = file->kept.keeps && (receiver.bounds.apply || receiver.weight);
    reading.weights = weighs ? skerry_alloc(job, sizeof *reading.weights) : NULL;
    skerry_status status =
        reading.buffers && (reading.weights || !weighs) ? SKERRY_OK : SKERRY_ERROR_MEMORY;
    size_t table = vertices_need_dictionary(file->vertices) ? GRAPH_NAMES : GRAPH_EDGES;
    for (table = max_u64(table, position->table); table < GRAPH_TABLE_COUNT && status == SKERRY_OK;
         table++) {
        if (table > position->table)
            *position = (GraphPosition){table, 0, position->names};
        reading.table = &GRAPH_TABLES[table];
        reading.dataset = H5Dopen2(file->file, reading.table->name, H5P_DEFAULT);
        reading.checksums = H5Dopen2(file->file, reading.table->checksums, H5P_DEFAULT);
        status = read_with_weights(&reading, table);
        H5Dclose(reading.checksums);
        H5Dclose(reading.dataset);
    }
    skerry_free(job, reading.weights);
    skerry_free(job, reading.buffers);
    return status;
}
