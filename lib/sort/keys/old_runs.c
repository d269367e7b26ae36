#include "lib/sort/keys/old_runs.h"

#include <string.h>

#include "lib/store/spill_stream.h"

typedef struct {
    uint64_t file, last; /* where a piece ends */
    OldRange next;
} PieceLink;

typedef struct {
    SpillStream queue; /* of each run's first piece */
    PieceLink *links;
    size_t link_count;
} OldRuns;

static skerry_status enqueue(void *queue, const Pair *records, size_t count)
{
    return spill_write(queue, records, count);
}

/* What a merge had written is one of the runs, and so is the rest of each of its inputs. */
static skerry_status load(Serialiser *serialiser, OldRuns *old, Store *store)
{
    uint64_t merge[3]; /* where its output ends, and its inputs */
    serialiser_own(serialiser, merge, sizeof merge);
    TRY(serialiser_load_records(serialiser, merge[2], MAX_WIDTH, enqueue, &old->queue));
    serialiser_own_word(serialiser, 0); /* the runs that wait */
    TRY(spill_serialise(serialiser, &old->queue));
    TRY(migration_drop_files(serialiser, store));
    old->link_count = serialiser_own_word(serialiser, 0);
    TRY_ALLOC(store->budget, old->links, old->link_count);
    serialiser_own(serialiser, old->links, old->link_count * sizeof *old->links);
    return serialiser_status(serialiser);
}

static skerry_status copy_run(const OldRuns *old, OldChunks to, OldRange piece)
{
    for (;;) {
        TRY(migration_copy_range(to, piece));
        const PieceLink *link = old->links;
        const PieceLink *end = link + old->link_count;
        while (link < end && (link->file != piece.file || link->last != piece.last))
            link++;
        if (link == end)
            return SKERRY_OK;
        piece = link->next;
    }
}

static skerry_status copy_runs(OldRuns *old, OldChunks to, skerry_status (*end_run)(void *state))
{
    for (Block block = {.count = 1}; block.count > 0;) {
        TRY(spill_read(&old->queue, &block));
        for (size_t i = 0; i < block.count; i++) {
            OldRange piece;
            memcpy(&piece, block.records + i * MAX_WIDTH, sizeof piece);
            TRY(copy_run(old, to, piece));
            TRY(end_run(to.state));
        }
    }
    return SKERRY_OK;
}

skerry_status old_runs_load(Serialiser *serialiser, OldChunks to,
                            skerry_status (*end_run)(void *state))
{
    OldRuns old = {.queue = spill_make(to.store, MAX_WIDTH)};
    skerry_status status = load(serialiser, &old, to.store);
    if (status == SKERRY_OK)
        status = copy_runs(&old, to, end_run);
    spill_clear(&old.queue);
    budget_free(to.store->budget, old.links);
    return status;
}
