/* Gives each unit of an extraction the component that most of its vertices are in. */
#include "lib/base/base.h"
#include "tools/extract/extract_state.h"

enum { WEIGHT_SLOTS = 1024 }; /* gather the weights of large components before they are sorted */

typedef struct {
    Extraction *extraction;
    Sorter sorted;
    PairStream votes;
    Batch destinations, placements, weights;
    Pair gathered[WEIGHT_SLOTS];
} VoteCount;

/* A unit's votes come sorted by label, so the least wins a tie. No vote leaves a count of zero. */
static skerry_status find_plurality(VoteCount *tally, uint64_t unit, Pair *winner)
{
    *winner = (Pair){0};
    for (Pair run = {0};; pair_stream_pass(&tally->votes)) {
        const Pair *vote = NULL;
        TRY(pair_stream_peek(&tally->votes, &vote));
        if (!vote || vote->key >> REFERENCE_BITS != unit >> REFERENCE_BITS)
            return SKERRY_OK;
        if (run.value > 0 && vote->value != run.key &&
            unit_reference(vote->key) == REFERENCE_REQUIRED)
            return extraction_refuse_unit(tally->extraction, unit,
                                          "the record joins two components of");
        run = (Pair){vote->value, vote->value == run.key ? run.value + 1 : 1};
        *winner = run.value > winner->value ? run : *winner;
    }
}

/* A read is near if any of its k-mers is, and any other record if all its vertices are. */
static skerry_status find_nearness(VoteCount *tally, uint64_t unit, Pair *winner)
{
    for (*winner = (Pair){0};; pair_stream_pass(&tally->votes)) {
        const Pair *vote = NULL;
        TRY(pair_stream_peek(&tally->votes, &vote));
        if (!vote || vote->key >> REFERENCE_BITS != unit >> REFERENCE_BITS)
            return SKERRY_OK;
        if (winner->value++ == 0 || unit_reference(vote->key) != REFERENCE_COUNTED)
            winner->key = vote->value;
    }
}

static skerry_status take_only_vote(VoteCount *tally, Pair *winner)
{
    const Pair *vote = NULL;
    TRY(pair_stream_peek(&tally->votes, &vote));
    if (!vote)
        return skerry_fail(tally->extraction->job, SKERRY_ERROR_CORRUPT, "a read has no component");
    *winner = (Pair){vote->value, 1};
    pair_stream_pass(&tally->votes);
    return SKERRY_OK;
}

static skerry_status pass_weight(VoteCount *tally, Pair weight)
{
    return weight.value > 0 ? batch_add(&tally->weights, weight.key, weight.value) : SKERRY_OK;
}

static skerry_status weigh(VoteCount *tally, uint64_t label, uint64_t weight)
{
    Pair *slot = &tally->gathered[hash_reduce(label * HASH_A, WEIGHT_SLOTS)];
    if (slot->key != label) {
        TRY(pass_weight(tally, *slot));
        *slot = (Pair){label, 0};
    }
    slot->value += weight;
    return SKERRY_OK;
}

static skerry_status place_unit(VoteCount *tally, Pair unit, uint64_t label)
{
    if (label_decides(tally->extraction))
        return batch_add(&tally->destinations, unit.key, 0);
    TRY(batch_add(&tally->placements, label, unit.key));
    return tally->extraction->selection.bins > 0 ? weigh(tally, label, unit.value) : SKERRY_OK;
}

static skerry_status place_units(void *state, const Pair *units, size_t count)
{
    VoteCount *tally = state;
    const Extraction *extraction = tally->extraction;
    for (const Pair *unit = units; unit < units + count; unit++) {
        Pair winner = {0};
        TRY(extraction->partitions         ? take_only_vote(tally, &winner)
            : extraction->selection.around ? find_nearness(tally, unit->key, &winner)
                                           : find_plurality(tally, unit->key, &winner));
        if (winner.value == 0)
            TRY(batch_add(&tally->destinations, unit->key, DESTINATION_UNPLACED));
        else if (extraction->selection.around ? winner.key == VOTE_FAR
                                              : !selection_has_label(extraction, winner.key))
            TRY(batch_add(&tally->destinations, unit->key, DESTINATION_NONE));
        else
            TRY(place_unit(tally, *unit, winner.key));
    }
    return SKERRY_OK;
}

static skerry_status count_votes(VoteCount *tally)
{
    Extraction *extraction = tally->extraction;
    Workspace *work = extraction->work;
    progress_begin(work->progress, "placing", 2 * extraction->votes.spill.count + 1);
    TRY(sort_to_readers(extraction, &extraction->votes, &tally->sorted));
    progress_expect(work->progress, tally->sorted.count + 1);
    TRY(sampled_stream_open(&extraction->destinations, work, 1));
    TRY(sampled_stream_open(&extraction->placements, work, 1));
    TRY(sampled_stream_open(&extraction->weights, work, 1));
    TRY(sorter_read(&tally->sorted, 1));
    for (Block units = {.count = 1}; units.count > 0;) {
        TRY(spill_read(&extraction->units, &units));
        TRY(place_units(tally, units.records, units.count));
    }
    for (size_t i = 0; i < WEIGHT_SLOTS; i++)
        TRY(pass_weight(tally, tally->gathered[i]));
    TRY(batch_flush(&tally->weights));
    TRY(batch_flush(&tally->placements));
    return batch_flush(&tally->destinations);
}

skerry_status extract_count_votes(Extraction *extraction)
{
    VoteCount tally = {extraction,
                       .destinations = {into_sampled_stream, .state = &extraction->destinations},
                       .placements = {into_sampled_stream, .state = &extraction->placements},
                       .weights = {into_sampled_stream, .state = &extraction->weights}};
    tally.votes.sorter = &tally.sorted;
    skerry_status status = count_votes(&tally);
    sorter_free(&tally.sorted);
    return status;
}
