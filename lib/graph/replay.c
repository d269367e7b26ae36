#include "lib/graph/replay.h"

enum { PAIR_OPCODES = sizeof(Pair) / sizeof(uint32_t) };

/* Chances come between batches, when no ids need be kept. */
typedef struct {
    SortCursor replies;
    uint64_t edge_log_pairs; /* that are left */
    ChainEnd chain;
} ReplayCursor;

typedef struct {
    InternTable *interned;
    Sorter *replies;
    ResumeCursors *cursors;
    ProvisionalPlaces places;
    Chain *chain;
    ReplayCursor *cursor;
    Block block, unread;           /* of the replies */
    uint64_t first_provisional_id; /* of the batch */
    size_t known; /* keys of the batch whose replies, if they have any, were read */
    uint64_t *ids;
    bool *present;
} Replay;

/* Passes the replies below a ticket. */
static skerry_status reach(Replay *replay, uint64_t provisional)
{
    Block *unread = &replay->unread;
    for (;; *unread = (Block){unread->records + 1, unread->count - 1}) {
        if (unread->count == 0) {
            TRY(sort_cursor_next(&replay->cursor->replies, replay->replies, &replay->block));
            *unread = replay->block;
        }
        if (unread->count == 0 || unread->records->key >= provisional)
            return SKERRY_OK;
    }
}

/* Keys are indexed in order of first use, so their replies can be read as they are needed. */
static skerry_status learn(Replay *replay, size_t keys)
{
    const Block *unread = &replay->unread;
    for (; replay->known < keys; replay->known++) {
        size_t index = replay->known;
        TRY(reach(replay, replay->first_provisional_id + index));
        replay->present[index] =
            unread->count > 0 && unread->records->key == replay->first_provisional_id + index;
        if (replay->present[index])
            replay->ids[index] = provisional_place(replay->places, unread->records->value);
    }
    return SKERRY_OK;
}

static skerry_status follow(Replay *replay, Opcode opcode, size_t operand)
{
    if (opcode == OPCODE_MARK && operand % (1U << OPCODE_BITS) == MARK_PROVISIONAL_ID) {
        replay->first_provisional_id =
            replay->first_provisional_id << PROVISIONAL_ID_MARK_BITS | operand >> OPCODE_BITS;
        replay->known = 0;
    } else if (opcode == OPCODE_MARK) {
        chain_mark(replay->chain, (Mark)operand);
    } else if (opcode != OPCODE_END_BATCH) {
        if (operand >= replay->known)
            TRY(learn(replay, operand + 1));
        return replay->present[operand]
                   ? chain_step(replay->chain, replay->ids[operand], (Step)opcode)
                   : chain_break(replay->chain);
    }
    return SKERRY_OK;
}

/* Plays what is at hand of the script, up to the end of a batch. */
static skerry_status play_block(Replay *replay, bool *batch_ended)
{
    Block *edge_log = &replay->interned->edge_log.unread;
    size_t most = min_u64(edge_log->count, replay->cursor->edge_log_pairs);
    size_t pairs = 0;
    for (*batch_ended = false; pairs < most && !*batch_ended; pairs++) {
        uint32_t opcodes[PAIR_OPCODES];
        memcpy(opcodes, &edge_log->records[pairs], sizeof opcodes);
        for (size_t i = 0; i < PAIR_OPCODES; i++)
            TRY(follow(replay, (Opcode)(opcodes[i] % (1U << OPCODE_BITS)),
                       opcodes[i] >> OPCODE_BITS));
        *batch_ended = opcodes[PAIR_OPCODES - 1] == OPCODE_END_BATCH;
    }
    *edge_log = (Block){edge_log->records + pairs, edge_log->count - pairs};
    replay->cursor->edge_log_pairs -= pairs;
    return progress_advance(replay->interned->work->progress, pairs);
}

static skerry_status play_cursor(void *state, ResumeCursor *cursor)
{
    Replay *replay = state;
    Chain *chain = replay->chain;
    replay->cursor = (ReplayCursor *)cursor->state;
    replay->block = replay->unread = (Block){0};
    chain->end = replay->cursor->chain;
    while (replay->cursor->edge_log_pairs > 0) {
        bool batch_ended = false;
        TRY(spill_refill(&replay->interned->edge_log));
        TRY(play_block(replay, &batch_ended));
        if (!batch_ended)
            continue;
        replay->cursor->chain = chain->end;
        TRY(chain_flush(chain));
        TRY(checkpoint_safe_point(replay->interned->work->checkpoints));
    }
    TRY(chain_break(chain));
    return chain_flush(chain);
}

static skerry_status play(void *state)
{
    Replay *replay = state;
    Budget *budget = replay->interned->work->budget;
    TRY_ALLOC(budget, replay->ids, replay->interned->largest_batch);
    TRY_ALLOC(budget, replay->present, replay->interned->largest_batch);
    TRY(sorter_read(replay->replies, 1));
    return resume_cursors_walk(replay->cursors, play_cursor, replay);
}

skerry_status replay_edge_log(InternTable *interned, Sorter *replies, ResumeCursors *cursors,
                              ProvisionalPlaces places, Chain *chain)
{
    Workspace *work = interned->work;
    ReplayCursor cursor = {sort_cursor_of(replies), .edge_log_pairs = interned->edge_log.count};
    if (!resume_cursors_begun(cursors))
        TRY(resume_cursors_begin(cursors, work, &cursor, sizeof cursor, 1));
    progress_begin(work->progress, "linking", replies->count + interned->edge_log.count + 1);
    Replay replay = {interned, replies, cursors, places, .chain = chain};
    skerry_status status = workspace_run(work, play, &replay);
    budget_free(work->budget, replay.present);
    budget_free(work->budget, replay.ids);
    return status;
}
