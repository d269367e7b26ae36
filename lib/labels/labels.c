#include "lib/labels/labels.h"

enum { BATCH_PAIRS = LABELS_BATCH_PAIRS };

static const SortOptions PAIRS = {.width = 1};

/* The members that are no giant's are taken to be spread like the vertices. If there are fewer
 * than that suggests, their buckets are merely small. */
static skerry_status open_sorters(Labels *labels, Workspace *work, Sample *forecast)
{
    TRY(heavy_hitters_choose(&labels->heavy, work, forecast));
    Sample rows;
    TRY(sample_copy(&rows, forecast));
    for (size_t i = 0; i < forecast->count; i++) {
        Pair *member = &forecast->pairs[i];
        rows.pairs[i] = (Pair){member->value, 0};
        if (heavy_hitters_find(&labels->heavy, member->key) < labels->heavy.slots)
            member->key = member->value;
    }
    TRY(sorter_open(&labels->rows, work, PAIRS, &rows));
    return sorter_open(&labels->members, work, PAIRS, forecast);
}

skerry_status labels_begin(Labels *labels, Workspace *work, Sample *forecast)
{
    skerry_status status =
        labels_are_collecting(labels) ? SKERRY_OK : open_sorters(labels, work, forecast);
    sample_free(forecast);
    return status;
}

skerry_status labels_collect(Labels *labels, Workspace *work, Sample *forecast, Producer produce,
                             void *state)
{
    TRY(labels_begin(labels, work, forecast));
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
    Group current;  /* the component being scanned: its name, its label, its size so far */
    uint64_t owned; /* its first vertex is in this stretch, which therefore reports it */
} NamingCursor;

typedef struct {
    Labels *labels;
    NamingCursor *cursor;
} Naming;

static skerry_status add_component(Labels *labels, uint64_t label, uint64_t size)
{
    labels->largest = max_u64(labels->largest, size);
    return sampled_stream_add(&labels->named, &(Pair){label, size}, 1);
}

static skerry_status end_component(const Naming *naming)
{
    if (!naming->cursor->owned)
        return SKERRY_OK;
    Group whole = naming->cursor->current;
    group_absorb(&whole, naming->cursor->members.boundary.after);
    return add_component(naming->labels, whole.least, whole.count);
}

static skerry_status name_members(void *state, const Pair *members, size_t count)
{
    const Naming *naming = state;
    NamingCursor *cursor = naming->cursor;
    Pair rows[BATCH_PAIRS];
    for (size_t done = 0; done < count; done += BATCH_PAIRS) {
        size_t batch = min_u64(count - done, BATCH_PAIRS);
        for (size_t i = 0; i < batch; i++) {
            Pair member = members[done + i];
            if (group_has(cursor->current, member.key)) {
                cursor->current.count++;
            } else {
                TRY(end_component(naming));
                cursor->current = group_of(member.key, member.value);
                cursor->owned = true;
            }
            rows[i] = (Pair){member.value, cursor->current.least};
        }
        TRY(sorter_push(&naming->labels->rows, rows, batch));
    }
    return SKERRY_OK;
}

static skerry_status name_stretch(void *state, ResumeCursor *cursor)
{
    Labels *labels = state;
    Naming naming = {labels, (NamingCursor *)cursor->state};
    TRY(sort_cursor_scan(&naming.cursor->members, &labels->members, name_members, &naming));
    return end_component(&naming);
}

static skerry_status name_components(void *state)
{
    Labels *labels = state;
    TRY(resume_cursors_walk(&labels->cursors, name_stretch, labels));
    sorter_end_reading(&labels->members);
    return SKERRY_OK;
}

static skerry_status begin_naming(Labels *labels, Workspace *work)
{
    HeavyHitters *heavy = &labels->heavy;
    if (!heavy->totalled)
        TRY(heavy_hitters_total(heavy, work->comm));
    TRY(sorter_seal(&labels->members));
    TRY(sampled_stream_open(&labels->named, work, 1));
    for (size_t slot = 0; slot < heavy->slots && work->comm->rank == 0; slot++)
        if (heavy->sizes[slot] > 0)
            TRY(add_component(labels, heavy->labels[slot], heavy->sizes[slot]));
    labels->stage = LABELS_NAMING;
    NamingCursor cursor = {sort_cursor_of(&labels->members),
                           .current = labels->members.boundary.before};
    return resume_cursors_begin(&labels->cursors, work, &cursor, sizeof cursor, 1);
}

skerry_status labels_finish(Labels *labels, Workspace *work)
{
    if (labels->stage == LABELS_COLLECTING)
        TRY(begin_naming(labels, work));
    if (labels->stage == LABELS_NAMING) {
        progress_expect(work->progress, labels->members.count + 1);
        TRY(sorters_fill(&labels->rows, NULL, name_components, labels));
        resume_cursors_free(&labels->cursors);
        sorter_free(&labels->members);
        labels->stage = LABELS_LISTING;
    }
    TRY(sampled_stream_sort(&labels->named, work, PAIRS, &labels->components));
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
    TRY(sampled_stream_serialise(serialiser, &labels->named, work, 1));
    return resume_cursors_serialise(serialiser, &labels->cursors, work);
}

static skerry_status start_reading(Sorter *sorter, uint64_t place, bool retain)
{
    reader_close(&sorter->reader);
    TRY(sorter_read(sorter, 2));
    sorter->reader.retains = retain;
    reader_seek(&sorter->reader, place);
    return SKERRY_OK;
}

skerry_status labels_start_rows(Labels *labels, uint64_t place, bool retain)
{
    labels->unlabelled = (Block){0};
    in_memory_labels_start_rows(&labels->in_memory);
    return labels_are_in_memory(labels) ? SKERRY_OK : start_reading(&labels->rows, place, retain);
}

skerry_status labels_start_components(Labels *labels, uint64_t place, bool retain)
{
    in_memory_labels_start_components(&labels->in_memory);
    return labels_are_in_memory(labels) ? SKERRY_OK
                                        : start_reading(&labels->components, place, retain);
}

void labels_rest(Labels *labels)
{
    reader_close(&labels->rows.reader);
    reader_close(&labels->components.reader);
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

static Block take_from(Block *block, size_t count)
{
    Block taken = {block->records, count};
    if (count > 0)
        *block = (Block){block->records + count, block->count - count};
    return taken;
}

/* The label of another component is no vertex of a giant, and so never a giant's name. */
static skerry_status next_sorted_rows(Labels *labels, Block *rows)
{
    if (labels->unlabelled.count == 0)
        TRY(reader_next(&labels->rows.reader, &labels->unlabelled));
    const HeavyHitters heavy = labels->heavy;
    Block batch = take_from(&labels->unlabelled, min_u64(labels->unlabelled.count, BATCH_PAIRS));
    for (size_t i = 0; i < batch.count; i++)
        labels->labelled[i] =
            (Pair){batch.records[i].key, heavy_hitters_label(&heavy, batch.records[i].value)};
    *rows = (Block){labels->labelled, batch.count};
    return SKERRY_OK;
}

skerry_status labels_next_rows(Labels *labels, Block *rows)
{
    if (!labels_are_in_memory(labels))
        return next_sorted_rows(labels, rows);
    *rows = in_memory_labels_next_rows(&labels->in_memory);
    return SKERRY_OK;
}

skerry_status labels_next_components(Labels *labels, Block *components)
{
    if (!labels_are_in_memory(labels))
        return reader_next(&labels->components.reader, components);
    *components = in_memory_labels_next_components(&labels->in_memory);
    return SKERRY_OK;
}

void labels_free(Labels *labels)
{
    sorter_free(&labels->members);
    heavy_hitters_free(&labels->heavy);
    sampled_stream_free(&labels->named);
    resume_cursors_free(&labels->cursors);
    sorter_free(&labels->rows);
    sorter_free(&labels->components);
    in_memory_labels_free(&labels->in_memory);
    *labels = (Labels){0};
}
