#include "lib/sv/sv_sweep_scan.h"

enum {
    BATCH_PAIRS = INDEX_BATCH,
    /* With more tuples to a hashed id, a sort is better: it drops the repeats, and knows the
     * furthest neighbour before it joins any other. */
    MAX_INDEXED_TUPLES = 3
};

static unsigned stage_shift(const Sv *sv)
{
    return (unsigned)(sv->hash_bits - sv->sweep.waiting.stage_bits);
}

/* Before rebalancing, a tuple is on the rank that made it. */
static skerry_status push_tuples(Sv *sv, const Pair *tuples, size_t count)
{
    recorder_details(sv->recorder)->unbalanced_tuples += count;
    return stages_push(&sv->sweep.waiting, tuples, count);
}

skerry_status sweep_push_edges(void *scan, const Pair *edges, size_t count)
{
    Sv *sv = ((SweepScan *)scan)->sv;
    const Permutation naming = ((SweepScan *)scan)->naming;
    const unsigned shift = stage_shift(sv);
    Pair tuples[2 * BATCH_PAIRS];
    for (size_t done = 0; done < count;) {
        size_t made = 0;
        for (size_t end = min_u64(done + BATCH_PAIRS, count); done < end; done++) {
            uint64_t a = permutation_apply(naming, edges[done].key);
            uint64_t b = permutation_apply(naming, edges[done].value);
            uint64_t further = max_u64(a, b);
            tuples[made++] = (Pair){a ^ b ^ further, further ^ naming.mask};
            if (__builtin_expect((a ^ b) >> shift == 0, 0))
                tuples[made++] = (Pair){further, further ^ naming.mask};
        }
        TRY(push_tuples(sv, tuples, made));
    }
    return SKERRY_OK;
}

/* Each link is (a hashed id, one that is further). Those with no end ahead are tuples of the next
 * pass, where every value m comes with (m, m). */
static skerry_status push_links(const SweepScan *scan, const Pair *links, size_t count)
{
    const uint64_t mask = scan->naming.mask;
    const uint64_t last = scan->last;
    const unsigned shift = stage_shift(scan->sv);
    Pair tuples[2 * BATCH_PAIRS];
    Pair live[2 * BATCH_PAIRS];
    size_t made = 0;
    size_t live_count = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t nearer = links[i].key;
        uint64_t further = links[i].value;
        if (__builtin_expect(further <= last, 0)) {
            uint64_t name = permutation_apply(scan->renaming, further);
            if (live_count == 0 || live[live_count - 1].value != name)
                live[live_count++] = (Pair){name, name};
            live[live_count++] = (Pair){permutation_apply(scan->renaming, nearer), name};
            continue;
        }
        uint64_t key = select_u64(nearer > last, nearer, further);
        tuples[made++] = (Pair){key, nearer ^ further ^ key ^ mask};
        if (__builtin_expect((nearer ^ further) >> shift == 0, 0))
            tuples[made++] = (Pair){further, further ^ mask};
    }
    TRY(sampled_stream_add(&scan->sv->sweep.live, live, live_count));
    return push_tuples(scan->sv, tuples, made);
}

/* Takes (parent, child), and may change them. */
static skerry_status log_hooks(SweepScan *scan, Pair *hooks, size_t count)
{
    Sv *sv = scan->sv;
    const uint64_t mask = scan->naming.mask;
    const uint64_t last = scan->last;
    Pair adopted[BATCH_PAIRS];
    size_t adopted_count = 0;
    scan->names += count;
    sv->log->groups += count;
    sample_offer(&sv->sweep.hooked, hooks, count, 1);
    for (size_t i = 0; i < count; i++) {
        uint64_t parent = hooks[i].key;
        uint64_t child = hooks[i].value ^ mask;
        if (__builtin_expect(parent <= last, 0))
            adopted[adopted_count++] = (Pair){permutation_apply(scan->renaming, parent), child};
        else
            hooks[i - adopted_count] = (Pair){parent ^ mask, child};
    }
    TRY(sampled_stream_add(&sv->sweep.adopted, adopted, adopted_count));
    return stages_push(&sv->log->stages, hooks, count - adopted_count);
}

typedef struct {
    SweepScan *scan;
    bool started;
    Pair previous;     /* the tuple before */
    uint64_t furthest; /* of its hashed id's neighbours */
} SortedScan;

/* A hashed id's first tuple holds its furthest neighbour. As in a plain pass, every candidate is
 * stored, and the counts advance without a branch. */
static skerry_status scan_batch(SortedScan *sorted, const Pair *tuples, size_t count)
{
    const uint64_t mask = sorted->scan->naming.mask;
    Pair previous = sorted->previous;
    uint64_t furthest = sorted->furthest;
    Pair hooks[BATCH_PAIRS];
    Pair links[BATCH_PAIRS];
    size_t hook_count = 0;
    size_t link_count = 0;
    for (size_t i = 0; i < count; i++) {
        Pair tuple = tuples[i];
        uint64_t name = tuple.value ^ mask;
        bool opens = tuple.key != previous.key;
        furthest = select_u64(opens, name, furthest);
        hooks[hook_count] = (Pair){furthest, tuple.key};
        hook_count += opens;
        links[link_count] = (Pair){name, furthest};
        link_count += !opens & (tuple.value != previous.value);
        previous = tuple;
    }
    sorted->previous = previous;
    sorted->furthest = furthest;
    sampled_vertices_note(&sorted->scan->sv->sampled, hooks, hook_count);
    TRY(log_hooks(sorted->scan, hooks, hook_count));
    return push_links(sorted->scan, links, link_count);
}

static skerry_status note_tuples(const SortedScan *sorted, const Pair *tuples, size_t count)
{
    const Permutation naming = sorted->scan->naming;
    Pair bucket = {sorted->previous.key, sorted->furthest};
    for (const Pair *tuple = tuples; tuple < tuples + count; tuple++) {
        uint64_t name = tuple->value ^ naming.mask;
        if (tuple->key != bucket.key)
            bucket = (Pair){tuple->key, name};
        TRY(snapshot_add_tuple(&sorted->scan->sv->snapshot, permutation_undo(naming, name),
                               permutation_undo(naming, bucket.value),
                               permutation_undo(naming, tuple->key)));
    }
    return SKERRY_OK;
}

static skerry_status scan_sorted(void *state, const Pair *tuples, size_t count)
{
    SortedScan *sorted = state;
    if (!sorted->started)
        sorted->previous.key = ~tuples->key;
    sorted->started = true;
    if (snapshot_is_open(&sorted->scan->sv->snapshot))
        TRY(note_tuples(sorted, tuples, count));
    for (size_t done = 0; done < count; done += BATCH_PAIRS)
        TRY(scan_batch(sorted, tuples + done, min_u64(count - done, BATCH_PAIRS)));
    return SKERRY_OK;
}

/* The index has each hashed id's furthest neighbour so far, and each other one is joined to that.
 */
static skerry_status index_batch(const SweepScan *scan, const Pair *tuples, size_t count)
{
    const Index index = scan->index;
    const uint64_t mask = scan->naming.mask;
    Pair links[BATCH_PAIRS];
    size_t link_count = 0;
    Homes homes;
    index_locate(&index, tuples, count, &homes);
    for (size_t i = 0; i < count; i++) {
        uint64_t key = tuples[i].key;
        uint64_t name = tuples[i].value ^ mask;
        Pair *slot = index_find(&index, &homes, i, key);
        uint64_t other = slot->value;
        uint64_t furthest = max_u64(name, other);
        links[link_count] = (Pair){name ^ other ^ furthest, furthest};
        link_count += (slot->key != 0) & (name != other);
        *slot = (Pair){key ^ index.absent, furthest};
    }
    return push_links(scan, links, link_count);
}

static skerry_status scan_unsorted(void *state, const Pair *tuples, size_t count)
{
    const SweepScan *scan = state;
    for (size_t done = 0; done < count; done += BATCH_PAIRS)
        TRY(index_batch(scan, tuples + done, min_u64(count - done, BATCH_PAIRS)));
    return progress_advance(scan->sv->work->progress, count);
}

static void answer_sampled_vertices(const SweepScan *scan)
{
    SampledVertices *sampled = &scan->sv->sampled;
    uint64_t first = scan->last >> stage_shift(scan->sv) << stage_shift(scan->sv);
    for (size_t at = count_not_above(sampled->hashed_ids, sampled->count, (Pair){first, 0});
         at < sampled->count && sampled->hashed_ids[at].key <= scan->last; at++) {
        Homes homes;
        index_locate(&scan->index, &sampled->hashed_ids[at], 1, &homes);
        const Pair *slot = index_find(&scan->index, &homes, 0, sampled->hashed_ids[at].key);
        if (slot->key != 0)
            sampled->answers[at] = (Pair){slot->value, 1};
    }
}

static skerry_status empty_index(SweepScan *scan)
{
    const Index index = scan->index;
    for (size_t done = 0; done < index.count;) {
        Pair hooks[BATCH_PAIRS];
        size_t count = 0;
        for (size_t end = min_u64(done + BATCH_PAIRS, index.count); done < end; done++) {
            uint64_t tag = index.slots[done].key;
            hooks[count] = (Pair){index.slots[done].value, tag ^ index.absent};
            count += tag != 0;
            index.slots[done] = (Pair){0, 0};
        }
        TRY(log_hooks(scan, hooks, count));
    }
    return SKERRY_OK;
}

/* A bucket is taken to be like the one before. A snapshot needs its tuples in order. */
skerry_status sweep_scan(SweepScan *scan, Sorter *bucket)
{
    bool indexed = scan->tuples > 0 && scan->tuples <= MAX_INDEXED_TUPLES * scan->names &&
                   !snapshot_is_open(&scan->sv->snapshot);
    if (indexed)
        TRY(index_prepare(&scan->index, scale_u64(bucket->count, scan->names, scan->tuples),
                          bucket->count, &indexed));
    scan->tuples = bucket->count;
    scan->names = 0;
    if (!indexed) {
        index_free(&scan->index);
        return sorter_drain(bucket, scan_sorted, &(SortedScan){.scan = scan});
    }
    scan->index.absent = ~scan->last;
    TRY(buckets_scan(&bucket->buckets, 0, scan_unsorted, scan));
    answer_sampled_vertices(scan);
    return empty_index(scan);
}
