#include "lib/labels/labels.h"

#include <assert.h>
#include <string.h>

#include "lib/base/hash.h"
#include "lib/sort/global_sample.h"

enum { BATCH_PAIRS = LABELS_BATCH_PAIRS };

static const SortOptions PAIRS = {.width = 1};

/* Heavy hitters: the labels and sizes of the largest components, in a small table on every rank.
 *
 * Most vertices of most graphs lie in a few components. Tallying those as they pass saves sorting
 * them by component. A sample chooses the components, and affects speed alone.
 *
 * Cost: one global sample and two reductions; as much memory as a sample.
 */

static inline size_t heavy_hitters_home(const HeavyHitters *heavy, uint64_t representative)
{
    return hash_reduce(representative * HASH_A, heavy->slots);
}

/* The slot of a component, or heavy->slots if it has none. */
static inline size_t heavy_hitters_find(const HeavyHitters *heavy, uint64_t representative)
{
    size_t slot = heavy_hitters_home(heavy, representative);
    return select_u64(heavy->representatives[slot] == representative, slot, heavy->slots);
}

/* Counts a (component, vertex) if the component is a heavy hitter, and returns whether it is. */
static inline bool heavy_hitters_tally(const HeavyHitters *heavy, Pair member)
{
    assert(!heavy->totalled);
    size_t slot = heavy_hitters_find(heavy, member.key);
    heavy->sizes[slot]++;
    heavy->labels[slot] = min_u64(heavy->labels[slot], member.value);
    return slot < heavy->slots;
}

/* Once totalled: the label of a heavy hitter, or else `representative` itself. */
static inline uint64_t heavy_hitters_label(const HeavyHitters *heavy, uint64_t representative)
{
    assert(heavy->totalled);
    size_t slot = heavy_hitters_find(heavy, representative);
    return select_u64(slot < heavy->slots, heavy->labels[slot], representative);
}

/* Zero belongs in the first slot, and one does not. */
static void vacate(HeavyHitters *heavy, size_t slot)
{
    heavy->representatives[slot] = slot == 0;
}

/* A component must show twice in the global sample. Of two with one slot, the larger wins. */
static void admit(HeavyHitters *heavy, const GlobalSample *global)
{
    for (size_t slot = 0; slot < heavy->slots; slot++)
        vacate(heavy, slot);
    for (size_t start = 0, end = 0; start < global->count; start = end) {
        uint64_t representative = global->pairs[start].key;
        while (end < global->count && global->pairs[end].key == representative)
            end++;
        size_t slot = heavy_hitters_home(heavy, representative);
        if (end - start > max_u64(heavy->sizes[slot], 1)) {
            heavy->representatives[slot] = representative;
            heavy->sizes[slot] = end - start;
        }
    }
    memset(heavy->sizes, 0, heavy->slots * sizeof *heavy->sizes);
}

static skerry_status make_table(HeavyHitters *heavy, Budget *budget, size_t slots)
{
    *heavy = (HeavyHitters){.budget = budget};
    TRY_ALLOC(budget, heavy->representatives, 3 * (slots + 1));
    heavy->slots = slots;
    heavy->labels = heavy->representatives + slots + 1;
    heavy->sizes = heavy->labels + slots + 1;
    memset(heavy->labels, 0xff, slots * sizeof *heavy->labels);
    return SKERRY_OK;
}

/* Collective. `members` is a sample of (component, vertex), and ends up sorted. Call
 * heavy_hitters_free whatever this returns. */
static skerry_status heavy_hitters_choose(HeavyHitters *heavy, Workspace *work, Sample *members)
{
    TRY(make_table(heavy, work->budget, work->sample_pairs / 2));
    GlobalSample global;
    skerry_status status = global_sample_take(&global, work, members, false);
    if (status == SKERRY_OK)
        admit(heavy, &global);
    budget_free(work->budget, global.pairs);
    return status;
}

/* Collective. Sums the tallies of all ranks. Afterwards every slot with a size is a component. */
static skerry_status heavy_hitters_total(HeavyHitters *heavy, Comm *comm)
{
    TRY(comm_reduce(comm, heavy->sizes, heavy->slots, MPI_SUM));
    TRY(comm_reduce(comm, heavy->labels, heavy->slots, MPI_MIN));
    /* A wrongly guessed representative could be the label of some other component. */
    for (size_t slot = 0; slot < heavy->slots; slot++)
        if (heavy->sizes[slot] == 0)
            vacate(heavy, slot);
    heavy->totalled = true;
    return SKERRY_OK;
}

/* The table may be zeroed, if it is so on all ranks. */
static skerry_status heavy_hitters_serialise(Serialiser *serialiser, HeavyHitters *heavy)
{
    size_t slots = serialiser_common_word(serialiser, heavy->slots);
    if (slots == 0)
        return SKERRY_OK;
    if (!heavy->representatives)
        TRY(make_table(heavy, serialiser->budget, slots));
    heavy->totalled = serialiser_common_word(serialiser, heavy->totalled);
    serialiser_common(serialiser, heavy->representatives, slots * sizeof *heavy->representatives);
    for (size_t slot = 0; slot < slots; slot++) {
        uint64_t *label = &heavy->labels[slot];
        if (heavy->totalled) {
            serialiser_common(serialiser, label, sizeof *label);
            serialiser_common(serialiser, &heavy->sizes[slot], sizeof *label);
        } else {
            *label = min_u64(*label, serialiser_own_word(serialiser, *label));
            serialiser_sum(serialiser, &heavy->sizes[slot]);
        }
    }
    return serialiser_status(serialiser);
}

/* Accepts zeroed or already freed tables. */
static void heavy_hitters_free(HeavyHitters *heavy)
{
    budget_free(heavy->budget, heavy->representatives);
    *heavy = (HeavyHitters){0};
}

/* The two sorts. */

/* Members outside the heavy hitters are taken to be spread like the vertices. If there are fewer
 * than that suggests, their buckets are merely small. */
static skerry_status open_sorters(Labels *labels, Workspace *work, Sample *estimate)
{
    TRY(heavy_hitters_choose(&labels->heavy, work, estimate));
    Sample rows;
    TRY(sample_copy(&rows, estimate));
    for (size_t i = 0; i < estimate->count; i++) {
        Pair *member = &estimate->pairs[i];
        rows.pairs[i] = (Pair){member->value, 0};
        if (heavy_hitters_find(&labels->heavy, member->key) < labels->heavy.slots)
            member->key = member->value;
    }
    TRY(sorter_open(&labels->rows, work, PAIRS, &rows));
    return sorter_open(&labels->members, work, PAIRS, estimate);
}

skerry_status labels_collect(Labels *labels, Workspace *work, Sample *estimate, Producer produce,
                             void *state)
{
    if (!labels_are_collecting(labels))
        TRY(open_sorters(labels, work, estimate));
    sample_free(estimate);
    return sorters_exchange(&labels->members, &labels->rows, produce, state);
}

skerry_status labels_push(void *labels, const Pair *members, size_t count)
{
    Labels *to = labels;
    const HeavyHitters heavy = to->heavy;
    for (size_t done = 0; done < count; done += BATCH_PAIRS) {
        Pair rows[BATCH_PAIRS];
        Pair others[BATCH_PAIRS];
        size_t batch = min_u64(count - done, BATCH_PAIRS);
        size_t row_count = 0;
        for (size_t i = 0; i < batch; i++) {
            Pair member = members[done + i];
            rows[row_count] = (Pair){member.value, member.key};
            others[i - row_count] = member;
            row_count += heavy_hitters_tally(&heavy, member);
        }
        TRY(sorter_push(&to->rows, rows, row_count));
        TRY(sorter_push(&to->members, others, batch - row_count));
    }
    return SKERRY_OK;
}

typedef struct {
    SortCursor members;
    Group current; /* the component being scanned: its representative, its label, its size so far */
    uint64_t owned; /* its first vertex is in this cursor's range, which therefore reports it */
} ComponentCursor;

static skerry_status add_component(Labels *labels, uint64_t label, uint64_t size)
{
    labels->largest = max_u64(labels->largest, size);
    return sampled_stream_add(&labels->unsorted_components, &(Pair){label, size}, 1);
}

skerry_status labels_begin_rows(Labels *labels, Workspace *work, Sample *vertices)
{
    TRY(sampled_stream_open(&labels->unsorted_components, work, 1));
    return sorter_open(&labels->rows, work, PAIRS, vertices);
}

skerry_status labels_add_rows(Labels *labels, Block rows, Block components)
{
    for (size_t i = 0; i < components.count; i++)
        TRY(add_component(labels, components.records[i].key, components.records[i].value));
    return sorter_push(&labels->rows, rows.records, rows.count);
}

skerry_status labels_end_rows(Labels *labels)
{
    labels->stage = LABELS_LISTING;
    return sorter_seal(&labels->rows);
}

static skerry_status end_component(void *labels)
{
    const ComponentCursor *cursor = resume_state(&((Labels *)labels)->cursors);
    Group whole = cursor->current;
    group_absorb(&whole, cursor->members.boundary.after);
    return cursor->owned ? add_component(labels, whole.least, whole.count) : SKERRY_OK;
}

static skerry_status label_members(void *state, const Pair *members, size_t count)
{
    Labels *labels = state;
    ComponentCursor *cursor = resume_state(&labels->cursors);
    Pair rows[BATCH_PAIRS];
    for (size_t done = 0; done < count; done += BATCH_PAIRS) {
        size_t batch = min_u64(count - done, BATCH_PAIRS);
        for (size_t i = 0; i < batch; i++) {
            Pair member = members[done + i];
            if (group_has(cursor->current, member.key)) {
                cursor->current.count++;
            } else {
                TRY(end_component(labels));
                cursor->current = group_of(member.key, member.value);
                cursor->owned = true;
            }
            rows[i] = (Pair){member.value, cursor->current.least};
        }
        TRY(sorter_push(&labels->rows, rows, batch));
    }
    return SKERRY_OK;
}

static skerry_status begin_labelling(Labels *labels, Workspace *work)
{
    HeavyHitters *heavy = &labels->heavy;
    if (!heavy->totalled)
        TRY(heavy_hitters_total(heavy, work->comm));
    TRY(sorter_seal(&labels->members));
    TRY(sampled_stream_open(&labels->unsorted_components, work, 1));
    for (size_t slot = 0; slot < heavy->slots && work->comm->rank == 0; slot++)
        if (heavy->sizes[slot] > 0)
            TRY(add_component(labels, heavy->labels[slot], heavy->sizes[slot]));
    labels->stage = LABELS_LABELLING;
    ComponentCursor cursor = {sort_cursor_of(&labels->members),
                              .current = labels->members.boundary.before};
    return resume_cursors_begin(&labels->cursors, work, &cursor, sizeof cursor, 1);
}

skerry_status labels_finish(Labels *labels, Workspace *work)
{
    if (labels->stage == LABELS_COLLECTING)
        TRY(begin_labelling(labels, work));
    if (labels->stage == LABELS_LABELLING) {
        progress_expect(work->progress, labels->members.count + 1);
        SortScan scan = {&labels->cursors, &labels->members, label_members, labels, end_component};
        TRY(sorters_fill(&labels->rows, NULL, sort_scan, &scan));
        resume_cursors_free(&labels->cursors);
        sorter_free(&labels->members);
        labels->stage = LABELS_LISTING;
    }
    TRY(sampled_stream_sort(&labels->unsorted_components, work, PAIRS, &labels->components));
    labels->stage = LABELS_READY;
    labels->vertex_count = labels->rows.count;
    labels->component_count = labels->components.count;
    return SKERRY_OK;
}

skerry_status labels_serialise(Serialiser *serialiser, Labels *labels, Workspace *work)
{
    labels->stage = (LabelsStage)serialiser_common_word(serialiser, labels->stage);
    serialiser_max(serialiser, &labels->largest);
    TRY(heavy_hitters_serialise(serialiser, &labels->heavy));
    TRY(sorter_serialise(serialiser, &labels->members, work));
    TRY(sorter_serialise(serialiser, &labels->rows, work));
    TRY(sorter_serialise(serialiser, &labels->components, work));
    TRY(sampled_stream_serialise(serialiser, &labels->unsorted_components, work, 1));
    return resume_cursors_serialise(serialiser, &labels->cursors, work);
}

skerry_status labels_start(Labels *labels, LabelTable table, uint64_t place, bool retain)
{
    in_memory_labels_start(&labels->in_memory, table);
    if (labels_are_in_memory(labels))
        return SKERRY_OK;
    Sorter *sorter = table == LABELS_ROWS ? &labels->rows : &labels->components;
    if (table == LABELS_ROWS)
        labels->unlabelled = (Block){0};
    reader_close(&sorter->reader);
    TRY(sorter_read(sorter, 2));
    sorter->reader.retains = retain;
    reader_seek(&sorter->reader, place);
    return SKERRY_OK;
}

skerry_status labels_from_contraction(Labels *labels, Workspace *work,
                                      LocalContraction *contraction)
{
    TRY(in_memory_labels_make(&labels->in_memory, work, contraction));
    labels->stage = LABELS_READY;
    labels->vertex_count = labels->in_memory.vertex_count;
    labels->component_count = labels->in_memory.component_count;
    labels->largest = labels->in_memory.largest;
    return SKERRY_OK;
}

/* The label of another component is no vertex of a heavy hitter, and so never represents one. */
static skerry_status next_sorted_rows(Labels *labels, Block *rows)
{
    if (labels->heavy.slots == 0)
        return reader_next(&labels->rows.reader, rows);
    if (labels->unlabelled.count == 0)
        TRY(reader_next(&labels->rows.reader, &labels->unlabelled));
    const HeavyHitters heavy = labels->heavy;
    Block batch = block_take(&labels->unlabelled, BATCH_PAIRS);
    for (size_t i = 0; i < batch.count; i++)
        labels->labelled[i] =
            (Pair){batch.records[i].key, heavy_hitters_label(&heavy, batch.records[i].value)};
    *rows = (Block){labels->labelled, batch.count};
    return SKERRY_OK;
}

skerry_status labels_next(Labels *labels, LabelTable table, Block *pairs)
{
    if (!labels_are_in_memory(labels))
        return table == LABELS_ROWS ? next_sorted_rows(labels, pairs)
                                    : reader_next(&labels->components.reader, pairs);
    *pairs = in_memory_labels_next(&labels->in_memory, table);
    return SKERRY_OK;
}

void labels_free(Labels *labels)
{
    sorter_free(&labels->members);
    heavy_hitters_free(&labels->heavy);
    sampled_stream_free(&labels->unsorted_components);
    resume_cursors_free(&labels->cursors);
    sorter_free(&labels->rows);
    sorter_free(&labels->components);
    in_memory_labels_free(&labels->in_memory);
    *labels = (Labels){0};
}
