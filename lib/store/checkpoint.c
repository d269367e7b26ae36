/* Makes checkpoints; checkpoint_load.c finds and loads them. */
#include "lib/store/checkpoint.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/machine.h"

Path checkpoint_path(const Checkpoints *checkpoints, int rank, uint64_t generation)
{
    char name[48];
    snprintf(name, sizeof name, SCRATCH_CHECKPOINT_PREFIX "%" PRIu64, generation);
    return scratch_path(checkpoints->scratch, 0, rank, name);
}

static skerry_status save_sections(Serialiser *serialiser, CheckpointSection *section,
                                   CheckpointHead *head)
{
    if (!section)
        return SKERRY_OK;
    TRY(save_sections(serialiser, section->outer, head));
    if (head->section_count == MAX_SECTIONS)
        return error_set(serialiser->budget->error, SKERRY_ERROR_ARGUMENT, "too many keepers");
    uint64_t *starts = head->sections[head->section_count].starts;
    snprintf(head->sections[head->section_count++].name, SECTION_NAME_BYTES, "%s", section->name);
    for (size_t part = 0; part < 2; part++) {
        starts[part] = serialiser->position;
        serialiser->own = part;
        TRY(section->keep(serialiser, section->state));
    }
    starts[2] = serialiser->position;
    return serialiser_status(serialiser);
}

/* The files that the archive names must be durable under their names before it is. */
static skerry_status write_file(Checkpoints *checkpoints, CheckpointHead *head, const char *path)
{
    Serialiser *serialiser = &checkpoints->serialiser;
    Comm *comm = checkpoints->comm;
    TRY(serialiser_create(serialiser, comm->rank));
    serialiser->old_ranks = comm->size;
    TRY(save_sections(serialiser, checkpoints->innermost, head));
    head->serial = checkpoints->store->files_made; /* only now, since saving may make files */
    TRY(comm_reduce(comm, &head->serial, 1, MPI_MAX));
    TRY(scratch_sync(checkpoints->scratch, comm));
    TRY(serialiser_commit(serialiser, head, sizeof *head, path));
    return scratch_sync(checkpoints->scratch, comm);
}

static void retire_last(Checkpoints *checkpoints)
{
    const Comm *comm = checkpoints->comm;
    int old_ranks = (int)checkpoints->last.ranks;
    for (int rank = serialiser_first_shard(comm->rank, comm->size, old_ranks);
         rank < serialiser_first_shard(comm->rank + 1, comm->size, old_ranks); rank++)
        unlink(checkpoint_path(checkpoints, rank, checkpoints->last.generation).text);
    store_delete_released(checkpoints->store);
}

static void count_file(Checkpoints *checkpoints)
{
    Store *store = checkpoints->store;
    uint64_t bytes = divide_up(checkpoints->serialiser.position, SERIALISER_PAYLOAD_WORDS) *
                     SERIALISER_BLOCK_WORDS * sizeof(uint64_t);
    store_count_bytes(store, bytes);
    store->scratch_bytes -= checkpoints->file_bytes;
    checkpoints->file_bytes = bytes;
}

/* A checkpoint counts once all ranks have their file. Until then the last one stays whole. */
static skerry_status make(Checkpoints *checkpoints)
{
    Comm *comm = checkpoints->comm;
    Store *store = checkpoints->store;
    Serialiser *serialiser = &checkpoints->serialiser;
    uint64_t stamp = machine_unique_word();
    TRY(comm_reduce(comm, &stamp, 1, MPI_MAX));
    CheckpointHead head = {CHECKPOINT_MAGIC,
                           CHECKPOINT_VERSION,
                           .stamp = stamp,
                           .generation = checkpoints->last.generation + 1,
                           .ranks = (uint64_t)comm->size,
                           .page_bytes = store->page_bytes};
    Path path = checkpoint_path(checkpoints, comm->rank, head.generation);
    memcpy(serialiser->path, checkpoint_path(checkpoints, comm->rank, 0).text,
           sizeof serialiser->path);
    write_file(checkpoints, &head, path.text);
    serialiser_close(serialiser);
    if (comm_agree(comm) != SKERRY_OK) {
        unlink(serialiser->path);
        unlink(path.text);
        return comm->error->status;
    }
    count_file(checkpoints);
    retire_last(checkpoints);
    checkpoints->last = head;
    checkpoints->made++;
    store->files_made = store->pinned_serial = head.serial;
    return SKERRY_OK;
}

static skerry_status at_pause(void *state)
{
    Checkpoints *checkpoints = state;
    double start = machine_seconds();
    if (checkpoints->unclaimed)
        return error_set(checkpoints->comm->error, SKERRY_ERROR_CORRUPT,
                         "the checkpoint in %s does not fit this job; start afresh",
                         checkpoints->scratch->folders[0]);
    TRY(make(checkpoints));
    uint64_t stops =
        checkpoints->progress->stop_asked_at > 0 || checkpoints->made == checkpoints->stop_after;
    TRY(comm_reduce(checkpoints->comm, &stops, 1, MPI_MAX));
    double now = machine_seconds();
    double least = checkpoints->cost_factor * (now - start);
    checkpoints->seconds += now - start;
    checkpoints->due_at =
        now + (least > checkpoints->every_seconds ? least : checkpoints->every_seconds);
    return stops ? progress_stop(checkpoints->progress) : SKERRY_OK;
}

skerry_status checkpoint_is_due(Checkpoints *checkpoints, bool *due)
{
    Comm *comm = checkpoints->comm;
    *due = false;
    if (!checkpoints->enabled || !comm->exchange)
        return SKERRY_OK;
    TRY(exchange_poll(comm));
    *due = exchange_pause_wanted(comm) || checkpoints->progress->stop_asked_at > 0 ||
           machine_seconds() >= checkpoints->due_at;
    return SKERRY_OK;
}

skerry_status checkpoint_pause(Checkpoints *checkpoints)
{
    return exchange_pause(checkpoints->comm);
}

skerry_status checkpoint_safe_point(Checkpoints *checkpoints)
{
    bool due = false;
    TRY(checkpoint_is_due(checkpoints, &due));
    return due ? checkpoint_pause(checkpoints) : SKERRY_OK;
}

/* The files that only the checkpoint before needs, in case a kill comes before they are deleted. */
static skerry_status serialise_files(Serialiser *serialiser, void *state)
{
    Store *store = state;
    uint64_t count = serialiser->own ? serialiser_own_word(serialiser, store->released_count) : 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t id =
            serialiser_own_word(serialiser, serialiser->loading ? 0 : store->released[i].key);
        TRY(serialiser_status(serialiser));
        if (serialiser->loading)
            unlink(store_path(store, id).text);
    }
    serialiser_sum(serialiser, &store->spilled_bytes);
    return serialiser_status(serialiser);
}

skerry_status checkpoint_start(Checkpoints *checkpoints, Budget *budget)
{
    Store *store = checkpoints->store;
    const CheckpointHead *last = &checkpoints->last;
    if (!checkpoints->enabled)
        return SKERRY_OK;
    checkpoints->serialiser.budget = budget;
    checkpoints->serialiser.drops_cache = store->drops_cache;
    if (!checkpoints->serialiser.block)
        TRY_ALLOC(budget, checkpoints->serialiser.block, SERIALISER_BLOCK_WORDS);
    checkpoints->comm->at_pause = at_pause;
    checkpoints->comm->pause_state = checkpoints;
    checkpoints->resumed = last->generation > 0;
    checkpoints->unclaimed = (UINT32_C(1) << last->section_count) - 1;
    checkpoints->due_at = machine_seconds() + checkpoints->every_seconds;
    store->files_made = store->pinned_serial = last->serial;
    checkpoints->files = (CheckpointSection){"files", serialise_files, .state = store};
    return checkpoint_enter(checkpoints, &checkpoints->files);
}

void checkpoint_leave(Checkpoints *checkpoints, CheckpointSection *section)
{
    for (CheckpointSection **link = &checkpoints->innermost; *link; link = &(*link)->outer) {
        if (*link == section) {
            *link = section->outer;
            return;
        }
    }
}

void checkpoint_disable(Checkpoints *checkpoints)
{
    checkpoints->enabled = false;
    checkpoints->progress->patience_seconds = 0;
}

Suspension checkpoint_suspend(Checkpoints *checkpoints)
{
    Suspension suspension = {checkpoints, checkpoints->enabled};
    checkpoints->enabled = false;
    return suspension;
}

void checkpoint_end_suspension(Suspension suspension)
{
    suspension.checkpoints->enabled = suspension.were_enabled;
}

void checkpoint_free(Checkpoints *checkpoints)
{
    budget_free(checkpoints->serialiser.budget, checkpoints->serialiser.block);
    checkpoints->serialiser.block = NULL;
}
