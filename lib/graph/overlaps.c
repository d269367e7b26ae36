#include "lib/graph/overlaps.h"

/* An entry's count. At a junction that is its own reverse complement, the two are the same. */
enum { ENTERS = 1, LEAVES = 2 };

enum { MAX_MEMBERS = 8, JUNCTION_PAIRS = 1 + sizeof(Kmer) / sizeof(Pair) };

/* A junction has the shape of a k-mer whose first base is A. */
static Kmer prefix_of(Kmer kmer, KmerShape shape)
{
    kmer_push_front(&kmer, shape, 0);
    return kmer;
}

static Kmer suffix_of(Kmer kmer, KmerShape shape)
{
    kmer.words[0] &= (UINT64_C(1) << shape.top_shift) - 1;
    return kmer;
}

/* `twin` is the junction's reverse complement, or NULL if strands are distinct. */
static skerry_status add_junction(SampledEntries *junctions, KmerShape shape, const Kmer *junction,
                                  const Kmer *twin, unsigned side, uint64_t id)
{
    int order = twin ? kmer_compare(junction, twin, shape) : -1;
    if (order >= 0)
        side = order == 0 ? ENTERS | LEAVES : side ^ (ENTERS | LEAVES);
    Pair room[JUNCTION_PAIRS];
    Entry *entry = entry_start(room, id, kmer_key_bytes(shape), side);
    kmer_to_key(order > 0 ? twin : junction, shape, entry->key);
    return sampled_entries_add(junctions, room, entry_pairs(entry->length));
}

skerry_status overlaps_add(SampledEntries *junctions, Vertices vertices, const unsigned char *key,
                           uint64_t id)
{
    KmerShape shape = kmer_shape(vertices.k);
    Kmer kmer = kmer_from_key(key, shape);
    Kmer prefix = prefix_of(kmer, shape);
    Kmer suffix = suffix_of(kmer, shape);
    if (!vertices.canonical) {
        TRY(add_junction(junctions, shape, &suffix, NULL, ENTERS, id));
        return add_junction(junctions, shape, &prefix, NULL, LEAVES, id);
    }
    Kmer twin = kmer_reverse_complement(&kmer, shape);
    Kmer twin_prefix = prefix_of(twin, shape);
    Kmer twin_suffix = suffix_of(twin, shape);
    TRY(add_junction(junctions, shape, &suffix, &twin_prefix, ENTERS, id));
    if (kmer_compare(&kmer, &twin, shape) == 0)
        return SKERRY_OK; /* both its ends are the same junction */
    return add_junction(junctions, shape, &prefix, &twin_suffix, LEAVES, id);
}

typedef struct {
    Pair entry[JUNCTION_PAIRS];
    uint64_t ids[MAX_MEMBERS];
    unsigned sides[MAX_MEMBERS];
    size_t count;
} Junction;

static skerry_status link_members(Junction *junction, Chain *chain)
{
    bool linked = false;
    for (size_t i = 0; i < junction->count; i++) {
        for (size_t j = 0; j < i; j++) {
            if ((junction->sides[i] | junction->sides[j]) != (ENTERS | LEAVES))
                continue;
            TRY(chain_edge(chain, junction->ids[j], junction->ids[i]));
            linked = true;
        }
    }
    for (size_t i = 0; i < junction->count && !linked; i++)
        TRY(chain_vertex(chain, junction->ids[i]));
    return SKERRY_OK;
}

typedef struct {
    Runs *runs;
    ProvisionalPlaces places;
    Chain *chain;
} Linking;

/* Links the k-mers of the next junction, if there is one. */
static skerry_status link_junction(const Linking *linking, bool *ended)
{
    Junction junction;
    junction.count = 0;
    for (;;) {
        const Entry *entry = NULL;
        TRY(runs_next(linking->runs, &entry));
        *ended = !entry;
        if (!entry)
            break;
        if (junction.count == 0) {
            memcpy(junction.entry, entry, entry_pairs(entry->length) * sizeof(Pair));
        } else if (!entry_same_key(entry, entry_at(junction.entry))) {
            runs_put_back(linking->runs);
            break;
        }
        if (junction.count == MAX_MEMBERS)
            return error_set(linking->runs->work->comm->error, SKERRY_ERROR_ARGUMENT,
                             "k-mers must be distinct, and canonical if the graph is");
        junction.ids[junction.count] = provisional_place(linking->places, entry->value);
        junction.sides[junction.count++] = entry->count;
    }
    return link_members(&junction, linking->chain);
}

static skerry_status link_sorted(void *state)
{
    const Linking *linking = state;
    for (bool ended = false; !ended;) {
        for (size_t i = 0; i < SAFE_POINT_ENTRIES && !ended; i++)
            TRY(link_junction(linking, &ended));
        TRY(chain_flush(linking->chain));
        if (!ended)
            TRY(checkpoint_safe_point(linking->runs->work->checkpoints));
    }
    return SKERRY_OK;
}

skerry_status overlaps_link(SampledEntries *junctions, Runs *runs, Workspace *work,
                            ProvisionalPlaces places, Chain *chain)
{
    progress_begin(work->progress, "overlapping", 2 * junctions->count + 1);
    TRY(sampled_entries_sort(junctions, work, runs));
    progress_expect(work->progress, runs->count + 1);
    return workspace_run(work, link_sorted, &(Linking){runs, places, chain});
}
