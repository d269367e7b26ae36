/* Back-propagation through the log of a sweep.
 *
 * The first step answers the children of the next pass's hashed ids, and each further one those of
 * a stage. An answer is a row of the result, and also goes to the child's own stage, for its
 * children. A hashed id that has children but gets no answer is the root of a component.
 */
#include "lib/sv/sv_sweep.h"

#include "lib/sort/join.h"
#include "lib/sv/index.h"

_Static_assert((size_t)INDEX_BATCH <= JOIN_BATCH_PAIRS, "the rows of a batch must fit");

typedef struct {
    Sv *sv;
    MemberSink sink;
    Permutation naming;
    size_t pages; /* for the answers */
    Index index;  /* of the answers of a bucket, and its roots */
    size_t indexed;
    SpillStream put_off; /* children of roots for which that had no room */
    /* The rows of the batch at hand: its roots, and then its answers. */
    size_t row_count;
    Pair rows[2 * JOIN_BATCH_PAIRS];
} Return;

static uint64_t name_root(void *state, uint64_t key, bool first)
{
    Return *way = state;
    if (first)
        sv_count_component(way->sv);
    if (way->sv->sweep.next_stage == 0)
        return sv_vertex_of(way->sv, key);
    uint64_t vertex = permutation_undo(way->naming, key ^ way->naming.mask);
    way->rows[way->row_count++] = (Pair){vertex, vertex};
    return vertex;
}

static skerry_status push_answers(void *state, Pair *answers, size_t count)
{
    Return *way = state;
    const Permutation naming = way->naming;
    Pair *rows = way->rows + way->row_count;
    for (size_t i = 0; i < count; i++)
        rows[i] = (Pair){answers[i].value, permutation_undo(naming, answers[i].key ^ naming.mask)};
    size_t row_count = way->row_count + count;
    way->row_count = 0;
    way->sv->sweep.rows += row_count;
    TRY(stages_push(&way->sv->sweep.waiting, answers, count));
    return way->sink.consume(way->sink.state, way->rows, row_count);
}

static Join join_for(Return *way)
{
    return (Join){push_answers, name_root, way, way->sink.borrows};
}

static skerry_status answer_adopted(void *state)
{
    Sv *sv = ((Return *)state)->sv;
    return join_resumable(&sv->cursors, &sv->log->records, &sv->current, join_for(state));
}

static skerry_status index_answers(void *state, const Pair *answers, size_t count)
{
    Return *way = state;
    const Index index = way->index;
    for (size_t done = 0; done < count; done += INDEX_BATCH) {
        size_t batch = min_u64(count - done, INDEX_BATCH);
        Homes homes;
        index_locate(&index, answers + done, batch, &homes);
        for (size_t i = 0; i < batch; i++) {
            Pair answer = answers[done + i];
            *index_find(&index, &homes, i, answer.key) =
                (Pair){answer.key ^ index.absent, answer.value};
        }
    }
    way->indexed += count;
    return progress_advance(way->sv->work->progress, count);
}

static skerry_status look_up_batch(Return *way, const Pair *children, size_t count)
{
    const Index index = way->index;
    Pair answers[INDEX_BATCH];
    size_t answered = 0;
    Homes homes;
    index_locate(&index, children, count, &homes);
    for (size_t i = 0; i < count; i++) {
        uint64_t parent = children[i].key;
        Pair *slot = index_find(&index, &homes, i, parent);
        if (__builtin_expect(slot->key == 0, 0)) {
            if (way->indexed == index_room(&index)) {
                TRY(spill_write(&way->put_off, &children[i], 1));
                continue;
            }
            way->indexed++;
            *slot = (Pair){parent ^ index.absent, name_root(way, parent, true)};
        }
        answers[answered++] = (Pair){children[i].value, slot->value};
    }
    return push_answers(way, answers, answered);
}

static skerry_status look_up(void *state, const Pair *children, size_t count)
{
    Return *way = state;
    for (size_t done = 0; done < count; done += INDEX_BATCH)
        TRY(look_up_batch(way, children + done, min_u64(count - done, INDEX_BATCH)));
    return progress_advance(way->sv->work->progress, count);
}

static skerry_status look_up_spill(Return *way, SpillStream *children)
{
    for (;;) {
        Block block;
        TRY(spill_read(children, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(look_up(way, block.records, block.count));
    }
}

static skerry_status join_in_index(Return *way)
{
    Sweep *sweep = &way->sv->sweep;
    way->index.absent = ~stages_last_key(&sweep->waiting, sweep->next_stage - 1);
    way->indexed = 0;
    TRY(buckets_scan(&sweep->bucket.buckets, 0, index_answers, way));
    TRY(buckets_scan(&sweep->children.buckets, 0, look_up, way));
    for (index_clear(&way->index); way->put_off.count > 0; index_clear(&way->index)) {
        SpillStream children = way->put_off;
        way->put_off = spill_make(way->sv->work->store, 1);
        way->indexed = 0;
        skerry_status status = look_up_spill(way, &children);
        spill_clear(&children);
        TRY(status);
    }
    return SKERRY_OK;
}

/* Every bucket has about as many hashed ids, and there are fewer roots than children. */
static skerry_status answer_bucket(void *state, size_t index)
{
    Return *way = state;
    Log *log = way->sv->log;
    Sweep *sweep = &way->sv->sweep;
    TRY(stages_take(&log->stages, index, way->sink.borrows, &sweep->children));
    TRY(stages_take(&sweep->waiting, index, false, &sweep->bucket));
    uint64_t names = max_u64(sweep->bucket.count, log->groups / log->stages.buckets.count);
    bool fits = false;
    TRY(index_prepare(&way->index, names, sweep->bucket.count, &fits));
    if (!fits)
        index_free(&way->index);
    TRY(fits ? join_in_index(way) : join_lookup(&sweep->children, &sweep->bucket, join_for(way)));
    sorter_free(&sweep->children);
    sorter_free(&sweep->bucket);
    return SKERRY_OK;
}

static skerry_status answer_stage(void *state)
{
    Sv *sv = ((Return *)state)->sv;
    return stages_walk(&sv->sweep.waiting, &sv->log->stages, sv->sweep.next_stage - 1,
                       answer_bucket, state);
}

static skerry_status take_step(Return *way)
{
    Sv *sv = way->sv;
    Labels *labels = way->sink.labels;
    bool is_first = sv->sweep.next_stage == 0;
    Channel *channels[EXCHANGE_MAX_CHANNELS];
    if (is_first && !resume_cursors_begun(&sv->cursors))
        TRY(join_begin(&sv->cursors, &sv->log->records, &sv->current));
    TRY(stages_channel(&sv->sweep.waiting, way->pages, &channels[0]));
    if (labels) {
        TRY(sorter_channel(&labels->members, &channels[1]));
        TRY(sorter_channel(&labels->rows, &channels[2]));
    }
    TRY(workspace_exchange(sv->work, channels, labels ? 3 : 1,
                           is_first ? answer_adopted : answer_stage, way));
    resume_cursors_free(&sv->cursors);
    sv->sweep.next_stage++;
    return SKERRY_OK;
}

static skerry_status go_back(Return *way, Sample *forecast)
{
    Sv *sv = way->sv;
    if (way->sink.labels)
        TRY(labels_begin(way->sink.labels, sv->work, forecast));
    if (!sv->sweep.waiting.work)
        TRY(stages_open_like(&sv->sweep.waiting, &sv->log->stages));
    while (sv->sweep.next_stage <= stages_count(&sv->log->stages))
        TRY(take_step(way));

    /* At first, every vertex is a partition. */
    Details *first = &sv->recorder->details[sv->log->iteration];
    first->live_partitions = sv->sweep.rows;
    first->flags |= HAS_LIVE_PARTITIONS;
    sweep_free(&sv->sweep);
    return SKERRY_OK;
}

skerry_status sv_sweep_back(Sv *sv, MemberSink sink)
{
    Workspace *work = sv->work;
    const size_t max_buckets = work->max_buckets;
    Return way = {
        sv,
        sink,
        sv_hashing(sv, 0),
        .pages = clamp_u64(stages_count(&sv->log->stages), sweep_answer_pages(work), max_buckets),
        .index = index_make(work->budget, work->area_bytes),
        .put_off = spill_make(work->store, 1)};
    if (sink.labels)
        work->max_buckets -= divide_up(way.pages, 2);
    skerry_status status = go_back(&way, &sv->log->records.sample);
    work->max_buckets = max_buckets;
    index_free(&way.index);
    spill_clear(&way.put_off);
    return status;
}
