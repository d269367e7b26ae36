#include "tools/extract/component_bases.h"

#include <inttypes.h>

#include "formats/input/input_report.h"
#include "formats/result/key_walk.h"
#include "formats/stream/vertex_text.h"
#include "lib/job/graph.h"
#include "lib/sort/keys/entry_sort.h"

typedef struct {
    skerry_job *job;
    const StoredFile *result;
    size_t heads;
    SampledEntries segments; /* each with its bases */
    Runs runs;
    KeyWalk walk;
    SampledStream labelled;
    Sorter sorted;
    uint64_t measured; /* the vertices that have bases */
    Pair room[NAME_MAX_BYTES / sizeof(Pair) + 1];
} Measuring;

static skerry_status check_head(void *state, const Parser *parser)
{
    const Format *format = parser->layout.format;
    ((Measuring *)state)->heads++;
    if (format == EMPTY_LAYOUT.format || format->segments == SEGMENTS_ONCE ||
        format == &FASTG_FORMAT)
        return SKERRY_OK;
    return parser_refuse(parser, "--bases takes GFA, unitigs, FASTG or a LastGraph, and not %s",
                         format->title);
}

static skerry_status refuse_segment(const Measuring *measuring, Text name)
{
    const StoredFile *result = measuring->result;
    return skerry_fail(measuring->job, SKERRY_ERROR_INPUT,
                       "the segment \"%s\" is not among the %s of %s; give --bases the assembly "
                       "graph that the run had",
                       text_excerpt(name).text, vertices_title(result->vertices).text,
                       result->path);
}

static skerry_status add_segment(void *state, Segment segment, uint64_t bases)
{
    Measuring *measuring = state;
    VertexKind kind = measuring->result->vertices.kind;
    size_t length = kind == VERTICES_NAMES ? text_length(segment.name) : sizeof(uint64_t);
    Entry *entry = entry_start(measuring->room, bases, length, 0);
    uint64_t id = 0;
    if (kind == VERTICES_NAMES)
        memcpy(entry->key, segment.name.at, length);
    else if (kind == VERTICES_NUMBERS && text_to_count(segment.name, &id))
        key_put_word(entry->key, id);
    else
        return refuse_segment(measuring, segment.name);
    return sampled_entries_add(&measuring->segments, measuring->room, entry_pairs(length));
}

/* FASTG has a record for each strand. Of a vertex's records, the longest counts. */
static skerry_status take_longest(Measuring *measuring, const Entry *entry, uint64_t *bases)
{
    memcpy(measuring->room, entry, entry_pairs(entry->length) * sizeof(Pair));
    while (entry && entry_same_key(entry, entry_at(measuring->room))) {
        *bases = max_u64(*bases, entry->value);
        TRY(runs_next(&measuring->runs, &entry));
    }
    if (entry)
        runs_put_back(&measuring->runs);
    return SKERRY_OK;
}

static skerry_status label_segments(Measuring *measuring)
{
    for (KeyWalk *walk = &measuring->walk;;) {
        const Entry *entry = NULL;
        TRY(runs_next(&measuring->runs, &entry));
        if (!entry)
            return SKERRY_OK;
        TRY(key_walk_find(walk, entry->key, entry->length));
        if (!walk->is_found)
            return refuse_segment(measuring, walk->text);
        Pair labelled = {walk->label, 0};
        TRY(take_longest(measuring, entry, &labelled.value));
        measuring->measured += labelled.value > 0;
        TRY(sampled_stream_add(&measuring->labelled, &labelled, 1));
    }
}

static skerry_status read_segments(Measuring *measuring, Input *input, InputReport *report)
{
    skerry_job *job = measuring->job;
    input->stores_edges = true;
    input->observer =
        (RecordObserver){.state = measuring, .at_head = check_head, .after_segment = add_segment};
    if (measuring->result->vertices.kind == VERTICES_NAMES)
        input->options.table.ids = IDS_NAMES;
    TRY(sampled_entries_open(&measuring->segments, job_workspace(job)));
    TRY(input_read(job, input, report));
    if (measuring->heads < input->count)
        return skerry_fail(job, SKERRY_ERROR_INPUT,
                           "a stored graph or result has no lengths; give --bases the assembly "
                           "graph that it was made from");
    return sort_only_divide(job, true, &(uint64_t){0});
}

static skerry_status list_bases(Measuring *measuring, Input *input, InputReport *report,
                                SpillStream *bases)
{
    const StoredFile *result = measuring->result;
    Workspace *work = job_workspace(measuring->job);
    TRY(read_segments(measuring, input, report));
    progress_begin(work->progress, "looking up", 4 * measuring->segments.count + 1);
    TRY(sampled_entries_sort(&measuring->segments, work, &measuring->runs));
    TRY(key_walk_open(&measuring->walk, result, work->budget));
    TRY(sampled_stream_open(&measuring->labelled, work, 1));
    TRY(label_segments(measuring));
    runs_free(&measuring->runs);
    TRY(sort_only_by_key(&measuring->labelled, work, &measuring->sorted));
    TRY(sorter_drain(&measuring->sorted, into_spill, bases));
    if (measuring->measured < result->vertex_count)
        input_report_warn(report, WHOLE_INPUT,
                          "%" PRIu64 " of the %" PRIu64 " segments have no record or no length in "
                          "the files of --bases, and count as 0 bases",
                          result->vertex_count - measuring->measured, result->vertex_count);
    return input_report_announce(measuring->job, input, report);
}

skerry_status component_bases_list(skerry_job *job, Input input, const StoredFile *result,
                                   InputReport *report, SpillStream *bases)
{
    Measuring measuring = {job, .result = result};
    skerry_status status = list_bases(&measuring, &input, report, bases);
    sorter_free(&measuring.sorted);
    sampled_stream_free(&measuring.labelled);
    key_walk_close(&measuring.walk);
    runs_free(&measuring.runs);
    sampled_entries_free(&measuring.segments);
    return status;
}
