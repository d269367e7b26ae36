#include "engine/labels.h"

#include "sort/backlog.h"

enum { BATCH_PAIRS = 512 };

typedef struct {
    Labels *labels;
    Sorter *members;
    Backlog components;
    Group current; /* the component being scanned: its name, its label, its size so far */
    bool owned;    /* its first vertex is on this rank, which therefore reports it */
} Naming;

static skerry_status end_component(Naming *naming)
{
    if (!naming->owned)
        return SKERRY_OK;
    Group whole = naming->current;
    group_absorb(&whole, naming->members->boundary.after);
    naming->labels->largest = max_u64(naming->labels->largest, whole.count);
    return backlog_add(&naming->components, &(Pair){whole.least, whole.count}, 1);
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
    naming->current = naming->members->boundary.before;
    TRY(sorter_drain(naming->members, name_members, naming));
    return end_component(naming);
}

static skerry_status sort_rows(Naming *naming, Workspace *work)
{
    Labels *labels = naming->labels;
    Sample *forecast = &naming->members->sample;
    for (size_t i = 0; i < forecast->count; i++)
        forecast->pairs[i] = (Pair){forecast->pairs[i].value, 0};
    TRY(sorter_open(&labels->rows, work, (SortOptions){.width = 1}, forecast));
    TRY(backlog_open(&naming->components, work, 1));
    TRY(sorters_fill(&labels->rows, NULL, name_components, naming));
    TRY(backlog_sort(&naming->components, work, (SortOptions){.width = 1}, &labels->components));
    labels->vertex_count = labels->rows.count;
    labels->component_count = labels->components.count;
    TRY(sorter_read(&labels->rows, 2));
    return sorter_read(&labels->components, 2);
}

skerry_status labels_from_members(Labels *labels, Workspace *work, Sorter *members)
{
    Naming naming = {.labels = labels, .members = members};
    progress_expect(work->progress, members->count);
    skerry_status status = sort_rows(&naming, work);
    backlog_free(&naming.components);
    return status;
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

skerry_status labels_next_rows(Labels *labels, Block *rows)
{
    if (!labels_in_forest(labels))
        return reader_next(&labels->rows.reader, rows);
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
    sorter_free(&labels->rows);
    sorter_free(&labels->components);
    forest_free(&labels->forest);
    *labels = (Labels){0};
}
