/* The part of replay.h for a stored graph, whose records are the rows of /edges. Reading has
 * checked the file already. */
#include <math.h>

#include "formats/graph/graph_weights.h"
#include "formats/input/stored_bounds.h"
#include "formats/stream/bases.h"
#include "formats/stream/decimal.h"
#include "tools/path/replay.h"

enum { CHUNK_EDGES = GRAPH_CHUNK_BYTES / sizeof(Pair) };

typedef struct {
    Origins *origins;
    StoredFile file;
    hid_t dataset;
    VertexTable ids; /* of the file's names that lie on the stretch */
    GraphBounds bounds;
    GraphWeights weights; /* if the file keeps any */
    ChunkScratch scratch;
    Pair chunk[CHUNK_EDGES];
    char name[NAME_MAX_BYTES + sizeof(uint64_t)];
} Stored;

static skerry_status read_chunk(Stored *stored, size_t table, uint64_t index)
{
    if (graph_read_chunk(stored->dataset, &GRAPH_TABLES[table], index, &stored->scratch,
                         stored->chunk) == 0)
        return stored_file_damaged(&stored->file);
    return progress_poll(stored->origins->work->progress);
}

static void note_name(Stored *stored, uint64_t id, size_t length)
{
    Vertices vertices = stored->file.vertices;
    Kmer kmer = {{0}};
    uint64_t fingerprint = key_fingerprint(vertices, stored->name, length);
    if (vertices.kind == VERTICES_KMERS && bases_pack(stored->name, kmer_shape(vertices.k), &kmer))
        fingerprint = kmer_fingerprint(&kmer, kmer_shape(vertices.k));
    uint32_t position = vertex_table_find(&stored->origins->vertices, fingerprint);
    if (position != NOT_ON_PATH)
        vertex_table_add(&stored->ids, id, position);
}

static skerry_status scan_names(Stored *stored)
{
    size_t length = 0;
    for (uint64_t id = 0, index = 0; id < stored->file.vertex_count; index++) {
        TRY(read_chunk(stored, GRAPH_NAMES, index));
        Text rest = {(char *)stored->chunk, (char *)stored->chunk + GRAPH_CHUNK_BYTES};
        while (!text_is_empty(rest) && id < stored->file.vertex_count) {
            Text piece = text_take_until(&rest, '\n');
            if (length + text_length(piece) > NAME_MAX_BYTES)
                return stored_file_damaged(&stored->file);
            memcpy(stored->name + length, piece.at, text_length(piece));
            length += text_length(piece);
            if (piece.end < rest.at) {
                note_name(stored, id++, length);
                length = 0;
            }
        }
    }
    return SKERRY_OK;
}

/* Beside an input with names, the file's numbers are names too. */
static uint64_t as_name(Vertices vertices, uint64_t id)
{
    char name[DECIMAL_MAX_DIGITS];
    return key_fingerprint(vertices, name, (size_t)(decimal_print(name, id) - name));
}

/* A row that the bounds have dropped gave nothing, even if another gave the same edge. */
static skerry_status offer_row(Stored *stored, uint64_t place, uint64_t row, Pair ends)
{
    const VertexTable *table = stored->ids.keys ? &stored->ids : &stored->origins->vertices;
    const GraphBounds *bounds = &stored->bounds;
    Weight weight = ANY_WEIGHT;
    if (stored->file.kept.keeps)
        TRY(graph_weights_get(&stored->weights, row, &weight));
    Origin origin = {GRADE_EDGE, place + row + 1, weight_is_any(weight) ? NAN : weight.low};
    if (!bounds->apply || (weight.low >= bounds->least && weight.high <= bounds->most))
        origins_offer_ends(stored->origins, table, ends, origin);
    return SKERRY_OK;
}

static skerry_status scan_edges(Stored *stored, uint64_t place, GraphShare share)
{
    Vertices vertices = stored->origins->rules.vertices;
    uint64_t edges = stored->file.edge_count;
    uint64_t chunks = divide_up(edges, CHUNK_EDGES);
    uint64_t end = min_u64(scale_u64(chunks, share.end, share.whole) * CHUNK_EDGES, edges);
    for (uint64_t row = scale_u64(chunks, share.start, share.whole) * CHUNK_EDGES; row < end;
         row++) {
        if (row % CHUNK_EDGES == 0)
            TRY(read_chunk(stored, GRAPH_EDGES, row / CHUNK_EDGES));
        Pair ends = stored->chunk[row % CHUNK_EDGES];
        if (vertices.kind != stored->file.vertices.kind)
            ends = (Pair){as_name(vertices, ends.key), as_name(vertices, ends.value)};
        TRY(offer_row(stored, place, row, ends));
    }
    return SKERRY_OK;
}

static skerry_status scan_file(Stored *stored, const Input *input, uint64_t place, GraphShare share)
{
    Budget *budget = stored->origins->work->budget;
    const char *path = input->files[place_file(place)].path;
    TRY(stored_file_open(&stored->file, path, &GRAPH_FILE, budget->error));
    TRY(stored_bounds_find(&stored->file, &input->options, NULL, &stored->bounds));
    if (stored->file.kept.keeps)
        TRY(graph_weights_open(&stored->weights, &stored->file, GRAPH_EDGES, &stored->scratch));
    if (vertices_need_dictionary(stored->file.vertices)) {
        TRY(vertex_table_open(&stored->ids, budget, stored->origins->edges + 1));
        stored->dataset = H5Dopen2(stored->file.file, GRAPH_TABLES[GRAPH_NAMES].name, H5P_DEFAULT);
        skerry_status status = scan_names(stored);
        H5Dclose(stored->dataset);
        TRY(status);
    }
    stored->dataset = H5Dopen2(stored->file.file, GRAPH_TABLES[GRAPH_EDGES].name, H5P_DEFAULT);
    skerry_status status = scan_edges(stored, place, share);
    H5Dclose(stored->dataset);
    return status;
}

skerry_status replay_stored(const Input *input, uint64_t place, GraphShare share, Origins *origins)
{
    Budget *budget = origins->work->budget;
    Stored *stored = NULL;
    TRY_ALLOC(budget, stored, 1);
    stored->origins = origins;
    skerry_status status = scan_file(stored, input, place, share);
    if (stored->weights.file)
        graph_weights_close(&stored->weights);
    vertex_table_free(&stored->ids, budget);
    stored_file_close(&stored->file);
    budget_free(budget, stored);
    return status;
}
