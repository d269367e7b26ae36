#include "lib/labels/giants.h"

#include <string.h>

#include "lib/sort/census.h"

/* Zero belongs in the first slot, and one does not. */
static void vacate(Giants *giants, size_t slot)
{
    giants->names[slot] = slot == 0;
}

/* A component must show twice in the census. Of two that want one slot, the larger gets it. */
static void admit(Giants *giants, const Census *census)
{
    for (size_t slot = 0; slot < giants->slots; slot++)
        vacate(giants, slot);
    for (size_t start = 0, end = 0; start < census->count; start = end) {
        uint64_t name = census->pairs[start].key;
        while (end < census->count && census->pairs[end].key == name)
            end++;
        size_t slot = giants_home(giants, name);
        if (end - start > max_u64(giants->sizes[slot], 1)) {
            giants->names[slot] = name;
            giants->sizes[slot] = end - start;
        }
    }
    memset(giants->sizes, 0, giants->slots * sizeof *giants->sizes);
}

static skerry_status make_table(Giants *giants, Budget *budget, size_t slots)
{
    *giants = (Giants){.budget = budget};
    TRY_ALLOC(budget, giants->names, 3 * (slots + 1));
    giants->slots = slots;
    giants->labels = giants->names + slots + 1;
    giants->sizes = giants->labels + slots + 1;
    memset(giants->labels, 0xff, slots * sizeof *giants->labels);
    return SKERRY_OK;
}

skerry_status giants_choose(Giants *giants, Workspace *work, Sample *members)
{
    TRY(make_table(giants, work->budget, work->sample_pairs / 2));
    Census census;
    skerry_status status = census_take(&census, work, members, false);
    if (status == SKERRY_OK)
        admit(giants, &census);
    budget_free(work->budget, census.pairs);
    return status;
}

skerry_status giants_total(Giants *giants, Comm *comm)
{
    TRY(comm_reduce(comm, giants->sizes, giants->slots, MPI_SUM));
    TRY(comm_reduce(comm, giants->labels, giants->slots, MPI_MIN));
    /* A wrong guess at a name could be the label of some other component. */
    for (size_t slot = 0; slot < giants->slots; slot++)
        if (giants->sizes[slot] == 0)
            vacate(giants, slot);
    giants->totalled = true;
    return SKERRY_OK;
}

skerry_status giants_keep(Archive *archive, Giants *giants)
{
    size_t slots = archive_common_word(archive, giants->slots);
    if (slots == 0)
        return SKERRY_OK;
    if (!giants->names)
        TRY(make_table(giants, archive->budget, slots));
    giants->totalled = archive_common_word(archive, giants->totalled);
    archive_common(archive, giants->names, slots * sizeof *giants->names);
    for (size_t slot = 0; slot < slots; slot++) {
        uint64_t *label = &giants->labels[slot];
        if (giants->totalled) {
            archive_common(archive, label, sizeof *label);
            archive_common(archive, &giants->sizes[slot], sizeof *label);
        } else {
            *label = min_u64(*label, archive_own_word(archive, *label));
            archive_sum(archive, &giants->sizes[slot]);
        }
    }
    return archive_status(archive);
}

void giants_free(Giants *giants)
{
    budget_free(giants->budget, giants->names);
    *giants = (Giants){0};
}
