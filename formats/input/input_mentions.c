#include "formats/input/input_mentions.h"

#include <assert.h>

#include "lib/base/checksum.h"

enum { UNTHINNED_ENDS = 1 << 20 };

Pair mentioned_name(const void *name, size_t length)
{
    XXH128_hash_t hash = XXH3_128bits(name, length);
    return mention_vertex((Pair){hash.low64, hash.high64});
}

static skerry_status serialise_mentions(Serialiser *serialiser, void *state)
{
    Mentions *mentions = state;
    mentions->met_lists |= serialiser_own_word(serialiser, mentions->met_lists);
    serialiser_max(serialiser, &mentions->other_ends);
    serialiser_sum(serialiser, &mentions->unitigs);
    serialiser_sum(serialiser, &mentions->unitig_links);
    return sampled_stream_serialise(serialiser, &mentions->noted, mentions->work, 1);
}

skerry_status mentions_open(Mentions *mentions)
{
    mentions->section = (CheckpointSection){"mentions", serialise_mentions, .state = mentions};
    TRY(checkpoint_enter(mentions->work->checkpoints, &mentions->section));
    return mentions->section.restored ? SKERRY_OK
                                      : sampled_stream_open(&mentions->noted, mentions->work, 1);
}

void mentions_close(Mentions *mentions)
{
    checkpoint_leave(mentions->work->checkpoints, &mentions->section);
    sampled_stream_free(&mentions->noted);
}

/* The slot that has the key, or else an empty one. */
static Pair *find_probe(Mentions *mentions, uint64_t key)
{
    size_t slot = hash_reduce(key * HASH_A, PROBE_SLOTS);
    while (mentions->probes[slot].value && mentions->probes[slot].key != key)
        slot = (slot + 1) % PROBE_SLOTS;
    return &mentions->probes[slot];
}

void mentions_add_probe(Mentions *mentions, size_t list, Pair vertex)
{
    assert(mentions->probe_count < PROBE_SLOTS / 2 && list < MAX_CHECKED_LISTS);
    Pair *probe = find_probe(mentions, vertex.key);
    *probe = (Pair){vertex.key, probe->value | UINT64_C(1) << list};
    mentions->probe_count++;
}

static skerry_status flush_batch(Mentions *mentions)
{
    size_t count = mentions->batch_count;
    mentions->batch_count = 0;
    return sampled_stream_add(&mentions->noted, mentions->batch, count);
}

static bool seeks_lists(const Mentions *mentions)
{
    return mentions->met_lists != mentions->lists;
}

/* Whether any check could have a use for the mention. */
static bool is_wanted(Mentions *mentions, Pair vertex, Role role)
{
    if (role == ROLE_LISTED) {
        size_t list = mentions->file - mentions->first_list;
        return list < MAX_CHECKED_LISTS && (mentions->lists & ~mentions->met_lists) >> list & 1;
    }
    if (!seeks_lists(mentions))
        return role != ROLE_OTHER;
    mentions->met_lists |= find_probe(mentions, vertex.key)->value;
    uint64_t seen = mentions->other_ends++;
    if (role != ROLE_OTHER)
        return true;
    if (mentions->ends_to_skip > 0) {
        mentions->ends_to_skip--;
        return false;
    }
    mentions->ends_to_skip = seen / UNTHINNED_ENDS * 2; /* even, so that both ends have turns */
    return true;
}

/* Only records are counted, so a repeat of any other mention may be left out. A segment's record
 * also answers for the links that follow it. */
static bool is_repeat(Mentions *mentions, Pair mention)
{
    Pair *recent = &mentions->recent[hash_reduce(mention.key * HASH_A, RECENT_MENTIONS)];
    Role role = mention_role(mention);
    bool repeats =
        role >= ROLE_LINKED && recent->key == mention.key && recent->value == mention.value;
    *recent = (Pair){mention.key, mention.value + (role < ROLE_LINKED ? ROLE_LINKED - role : 0)};
    return repeats;
}

static skerry_status note(Mentions *mentions, Pair vertex, Role role)
{
    Pair mention = {vertex.key, vertex.value | mentions->file << ROLE_BITS | role};
    if (mentions->in_unitigs)
        ++*(role == ROLE_LINKED ? &mentions->unitig_links : &mentions->unitigs);
    if (!is_wanted(mentions, vertex, role) || is_repeat(mentions, mention))
        return SKERRY_OK;
    mentions->batch[mentions->batch_count++] = mention;
    return mentions->batch_count == MENTION_BATCH ? flush_batch(mentions) : SKERRY_OK;
}

static bool is_idle(const Mentions *mentions)
{
    return mentions->end_role == ROLE_OTHER && !seeks_lists(mentions);
}

static skerry_status take_edges(void *state, const Pair *edges, size_t count)
{
    Mentions *mentions = state;
    for (size_t i = 0; i < count && !is_idle(mentions); i++) {
        TRY(note(mentions, (Pair){edges[i].key, 0}, mentions->end_role));
        TRY(note(mentions, (Pair){edges[i].value, 0}, mentions->end_role));
    }
    return mentions->next.edges(mentions->next.state, edges, count);
}

static skerry_status take_vertices(void *state, const Pair *vertices, size_t count)
{
    Mentions *mentions = state;
    for (size_t i = 0; i < count && !is_idle(mentions); i++)
        TRY(note(mentions, (Pair){vertices[i].key, 0}, mentions->vertex_role));
    return mentions->next.vertices(mentions->next.state, vertices, count);
}

static skerry_status note_waiting(Mentions *mentions, Role role)
{
    bool was_waiting = mentions->is_waiting;
    mentions->is_waiting = false;
    return was_waiting ? note(mentions, mentions->waiting, role) : SKERRY_OK;
}

static skerry_status take_name(void *state, const void *name, size_t length, Step step,
                               bool counted)
{
    Mentions *mentions = state;
    if (!is_idle(mentions)) {
        TRY(note_waiting(mentions, step == STEP_NEXT ? mentions->end_role : mentions->vertex_role));
        mentions->waiting = mentioned_name(name, length);
        mentions->is_waiting = true;
        if (step == STEP_NEXT)
            TRY(note_waiting(mentions, mentions->end_role));
    }
    return mentions->next.key(mentions->next.state, name, length, step, counted);
}

GraphSink mentions_sink(Mentions *mentions)
{
    return (GraphSink){
        .edges = take_edges, .vertices = take_vertices, .key = take_name, .state = mentions};
}

skerry_status mentions_flush(Mentions *mentions)
{
    TRY(note_waiting(mentions, mentions->vertex_role));
    return flush_batch(mentions);
}

skerry_status mentions_begin_file(Mentions *mentions, size_t index, const Format *format)
{
    static const Role roles[] = {[SEGMENTS_NONE] = ROLE_OTHER,
                                 [SEGMENTS_ONCE] = ROLE_SEGMENT,
                                 [SEGMENTS_BY_STRAND] = ROLE_STRAND,
                                 [SEGMENTS_IMPLICIT] = ROLE_DECLARED};
    assert(index >> MENTION_FILE_BITS == 0);
    TRY(mentions_flush(mentions));
    Segmenting segments = format ? format->segments : SEGMENTS_NONE;
    mentions->file = index;
    mentions->in_unitigs = format == &UNITIGS_FORMAT;
    mentions->vertex_role = roles[segments];
    bool has_records = segments == SEGMENTS_ONCE || segments == SEGMENTS_BY_STRAND;
    mentions->end_role = has_records ? ROLE_LINKED : roles[segments];
    if (index >= mentions->first_list)
        mentions->vertex_role = mentions->end_role = ROLE_LISTED;
    return SKERRY_OK;
}
