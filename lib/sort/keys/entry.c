#include "lib/sort/keys/entry.h"

skerry_status entry_stream_join(EntryStream *stream, const Entry **entry)
{
    Block *rest = &stream->rest;
    *entry = NULL;
    size_t wanted = 1;
    for (size_t held = 0; held < wanted;) {
        if (rest->count == 0)
            TRY(stream->next_block(stream->source, rest));
        if (rest->count == 0)
            return SKERRY_OK;
        if (held == 0)
            wanted = entry_pairs(entry_at(rest->records)->length);
        size_t pairs = min_u64(wanted - held, rest->count);
        memcpy(stream->joined + held, rest->records, pairs * sizeof(Pair));
        *rest = (Block){rest->records + pairs, rest->count - pairs};
        held += pairs;
    }
    *entry = entry_at(stream->joined);
    return SKERRY_OK;
}

static skerry_status step_spill(void *walk, Block *block)
{
    return spill_step(walk, block);
}

skerry_status entry_walk_open(EntryWalk *walk, SpillStream *spill, size_t longest_key)
{
    *walk = (EntryWalk){spill_walk(spill), {.next_block = step_spill, .source = &walk->walk}};
    TRY_ALLOC(spill->writer.store->budget, walk->stream.joined, entry_pairs(longest_key));
    return SKERRY_OK;
}

void entry_walk_close(EntryWalk *walk)
{
    if (!walk->walk.spill)
        return;
    budget_free(walk->walk.spill->writer.store->budget, walk->stream.joined);
    spill_walk_end(&walk->walk);
    *walk = (EntryWalk){0};
}
