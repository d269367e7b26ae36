/* Finds the component of each record of an extraction, and refuses those of another graph. */
#include <inttypes.h>
#include <stdio.h>

#include "formats/stream/vertex_text.h"
#include "lib/base/base.h"
#include "tools/extract/extract_state.h"

enum { WEIGHT_SLOTS = 1024 }; /* gather the bytes of large components before they are sorted */

#define ADVICE "; give the inputs and the options that the run had"

static skerry_status refuse_unit(Extraction *extraction, uint64_t provisional, const char *cause)
{
    size_t index = provisional >> FILE_SHIFT;
    const SourceFile *source = &extraction->sources[index];
    return skerry_fail(extraction->job, SKERRY_ERROR_INPUT, "%s:%s%" PRIu64 ": %s%s %s" ADVICE,
                       extraction->input.files[index].name, source->id_bytes ? " edge " : "",
                       unit_line(provisional), source->side == SIDE_SINGLE ? "" : "in this pair, ",
                       cause, extraction->result.path);
}

typedef struct {
    Extraction *extraction;
    ResultWalk walk;
    Sorter sorted;
    Runs runs;
    Batch votes;
    uint64_t sums[2]; /* the vertices that were found, and the claims of reads */

    /* The vertex at hand. */
    bool is_set, found;
    uint64_t id, label, count;
    Pair key[NAME_MAX_BYTES / sizeof(Pair) + 1];
    char text[NAME_MAX_BYTES];
    size_t text_bytes;
} LookUp;

static skerry_status refuse_vertex(LookUp *look, uint64_t provisional)
{
    Vertices vertices = look->extraction->result.vertices;
    char *end = vertices_need_dictionary(vertices)
                    ? look->text + look->text_bytes
                    : vertex_print_id(look->text, vertices, look->id);
    char cause[128];
    snprintf(cause, sizeof cause, "\"%s\" is not a vertex of",
             text_excerpt((Text){look->text, end}).text);
    return refuse_unit(look->extraction, provisional, cause);
}

/* A k-mer that was too rare in all the reads is so in any part of them. */
static inline skerry_status answer(LookUp *look, uint64_t provisional)
{
    Claim claim = unit_claim(provisional);
    look->sums[1] += claim == CLAIM_COUNTED;
    if (look->found)
        return batch_add(&look->votes, provisional, look->label);
    if (claim == CLAIM_LOOSE ||
        (claim == CLAIM_COUNTED && ++look->count < look->extraction->input.options.min_count))
        return SKERRY_OK;
    return refuse_vertex(look, provisional);
}

static void begin_vertex(LookUp *look)
{
    look->is_set = true;
    look->count = 0;
    look->sums[0] += look->found;
}

static skerry_status answer_ids(void *state, const Pair *claims, size_t count)
{
    LookUp *look = state;
    for (const Pair *claim = claims; claim < claims + count; claim++) {
        if (!look->is_set)
            TRY(result_walk_approach(&look->walk, claim->key));
        if (!look->is_set || claim->key != look->id) {
            look->id = claim->key;
            TRY(result_walk_find(&look->walk, look->id, &look->found, &look->label));
            begin_vertex(look);
        }
        TRY(answer(look, claim->value));
    }
    return SKERRY_OK;
}

/* A name's id is its line, and its label's id stands in that row of the table. */
static skerry_status find_key(LookUp *look, ResultWalk *names, const Entry *entry)
{
    const StoredFile *result = &look->extraction->result;
    memcpy(look->key, entry, entry_pairs(entry->length) * sizeof(Pair));
    char *end = vertex_print_key(look->text, result->vertices, entry->key, entry->length);
    look->text_bytes = (size_t)(end - look->text);
    TRY(result_walk_find_name(names, (Text){look->text, end}, &look->found, &(NamedRow){0}));
    begin_vertex(look);
    bool has_row = true;
    if (look->found) {
        TRY(result_walk_jump(&look->walk, names->lines_passed));
        TRY(result_walk_find(&look->walk, names->lines_passed, &has_row, &look->label));
    }
    return has_row ? SKERRY_OK : stored_file_damaged(result);
}

static skerry_status answer_keys(LookUp *look, ResultWalk *names)
{
    Extraction *extraction = look->extraction;
    Workspace *work = extraction->work;
    progress_begin(work->progress, "looking up", 2 * extraction->key_claims.count + 1);
    TRY(sampled_entries_sort(&extraction->key_claims, work, &look->runs));
    progress_expect(work->progress, look->runs.count + 1);
    TRY(result_walk_open(names, &extraction->result, &RESULT_NAMES, work->budget));
    for (;;) {
        const Entry *entry = NULL;
        TRY(runs_next(&look->runs, &entry));
        if (!entry)
            return SKERRY_OK;
        if (!entry_same_key(entry, entry_at(look->key)))
            TRY(find_key(look, names, entry));
        TRY(answer(look, entry->value));
    }
}

static skerry_status look_up(LookUp *look, ResultWalk *names)
{
    Extraction *extraction = look->extraction;
    Workspace *work = extraction->work;
    const StoredFile *result = &extraction->result;
    TRY(result_walk_open(&look->walk, result, &RESULT_TABLES[RESULT_LABELS], work->budget));
    TRY(sampled_stream_open(&extraction->votes, work, 1));
    if (vertices_need_dictionary(result->vertices)) {
        TRY(answer_keys(look, names));
    } else {
        progress_begin(work->progress, "looking up", 2 * extraction->id_claims.spill.count + 1);
        TRY(sort_only_by_key(&extraction->id_claims, work, &look->sorted));
        progress_expect(work->progress, look->sorted.count + 1);
        TRY(sorter_drain(&look->sorted, answer_ids, look));
    }
    TRY(batch_flush(&look->votes));
    TRY(comm_reduce(work->comm, look->sums, 2, MPI_SUM));
    extraction->extracted->absent_vertices = look->walk.length - look->sums[0];
    if (look->sums[0] > 0 || look->sums[1] == 0 || look->walk.length == 0)
        return SKERRY_OK;
    return skerry_fail(extraction->job, SKERRY_ERROR_INPUT,
                       "%s: none of its k-mers is in the reads" ADVICE, result->path);
}

skerry_status extract_look_up(Extraction *extraction)
{
    LookUp look = {extraction, .votes = {into_sampled_stream, .state = &extraction->votes}};
    ResultWalk names = {0};
    skerry_status status = look_up(&look, &names);
    result_walk_close(&names);
    result_walk_close(&look.walk);
    runs_free(&look.runs);
    sorter_free(&look.sorted);
    return status;
}

typedef struct {
    Extraction *extraction;
    Sorter sorted;
    PairStream votes;
    Batch verdicts, placements, weights;
    Pair gathered[WEIGHT_SLOTS];
} Poll;

/* A unit's votes come sorted by label, so the least wins a tie. No vote leaves a count of zero. */
static skerry_status elect(Poll *poll, uint64_t provisional, Pair *winner)
{
    *winner = (Pair){0};
    for (Pair run = {0};; pair_stream_pass(&poll->votes)) {
        const Pair *vote = NULL;
        TRY(pair_stream_peek(&poll->votes, &vote));
        if (!vote || vote->key >> CLAIM_BITS != provisional >> CLAIM_BITS)
            return SKERRY_OK;
        if (run.value > 0 && vote->value != run.key && unit_claim(vote->key) == CLAIM_FIRM)
            return refuse_unit(poll->extraction, provisional, "the record joins two components of");
        run = (Pair){vote->value, vote->value == run.key ? run.value + 1 : 1};
        *winner = run.value > winner->value ? run : *winner;
    }
}

static skerry_status pass_weight(Poll *poll, Pair weight)
{
    return weight.value > 0 ? batch_add(&poll->weights, weight.key, weight.value) : SKERRY_OK;
}

static skerry_status weigh(Poll *poll, uint64_t label, uint64_t bytes)
{
    Pair *slot = &poll->gathered[hash_reduce(label * HASH_A, WEIGHT_SLOTS)];
    if (slot->key != label) {
        TRY(pass_weight(poll, *slot));
        *slot = (Pair){label, 0};
    }
    slot->value += bytes;
    return SKERRY_OK;
}

static skerry_status place_units(void *state, const Pair *units, size_t count)
{
    Poll *poll = state;
    const Extraction *extraction = poll->extraction;
    for (const Pair *unit = units; unit < units + count; unit++) {
        Pair winner;
        TRY(elect(poll, unit->key, &winner));
        if (winner.value == 0)
            TRY(batch_add(&poll->verdicts, unit->key, VERDICT_UNPLACED));
        else if (wants_one_component(extraction))
            TRY(batch_add(&poll->verdicts, unit->key,
                          winner.key == extraction->label ? 0 : VERDICT_LEFT_OUT));
        else
            TRY(batch_add(&poll->placements, winner.key, unit->key));
        if (winner.value > 0 && extraction->selection.bins > 0)
            TRY(weigh(poll, winner.key, unit->value));
    }
    return SKERRY_OK;
}

static skerry_status count_votes(Poll *poll)
{
    Extraction *extraction = poll->extraction;
    Workspace *work = extraction->work;
    progress_begin(work->progress, "placing", 2 * extraction->votes.spill.count + 1);
    TRY(sort_to_readers(extraction, &extraction->votes, &poll->sorted));
    progress_expect(work->progress, poll->sorted.count + 1);
    TRY(sampled_stream_open(&extraction->verdicts, work, 1));
    TRY(sampled_stream_open(&extraction->placements, work, 1));
    TRY(sampled_stream_open(&extraction->weights, work, 1));
    TRY(sorter_read(&poll->sorted, 1));
    for (Block units = {.count = 1}; units.count > 0;) {
        TRY(spill_read(&extraction->units, &units));
        TRY(place_units(poll, units.records, units.count));
    }
    for (size_t i = 0; i < WEIGHT_SLOTS; i++)
        TRY(pass_weight(poll, poll->gathered[i]));
    TRY(batch_flush(&poll->weights));
    TRY(batch_flush(&poll->placements));
    return batch_flush(&poll->verdicts);
}

skerry_status extract_count_votes(Extraction *extraction)
{
    Poll poll = {extraction, .verdicts = {into_sampled_stream, .state = &extraction->verdicts},
                 .placements = {into_sampled_stream, .state = &extraction->placements},
                 .weights = {into_sampled_stream, .state = &extraction->weights}};
    poll.votes.sorter = &poll.sorted;
    skerry_status status = count_votes(&poll);
    sorter_free(&poll.sorted);
    return status;
}
