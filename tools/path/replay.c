#include "tools/path/replay.h"

#include <math.h>

#include "formats/stream/bases.h"

/* The first k-mer of a read that lies on the stretch. */
typedef struct {
    uint32_t position;
    uint64_t kmers_before, place;
} FirstMet;

typedef struct {
    Origins *origins;
    Kmer forwards, backwards;
    uint64_t run;      /* of bases since the start, or the latest other letter */
    uint32_t previous; /* the position of the k-mer before */
    FirstMet first, first_of_mate;
} Replay;

/* Takes the weight off an entry's key, if it has one. */
static Origin take_origin(const Entry *entry, uint64_t place, const unsigned char **at)
{
    Origin origin = {GRADE_EDGE, place, NAN};
    if (entry->count & LOGGED_WEIGHED) {
        memcpy(&origin.weight, *at, sizeof origin.weight);
        *at += sizeof origin.weight;
    }
    return origin;
}

static void replay_edges(Origins *origins, const Entry *entry, uint64_t place)
{
    for (const unsigned char *at = entry->key; at < entry->key + entry->length;
         at += sizeof(Pair)) {
        Origin origin = take_origin(entry, place++, &at);
        Pair ends;
        memcpy(&ends, at, sizeof ends);
        origins_offer_ends(origins, &origins->vertices, ends, origin);
    }
}

static void meet_kmer(Replay *replay, uint32_t position, unsigned marks, Origin origin)
{
    origins_offer_edge(replay->origins, replay->previous, position, origin);
    origins_offer_vertex(replay->origins, position, origin);
    if (replay->first.position != NOT_ON_PATH)
        return;
    replay->first.position = position;
    replay->first.place = origin.place;
    const FirstMet *mate = &replay->first_of_mate;
    if (marks & LOGGED_SECOND_MATE)
        origins_offer_edge(replay->origins, mate->position, position,
                           (Origin){GRADE_MATES + mate->kmers_before + replay->first.kmers_before,
                                    mate->place, NAN});
}

SPECIALISED void replay_bases(Replay *replay, const Entry *entry, uint64_t place, KmerShape shape)
{
    Vertices vertices = replay->origins->rules.vertices;
    const unsigned char *at = entry->key;
    Origin origin = take_origin(entry, place, &at);
    for (; at < entry->key + entry->length; at++) {
        uint64_t code = BASE_CODES[*at];
        if (code == 0) {
            replay->run = is_blank((char)*at) ? replay->run : 0;
            continue;
        }
        kmer_push_back(&replay->forwards, shape, code - 1);
        kmer_push_front(&replay->backwards, shape, 4 - code);
        if (++replay->run < shape.bases)
            continue;
        bool flips =
            vertices.canonical && kmer_compare(&replay->backwards, &replay->forwards, shape) < 0;
        uint32_t position = vertex_table_find(
            &replay->origins->vertices,
            kmer_fingerprint(flips ? &replay->backwards : &replay->forwards, shape));
        replay->previous = replay->run > shape.bases ? replay->previous : NOT_ON_PATH;
        if (position != NOT_ON_PATH)
            meet_kmer(replay, position, entry->count, origin);
        replay->first.kmers_before += replay->first.position == NOT_ON_PATH;
        replay->previous = position;
    }
}

static void replay_sequence(Replay *replay, const Entry *entry, uint64_t place)
{
    KmerShape shape = kmer_shape(replay->origins->rules.vertices.k);
    if (entry->count & LOGGED_START) {
        replay->run = 0;
        replay->first_of_mate = replay->first;
        replay->first = (FirstMet){.position = NOT_ON_PATH};
    }
    if (shape.words == 1)
        replay_bases(replay, entry, place, (KmerShape){shape.bases, 1, shape.top_shift});
    else
        replay_bases(replay, entry, place, shape);
}

static skerry_status replay_entries(EntryWalk *walk, EdgeLog *log, const Input *input,
                                    Origins *origins)
{
    Replay replay = {origins, .first.position = NOT_ON_PATH};
    TRY(entry_walk_open(walk, &log->entries, LOGGED_KEY_BYTES));
    for (;;) {
        const Entry *entry = NULL;
        GraphShare share;
        TRY(entry_walk_next(walk, &entry));
        if (!entry)
            return SKERRY_OK;
        if (entry->count % LOGGED_KINDS == LOGGED_EDGES)
            replay_edges(origins, entry, edge_log_place(log, entry));
        else if (entry->count % LOGGED_KINDS == LOGGED_BASES)
            replay_sequence(&replay, entry, edge_log_place(log, entry));
        else
            TRY(replay_stored(input, entry->value,
                              *(GraphShare *)memcpy(&share, entry->key, sizeof share), origins));
        TRY(progress_advance(origins->work->progress, entry_pairs(entry->length)));
    }
}

skerry_status replay_log(EdgeLog *log, const Input *input, Origins *origins)
{
    EntryWalk walk = {0};
    skerry_status status = replay_entries(&walk, log, input, origins);
    entry_walk_close(&walk);
    return status;
}
