#include "engine/intake.h"

#include "engine/merge.h"

enum {
    /* Contraction costs about an eighth of what SV spends on an edge, so it must save that share
     * of the tuples. */
    WORTHWHILE_SAVING = 8,
    BYPASS_GROWTH = 16,     /* failed attempts then cost a few percent at most */
    MAX_BYPASS_FACTOR = 256 /* but an input that changes its nature is still noticed */
};

skerry_status intake_open(Intake *intake, Workspace *work, size_t forest_bytes)
{
    *intake = (Intake){.bypass_factor = 1};
    if (forest_bytes > 0)
        intake->forest = forest_make(work->budget, forest_bytes);
    else
        intake->bypass_edges = UINT64_MAX;
    TRY(backlog_open(&intake->edges, work, 1));
    return backlog_open(&intake->members, work, 1);
}

static skerry_status add_members(void *backlog, const Pair *members, size_t count)
{
    return backlog_add(backlog, members, count);
}

static skerry_status spill_forest(Intake *intake)
{
    uint64_t tuples = 2 * intake->forest_edges;
    if (intake->forest.count > tuples - tuples / WORTHWHILE_SAVING) {
        intake->bypass_factor = min_u64(intake->bypass_factor * BYPASS_GROWTH, MAX_BYPASS_FACTOR);
        intake->bypass_edges = intake->bypass_factor * intake->forest_edges;
    } else {
        intake->bypass_factor = 1;
    }
    intake->forest_edges = 0;
    TRY(forest_scan(&intake->forest, add_members, &intake->members));
    forest_clear(&intake->forest);
    return SKERRY_OK;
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
            TRY(forest_add(&intake->forest, edges, count, &taken));
            intake->forest_edges += taken;
            if (taken < count)
                TRY(spill_forest(intake));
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
    Forest *forest = &intake->forest;
    if (forest->limit == 0)
        return SKERRY_OK;
    if (forest_limit(forest_bytes) < forest->capacity) {
        TRY(spill_forest(intake));
        forest_free(forest);
    }
    forest->limit = forest_limit(forest_bytes);
    return SKERRY_OK;
}

uint64_t intake_tuples(const Intake *intake)
{
    return 2 * intake->edges.spool.count + intake->members.spool.count;
}

static skerry_status all_in_forests(const Intake *intake, Workspace *work, bool *all)
{
    uint64_t spooled = intake_tuples(intake);
    TRY(comm_reduce(work->comm, &spooled, 1, MPI_SUM));
    *all = spooled == 0;
    return SKERRY_OK;
}

skerry_status intake_finish(Intake *intake, Workspace *work, uint64_t keep_bytes, bool *solved)
{
    *solved = false;
    if (intake->forest.limit == 0)
        return SKERRY_OK;
    TRY(all_in_forests(intake, work, solved));
    if (*solved)
        TRY(merge_would_fit(work, &intake->forest, solved));
    if (*solved) {
        /* If the estimate was low a forest spills, as it would have while reading. */
        TRY(merge_forests(work, &intake->forest, take_edges, intake));
        TRY(all_in_forests(intake, work, solved));
    }
    if (*solved)
        return SKERRY_OK;

    uint64_t unused_bytes = (intake->forest.limit - intake->forest.capacity) * FOREST_VERTEX_BYTES;
    work->store->keep_limit = min_u64(keep_bytes, unused_bytes) / work->store->page_bytes;
    TRY(forest_scan(&intake->forest, add_members, &intake->members));
    forest_free(&intake->forest);
    return SKERRY_OK;
}

skerry_status intake_keep(Archive *archive, Intake *intake, Workspace *work)
{
    TRY(backlog_keep(archive, &intake->edges, work, 1));
    TRY(backlog_keep(archive, &intake->members, work, 1));
    if (!archive->own)
        return SKERRY_OK;
    uint64_t vertices = archive_own_word(archive, intake->forest.count);
    TRY(archive->loading ? archive_load_records(archive, vertices, 1, take_edges, intake)
                         : forest_scan(&intake->forest, archive_save_pairs, archive));
    intake->id_bits |= archive_own_word(archive, intake->id_bits);
    archive_sum(archive, &intake->edge_count);
    archive_max(archive, &intake->forest_edges);
    archive_max(archive, &intake->bypass_edges);
    archive_max(archive, &intake->bypass_factor);
    return archive_status(archive);
}

void intake_free(Intake *intake)
{
    forest_free(&intake->forest);
    backlog_free(&intake->members);
    backlog_free(&intake->edges);
}
