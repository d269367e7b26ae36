#include "lib/graph/replay.h"

enum { PAIR_CUES = sizeof(Pair) / sizeof(uint32_t) };

/* Chances come between batches, when no ids need be kept. */
typedef struct {
    Stretch replies;
    uint64_t script_pairs; /* that are left */
    ChainEnd chain;
} ReplayLeg;

typedef struct {
    Roster *roster;
    Sorter *replies;
    Legs *legs;
    TicketPlaces places;
    Chain *chain;
    ReplayLeg *leg;
    Block block, unread;   /* of the replies */
    uint64_t first_ticket; /* of the batch */
    size_t known;          /* keys of the batch whose replies, if they have any, were read */
    uint64_t *ids;
    bool *present;
} Replay;

/* Passes the replies below a ticket. */
static skerry_status reach(Replay *replay, uint64_t ticket)
{
    Block *unread = &replay->unread;
    for (;; *unread = (Block){unread->records + 1, unread->count - 1}) {
        if (unread->count == 0) {
            TRY(stretch_next(&replay->leg->replies, replay->replies, &replay->block));
            *unread = replay->block;
        }
        if (unread->count == 0 || unread->records->key >= ticket)
            return SKERRY_OK;
    }
}

/* Keys are indexed in order of first use, so their replies can be read as they are needed. */
static skerry_status learn(Replay *replay, size_t keys)
{
    const Block *unread = &replay->unread;
    for (; replay->known < keys; replay->known++) {
        size_t index = replay->known;
        TRY(reach(replay, replay->first_ticket + index));
        replay->present[index] =
            unread->count > 0 && unread->records->key == replay->first_ticket + index;
        if (replay->present[index])
            replay->ids[index] = ticket_place(replay->places, unread->records->value);
    }
    return SKERRY_OK;
}

static skerry_status follow(Replay *replay, Cue cue, size_t operand)
{
    if (cue == CUE_MARK && operand % (1U << CUE_BITS) == MARK_TICKET) {
        replay->first_ticket = replay->first_ticket << TICKET_MARK_BITS | operand >> CUE_BITS;
        replay->known = 0;
    } else if (cue == CUE_MARK) {
        chain_mark(replay->chain, (Mark)operand);
    } else if (cue != CUE_END_BATCH) {
        if (operand >= replay->known)
            TRY(learn(replay, operand + 1));
        return replay->present[operand] ? chain_step(replay->chain, replay->ids[operand], (Step)cue)
                                        : chain_break(replay->chain);
    }
    return SKERRY_OK;
}

/* Plays what is at hand of the script, up to the end of a batch. */
static skerry_status play_block(Replay *replay, bool *batch_ended)
{
    Block *script = &replay->roster->script.unread;
    size_t most = min_u64(script->count, replay->leg->script_pairs);
    size_t pairs = 0;
    for (*batch_ended = false; pairs < most && !*batch_ended; pairs++) {
        uint32_t cues[PAIR_CUES];
        memcpy(cues, &script->records[pairs], sizeof cues);
        for (size_t i = 0; i < PAIR_CUES; i++)
            TRY(follow(replay, (Cue)(cues[i] % (1U << CUE_BITS)), cues[i] >> CUE_BITS));
        *batch_ended = cues[PAIR_CUES - 1] == CUE_END_BATCH;
    }
    *script = (Block){script->records + pairs, script->count - pairs};
    replay->leg->script_pairs -= pairs;
    return progress_advance(replay->roster->work->progress, pairs);
}

static skerry_status play_leg(void *state, Leg *leg)
{
    Replay *replay = state;
    Chain *chain = replay->chain;
    replay->leg = (ReplayLeg *)leg->state;
    replay->block = replay->unread = (Block){0};
    chain->end = replay->leg->chain;
    while (replay->leg->script_pairs > 0) {
        bool batch_ended = false;
        TRY(spool_refill(&replay->roster->script));
        TRY(play_block(replay, &batch_ended));
        if (!batch_ended)
            continue;
        replay->leg->chain = chain->end;
        TRY(chain_flush(chain));
        TRY(checkpoint_chance(replay->roster->work->checkpoints));
    }
    TRY(chain_break(chain));
    return chain_flush(chain);
}

static skerry_status play(void *state)
{
    Replay *replay = state;
    Budget *budget = replay->roster->work->budget;
    TRY_ALLOC(budget, replay->ids, replay->roster->largest_batch);
    TRY_ALLOC(budget, replay->present, replay->roster->largest_batch);
    TRY(sorter_read(replay->replies, 1));
    return legs_walk(replay->legs, play_leg, replay);
}

skerry_status replay_script(Roster *roster, Sorter *replies, Legs *legs, TicketPlaces places,
                            Chain *chain)
{
    Workspace *work = roster->work;
    ReplayLeg leg = {stretch_of(replies), .script_pairs = roster->script.count};
    if (!legs_begun(legs))
        TRY(legs_begin(legs, work, &leg, sizeof leg, 1));
    progress_begin(work->progress, "linking", replies->count + roster->script.count + 1);
    Replay replay = {roster, replies, legs, places, .chain = chain};
    skerry_status status = workspace_run(work, play, &replay);
    budget_free(work->budget, replay.present);
    budget_free(work->budget, replay.ids);
    return status;
}
