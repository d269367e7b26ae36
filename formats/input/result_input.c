#include "formats/input/result_input.h"

#include "formats/result/result_walk.h"
#include "formats/stream/vertex_text.h"

/* Options that ask for what the file is already have been met. */
static unsigned uses_of(const StoredFile *file, const ReadOptions *options)
{
    if (file->vertices.kind != VERTICES_KMERS)
        return 0;
    return (options->k == file->vertices.k ? USES_K : 0) |
           (file->vertices.canonical ? 0 : USES_STRANDS) |
           (file->kind == &RESULT_FILE ? USES_LINKS : 0);
}

skerry_status finding_from_stored(Finding *finding, const StoredFile *file,
                                  const ReadOptions *options)
{
    Layout layout = {.vertices = file->vertices, .uses = uses_of(file, options)};
    finding->is_graph_file = true;
    finding->is_result = file->kind == &RESULT_FILE;
    finding->kmer_settings.min_count = file->kmer_settings.min_count;
    finding->kmer_settings.overlaps = file->kmer_settings.overlaps;
    finding->kmer_settings.mates = file->kmer_settings.mates;
    if (finding->is_result) {
        uint64_t components = 0;
        TRY(stored_file_number(file, "components", &components));
        finding->edges = file->edge_count;
        finding->tree_edges = file->vertex_count - components;
        layout.any_vertices = file->vertex_count == 0 && file->vertices.kind == VERTICES_NUMBERS;
        layout.overlaps = layout.uses & USES_LINKS && options->links == LINKS_OVERLAP;
    } else if (vertices_need_dictionary(file->vertices)) {
        finding->names = file->vertex_count;
    }
    finding_from_layout(finding, &layout);
    return SKERRY_OK;
}

static const char *why_unfit(const Input *input, const InputRules *rules, const Finding *result)
{
    const ReadOptions *options = &input->options;
    if (result->vertices.kind == VERTICES_NUMBERS && !result->any_vertices &&
        rules->graph.vertices.kind == VERTICES_NAMES && options->ids != IDS_NAMES)
        return "it has integer ids, and another input has names; to make names of them all, give "
               "--ids names";
    if (result->vertices.kind != VERTICES_KMERS)
        return NULL;
    if (options->min_count > 1)
        return "a result keeps no counts, so --min-count cannot apply; run over all the reads";
    if (input->count == 1 && options->links == LINKS_DEFAULT)
        return NULL;
    if (result->kmer_settings.min_count == 0)
        return "it does not record whether it was made with --min-count or --links overlap; run "
               "over all the inputs";
    if (result->kmer_settings.min_count > 1)
        return "it was made with --min-count, and lacks the rare k-mers that new reads could make "
               "frequent; run over all the reads";
    if (result->kmer_settings.overlaps && !rules->graph.overlaps)
        return "it was made with --links overlap; give that again";
    return NULL;
}

static void add_to_lineage(KmerSettings *whole, KmerSettings part)
{
    bool is_known = whole->min_count > 0 && part.min_count > 0;
    whole->min_count = is_known ? (unsigned)max_u64(whole->min_count, part.min_count) : 0;
    whole->mates |= part.mates;
}

skerry_status result_input_settle(const Input *input, const Finding *findings, InputRules *rules,
                                  Error *error)
{
    GraphRules *graph = &rules->graph;
    graph->kmer_settings =
        (KmerSettings){(unsigned)max_u64(input->options.min_count, 1),
                       graph->overlaps || (input->count == 1 && findings->kmer_settings.overlaps),
                       input->options.link_mates};
    for (size_t i = 0; i < input->count; i++) {
        const Finding *finding = &findings[i];
        if (finding->is_graph_file && finding->vertices.kind == VERTICES_KMERS)
            add_to_lineage(&graph->kmer_settings, finding->kmer_settings);
        if (!finding->is_result)
            continue;
        const char *cause = why_unfit(input, rules, finding);
        if (!cause && input->options.link_mates && i > rules->leading_results)
            cause = "with --link-mates, a result must come before the reads";
        if (cause)
            return error_set(error, SKERRY_ERROR_INPUT, "%s: cannot build on this result: %s",
                             input->files[i].name, cause);
        rules->leading_results += i == rules->leading_results;
        /* Overlaps are all found anew, and counted then. */
        graph->unseen_edges += (graph->overlaps ? 0 : finding->edges) - finding->tree_edges;
    }
    return SKERRY_OK;
}

static skerry_status emit_rows(ResultWalk *walk, uint64_t end, Emitter *emitter)
{
    ResultRows rows;
    TRY(result_walk_rows(walk, end, &rows));
    for (size_t i = 0; i < rows.count; i++)
        TRY(rows.first[i] == rows.second[i] ? emit_vertex(emitter, rows.first[i])
                                            : emit_edge(emitter, rows.first[i], rows.second[i]));
    return SKERRY_OK;
}

static skerry_status emit_lines(ResultWalk *walk, uint64_t end, Emitter *emitter)
{
    Text lines;
    TRY(result_walk_lines(walk, end, &lines));
    while (!text_is_empty(lines)) {
        NamedRow row;
        TRY(result_take_line(walk->file, &lines, &row));
        TRY(text_equal(row.vertex, row.label) ? emit_text_vertex(emitter, row.vertex)
                                              : emit_text_edge(emitter, row.vertex, row.label));
    }
    return SKERRY_OK;
}

static skerry_status read_share(skerry_job *job, ResultWalk *walk, GraphShare share,
                                Emitter *emitter, GraphReceiver receiver, GraphPlace *place)
{
    uint64_t start = scale_u64(walk->length, share.start, share.whole);
    uint64_t end = scale_u64(walk->length, share.end, share.whole);
    TRY(result_walk_jump(walk, start + place->chunks));
    while (walk->position < end) {
        TRY(skerry_report(job, PHASE_READING, (double)place->chunks / (double)(end - start)));
        TRY((walk->is_text ? emit_lines : emit_rows)(walk, end, emitter));
        place->chunks = walk->position - start;
        TRY(receiver.after_chunk(receiver.sink.state));
    }
    return emitter_flush(emitter);
}

skerry_status result_input_read(skerry_job *job, const StoredFile *file, GraphShare share,
                                Emitter *emitter, GraphReceiver receiver, GraphPlace *place)
{
    ResultWalk walk;
    skerry_status status =
        result_walk_open(&walk, file, result_rows_table(file), job_workspace(job)->budget);
    if (status == SKERRY_OK)
        status = read_share(job, &walk, share, emitter, receiver, place);
    result_walk_close(&walk);
    return status;
}
