/* Looks up the vertices of the records in the result, and refuses those of another graph. */
#include <inttypes.h>
#include <stdio.h>

#include "formats/result/key_walk.h"
#include "formats/stream/vertex_text.h"
#include "lib/base/base.h"
#include "tools/extract/extract_state.h"

skerry_status extraction_refuse_unit(Extraction *extraction, uint64_t unit, const char *cause)
{
    size_t index = unit >> FILE_SHIFT;
    const SourceFile *source = &extraction->sources[index];
    const char *counted = source->is_transcoded ? " read " : "";
    return skerry_fail(
        extraction->job, SKERRY_ERROR_INPUT, "%s:%s%" PRIu64 ": %s%s %s" RUN_INPUTS_ADVICE "%s",
        extraction->input.files[index].name, source->id_bytes ? " edge " : counted,
        divide_up(unit_line(unit), *counted ? FASTQ_LINES : 1),
        source->side == SIDE_FIRST ? "in this pair, " : "", cause, extraction->result.path,
        source->is_reads ? ", or --ignore-unknown if it is the result of a filtered dump" : "");
}

typedef struct {
    Extraction *extraction;
    KeyWalk walk; /* at the current vertex */
    Sorter sorted;
    Runs runs;
    Batch votes;
    SampledStream candidates, near; /* with --around: (vertex, unit) within its component */
    uint64_t sums[2];               /* the vertices that were found, and the references of reads */

    /* Of the current vertex. */
    bool is_set;
    uint64_t count;
    Pair key[NAME_MAX_BYTES / sizeof(Pair) + 1];
} LookUp;

static skerry_status refuse_vertex(LookUp *look, uint64_t unit)
{
    Vertices vertices = look->extraction->result.vertices;
    KeyWalk *walk = &look->walk;
    if (!vertices_need_dictionary(vertices))
        walk->text = (Text){walk->room, vertex_print_id(walk->room, vertices, walk->id)};
    char cause[128];
    snprintf(cause, sizeof cause, "\"%s\" is not a vertex of", text_excerpt(walk->text).text);
    return extraction_refuse_unit(look->extraction, unit, cause);
}

static skerry_status vote(LookUp *look, uint64_t unit)
{
    const Extraction *extraction = look->extraction;
    if (!extraction->selection.around)
        return batch_add(&look->votes, unit, look->walk.label);
    return look->walk.label == *extraction->labels
               ? sampled_stream_add(&look->candidates, &(Pair){look->walk.id, unit}, 1)
               : batch_add(&look->votes, unit, VOTE_FAR);
}

/* A k-mer that was too rare in all the reads is also too rare in any part of them. But any may have
 * been too frequent, or masked. */
static inline skerry_status answer(LookUp *look, uint64_t unit)
{
    Reference reference = unit_reference(unit);
    look->sums[1] += reference == REFERENCE_COUNTED;
    if (look->walk.is_found)
        return vote(look, unit);
    const Extraction *extraction = look->extraction;
    const ReadOptions *options = &extraction->input.options;
    if (reference == REFERENCE_OPTIONAL || extraction->result.kmer_settings.masked ||
        (reference == REFERENCE_COUNTED &&
         (extraction->selection.ignores_unknown || options->max_count ||
          ++look->count < options->min_count)))
        return SKERRY_OK;
    return refuse_vertex(look, unit);
}

static void begin_vertex(LookUp *look)
{
    look->is_set = true;
    look->count = 0;
    look->sums[0] += look->walk.is_found;
}

static skerry_status answer_ids(void *state, const Pair *references, size_t count)
{
    LookUp *look = state;
    for (const Pair *reference = references; reference < references + count; reference++) {
        if (!look->is_set)
            TRY(result_walk_bisect(&look->walk.rows, reference->key));
        if (!look->is_set || reference->key != look->walk.id) {
            look->walk.id = reference->key;
            TRY(result_walk_find(&look->walk.rows, look->walk.id, &look->walk.is_found,
                                 &look->walk.label));
            begin_vertex(look);
        }
        TRY(answer(look, reference->value));
    }
    return SKERRY_OK;
}

static skerry_status find_key(LookUp *look, const Entry *entry)
{
    memcpy(look->key, entry, entry_pairs(entry->length) * sizeof(Pair));
    TRY(key_walk_find(&look->walk, entry->key, entry->length));
    begin_vertex(look);
    return SKERRY_OK;
}

static skerry_status answer_keys(LookUp *look)
{
    Extraction *extraction = look->extraction;
    Workspace *work = extraction->work;
    progress_begin(work->progress, "looking up", 2 * extraction->key_references.count + 1);
    TRY(sampled_entries_sort(&extraction->key_references, work, &look->runs));
    progress_expect(work->progress, look->runs.count + 1);
    for (;;) {
        const Entry *entry = NULL;
        TRY(runs_next(&look->runs, &entry));
        if (!entry)
            return SKERRY_OK;
        if (!entry_same_key(entry, entry_at(look->key)))
            TRY(find_key(look, entry));
        TRY(answer(look, entry->value));
    }
}

static skerry_status vote_on_candidates(LookUp *look)
{
    Extraction *extraction = look->extraction;
    Workspace *work = extraction->work;
    runs_free(&look->runs);
    sorter_free(&look->sorted);
    progress_begin(work->progress, "looking up",
                   2 * look->candidates.spill.count + 3 * extraction->near.count + 1);
    TRY(sampled_stream_open(&look->near, work, 1));
    TRY(edge_store_scan(&extraction->near, work, into_sampled_stream, &look->near));
    return extraction_join(work, &look->candidates, &look->near, VOTE_FAR, &extraction->votes);
}

static skerry_status look_up(LookUp *look)
{
    Extraction *extraction = look->extraction;
    Workspace *work = extraction->work;
    const StoredFile *result = &extraction->result;
    TRY(key_walk_open(&look->walk, result, work->budget));
    TRY(sampled_stream_open(&extraction->votes, work, 1));
    if (extraction->selection.around)
        TRY(sampled_stream_open(&look->candidates, work, 1));
    if (vertices_need_dictionary(result->vertices)) {
        TRY(answer_keys(look));
    } else {
        progress_begin(work->progress, "looking up", 2 * extraction->id_references.spill.count + 1);
        TRY(sort_only_by_key(&extraction->id_references, work, &look->sorted));
        progress_expect(work->progress, look->sorted.count + 1);
        TRY(sorter_drain(&look->sorted, answer_ids, look));
    }
    TRY(batch_flush(&look->votes));
    if (extraction->selection.around)
        TRY(vote_on_candidates(look));
    TRY(comm_reduce(work->comm, look->sums, 2, MPI_SUM));
    extraction->extracted->absent_vertices = look->walk.rows.length - look->sums[0];
    if (look->sums[0] > 0 || look->sums[1] == 0 || look->walk.rows.length == 0)
        return SKERRY_OK;
    return skerry_fail(extraction->job, SKERRY_ERROR_INPUT,
                       "%s: none of its k-mers is in the reads" RUN_INPUTS_ADVICE, result->path);
}

skerry_status extract_look_up(Extraction *extraction)
{
    LookUp look = {extraction, .votes = {into_sampled_stream, .state = &extraction->votes}};
    skerry_status status = look_up(&look);
    sampled_stream_free(&look.near);
    sampled_stream_free(&look.candidates);
    key_walk_close(&look.walk);
    runs_free(&look.runs);
    sorter_free(&look.sorted);
    return status;
}
