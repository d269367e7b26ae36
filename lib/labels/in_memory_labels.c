#include "lib/labels/in_memory_labels.h"

#include <assert.h>

#include "lib/sort/radix.h"
#include "lib/sort/splitters.h"

enum {
    PIECE_PAIRS = 1 << 21, /* sorted at a time, in some hundredths of a second */
    PIVOT_PAIRS = 63,
    SHARED_SAMPLES = 4, /* a graph of fewer samples' worth of vertices is not partitioned */
    SHARE_SAMPLE_PAIRS = 1024,
    ROOTS = 0,
    OTHERS,
    KINDS
};

/* The roots, or the other vertices. */
typedef struct {
    Pair *pairs;
    size_t count;
} Part;

typedef struct {
    Workspace *work;
    Part given[KINDS]; /* on rank 0 */
    Part own[KINDS];
    Classifier owners;
    uint64_t *counts; /* of each kind, for each rank */
    Channel channels[KINDS];
} Repartition;

/* The two parts lie one after the other. */
static skerry_status choose_owners(Repartition *repartition, size_t ranks)
{
    Workspace *work = repartition->work;
    size_t count = max_u64(min_u64(work->sample_pairs, SHARE_SAMPLE_PAIRS * ranks), ranks);
    size_t total = repartition->given[ROOTS].count + repartition->given[OTHERS].count;
    Pair *sample = NULL;
    TRY_ALLOC(work->budget, sample, 2 * count);
    for (uint64_t i = 0, seed = 0; i < count; i++)
        sample[i].key = repartition->given[ROOTS].pairs[hash_reduce(hash_next(&seed), total)].key;
    radix_sort(sample, sample + count, count, 1);
    splitters_at_quantiles(sample, count, sizeof(Pair), ranks, sample);
    skerry_status status = classifier_open(&repartition->owners, work->budget, sample, ranks - 1);
    budget_free(work->budget, sample);
    return status;
}

static skerry_status count_shares(Repartition *repartition, size_t ranks)
{
    TRY(choose_owners(repartition, ranks));
    const Classifier owners = repartition->owners;
    for (size_t kind = 0; kind < KINDS; kind++) {
        for (size_t i = 0; i < repartition->given[kind].count; i++) {
            size_t owner = classify(&owners, repartition->given[kind].pairs[i]);
            repartition->counts[KINDS * owner + kind]++;
            if (i % PIECE_PAIRS == 0)
                TRY(progress_poll(repartition->work->progress));
        }
    }
    return SKERRY_OK;
}

static skerry_status receive(void *state, const Pair *pairs, size_t count)
{
    Part *part = state;
    for (size_t i = 0; i < count; i++)
        part->pairs[part->count + i] = pairs[i];
    part->count += count;
    return SKERRY_OK;
}

static skerry_status send_part(Repartition *repartition, Part part, Channel *channel)
{
    for (size_t i = 0; i < part.count; i++) {
        Cursor *send_buffer = &channel->send_buffers[classify(&repartition->owners, part.pairs[i])];
        *send_buffer->at++ = part.pairs[i];
        if (send_buffer->at == send_buffer->end) {
            TRY(channel_flush(channel, send_buffer));
            TRY(progress_poll(repartition->work->progress));
        }
    }
    return SKERRY_OK;
}

static skerry_status send_parts(void *state)
{
    Repartition *repartition = state;
    TRY(send_part(repartition, repartition->given[ROOTS], &repartition->channels[ROOTS]));
    return send_part(repartition, repartition->given[OTHERS], &repartition->channels[OTHERS]);
}

/* Rank 0 receives its own share over pairs that it has already sent. */
static skerry_status repartition_vertices(Repartition *repartition, InMemoryLabels *in_memory)
{
    Workspace *work = repartition->work;
    size_t rank = (size_t)work->comm->rank;
    size_t ranks = (size_t)work->comm->size;
    TRY_ALLOC(work->budget, repartition->counts, KINDS * ranks);
    if (repartition->given[ROOTS].pairs)
        TRY(count_shares(repartition, ranks));
    TRY(comm_reduce(work->comm, repartition->counts, KINDS * ranks, MPI_SUM));
    if (rank > 0) {
        const uint64_t *counts = repartition->counts + KINDS * rank;
        TRY_ALLOC(work->budget, in_memory->pairs, counts[ROOTS] + counts[OTHERS]);
        repartition->own[ROOTS].pairs = in_memory->pairs;
        repartition->own[OTHERS].pairs = in_memory->pairs + counts[ROOTS];
    }
    Channel *channels[KINDS];
    for (size_t kind = 0; kind < KINDS; kind++) {
        repartition->own[kind].count = 0;
        repartition->channels[kind] =
            (Channel){.width = 1, .consume = receive, .state = &repartition->own[kind]};
        channels[kind] = &repartition->channels[kind];
    }
    return workspace_exchange(work, channels, KINDS, send_parts, repartition);
}

/* Moves the pairs below the median of a sample to the front, and returns their count. The keys
 * differ, so neither side is empty. */
static size_t split(Part part)
{
    Pair sample[2 * PIVOT_PAIRS];
    for (size_t i = 0; i < PIVOT_PAIRS; i++)
        sample[i] = part.pairs[scale_u64(part.count, i, PIVOT_PAIRS)];
    radix_sort_tight(sample, PIVOT_PAIRS, sample + PIVOT_PAIRS, PIVOT_PAIRS);
    uint64_t pivot = sample[PIVOT_PAIRS / 2].key;
    size_t below = 0;
    for (size_t i = 0; i < part.count; i++) {
        Pair pair = part.pairs[i];
        part.pairs[i] = part.pairs[below];
        part.pairs[below] = pair;
        below += pair.key < pivot;
    }
    assert(below > 0 && below < part.count);
    return below;
}

/* In pieces that fit the spare, with a report of progress after each. */
static skerry_status sort_part(Part part, Part spare, Progress *progress)
{
    while (part.count > max_u64(spare.count, PIVOT_PAIRS)) {
        size_t below = split(part);
        TRY(progress_poll(progress));
        TRY(sort_part((Part){part.pairs, below}, spare, progress));
        part = (Part){part.pairs + below, part.count - below};
    }
    if (part.count > 1)
        radix_sort_tight(part.pairs, part.count, spare.pairs, spare.count);
    return progress_advance(progress, part.count);
}

/* The spare is no larger than the hash table that a hashed union-find of these vertices would have.
 */
static skerry_status sort_own(InMemoryLabels *in_memory, Workspace *work, const Part *own)
{
    in_memory->roots = (Block){own[ROOTS].pairs, own[ROOTS].count};
    in_memory->others = (Block){own[OTHERS].pairs, own[OTHERS].count};
    in_memory->vertex_count = own[ROOTS].count + own[OTHERS].count;
    progress_expect(work->progress, in_memory->vertex_count + 1);
    Part spare = {.count = clamp_u64(in_memory->vertex_count / 3, 1, PIECE_PAIRS)};
    TRY_ALLOC(work->budget, spare.pairs, spare.count);
    skerry_status status = sort_part(own[ROOTS], spare, work->progress);
    if (status == SKERRY_OK)
        status = sort_part(own[OTHERS], spare, work->progress);
    budget_free(work->budget, spare.pairs);
    return status;
}

static skerry_status share_hashed_uf(InMemoryLabels *in_memory, Repartition *repartition,
                                     HashedUnionFind *hashed)
{
    Workspace *work = repartition->work;
    size_t count = hashed->count;
    size_t root_count = 0;
    if (count > 0) {
        TRY(hashed_uf_unpack(hashed, work->progress, &in_memory->pairs, &root_count));
        repartition->own[ROOTS] = repartition->given[ROOTS] = (Part){in_memory->pairs, root_count};
        repartition->own[OTHERS] = repartition->given[OTHERS] =
            (Part){in_memory->pairs + root_count, count - root_count};
    }
    uint64_t total = count;
    TRY(comm_reduce(work->comm, &total, 1, MPI_SUM));
    if (work->comm->size > 1 && total >= SHARED_SAMPLES * work->sample_pairs)
        TRY(repartition_vertices(repartition, in_memory));
    return sort_own(in_memory, work, repartition->own);
}

static skerry_status count_components(InMemoryLabels *in_memory, Progress *progress)
{
    in_memory_labels_start(in_memory, LABELS_COMPONENTS);
    for (Block block; (block = in_memory_labels_next(in_memory, LABELS_COMPONENTS)).count > 0;) {
        in_memory->component_count += block.count;
        for (size_t i = 0; i < block.count; i++)
            in_memory->largest = max_u64(in_memory->largest, block.records[i].value);
        TRY(progress_poll(progress));
    }
    return SKERRY_OK;
}

skerry_status in_memory_labels_make(InMemoryLabels *in_memory, Workspace *work,
                                    LocalContraction *contraction)
{
    in_memory->budget = work->budget;
    progress_begin(work->progress, "labelling", contraction_vertices(contraction) + 1);
    Repartition repartition = {.work = work};
    skerry_status status = share_hashed_uf(in_memory, &repartition, &contraction->hashed);
    budget_free(work->budget, repartition.counts);
    classifier_free(&repartition.owners, work->budget);
    TRY(status);

    in_memory->dense = contraction->dense;
    contraction->dense = (DenseUnionFind){0};
    TRY(dense_uf_settle(&in_memory->dense));
    in_memory->vertex_count += in_memory->dense.vertices;
    return count_components(in_memory, work->progress);
}

void in_memory_labels_start(InMemoryLabels *in_memory, LabelTable table)
{
    in_memory->unread_roots[table] = in_memory->roots;
    in_memory->places[table] = 0;
    if (table == LABELS_ROWS)
        in_memory->unread_others = in_memory->others;
}

static size_t merge_rows(InMemoryLabels *in_memory, Pair *rows)
{
    Block roots = in_memory->unread_roots[LABELS_ROWS];
    Block others = in_memory->unread_others;
    size_t count = 0;
    for (; count < LABELS_BATCH_PAIRS && roots.count + others.count > 0; count++) {
        if (others.count > 0 && (roots.count == 0 || others.records->key < roots.records->key)) {
            rows[count] = *block_take(&others, 1).records;
        } else {
            uint64_t root = block_take(&roots, 1).records->key;
            rows[count] = (Pair){root, root};
        }
    }
    in_memory->unread_roots[LABELS_ROWS] = roots;
    in_memory->unread_others = others;
    return count;
}

Block in_memory_labels_next(InMemoryLabels *in_memory, LabelTable table)
{
    Pair *batch = in_memory->batches[table];
    if (in_memory->dense.vertices > 0)
        return (Block){
            batch, (table == LABELS_ROWS ? dense_uf_read_rows : dense_uf_read_trees)(
                       &in_memory->dense, &in_memory->places[table], batch, LABELS_BATCH_PAIRS)};
    return table == LABELS_ROWS ? (Block){batch, merge_rows(in_memory, batch)}
                                : block_take(&in_memory->unread_roots[table], SIZE_MAX);
}

void in_memory_labels_free(InMemoryLabels *in_memory)
{
    budget_free(in_memory->budget, in_memory->pairs);
    dense_uf_free(&in_memory->dense);
    *in_memory = (InMemoryLabels){0};
}
