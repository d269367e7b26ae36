/* Tries a search in memory, and turns to passes if the component does not fit. */
#include "lib/search/search.h"

#include "lib/search/in_memory.h"
#include "lib/search/in_passes.h"
#include "lib/sort/batch.h"

uint64_t search_memory_bytes(uint64_t vertices, uint64_t edges)
{
    return in_memory_bytes(vertices, edges);
}

static skerry_status search_for(Search *search, SearchGoal goal)
{
    bool fits = false;
    TRY(search_in_memory(search, goal, &fits));
    return fits ? SKERRY_OK : search_in_passes(search, goal);
}

skerry_status search_path(Search *search, uint64_t target, uint64_t max_length, SpillStream *path)
{
    if (target != search->source)
        return search_for(search, (SearchGoal){true, target, max_length, into_spill, path});
    return search->work->comm->rank == 0 ? spill_write(path, &(Pair){target, 0}, 1) : SKERRY_OK;
}

skerry_status search_around(Search *search, uint64_t radius, Consumer consume, void *state)
{
    return search_for(search,
                      (SearchGoal){.max_length = radius, .consume = consume, .state = state});
}
