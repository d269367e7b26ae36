#include "lib/sort/backlog.h"

skerry_status backlog_open(Backlog *backlog, Workspace *work, size_t width)
{
    backlog->spool = spool_make(work->store, width);
    return sample_open(&backlog->sample, work->budget, work->sample_pairs);
}

skerry_status backlog_add(Backlog *backlog, const Pair *records, size_t count)
{
    sample_offer(&backlog->sample, records, count, backlog->spool.file.width);
    return spool_write(&backlog->spool, records, count);
}

skerry_status backlog_drain(Backlog *backlog, Workspace *work, Consumer consume, void *state)
{
    for (;;) {
        Block block;
        TRY(spool_read(&backlog->spool, &block));
        if (block.count == 0)
            return SKERRY_OK;
        TRY(consume(state, block.records, block.count));
        TRY(progress_advance(work->progress, block.count));
        TRY(checkpoint_chance(work->checkpoints));
    }
}

typedef struct {
    Backlog *from;
    Sorter *to;
} Move;

static skerry_status push_all(void *state)
{
    const Move *move = state;
    return backlog_drain(move->from, move->to->work, sorter_push, move->to);
}

skerry_status backlog_sort(Backlog *backlog, Workspace *work, SortOptions options, Sorter *sorter)
{
    if (sorter->stage == SORTER_CLOSED)
        TRY(sorter_open(sorter, work, options, &backlog->sample));
    return sorters_fill(sorter, NULL, push_all, &(Move){backlog, sorter});
}

skerry_status backlog_keep(Archive *archive, Backlog *backlog, Workspace *work, size_t width)
{
    if (!backlog->spool.file.store)
        backlog->spool = spool_make(work->store, width);
    TRY(sample_keep(archive, &backlog->sample, work->sample_pairs));
    return spool_keep(archive, &backlog->spool);
}

void backlog_free(Backlog *backlog)
{
    spool_clear(&backlog->spool);
    sample_free(&backlog->sample);
}
