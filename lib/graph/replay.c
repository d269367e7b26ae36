#include "graph/replay.h"

#include "graph/tickets.h"

typedef struct {
    Sorter *replies;
    const uint64_t *ticket_starts;
    Chain *chain;
    Block unread;
    uint64_t first_ticket; /* of the batch */
    size_t known;          /* keys of the batch whose replies, if they have any, were read */
    uint64_t *ids;
    bool *present;
} Replay;

/* Keys are indexed in order of first use, so their replies can be read as they are needed. */
static skerry_status learn(Replay *replay, size_t keys)
{
    const Comm *comm = replay->replies->work->comm;
    Block *unread = &replay->unread;
    for (; replay->known < keys; replay->known++) {
        if (unread->count == 0)
            TRY(reader_next(&replay->replies->reader, unread));
        size_t index = replay->known;
        replay->present[index] =
            unread->count > 0 && unread->records->key == replay->first_ticket + index;
        if (!replay->present[index])
            continue;
        uint64_t id = unread->records->value;
        replay->ids[index] =
            replay->ticket_starts ? ticket_place(comm, replay->ticket_starts, id) : id;
        *unread = (Block){unread->records + 1, unread->count - 1};
    }
    return SKERRY_OK;
}

static skerry_status follow(Replay *replay, Cue cue, size_t operand)
{
    if (cue == CUE_MARK) {
        chain_mark(replay->chain, (Mark)operand);
        return SKERRY_OK;
    }
    if (cue == CUE_END_BATCH) {
        TRY(learn(replay, operand));
        replay->first_ticket += operand;
        replay->known = 0;
        return SKERRY_OK;
    }
    if (operand >= replay->known)
        TRY(learn(replay, operand + 1));
    if (!replay->present[operand])
        return chain_break(replay->chain);
    return chain_step(replay->chain, replay->ids[operand], (Step)cue);
}

static skerry_status play(Replay *replay, Roster *roster)
{
    Workspace *work = roster->work;
    TRY_ALLOC(work->budget, replay->ids, roster->largest_batch);
    TRY_ALLOC(work->budget, replay->present, roster->largest_batch);
    TRY(sorter_read(replay->replies, 1));
    for (;;) {
        Block block;
        TRY(spool_read(&roster->script, &block));
        if (block.count == 0)
            return chain_break(replay->chain);
        for (size_t at = 0; at < block.count * sizeof(Pair); at += sizeof(uint32_t)) {
            uint32_t word;
            memcpy(&word, (const char *)block.records + at, sizeof word);
            TRY(follow(replay, (Cue)(word % (1U << CUE_BITS)), word >> CUE_BITS));
        }
        TRY(progress_advance(work->progress, block.count));
    }
}

skerry_status replay_script(Roster *roster, Sorter *replies, const uint64_t *ticket_starts,
                            Chain *chain)
{
    Workspace *work = roster->work;
    Replay replay = {.replies = replies,
                     .ticket_starts = ticket_starts,
                     .chain = chain,
                     .first_ticket = roster->first_ticket};
    progress_begin(work->progress, "linking", replies->count + roster->script.count);
    skerry_status status = play(&replay, roster);
    budget_free(work->budget, replay.present);
    budget_free(work->budget, replay.ids);
    return status;
}
