#include "lib/labels/heavy_hitters.h"

#include <string.h>

#include "lib/sort/global_sample.h"

/* Zero belongs in the first slot, and one does not. */
static void vacate(HeavyHitters *heavy, size_t slot)
{
    heavy->names[slot] = slot == 0;
}

/* A component must show twice in the census. Of two that want one slot, the larger gets it. */
static void admit(HeavyHitters *heavy, const GlobalSample *global)
{
    for (size_t slot = 0; slot < heavy->slots; slot++)
        vacate(heavy, slot);
    for (size_t start = 0, end = 0; start < global->count; start = end) {
        uint64_t name = global->pairs[start].key;
        while (end < global->count && global->pairs[end].key == name)
            end++;
        size_t slot = heavy_hitters_home(heavy, name);
        if (end - start > max_u64(heavy->sizes[slot], 1)) {
            heavy->names[slot] = name;
            heavy->sizes[slot] = end - start;
        }
    }
    memset(heavy->sizes, 0, heavy->slots * sizeof *heavy->sizes);
}

static skerry_status make_table(HeavyHitters *heavy, Budget *budget, size_t slots)
{
    *heavy = (HeavyHitters){.budget = budget};
    TRY_ALLOC(budget, heavy->names, 3 * (slots + 1));
    heavy->slots = slots;
    heavy->labels = heavy->names + slots + 1;
    heavy->sizes = heavy->labels + slots + 1;
    memset(heavy->labels, 0xff, slots * sizeof *heavy->labels);
    return SKERRY_OK;
}

skerry_status heavy_hitters_choose(HeavyHitters *heavy, Workspace *work, Sample *members)
{
    TRY(make_table(heavy, work->budget, work->sample_pairs / 2));
    GlobalSample global;
    skerry_status status = global_sample_take(&global, work, members, false);
    if (status == SKERRY_OK)
        admit(heavy, &global);
    budget_free(work->budget, global.pairs);
    return status;
}

skerry_status heavy_hitters_total(HeavyHitters *heavy, Comm *comm)
{
    TRY(comm_reduce(comm, heavy->sizes, heavy->slots, MPI_SUM));
    TRY(comm_reduce(comm, heavy->labels, heavy->slots, MPI_MIN));
    /* A wrong guess at a name could be the label of some other component. */
    for (size_t slot = 0; slot < heavy->slots; slot++)
        if (heavy->sizes[slot] == 0)
            vacate(heavy, slot);
    heavy->totalled = true;
    return SKERRY_OK;
}

skerry_status heavy_hitters_serialise(Serialiser *serialiser, HeavyHitters *heavy)
{
    size_t slots = serialiser_common_word(serialiser, heavy->slots);
    if (slots == 0)
        return SKERRY_OK;
    if (!heavy->names)
        TRY(make_table(heavy, serialiser->budget, slots));
    heavy->totalled = serialiser_common_word(serialiser, heavy->totalled);
    serialiser_common(serialiser, heavy->names, slots * sizeof *heavy->names);
    for (size_t slot = 0; slot < slots; slot++) {
        uint64_t *label = &heavy->labels[slot];
        if (heavy->totalled) {
            serialiser_common(serialiser, label, sizeof *label);
            serialiser_common(serialiser, &heavy->sizes[slot], sizeof *label);
        } else {
            *label = min_u64(*label, serialiser_own_word(serialiser, *label));
            serialiser_sum(serialiser, &heavy->sizes[slot]);
        }
    }
    return serialiser_status(serialiser);
}

void heavy_hitters_free(HeavyHitters *heavy)
{
    budget_free(heavy->budget, heavy->names);
    *heavy = (HeavyHitters){0};
}
