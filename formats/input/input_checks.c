/* Checks that no single row can fail: links without a segment, segments that are defined twice,
 * unitigs without links, and lists of vertices that meet no edge.
 *
 * The mentions of input_mentions.h are sorted, so that those of a vertex come together. They hold
 * no names, so the file of an offender is read again to find its name.
 *
 * Cost: one sort of the mentions, in memory that is borrowed from the reading.
 */
#include <inttypes.h>
#include <stdio.h>

#include "formats/input/input_report.h"
#include "formats/input/input_state.h"

enum { MIN_SORT_BYTES = 64 << 10, MAX_SORT_BYTES = 64 << 20, MIN_BUCKETS = 8, MAX_BUCKETS = 64 };

/* Reads a file, or this rank's part of it, into a sink that is not the graph's. The sink ends the
 * reading early by returning SKERRY_ERROR_CANCELLED, without setting the error. */
static skerry_status skim(Reading *reading, size_t index, GraphSink sink, bool in_parts)
{
    Parser *parser = &reading->file.parser;
    Emitter *emitter = reading->emitter;
    GraphSink graph_sink = emitter->sink;
    uint64_t size = reading->infos[index].size;
    uint64_t rank = (uint64_t)reading->comm->rank;
    uint64_t ranks = (uint64_t)reading->comm->size;
    if (size == SOURCE_IS_PIPE)
        return SKERRY_OK;
    skerry_status status = input_open(reading, &reading->file, index, false);
    parser->findings = NULL;
    parser->observer = (RecordObserver){0};
    parser->emitter = emitter;
    emitter->sink = sink;
    bool is_shared = status == SKERRY_OK && in_parts && parser_can_share(parser);
    if (is_shared)
        status =
            parser_share(parser, scale_u64(size, rank, ranks), scale_u64(size, rank + 1, ranks));
    if (status == SKERRY_OK && (is_shared || !in_parts || rank == 0))
        parser_read(parser);
    emitter->sink = graph_sink;
    emitter->edge_count = emitter->vertex_count = 0;
    return input_close(reading, &reading->file, reading->host.error->status);
}

typedef struct {
    Mentions *mentions;
    size_t list, room;
} Probing;

static skerry_status add_probe(Probing *probing, Pair vertex)
{
    mentions_add_probe(probing->mentions, probing->list, vertex);
    return --probing->room > 0 ? SKERRY_OK : SKERRY_ERROR_CANCELLED;
}

static skerry_status probe_numbers(void *probing, const Pair *vertices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(add_probe(probing, (Pair){vertices[i].key, 0}));
    return SKERRY_OK;
}

static skerry_status probe_name(void *probing, const void *name, size_t length, Step step,
                                bool counted)
{
    (void)step;
    (void)counted;
    return add_probe(probing, mentioned_name(name, length));
}

/* The names in a graph file go past the emitter, so no list could be seen to meet them. */
static size_t count_checked_lists(const Reading *reading, size_t first_list)
{
    for (size_t i = 0; i < first_list; i++)
        if (reading->infos[i].names > 0)
            return 0;
    return min_u64(reading->input->count - first_list, MAX_CHECKED_LISTS);
}

skerry_status input_checks_open(Reading *reading)
{
    const Input *input = reading->input;
    const Checkpoints *checkpoints = job_checkpoints(reading->job);
    size_t first_list = 0;
    bool has_segments = false;
    for (; first_list < input->count && !input->files[first_list].lists_vertices; first_list++)
        has_segments |= reading->infos[first_list].has_segments;
    size_t lists = count_checked_lists(reading, first_list);
    bool has_missed_some = checkpoints->resumed && !checkpoint_has(checkpoints, "mentions");
    if ((!has_segments && lists == 0) || has_missed_some || input->count >> MENTION_FILE_BITS ||
        reading->rules.graph.vertices.kind == VERTICES_KMERS)
        return SKERRY_OK;

    Mentions *mentions = reading->mentions = skerry_alloc(reading->job, sizeof *mentions);
    if (!mentions)
        return SKERRY_ERROR_MEMORY;
    mentions->work = job_workspace(reading->job);
    mentions->next = reading->emitter->sink;
    mentions->first_list = first_list;
    mentions->lists = lists ? UINT64_MAX >> (64 - lists) : 0;
    reading->emitter->sink = mentions_sink(mentions);
    TRY(mentions_open(mentions));
    for (size_t i = 0; i < lists; i++) {
        Probing probing = {mentions, i, PROBE_SLOTS / 2 / lists};
        TRY(skim(reading, first_list + i,
                 (GraphSink){.edges = probe_numbers,
                             .vertices = probe_numbers,
                             .key = probe_name,
                             .state = &probing},
                 false));
    }
    return SKERRY_OK;
}

skerry_status input_checks_begin_file(Reading *reading, size_t index, const Format *format)
{
    if (!reading->mentions)
        return SKERRY_OK;
    TRY(emitter_flush(reading->emitter));
    return mentions_begin_file(reading->mentions, index, format);
}

/* The vertices that fail one check. The example is the least by its words, on any ranks. */
enum { EXAMPLE_FILE, EXAMPLE_KEY, EXAMPLE_VALUE, EXAMPLE_OTHER_FILE, EXAMPLE_WORDS };

typedef struct {
    uint64_t count;
    uint64_t example[EXAMPLE_WORDS];
} Offenders;

/* What the mentions of one vertex have shown so far. They come in the order of their files. */
typedef struct {
    Pair vertex;
    bool is_defined, is_linked, is_in_graph, is_in_several_files;
    uint64_t defining_file, linking_file;
    unsigned strands; /* that the latest defining file has defined */
    uint64_t lists;
} VertexSeen;

typedef struct {
    size_t first_list;
    VertexSeen seen;
    Offenders twice, in_several_files, undefined;
    uint64_t met_lists, filled_lists;
} Verdicts;

static void add_offender(Offenders *offenders, Pair vertex, uint64_t file, uint64_t other_file)
{
    if (offenders->count++ > 0 && file >= offenders->example[EXAMPLE_FILE])
        return;
    const uint64_t example[EXAMPLE_WORDS] = {file, vertex.key, vertex.value, other_file};
    memcpy(offenders->example, example, sizeof example);
}

static void see_definition(Verdicts *verdicts, uint64_t file, Role role)
{
    VertexSeen *seen = &verdicts->seen;
    if (seen->is_defined && file != seen->defining_file) {
        if (!seen->is_in_several_files)
            add_offender(&verdicts->in_several_files, seen->vertex, seen->defining_file, file);
        seen->is_in_several_files = true;
        seen->strands = 0;
    }
    seen->is_defined = true;
    seen->defining_file = file;
    seen->strands += role == ROLE_SEGMENT ? 2 : role == ROLE_STRAND;
    if (seen->strands > 2)
        add_offender(&verdicts->twice, seen->vertex, file, file);
}

static void end_vertex(Verdicts *verdicts)
{
    const VertexSeen *seen = &verdicts->seen;
    if (seen->is_linked && !seen->is_defined)
        add_offender(&verdicts->undefined, seen->vertex, seen->linking_file, 0);
    verdicts->filled_lists |= seen->lists;
    verdicts->met_lists |= seen->is_in_graph ? seen->lists : 0;
}

static skerry_status see_mentions(void *state, const Pair *mentions, size_t count)
{
    Verdicts *verdicts = state;
    VertexSeen *seen = &verdicts->seen;
    for (size_t i = 0; i < count; i++) {
        Pair vertex = mention_vertex(mentions[i]);
        uint64_t file = mention_file(mentions[i]);
        Role role = mention_role(mentions[i]);
        if (vertex.key != seen->vertex.key || vertex.value != seen->vertex.value) {
            end_vertex(verdicts);
            *seen = (VertexSeen){.vertex = vertex};
        }
        if (role < ROLE_LINKED)
            see_definition(verdicts, file, role);
        if (role == ROLE_LINKED && !seen->is_linked)
            seen->linking_file = file;
        if (role == ROLE_LISTED)
            seen->lists |= UINT64_C(1) << (file - verdicts->first_list);
        seen->is_linked |= role == ROLE_LINKED;
        seen->is_in_graph |= role != ROLE_LISTED;
    }
    return SKERRY_OK;
}

static skerry_status sort_mentions(Mentions *mentions, uint64_t loan_bytes, Verdicts *verdicts)
{
    Workspace work = *mentions->work;
    work.area_bytes = loan_bytes / 2;
    work.max_buckets = clamp_u64(loan_bytes / 4 / work.store->page_bytes, MIN_BUCKETS, MAX_BUCKETS);
    Sorter sorter = {0};
    progress_begin(work.progress, PHASE_READING, 2 * mentions->noted.spill.count);
    skerry_status status = sort_only_by_key(&mentions->noted, &work, &sorter);
    if (status == SKERRY_OK)
        status = sorter_drain(&sorter, see_mentions, verdicts);
    sorter_free(&sorter);
    progress_begin(work.progress, NULL, 0);
    end_vertex(verdicts);
    return status;
}

/* Collective. The graph's buffers shrink by what the caller borrows. The loan is then handed back
 * to the budget, but not to them, so that the sort finds it there. */
static skerry_status judge_mentions(Reading *reading, Verdicts *verdicts)
{
    Mentions *mentions = reading->mentions;
    uint64_t wanted = 8 * sizeof(Pair) * mentions->noted.spill.count;
    TRY(comm_reduce(reading->comm, &wanted, 1, MPI_MAX));
    uint64_t bytes = clamp_u64(wanted, MIN_SORT_BYTES, MAX_SORT_BYTES);
    while (bytes > MIN_SORT_BYTES && !job_can_lend(reading->job, 4 * bytes))
        bytes /= 2;
    TRY(comm_reduce(reading->comm, &bytes, 1, MPI_MIN));
    void *loan = skerry_alloc(reading->job, bytes);
    if (!loan)
        return SKERRY_ERROR_MEMORY;
    void *receipt = budget_shrink(mentions->work->budget, loan, 1);
    Suspension suspension = checkpoint_suspend(mentions->work->checkpoints);
    skerry_status status = receipt ? sort_mentions(mentions, bytes, verdicts) : SKERRY_ERROR_MEMORY;
    checkpoint_end_suspension(suspension);
    skerry_free(reading->job, receipt ? receipt : loan);
    return status;
}

typedef struct {
    Pair vertex;
    Excerpt name;
} NameSearch;

static skerry_status match_name(void *state, const void *name, size_t length, Step step,
                                bool counted)
{
    (void)step;
    (void)counted;
    NameSearch *search = state;
    Pair vertex = mentioned_name(name, length);
    if (vertex.key != search->vertex.key || vertex.value != search->vertex.value)
        return SKERRY_OK;
    search->name = text_excerpt((Text){name, (const char *)name + length});
    return SKERRY_ERROR_CANCELLED;
}

typedef struct {
    char text[sizeof(Excerpt) + sizeof ", such as \"\""];
} ExampleText;

/* Collective. Sums the offenders, and chooses their example. Its text stays empty if there is none,
 * or if its name came through a pipe. */
static skerry_status gather(Reading *reading, Offenders *offenders, ExampleText *shown)
{
    uint64_t *example = offenders->example;
    bool leads = offenders->count > 0;
    TRY(comm_reduce(reading->comm, &offenders->count, 1, MPI_SUM));
    *shown = (ExampleText){""};
    if (offenders->count == 0)
        return SKERRY_OK;
    for (size_t i = 0; i < EXAMPLE_WORDS; i++) {
        uint64_t own = example[i];
        example[i] = leads ? own : UINT64_MAX;
        TRY(comm_reduce(reading->comm, &example[i], 1, MPI_MIN));
        leads &= example[i] == own;
    }
    NameSearch search = {.vertex = {example[EXAMPLE_KEY], example[EXAMPLE_VALUE]}};
    if (reading->rules.graph.vertices.kind == VERTICES_NAMES)
        TRY(skim(reading, example[EXAMPLE_FILE], (GraphSink){.key = match_name, .state = &search},
                 true));
    else
        snprintf(search.name.text, sizeof search.name.text, "%" PRIu64, search.vertex.key);
    TRY(comm_reduce(reading->comm, (uint64_t *)&search.name, sizeof search.name / sizeof(uint64_t),
                    MPI_BOR));
    if (search.name.text[0])
        snprintf(shown->text, sizeof shown->text, ", such as \"%s\"", search.name.text);
    return SKERRY_OK;
}

static skerry_status report_segments(Reading *reading, Verdicts *verdicts)
{
    const Input *input = reading->input;
    ExampleText shown;
    Offenders *offenders = &verdicts->twice;
    TRY(gather(reading, offenders, &shown));
    if (offenders->count > 0)
        return input_note_error(reading, offenders->example[EXAMPLE_FILE], 0,
                                error_set(reading->host.error, SKERRY_ERROR_INPUT,
                                          "segments are defined more than once%s; if the file "
                                          "joins several graphs, run each on its own",
                                          shown.text));

    offenders = &verdicts->in_several_files;
    TRY(gather(reading, offenders, &shown));
    if (offenders->count > 0)
        input_report_warn(
            reading->report, offenders->example[EXAMPLE_FILE],
            "segments are defined more than once%s, here and in %.160s (%" PRIu64
            " in all); each is "
            "taken for one vertex, so if the files are separate graphs, run each on its own",
            shown.text, input->files[offenders->example[EXAMPLE_OTHER_FILE]].name,
            offenders->count);

    offenders = &verdicts->undefined;
    for (size_t i = 0; i < input->count; i++)
        if (reading->infos[i].is_graph_file) /* it may have had the records */
            return SKERRY_OK;
    TRY(gather(reading, offenders, &shown));
    if (offenders->count > 0)
        input_report_warn(reading->report, offenders->example[EXAMPLE_FILE],
                          "links name segments that have no record%s (%" PRIu64
                          " in all); these are "
                          "taken for vertices, but part of the graph may be missing",
                          shown.text, offenders->count);
    return SKERRY_OK;
}

static skerry_status report_lists(Reading *reading, const Verdicts *verdicts)
{
    const Mentions *mentions = reading->mentions;
    uint64_t sets[] = {verdicts->met_lists | mentions->met_lists, verdicts->filled_lists,
                       mentions->other_ends};
    TRY(comm_reduce(reading->comm, sets, 3, MPI_BOR));
    uint64_t unmet = sets[2] ? sets[1] & ~sets[0] : 0; /* without edges, no list could meet any */
    for (size_t list = 0; list < MAX_CHECKED_LISTS; list++)
        if (unmet >> list & 1)
            input_report_warn(reading->report, mentions->first_list + list,
                              "no vertex of this --vertices list was met in an edge; check that "
                              "it names the vertices as the edges do");
    return SKERRY_OK;
}

static skerry_status report_unitigs(Reading *reading)
{
    uint64_t sums[] = {reading->mentions->unitigs, reading->mentions->unitig_links};
    TRY(comm_reduce(reading->comm, sums, 2, MPI_SUM));
    if (sums[0] > 1 && sums[1] == 0)
        input_report_warn(reading->report, reading->input->count == 1 ? 0 : WHOLE_INPUT,
                          "no unitig has a link, so each is a component; to join them by their "
                          "overlaps, give --format reads --links overlap and their -k");
    return SKERRY_OK;
}

skerry_status input_checks_finish(Reading *reading)
{
    Mentions *mentions = reading->mentions;
    if (!mentions)
        return SKERRY_OK;
    bool has_segments = false;
    for (size_t i = 0; i < reading->input->count; i++)
        has_segments |= reading->infos[i].has_segments;
    TRY(comm_reduce(reading->comm, &mentions->met_lists, 1, MPI_BOR));
    if (!has_segments && mentions->met_lists == mentions->lists)
        return SKERRY_OK;
    Verdicts verdicts = {.first_list = mentions->first_list};
    TRY(judge_mentions(reading, &verdicts));
    TRY(report_segments(reading, &verdicts));
    TRY(report_unitigs(reading));
    return report_lists(reading, &verdicts);
}

void input_checks_close(Reading *reading)
{
    if (reading->mentions)
        mentions_close(reading->mentions);
    skerry_free(reading->job, reading->mentions);
    reading->mentions = NULL;
}
