#include "lib/store/checkpoint.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/machine.h"

_Static_assert(sizeof(CheckpointHead) <= SERIALISER_PAYLOAD_WORDS * sizeof(uint64_t), "one block");

/* The old ranks whose files this rank takes over. With none, `first` still has the common part. */
typedef struct {
    int first, end;
} InheritedShards;

static InheritedShards inherited_shards(const Comm *comm, const CheckpointHead *head)
{
    return (InheritedShards){serialiser_first_shard(comm->rank, comm->size, (int)head->ranks),
                             serialiser_first_shard(comm->rank + 1, comm->size, (int)head->ranks)};
}

/* A file is found on any disk. Generation 0 is the one being written. */
static Path path_on(const Checkpoints *checkpoints, size_t disk, int rank, uint64_t generation)
{
    char name[48];
    snprintf(name, sizeof name, SCRATCH_CHECKPOINT_PREFIX "%" PRIu64, generation);
    return scratch_path(checkpoints->scratch, disk, rank, name);
}

static skerry_status save_sections(Serialiser *serialiser, CheckpointSection *section,
                                   CheckpointHead *head)
{
    if (!section)
        return SKERRY_OK;
    TRY(save_sections(serialiser, section->outer, head));
    if (head->section_count == MAX_SECTIONS)
        return error_set(serialiser->budget->error, SKERRY_ERROR_ARGUMENT,
                         "too many checkpoint sections");
    uint64_t *starts = head->sections[head->section_count].starts;
    snprintf(head->sections[head->section_count++].name, SECTION_NAME_BYTES, "%s", section->name);
    for (size_t part = 0; part < 2; part++) {
        starts[part] = serialiser->position;
        serialiser->own = part;
        TRY(section->serialise(serialiser, section->state));
    }
    starts[2] = serialiser->position;
    return serialiser_status(serialiser);
}

/* The pool comes last, since saving may write chunks. */
static skerry_status save_all(Checkpoints *checkpoints, CheckpointHead *head, size_t disk)
{
    Serialiser *serialiser = &checkpoints->serialiser;
    int rank = checkpoints->comm->rank;
    memcpy(serialiser->path, path_on(checkpoints, disk, rank, 0).text, sizeof serialiser->path);
    TRY(serialiser_create(serialiser, rank));
    serialiser->old_ranks = checkpoints->comm->size;
    serialiser->version = head->version;
    head->section_count = 0;
    TRY(save_sections(serialiser, checkpoints->innermost, head));
    TRY(save_sections(serialiser, &checkpoints->files, head));
    return serialiser_flush(serialiser);
}

/* Starts again on another disk if one is full. *path is the file's final name there. */
static skerry_status save_where_it_fits(Checkpoints *checkpoints, CheckpointHead *head, Path *path)
{
    Serialiser *serialiser = &checkpoints->serialiser;
    Disks *disks = &checkpoints->store->pool.disks;
    for (uint32_t refused = 0; refused != disks_all(disks);) {
        size_t disk = disks_choose(disks, 0, refused);
        *path = path_on(checkpoints, disk, checkpoints->comm->rank, head->generation);
        skerry_status status = save_all(checkpoints, head, disk);
        refused |= UINT32_C(1) << disk;
        if (status == SKERRY_OK || !disks_are_cause(serialiser->cause))
            return status;
        serialiser_close(serialiser);
        unlink(serialiser->path);
        *checkpoints->comm->error = (Error){.status = SKERRY_OK};
    }
    errno = serialiser->cause;
    return disks_all_full(disks, checkpoints->comm->error);
}

/* The files that the checkpoint names must be durable under their names before it is. */
static skerry_status write_file(Checkpoints *checkpoints, CheckpointHead *head, Path *path)
{
    Serialiser *serialiser = &checkpoints->serialiser;
    Comm *comm = checkpoints->comm;
    TRY(save_where_it_fits(checkpoints, head, path));
    head->serial = checkpoints->store->pool.files_made;
    TRY(comm_reduce(comm, &head->serial, 1, MPI_MAX));
    TRY(scratch_sync(checkpoints->scratch, comm));
    TRY(serialiser_commit(serialiser, head, sizeof *head, path->text));
    return scratch_sync(checkpoints->scratch, comm);
}

static void retire_last(Checkpoints *checkpoints)
{
    InheritedShards shards = inherited_shards(checkpoints->comm, &checkpoints->last);
    for (int rank = shards.first; rank < shards.end; rank++)
        unlink(path_on(checkpoints, 0, rank, checkpoints->last.generation).text);
}

static void count_file(Checkpoints *checkpoints)
{
    Store *store = checkpoints->store;
    uint64_t bytes = divide_up(checkpoints->serialiser.position, SERIALISER_PAYLOAD_WORDS) *
                     SERIALISER_BLOCK_WORDS * sizeof(uint64_t);
    pool_count_bytes(&store->pool, bytes);
    store->pool.bytes -= checkpoints->file_bytes;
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
    Path path;
    write_file(checkpoints, &head, &path);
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
    return pool_pin(&store->pool, head.generation, head.serial);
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

static skerry_status serialise_files(Serialiser *serialiser, void *state)
{
    Store *store = state;
    TRY(pool_serialise(serialiser, &store->pool));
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
    TRY(pool_pin(&store->pool, last->generation, last->serial));
    checkpoints->files = (CheckpointSection){"files", serialise_files, .state = store};
    skerry_status status = checkpoint_enter(checkpoints, &checkpoints->files);
    checkpoint_leave(checkpoints, &checkpoints->files);
    return status;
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

/* Finding the checkpoint to resume from, and restoring its sections. */

/* Leaves the file open, for serialiser_close. */
static skerry_status open_file(Checkpoints *checkpoints, int rank, uint64_t generation,
                               CheckpointHead *head)
{
    Serialiser *serialiser = &checkpoints->serialiser;
    memcpy(serialiser->path, path_on(checkpoints, 0, rank, generation).text,
           sizeof serialiser->path);
    TRY(serialiser_open(serialiser, rank, head, sizeof *head));
    if (memcmp(head->magic, CHECKPOINT_MAGIC, sizeof head->magic) != 0)
        return serialiser_damaged(serialiser);
    if (head->version > CHECKPOINT_VERSION)
        return error_set(serialiser->budget->error, SKERRY_ERROR_ARGUMENT,
                         "%s: its format, version %" PRIu64 ", is newer than this release reads "
                         "(%d); upgrade skerry",
                         serialiser->path, head->version, CHECKPOINT_VERSION);
    return head->generation == generation && head->section_count <= MAX_SECTIONS
               ? SKERRY_OK
               : serialiser_damaged(serialiser);
}

static skerry_status read_head(Checkpoints *checkpoints, int rank, uint64_t generation,
                               CheckpointHead *head)
{
    skerry_status status = open_file(checkpoints, rank, generation, head);
    serialiser_close(&checkpoints->serialiser);
    return status;
}

/* A node's own disk may still hold a file of this generation from some other attempt. */
static skerry_status check_files(Checkpoints *checkpoints, const CheckpointHead *wanted,
                                 uint64_t *complete)
{
    InheritedShards shards = inherited_shards(checkpoints->comm, wanted);
    *complete = true;
    for (int rank = shards.first; rank == shards.first || rank < shards.end; rank++) {
        CheckpointHead head = {.stamp = ~wanted->stamp};
        Path path = path_on(checkpoints, 0, rank, wanted->generation);
        if (access(path.text, F_OK) == 0)
            TRY(read_head(checkpoints, rank, wanted->generation, &head));
        else if (errno != ENOENT)
            return scratch_failed(checkpoints->comm->error, "find", path.text);
        *complete &= head.stamp == wanted->stamp;
    }
    return comm_reduce(checkpoints->comm, complete, 1, MPI_MIN);
}

skerry_status checkpoint_find(Checkpoints *checkpoints, Budget *budget, bool *incomplete)
{
    Comm *comm = checkpoints->comm;
    const Scratch *scratch = checkpoints->scratch;
    checkpoints->serialiser.budget = budget;
    TRY_ALLOC(budget, checkpoints->serialiser.block, SERIALISER_BLOCK_WORDS);
    *incomplete = false;
    TRY(scratch_check_folders(scratch, comm));
    for (uint64_t bound = UINT64_MAX;; *incomplete = true) {
        CheckpointHead head = {.generation = 0};
        uint64_t generation = 0;
        if (comm->rank == 0)
            TRY(scratch_find_checkpoint(scratch, bound, &generation));
        if (generation > 0)
            TRY(read_head(checkpoints, 0, generation, &head));
        TRY(comm_reduce(comm, (uint64_t *)&head, sizeof head / sizeof(uint64_t), MPI_BOR));
        uint64_t complete = true;
        if (head.generation > 0)
            TRY(check_files(checkpoints, &head, &complete));
        if (complete) {
            checkpoints->last = head;
            return SKERRY_OK;
        }
        bound = head.generation;
    }
}

static size_t find_section(const CheckpointHead *head, const char *name)
{
    size_t index = 0;
    while (index < head->section_count &&
           strncmp(head->sections[index].name, name, SECTION_NAME_BYTES) != 0)
        index++;
    return index;
}

bool checkpoint_has(const Checkpoints *checkpoints, const char *name)
{
    return find_section(&checkpoints->last, name) < checkpoints->last.section_count;
}

static skerry_status read_part(Checkpoints *checkpoints, CheckpointSection *section, int rank,
                               bool own)
{
    Serialiser *serialiser = &checkpoints->serialiser;
    CheckpointHead head;
    TRY(open_file(checkpoints, rank, checkpoints->last.generation, &head));
    size_t index = find_section(&head, section->name);
    if (index == head.section_count)
        return serialiser_damaged(serialiser);
    const uint64_t *starts = &head.sections[index].starts[own];
    serialiser->own = own;
    serialiser->old_ranks = (int)head.ranks;
    serialiser->version = head.version;
    serialiser->position = starts[0];
    TRY(section->serialise(serialiser, section->state));
    TRY(serialiser_status(serialiser));
    return serialiser->position == starts[1] ? SKERRY_OK : serialiser_damaged(serialiser);
}

static skerry_status load_part(Checkpoints *checkpoints, CheckpointSection *section, int rank,
                               bool own)
{
    skerry_status status = read_part(checkpoints, section, rank, own);
    serialiser_close(&checkpoints->serialiser);
    return status;
}

skerry_status checkpoint_enter(Checkpoints *checkpoints, CheckpointSection *section)
{
    size_t index = find_section(&checkpoints->last, section->name);
    section->outer = checkpoints->innermost;
    section->restored = checkpoints->unclaimed >> index & 1;
    checkpoints->innermost = section;
    if (!section->restored)
        return SKERRY_OK;
    checkpoints->unclaimed -= UINT32_C(1) << index;

    double start = machine_seconds();
    InheritedShards shards = inherited_shards(checkpoints->comm, &checkpoints->last);
    TRY(load_part(checkpoints, section, shards.first, false));
    for (int rank = shards.first; rank < shards.end; rank++) {
        checkpoints->serialiser.is_first = rank == shards.first;
        TRY(load_part(checkpoints, section, rank, true));
    }
    /* An attempt should do about as much as it took to resume, before it pays for a checkpoint. */
    double now = machine_seconds();
    if (checkpoints->cost_factor > 0)
        checkpoints->due_at = (now > checkpoints->due_at ? now : checkpoints->due_at) + now - start;
    return SKERRY_OK;
}
