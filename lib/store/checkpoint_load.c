/* Finds the checkpoint to resume from, and gives each keeper its state back. */
#include "lib/store/checkpoint.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/machine.h"
#include "lib/store/sweep.h"

_Static_assert(sizeof(CheckpointHead) <= ARCHIVE_PAYLOAD_WORDS * sizeof(uint64_t), "one block");

/* Leaves the file open, for archive_close. */
static skerry_status open_file(Checkpoints *checkpoints, int rank, uint64_t generation,
                               CheckpointHead *head)
{
    Archive *archive = &checkpoints->archive;
    memcpy(archive->path, checkpoint_path(checkpoints, rank, generation).text,
           sizeof archive->path);
    TRY(archive_open(archive, rank, head, sizeof *head));
    if (memcmp(head->magic, CHECKPOINT_MAGIC, sizeof head->magic) != 0)
        return archive_damaged(archive);
    if (head->version > CHECKPOINT_VERSION)
        return fault_set(archive->budget->fault, SKERRY_ERROR_ARGUMENT,
                         "%s: its format, version %" PRIu64 ", is newer than this release reads "
                         "(%d); upgrade skerry",
                         archive->path, head->version, CHECKPOINT_VERSION);
    return head->generation == generation && head->section_count <= MAX_SECTIONS
               ? SKERRY_OK
               : archive_damaged(archive);
}

static skerry_status read_head(Checkpoints *checkpoints, int rank, uint64_t generation,
                               CheckpointHead *head)
{
    skerry_status status = open_file(checkpoints, rank, generation, head);
    archive_close(&checkpoints->archive);
    return status;
}

/* The first is where a rank with no bequest finds the common part. */
typedef struct {
    int first, end;
} Bequests;

static Bequests bequests_of(const Comm *comm, const CheckpointHead *head)
{
    return (Bequests){archive_first_bequest(comm->rank, comm->size, (int)head->ranks),
                      archive_first_bequest(comm->rank + 1, comm->size, (int)head->ranks)};
}

/* A node's own disk may still hold a file of this generation from some other attempt. */
static skerry_status check_files(Checkpoints *checkpoints, const CheckpointHead *wanted,
                                 uint64_t *complete)
{
    Bequests bequests = bequests_of(checkpoints->comm, wanted);
    *complete = true;
    for (int rank = bequests.first; rank == bequests.first || rank < bequests.end; rank++) {
        CheckpointHead head = {.stamp = ~wanted->stamp};
        if (access(checkpoint_path(checkpoints, rank, wanted->generation).text, F_OK) == 0)
            TRY(read_head(checkpoints, rank, wanted->generation, &head));
        *complete &= head.stamp == wanted->stamp;
    }
    return comm_reduce(checkpoints->comm, complete, 1, MPI_MIN);
}

skerry_status checkpoint_find(Checkpoints *checkpoints, Budget *budget, bool *incomplete)
{
    Comm *comm = checkpoints->comm;
    const Scratch *scratch = checkpoints->scratch;
    checkpoints->archive.budget = budget;
    TRY_ALLOC(budget, checkpoints->archive.block, ARCHIVE_BLOCK_WORDS);
    *incomplete = false;
    for (uint64_t bound = UINT64_MAX;; *incomplete = true) {
        CheckpointHead head = {.generation = 0};
        uint64_t generation = 0;
        for (size_t disk = 0; disk < scratch->disks && comm->rank == 0; disk++)
            generation = max_u64(generation, sweep_find_checkpoint(scratch->folders[disk], bound));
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

static skerry_status read_part(Checkpoints *checkpoints, Keeper *keeper, int rank, bool own)
{
    Archive *archive = &checkpoints->archive;
    CheckpointHead head;
    TRY(open_file(checkpoints, rank, checkpoints->last.generation, &head));
    size_t index = find_section(&head, keeper->name);
    if (index == head.section_count)
        return archive_damaged(archive);
    const uint64_t *starts = &head.sections[index].starts[own];
    archive->own = own;
    archive->old_ranks = (int)head.ranks;
    archive->position = starts[0];
    TRY(keeper->keep(archive, keeper->state));
    TRY(archive_status(archive));
    return archive->position == starts[1] ? SKERRY_OK : archive_damaged(archive);
}

static skerry_status load_part(Checkpoints *checkpoints, Keeper *keeper, int rank, bool own)
{
    skerry_status status = read_part(checkpoints, keeper, rank, own);
    archive_close(&checkpoints->archive);
    return status;
}

skerry_status checkpoint_enter(Checkpoints *checkpoints, Keeper *keeper)
{
    size_t index = find_section(&checkpoints->last, keeper->name);
    keeper->outer = checkpoints->innermost;
    keeper->restored = checkpoints->unclaimed >> index & 1;
    checkpoints->innermost = keeper;
    if (!keeper->restored)
        return SKERRY_OK;
    checkpoints->unclaimed -= UINT32_C(1) << index;

    double start = machine_seconds();
    Bequests bequests = bequests_of(checkpoints->comm, &checkpoints->last);
    TRY(load_part(checkpoints, keeper, bequests.first, false));
    for (int rank = bequests.first; rank < bequests.end; rank++) {
        checkpoints->archive.is_first = rank == bequests.first;
        TRY(load_part(checkpoints, keeper, rank, true));
    }
    /* An attempt should do about as much as it took to resume, before it pays for a checkpoint. */
    double now = machine_seconds();
    if (checkpoints->cost_factor > 0)
        checkpoints->due_at = (now > checkpoints->due_at ? now : checkpoints->due_at) + now - start;
    return SKERRY_OK;
}
