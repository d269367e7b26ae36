#include "formats/graph/graph_weights.h"

#include <assert.h>

skerry_status graph_weights_open(GraphWeights *weights, const StoredFile *file, size_t table,
                                 ChunkScratch *scratch)
{
    weights->file = file;
    weights->scratch = scratch;
    weights->table = graph_weights_table(file->kept.keeps, table);
    weights->first = weights->end = 0;
    const GraphTable *own = &GRAPH_TABLES[weights->table];
    weights->dataset = H5Dopen2(file->file, own->name, H5P_DEFAULT);
    weights->checksums = H5Dopen2(file->file, own->checksums, H5P_DEFAULT);
    hid_t weighed = H5Dopen2(file->file, GRAPH_TABLES[table].name, H5P_DEFAULT);
    int64_t rows = stored_rows(weighed, GRAPH_TABLES[table].width);
    H5Dclose(weighed);
    weights->rows = (uint64_t)rows;
    return rows >= 0 && rows == stored_rows(weights->dataset, own->width)
               ? SKERRY_OK
               : stored_file_damaged(file);
}

static skerry_status load_chunk(GraphWeights *weights, uint64_t row)
{
    const GraphTable *table = &GRAPH_TABLES[weights->table];
    uint64_t chunk_rows = GRAPH_CHUNK_BYTES / graph_row_bytes(table);
    uint64_t index = row / chunk_rows;
    uint64_t rows = min_u64(weights->rows - index * chunk_rows, chunk_rows);
    if (graph_read_chunk(weights->dataset, table, index, weights->scratch, weights->chunk) == 0 ||
        !graph_chunk_is_sound(weights->checksums, index, weights->chunk,
                              rows * graph_row_bytes(table)))
        return stored_file_damaged(weights->file);
    weights->first = index * chunk_rows;
    weights->end = weights->first + rows;
    return SKERRY_OK;
}

skerry_status graph_weights_get(GraphWeights *weights, uint64_t row, Weight *weight)
{
    assert(row < weights->rows);
    if (row < weights->first || row >= weights->end)
        TRY(load_chunk(weights, row));
    const GraphTable *table = &GRAPH_TABLES[weights->table];
    const uint64_t *words = weights->chunk + (row - weights->first) * table->width;
    if (!table->is_float) {
        *weight =
            words[0] == UINT64_MAX ? ANY_WEIGHT : (Weight){(double)words[0], (double)words[1]};
        return SKERRY_OK;
    }
    double value = 0;
    memcpy(&value, words, sizeof value);
    *weight = isnan(value) && weights->table == GRAPH_VERTEX_WEIGHTS ? ANY_WEIGHT
                                                                     : (Weight){value, value};
    return SKERRY_OK;
}

void graph_weights_close(GraphWeights *weights)
{
    H5Dclose(weights->checksums);
    H5Dclose(weights->dataset);
}

char *graph_weight_put(char *row, size_t table, Weight weight)
{
    if (GRAPH_TABLES[table].is_float) {
        assert(table == GRAPH_VERTEX_WEIGHTS || !weight_is_any(weight));
        return mempcpy(row, &(double){weight_is_any(weight) ? (double)NAN : weight.low},
                       sizeof(double));
    }
    Pair counts = weight_is_any(weight) ? (Pair){UINT64_MAX, 0}
                                        : (Pair){(uint64_t)weight.low, (uint64_t)weight.high};
    return mempcpy(row, &counts, sizeof counts);
}
