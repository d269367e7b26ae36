#include "formats/graph/graph_tables.h"

#include "formats/graph/graph_weights.h"
#include "formats/stream/vertex_text.h"

/* Numbers differ in length, so their text has to be measured. */
static skerry_status measure_names(TableBytes *bytes, Dictionary *dictionary)
{
    VertexKind kind = bytes->vertices.kind;
    bytes->count = dictionary->count;
    if (kind == VERTICES_NAMES || kind == VERTICES_KMERS) {
        bytes->count +=
            vertex_keys_length(bytes->vertices, dictionary->count, dictionary->key_bytes);
        return SKERRY_OK;
    }
    TRY(entry_walk_open(&bytes->keys, &dictionary->entries, dictionary->longest_key));
    for (uint64_t i = 0; i < dictionary->count; i++) {
        const Entry *entry = NULL;
        TRY(entry_walk_next(&bytes->keys, &entry));
        bytes->count += vertex_id_length(bytes->vertices, key_get_word(entry->key));
    }
    entry_walk_close(&bytes->keys);
    return SKERRY_OK;
}

skerry_status table_bytes_open(TableBytes *bytes, skerry_job *job, size_t table)
{
    *bytes = (TableBytes){.table = table, .vertices = job_vertices(job)};
    if (table == GRAPH_NAMES) {
        Dictionary *dictionary = job_dictionary(job);
        TRY(measure_names(bytes, dictionary));
        return entry_walk_open(&bytes->keys, &dictionary->entries, dictionary->longest_key);
    }
    EdgeStore *store = job_edge_store(job);
    SpillStream *spill = table == GRAPH_EDGES ? &store->edges : &store->vertices;
    if (table >= GRAPH_TABLE_COUNT)
        spill = table == graph_weights_table(store->weights.keeps, GRAPH_EDGES)
                    ? &store->weights.edges
                    : &store->weights.vertices;
    bytes->pairs = spill_walk(spill);
    bytes->count = spill->count * graph_row_bytes(&GRAPH_TABLES[table]);
    return SKERRY_OK;
}

static skerry_status next_piece(TableBytes *bytes)
{
    if (bytes->table == GRAPH_NAMES) {
        const Entry *entry = NULL;
        TRY(entry_walk_next(&bytes->keys, &entry));
        char *end = vertex_print_key(bytes->text, bytes->vertices, entry->key, entry->length);
        *end = '\n';
        bytes->piece = (Text){bytes->text, end + 1};
        return SKERRY_OK;
    }
    Block *unread = &bytes->unread;
    if (unread->count == 0)
        TRY(spill_step(&bytes->pairs, unread));
    if (bytes->table >= GRAPH_TABLE_COUNT) {
        Block weights = block_take(unread, NAME_MAX_BYTES / sizeof(Pair));
        char *end = bytes->text;
        for (size_t i = 0; i < weights.count; i++)
            end = graph_weight_put(end, bytes->table, weight_of_pair(weights.records[i]));
        bytes->piece = (Text){bytes->text, end};
        return SKERRY_OK;
    }
    size_t taken = bytes->table == GRAPH_EDGES ? unread->count : 1;
    const char *start = (const char *)unread->records;
    bytes->piece = (Text){start, start + taken * graph_row_bytes(&GRAPH_TABLES[bytes->table])};
    *unread = (Block){unread->records + taken, unread->count - taken};
    return SKERRY_OK;
}

skerry_status table_bytes_take(TableBytes *bytes, char *data, size_t count)
{
    while (count > 0) {
        if (text_is_empty(bytes->piece))
            TRY(next_piece(bytes));
        size_t taken = min_u64(count, text_length(bytes->piece));
        data = mempcpy(data, bytes->piece.at, taken);
        bytes->piece.at += taken;
        count -= taken;
    }
    return SKERRY_OK;
}

void table_bytes_close(TableBytes *bytes)
{
    entry_walk_close(&bytes->keys);
    spill_walk_end(&bytes->pairs);
}
