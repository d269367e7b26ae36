#include "lib/contract/intake.h"

#include "lib/contract/merge.h"

enum {
    BYPASS_GROWTH = 16,     /* failed attempts then cost a few percent at most */
    MAX_BYPASS_FACTOR = 256 /* but an input that changes its nature is still noticed */
};

skerry_status intake_open(Intake *intake, Workspace *work, size_t forest_bytes)
{
    *intake = (Intake){.bypass_factor = 1, .small_edges = INTAKE_SMALL_EDGES};
    if (forest_bytes > 0)
        contractor_open(&intake->contractor, work->budget, work->progress, forest_bytes);
    else
        intake->bypass_edges = UINT64_MAX;
    TRY(backlog_open(&intake->edges, work, 1));
    return backlog_open(&intake->members, work, 1);
}

static bool contracts(const Intake *intake)
{
    return intake->contractor.room_bytes > 0;
}

static skerry_status add_members(void *state, const Pair *members, size_t count)
{
    Intake *intake = state;
    TRY(backlog_add(&intake->members, members, count));
    return progress_poll(intake->contractor.progress);
}

static skerry_status add_edges(void *state, const Pair *edges, size_t count)
{
    Intake *intake = state;
    TRY(backlog_add(&intake->edges, edges, count));
    return progress_poll(intake->contractor.progress);
}

static skerry_status spill(Intake *intake)
{
    if (contractor_pays(&intake->contractor)) {
        intake->bypass_factor = 1;
    } else {
        intake->bypass_factor = min_u64(intake->bypass_factor * BYPASS_GROWTH, MAX_BYPASS_FACTOR);
        intake->bypass_edges = intake->bypass_factor * intake->contractor.edges;
    }
    return contractor_empty(&intake->contractor, add_members, add_edges, intake);
}

static skerry_status take_edges(void *state, const Pair *edges, size_t count)
{
    Intake *intake = state;
    while (count > 0) {
        size_t taken = min_u64(count, intake->bypass_edges);
        if (taken > 0) {
            TRY(backlog_add(&intake->edges, edges, taken));
            intake->bypass_edges -= taken;
        } else {
            TRY(contractor_add(&intake->contractor, edges, count, &taken));
            if (intake->contractor.full)
                TRY(spill(intake));
        }
        edges += taken;
        count -= taken;
    }
    return SKERRY_OK;
}

skerry_status intake_add(Intake *intake, const uint64_t *ids, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < 2 * count; i++)
        bits |= ids[i];
    intake->id_bits |= bits;
    intake->edge_count += count;
    return take_edges(intake, (const Pair *)ids, count);
}

skerry_status intake_declare(Intake *intake, const Pair *loops, size_t count)
{
    intake->edge_count -= count;
    return intake_add(intake, &loops->key, count);
}

skerry_status intake_resize(Intake *intake, size_t forest_bytes)
{
    if (!contracts(intake))
        return SKERRY_OK;
    if (forest_bytes < contractor_bytes(&intake->contractor)) {
        TRY(spill(intake));
        contractor_free(&intake->contractor);
    }
    contractor_resize(&intake->contractor, forest_bytes);
    return SKERRY_OK;
}

uint64_t intake_tuples(const Intake *intake)
{
    return 2 * intake->edges.spool.count + intake->members.spool.count;
}

static skerry_status all_in_memory(const Intake *intake, Workspace *work, bool *all)
{
    uint64_t spooled = intake_tuples(intake) + intake->contractor.full;
    TRY(comm_reduce(work->comm, &spooled, 1, MPI_SUM));
    *all = spooled == 0;
    return SKERRY_OK;
}

/* Edges that hardly repeat a vertex would all be joined on one rank, with cache misses for each. SV
 * is done sooner even on one rank, and with memory for that forest it spills little or nothing. */
static skerry_status sv_is_better(const Intake *intake, Workspace *work, bool *better)
{
    const Contractor *contractor = &intake->contractor;
    uint64_t sums[] = {contractor_pairs(contractor),
                       contractor_pays(contractor) ? 0 : contractor->hoard.count};
    TRY(comm_reduce(work->comm, sums, 2, MPI_SUM));
    *better = sums[0] > intake->small_edges && 2 * sums[1] > sums[0];
    return SKERRY_OK;
}

/* If the estimate was low a contractor spills, as it would have while reading. */
static skerry_status solve_in_memory(Intake *intake, Workspace *work, bool *solved)
{
    bool possible = false;
    bool declined = false;
    TRY(all_in_memory(intake, work, &possible));
    if (possible)
        TRY(sv_is_better(intake, work, &declined));
    if (possible && !declined)
        TRY(merge_would_fit(work, &intake->contractor, &possible));
    if (!possible || declined)
        return SKERRY_OK;
    TRY(contractor_join(&intake->contractor));
    TRY(all_in_memory(intake, work, &possible));
    if (!possible)
        return SKERRY_OK;
    TRY(merge_contractors(work, &intake->contractor, take_edges, intake));
    return all_in_memory(intake, work, solved);
}

skerry_status intake_finish(Intake *intake, Workspace *work, uint64_t keep_bytes, bool *solved)
{
    Contractor *contractor = &intake->contractor;
    *solved = false;
    if (!contracts(intake))
        return SKERRY_OK;
    TRY(solve_in_memory(intake, work, solved));
    if (*solved)
        return SKERRY_OK;

    uint64_t unused_bytes =
        contractor->room_bytes - min_u64(contractor_bytes(contractor), contractor->room_bytes);
    work->store->keep_limit = min_u64(keep_bytes, unused_bytes) / work->store->page_bytes;
    TRY(contractor_empty(contractor, add_members, add_edges, intake));
    contractor_free(contractor);
    return SKERRY_OK;
}

skerry_status intake_keep(Archive *archive, Intake *intake, Workspace *work)
{
    TRY(backlog_keep(archive, &intake->edges, work, 1));
    TRY(backlog_keep(archive, &intake->members, work, 1));
    if (!archive->own)
        return SKERRY_OK;
    Contractor *contractor = &intake->contractor;
    uint64_t pairs = archive_own_word(archive, contractor_pairs(contractor));
    TRY(archive->loading ? archive_load_records(archive, pairs, 1, take_edges, intake)
                         : contractor_scan(contractor, archive_save_pairs, archive));
    intake->id_bits |= archive_own_word(archive, intake->id_bits);
    archive_sum(archive, &intake->edge_count);
    archive_max(archive, &contractor->edges);
    archive_max(archive, &intake->bypass_edges);
    archive_max(archive, &intake->bypass_factor);
    return archive_status(archive);
}

void intake_free(Intake *intake)
{
    contractor_free(&intake->contractor);
    backlog_free(&intake->members);
    backlog_free(&intake->edges);
}
