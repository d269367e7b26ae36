#include "formats/graph/gfa_state.h"

#include "formats/stream/decimal.h"

skerry_status gfa_sort(GfaExport *export)
{
    TRY(sort_only_divide(export->job, true, &(uint64_t){0}));
    progress_begin(export->work->progress, "linking", 2 * export->entries.count + 1);
    TRY(sampled_entries_sort(&export->entries, export->work, &export->runs));
    progress_expect(export->work->progress, export->runs.count + 1);
    return sampled_entries_open(&export->entries, export->work);
}

typedef struct {
    GfaExport *export;
    skerry_status (*visit)(GfaExport *export, Text key);
} Visit;

static skerry_status visit_ends(void *state, const Pair *edges, size_t count)
{
    const Visit *visit = state;
    for (size_t i = 0; i < count; i++) {
        char keys[sizeof(Pair)];
        const char *second = keys + sizeof(uint64_t);
        key_put_word((unsigned char *)keys, edges[i].key);
        key_put_word((unsigned char *)keys + sizeof(uint64_t), edges[i].value);
        TRY(visit->visit(visit->export, (Text){keys, second}));
        if (edges[i].key != edges[i].value)
            TRY(visit->visit(visit->export, (Text){second, keys + sizeof keys}));
    }
    return SKERRY_OK;
}

static skerry_status visit_dictionary(Visit visit, Dictionary *dictionary, EntryWalk *keys)
{
    TRY(entry_walk_open(keys, &dictionary->entries, dictionary->longest_key));
    for (uint64_t i = 1; i <= dictionary->count; i++) {
        const Entry *entry = NULL;
        TRY(entry_walk_next(keys, &entry));
        TRY(visit.visit(visit.export, entry_text(entry)));
        if (i % SAFE_POINT_ENTRIES == 0)
            TRY(progress_poll(visit.export->work->progress));
    }
    return SKERRY_OK;
}

skerry_status gfa_visit_vertices(GfaExport *export,
                                 skerry_status (*visit)(GfaExport *export, Text key))
{
    Dictionary *dictionary = job_dictionary(export->job);
    EdgeStore *edge_store = job_edge_store(export->job);
    progress_begin(export->work->progress, "listing",
                   edge_store->edges.count + edge_store->vertices.count + 1);
    if (!dictionary)
        return edge_store_scan_all(edge_store, 0, visit_ends, &(Visit){export, visit});
    EntryWalk keys = {0};
    skerry_status status = visit_dictionary((Visit){export, visit}, dictionary, &keys);
    entry_walk_close(&keys);
    return status;
}

static char complement(char letter)
{
    static const char others[] = "TVGHEFCDIJMLKNOPQYSAABWXRZ"; /* by IUPAC */
    int lower = letter & ('a' - 'A');
    assert(letter - lower >= 'A' && letter - lower <= 'Z');
    return (char)(others[letter - lower - 'A'] + lower);
}

void letters_reverse_complement(char *letters, size_t count)
{
    for (size_t i = 0; 2 * i < count; i++) {
        char first = complement(letters[i]);
        letters[i] = complement(letters[count - 1 - i]);
        letters[count - 1 - i] = first;
    }
}

skerry_status gfa_put_link(GfaExport *export, Text ends, bool has_overlap)
{
    char overlap[DECIMAL_MAX_DIGITS + sizeof "\tM\n"] = "\t*\n";
    if (has_overlap)
        memcpy(decimal_print(overlap + 1, export->links.overlap), "M\n", sizeof "M\n");
    export->links.links++;
    export->links.unknown_overlaps += !has_overlap;
    TRY(staged_text_add(&export->text, text_of("L\t")));
    TRY(staged_text_add(&export->text, ends));
    return staged_text_add(&export->text, text_of(overlap));
}
