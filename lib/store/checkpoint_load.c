/* Finds the checkpoint to resume from, and gives each keeper its state back. */
#include "lib/store/checkpoint.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/machine.h"
#include "lib/store/cleanup.h"

_Static_assert(sizeof(CheckpointHead) <= SERIALISER_PAYLOAD_WORDS * sizeof(uint64_t), "one block");

/* Leaves the file open, for serialiser_close. */
static skerry_status open_file(Checkpoints *checkpoints, int rank, uint64_t generation,
                               CheckpointHead *head)
{
    Serialiser *serialiser = &checkpoints->serialiser;
    memcpy(serialiser->path, checkpoint_path(checkpoints, rank, generation).text,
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

/* The first is where a rank with no bequest finds the common part. */
typedef struct {
    int first, end;
} InheritedShards;

static InheritedShards inherited_shards(const Comm *comm, const CheckpointHead *head)
{
    return (InheritedShards){serialiser_first_shard(comm->rank, comm->size, (int)head->ranks),
                             serialiser_first_shard(comm->rank + 1, comm->size, (int)head->ranks)};
}

/* A node's own disk may still hold a file of this generation from some other attempt. */
static skerry_status check_files(Checkpoints *checkpoints, const CheckpointHead *wanted,
                                 uint64_t *complete)
{
    InheritedShards shards = inherited_shards(checkpoints->comm, wanted);
    *complete = true;
    for (int rank = shards.first; rank == shards.first || rank < shards.end; rank++) {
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
    checkpoints->serialiser.budget = budget;
    TRY_ALLOC(budget, checkpoints->serialiser.block, SERIALISER_BLOCK_WORDS);
    *incomplete = false;
    for (uint64_t bound = UINT64_MAX;; *incomplete = true) {
        CheckpointHead head = {.generation = 0};
        uint64_t generation = 0;
        for (size_t disk = 0; disk < scratch->disks && comm->rank == 0; disk++)
            generation =
                max_u64(generation, cleanup_find_checkpoint(scratch->folders[disk], bound));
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
    serialiser->position = starts[0];
    TRY(section->keep(serialiser, section->state));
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
