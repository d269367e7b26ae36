#include "lib/debruijn/mates.h"

/* An offer is (pair, mate << 63 | place << 2 | part), and then two words of the vertex. */
enum { PART_BITS = 2 };

_Static_assert(KMER_MAX_WORDS <= 2 << PART_BITS, "the parts must hold any k-mer");

/* What is known of the pair at hand. */
typedef struct {
    SortCursor offers;
    uint64_t pair, is_linked;
    uint64_t has_vertex[2], places[2];
    Kmer vertices[2];
} MateCursor;

typedef struct {
    Mates *mates;
    const GraphSink *sink;
    Builder *builder;
    uint64_t *links;
} Linking;

skerry_status mates_open(Mates *mates)
{
    return sampled_stream_open(&mates->offers, mates->work, 2);
}

skerry_status mates_offer(Mates *mates, uint64_t number, uint64_t place, const Kmer *vertex)
{
    for (size_t part = 0; 2 * part < mates->words; part++) {
        Pair offer[] = {{number / 2, number << 63 | place << PART_BITS | part},
                        {vertex->words[2 * part], vertex->words[2 * part + 1]}};
        TRY(sampled_stream_add(&mates->offers, offer, 1));
    }
    return SKERRY_OK;
}

static skerry_status link_pair(const Linking *linking, MateCursor *cursor)
{
    const GraphSink *sink = linking->sink;
    KmerShape shape = {.words = linking->mates->words};
    cursor->is_linked = true;
    ++*linking->links;
    for (size_t mate = 0; mate < 2; mate++) {
        unsigned char key[sizeof(Kmer)];
        kmer_to_key(&cursor->vertices[mate], shape, key);
        TRY(sink->key(sink->state, key, kmer_key_bytes(shape), mate ? STEP_NEXT : STEP_START,
                      false));
    }
    return SKERRY_OK;
}

/* A tie is offered by both its groups, as the same k-mer or as partitions that it joins. */
static skerry_status take_offers(void *state, const Pair *offers, size_t count)
{
    const Linking *linking = state;
    MateCursor *cursor = resume_state(&linking->mates->cursors);
    for (const Pair *at = offers; at < offers + 2 * count; at += 2) {
        size_t mate = at->value >> 63;
        size_t part = at->value % (1U << PART_BITS);
        if (at->key != cursor->pair)
            cursor->is_linked = cursor->has_vertex[0] = cursor->has_vertex[1] = false;
        cursor->pair = at->key;
        if (!cursor->has_vertex[mate])
            cursor->places[mate] = at->value - part;
        cursor->has_vertex[mate] = true;
        if (cursor->places[mate] != at->value - part || cursor->is_linked)
            continue;
        cursor->vertices[mate].words[2 * part] = at[1].key;
        cursor->vertices[mate].words[2 * part + 1] = at[1].value;
        if (mate == 1 && cursor->has_vertex[0] && 2 * part + 2 >= linking->mates->words)
            TRY(link_pair(linking, cursor));
    }
    return builder_flush(linking->builder);
}

skerry_status mates_link(Mates *mates, const GraphSink *sink, Builder *builder, uint64_t *links)
{
    Workspace *work = mates->work;
    progress_begin(work->progress, "pairing", 2 * mates->offers.spill.count + 1);
    SortOptions by_pair = {.width = 2, .parts_no_key = true};
    TRY(sampled_stream_sort(&mates->offers, work, by_pair, &mates->sorted));
    MateCursor cursor = {.offers = sort_cursor_of(&mates->sorted)};
    TRY(resume_cursors_begin(&mates->cursors, work, &cursor, sizeof cursor, 1));
    Linking linking = {mates, sink, .builder = builder};
    linking.links = links;
    TRY(workspace_run(
        work, sort_scan,
        &(SortScan){&mates->cursors, &mates->sorted, take_offers, .state = &linking}));
    mates_free(mates);
    return SKERRY_OK;
}

skerry_status mates_serialise(Serialiser *serialiser, Mates *mates)
{
    TRY(sampled_stream_serialise(serialiser, &mates->offers, mates->work, 2));
    TRY(sorter_serialise(serialiser, &mates->sorted, mates->work));
    return resume_cursors_serialise(serialiser, &mates->cursors, mates->work);
}

void mates_free(Mates *mates)
{
    resume_cursors_free(&mates->cursors);
    sorter_free(&mates->sorted);
    sampled_stream_free(&mates->offers);
}
