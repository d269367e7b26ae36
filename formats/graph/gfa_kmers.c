/* The GFA of a graph of k-mers. Each is a segment, and its own name.
 *
 * An edge does not tell its strands, so two k-mers get a link for each way in which they overlap.
 * That is one, except among short repeats. An edge between mates has none, and gets a star.
 */
#include "formats/graph/gfa_state.h"
#include "formats/stream/vertex_text.h"

/* A key is one of these, and then the keys of the k-mers. */
enum { LINE_SEGMENT = 1, LINE_LINK };

static skerry_status add_segment(GfaExport *export, Text key)
{
    key_add_byte(&export->key, LINE_SEGMENT);
    key_add(&export->key, key);
    return gfa_add_entry(export, 0);
}

static skerry_status add_link(GfaExport *export, const char *a, const char *b, size_t bytes)
{
    bool swaps = memcmp(a, b, bytes) > 0;
    key_add_byte(&export->key, LINE_LINK);
    key_add(&export->key, swaps ? (Text){b, b + bytes} : (Text){a, a + bytes});
    key_add(&export->key, swaps ? (Text){a, a + bytes} : (Text){b, b + bytes});
    return gfa_add_entry(export, 0);
}

static skerry_status add_short_links(void *export, const Pair *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        unsigned char keys[2][sizeof(uint64_t)];
        key_put_word(keys[0], edges[i].key);
        key_put_word(keys[1], edges[i].value);
        TRY(add_link(export, (char *)keys[0], (char *)keys[1], sizeof *keys));
    }
    return SKERRY_OK;
}

static skerry_status add_long_links(GfaExport *export, KeyLookup *lookup)
{
    TRY(sort_only_divide(export->job, true, &(uint64_t){0}));
    TRY(key_lookup_open(lookup, export->work));
    TRY(edge_store_scan(&job_edge_store(export->job)->edges, export->work, key_lookup_add_edges,
                        lookup));
    TRY(key_lookup_look_up(lookup, job_dictionary(export->job)));
    for (char first[sizeof(Kmer)] = "";;) {
        FoundKey end;
        TRY(key_lookup_next(lookup, &end));
        if (!end.key)
            return SKERRY_OK;
        if (end.step == STEP_START)
            memcpy(first, end.key, end.length);
        else
            TRY(add_link(export, first, (const char *)end.key, end.length));
    }
}

static skerry_status add_links(GfaExport *export)
{
    if (!job_dictionary(export->job))
        return edge_store_scan(&job_edge_store(export->job)->edges, export->work, add_short_links,
                               export);
    KeyLookup lookup = {0};
    skerry_status status = add_long_links(export, &lookup);
    key_lookup_free(&lookup);
    return status;
}

typedef struct {
    char letters[2][KMER_MAX_BASES]; /* as it is named, and reversed */
} Strands;

typedef struct {
    const Strands *kmer;
    bool is_reversed;
} End;

static void spell(Strands *kmer, Vertices vertices, const unsigned char *key)
{
    vertex_print_key(kmer->letters[0], vertices, key, kmer_key_bytes(kmer_shape(vertices.k)));
    letters_reverse_complement(memcpy(kmer->letters[1], kmer->letters[0], vertices.k), vertices.k);
}

static bool overlap(End from, End to, unsigned k)
{
    return memcmp(from.kmer->letters[from.is_reversed] + 1, to.kmer->letters[to.is_reversed],
                  k - 1) == 0;
}

static skerry_status put_link(GfaExport *export, End from, End to, unsigned k)
{
    char ends[2 * (KMER_MAX_BASES + sizeof "\t+\t")];
    char *at =
        stpcpy(mempcpy(ends, from.kmer->letters[0], k), from.is_reversed ? "\t-\t" : "\t+\t");
    at = stpcpy(mempcpy(at, to.kmer->letters[0], k), to.is_reversed ? "\t-" : "\t+");
    return gfa_put_link(export, (Text){ends, at}, overlap(from, to, k));
}

/* A link between the reversed strands is one from the second k-mer to the first. */
static skerry_status put_links(GfaExport *export, Vertices vertices, const Strands kmers[2])
{
    const End ways[][2] = {{{kmers, false}, {kmers + 1, false}},
                           {{kmers + 1, false}, {kmers, false}},
                           {{kmers, false}, {kmers + 1, true}},
                           {{kmers, true}, {kmers + 1, false}}};
    bool is_loop = memcmp(kmers[0].letters[0], kmers[1].letters[0], vertices.k) == 0;
    uint64_t before = export->links.links;
    for (size_t i = 0; i < (vertices.canonical ? 4 : 2); i++)
        if (!(is_loop && i == 1) && overlap(ways[i][0], ways[i][1], vertices.k))
            TRY(put_link(export, ways[i][0], ways[i][1], vertices.k));
    /* An edge list has a lone vertex as a loop. */
    return export->links.links > before || is_loop
               ? SKERRY_OK
               : put_link(export, ways[0][0], ways[0][1], vertices.k);
}

static skerry_status put_lines(GfaExport *export, Vertices vertices, const Entry *entry)
{
    Strands kmers[2];
    spell(&kmers[0], vertices, entry->key + 1);
    if (*entry->key == LINE_LINK) {
        spell(&kmers[1], vertices, entry->key + 1 + entry->length / 2);
        return put_links(export, vertices, kmers);
    }
    char line[2 * KMER_MAX_BASES + sizeof "S\t\t\n"];
    char *at = stpcpy(mempcpy(stpcpy(line, "S\t"), kmers->letters[0], vertices.k), "\t");
    at = stpcpy(mempcpy(at, kmers->letters[0], vertices.k), "\n");
    return staged_text_add(&export->text, (Text){line, at});
}

skerry_status gfa_write_kmers(GfaExport *export)
{
    Vertices vertices = job_vertices(export->job);
    export->links.overlap = vertices.k - 1;
    TRY(gfa_visit_vertices(export, add_segment));
    TRY(add_links(export));
    TRY(gfa_sort(export));
    for (Pair latest[2 * sizeof(Kmer) / sizeof(Pair) + 1] = {{0}};;) {
        const Entry *entry = NULL;
        TRY(runs_next(&export->runs, &entry));
        if (!entry)
            return SKERRY_OK;
        if (!entry_same_key(entry, entry_at(latest)))
            TRY(put_lines(export, vertices, entry));
        memcpy(latest, entry, entry_pairs(entry->length) * sizeof(Pair));
    }
}
