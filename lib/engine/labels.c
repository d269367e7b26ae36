#include "engine/labels.h"

#include "sort/backlog.h"

enum { BATCH_PAIRS = LABELS_BATCH_PAIRS };

static const SortOptions PAIRS = {.width = 1};

/* The members that are no giant's are taken to be spread like the vertices. If there are fewer
 * than that suggests, their buckets are merely small. */
static skerry_status open_sorters(Labels *labels, Workspace *work, Sample *forecast)
{
    TRY(giants_choose(&labels->giants, work, forecast));
    Sample rows;
    TRY(sample_copy(&rows, forecast));
    for (size_t i = 0; i < forecast->count; i++) {
        Pair *member = &forecast->pairs[i];
        rows.pairs[i] = (Pair){member->value, 0};
        if (giants_find(&labels->giants, member->key) < labels->giants.slots)
            member->key = member->value;
    }
    TRY(sorter_open(&labels->rows, work, PAIRS, &rows));
    return sorter_open(&labels->members, work, PAIRS, forecast);
}

skerry_status labels_collect(Labels *labels, Workspace *work, Sample *forecast, Producer produce,
                             void *state)
{
    skerry_status status = open_sorters(labels, work, forecast);
    sample_free(forecast);
    TRY(status);
    return sorters_pour(&labels->members, &labels->rows, produce, state);
}

skerry_status labels_push(void *labels, const Pair *members, size_t count)
{
    Labels *to = labels;
    const Giants giants = to->giants;
    for (size_t done = 0; done < count; done += BATCH_PAIRS) {
        Pair rows[BATCH_PAIRS];
        Pair others[BATCH_PAIRS];
        size_t batch = min_u64(count - done, BATCH_PAIRS);
        size_t row_count = 0;
        for (size_t i = 0; i < batch; i++) {
            Pair member = members[done + i];
            rows[row_count] = (Pair){member.value, member.key};
            others[i - row_count] = member;
            row_count += giants_tally(&giants, member);
        }
        TRY(sorter_push(&to->rows, rows, row_count));
        TRY(sorter_push(&to->members, others, batch - row_count));
    }
    return SKERRY_OK;
}

typedef struct {
    Labels *labels;
    Backlog components;
    Group current; /* the component being scanned: its name, its label, its size so far */
    bool owned;    /* its first vertex is on this rank, which therefore reports it */
} Naming;

static skerry_status add_component(Naming *naming, uint64_t label, uint64_t size)
{
    naming->labels->largest = max_u64(naming->labels->largest, size);
    return backlog_add(&naming->components, &(Pair){label, size}, 1);
}

static skerry_status end_component(Naming *naming)
{
    if (!naming->owned)
        return SKERRY_OK;
    Group whole = naming->current;
    group_absorb(&whole, naming->labels->members.boundary.after);
    return add_component(naming, whole.least, whole.count);
}

static skerry_status name_members(void *state, const Pair *members, size_t count)
{
    Naming *naming = state;
    Pair rows[BATCH_PAIRS];
    for (size_t done = 0; done < count; done += BATCH_PAIRS) {
        size_t batch = min_u64(count - done, BATCH_PAIRS);
        for (size_t i = 0; i < batch; i++) {
            Pair member = members[done + i];
            if (group_has(naming->current, member.key)) {
                naming->current.count++;
            } else {
                TRY(end_component(naming));
                naming->current = group_of(member.key, member.value);
                naming->owned = true;
            }
            rows[i] = (Pair){member.value, naming->current.least};
        }
        TRY(sorter_push(&naming->labels->rows, rows, batch));
    }
    return SKERRY_OK;
}

static skerry_status name_components(void *state)
{
    Naming *naming = state;
    naming->current = naming->labels->members.boundary.before;
    TRY(sorter_drain(&naming->labels->members, name_members, naming));
    return end_component(naming);
}

static skerry_status list_components(Naming *naming, Workspace *work)
{
    Labels *labels = naming->labels;
    Giants *giants = &labels->giants;
    TRY(giants_total(giants, work->comm));
    TRY(sorter_seal(&labels->members));
    progress_expect(work->progress, labels->members.count);
    TRY(backlog_open(&naming->components, work, 1));
    for (size_t slot = 0; slot < giants->slots && work->comm->rank == 0; slot++)
        if (giants->sizes[slot] > 0)
            TRY(add_component(naming, giants->labels[slot], giants->sizes[slot]));
    TRY(sorters_fill(&labels->rows, NULL, name_components, naming));
    sorter_free(&labels->members);
    return backlog_sort(&naming->components, work, PAIRS, &labels->components);
}

skerry_status labels_finish(Labels *labels, Workspace *work)
{
    Naming naming = {.labels = labels};
    skerry_status status = list_components(&naming, work);
    backlog_free(&naming.components);
    TRY(status);
    labels->vertex_count = labels->rows.count;
    labels->component_count = labels->components.count;
    TRY(sorter_read(&labels->rows, 2));
    return sorter_read(&labels->components, 2);
}

void labels_rewind_forest(Labels *labels)
{
    labels->unread_roots = labels->roots;
    labels->unread_others = labels->others;
}

void labels_from_forest(Labels *labels, Forest *forest)
{
    labels->forest = *forest;
    *forest = (Forest){0};
    forest_sort(&labels->forest, &labels->roots, &labels->others);
    labels_rewind_forest(labels);
    labels->unread_components = labels->roots;
    labels->vertex_count = labels->forest.count;
    labels->component_count = labels->roots.count;
    for (size_t i = 0; i < labels->roots.count; i++)
        labels->largest = max_u64(labels->largest, labels->roots.records[i].value);
}

static Block take_from(Block *block, size_t count)
{
    Block taken = {block->records, count};
    if (count > 0)
        *block = (Block){block->records + count, block->count - count};
    return taken;
}

/* Merges the two sorted arrays: the run of others before the next root, or else that root. */
static Block next_forest_rows(Labels *labels)
{
    Block *others = &labels->unread_others;
    if (labels->unread_roots.count == 0)
        return take_from(others, others->count);
    uint64_t root = labels->unread_roots.records->key;
    size_t run = 0;
    while (run < min_u64(others->count, BATCH_PAIRS) && others->records[run].key < root)
        run++;
    if (run > 0)
        return take_from(others, run);
    take_from(&labels->unread_roots, 1);
    labels->root_row = (Pair){root, root};
    return (Block){&labels->root_row, 1};
}

/* The label of another component is no vertex of a giant, and so never a giant's name. */
static skerry_status next_sorted_rows(Labels *labels, Block *rows)
{
    if (labels->unlabelled.count == 0)
        TRY(reader_next(&labels->rows.reader, &labels->unlabelled));
    const Giants giants = labels->giants;
    Block batch = take_from(&labels->unlabelled, min_u64(labels->unlabelled.count, BATCH_PAIRS));
    for (size_t i = 0; i < batch.count; i++)
        labels->labelled[i] =
            (Pair){batch.records[i].key, giants_label(&giants, batch.records[i].value)};
    *rows = (Block){labels->labelled, batch.count};
    return SKERRY_OK;
}

skerry_status labels_next_rows(Labels *labels, Block *rows)
{
    if (!labels_in_forest(labels))
        return next_sorted_rows(labels, rows);
    *rows = next_forest_rows(labels);
    return SKERRY_OK;
}

skerry_status labels_next_components(Labels *labels, Block *components)
{
    if (!labels_in_forest(labels))
        return reader_next(&labels->components.reader, components);
    *components = take_from(&labels->unread_components, labels->unread_components.count);
    return SKERRY_OK;
}

void labels_free(Labels *labels)
{
    sorter_free(&labels->members);
    giants_free(&labels->giants);
    sorter_free(&labels->rows);
    sorter_free(&labels->components);
    forest_free(&labels->forest);
    *labels = (Labels){0};
}
