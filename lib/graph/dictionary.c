#include "lib/graph/dictionary.h"

skerry_status dictionary_add_to(Dictionary *dictionary, SpillStream *entries, const Entry *entry)
{
    dictionary->count++;
    dictionary->key_bytes += entry->length;
    dictionary->longest_key = max_u64(dictionary->longest_key, entry->length);
    return entry_spill(entries, entry);
}

skerry_status dictionary_seal(Dictionary *dictionary, Workspace *work)
{
    uint64_t longest_key = dictionary->longest_key;
    TRY(spill_finish_file(&dictionary->entries));
    dictionary->pairs_below = dictionary->entries.count;
    TRY(comm_sum_below(work->comm, &dictionary->pairs_below, 1));
    TRY_ALLOC(work->budget, dictionary->starts, (size_t)work->comm->size + 1);
    TRY(comm_reduce(work->comm, &longest_key, 1, MPI_MAX));
    dictionary->longest_key = longest_key;
    return comm_starts(work->comm, dictionary->count, dictionary->starts);
}

skerry_status dictionary_serialise(Serialiser *serialiser, Dictionary *dictionary, Workspace *work)
{
    int ranks = work->comm->size;
    if (serialiser_common_word(serialiser, dictionary->starts != NULL)) {
        TRY_GROW(work->budget, dictionary->starts, (size_t)ranks + 1);
        serialiser_rank_bounds(serialiser, dictionary->starts + 1, sizeof(uint64_t), ranks);
        serialiser_common(serialiser, &dictionary->starts[ranks], sizeof(uint64_t));
        serialiser_common(serialiser, &dictionary->longest_key, sizeof dictionary->longest_key);
    }
    uint64_t pairs_below = serialiser_own_word(serialiser, dictionary->pairs_below);
    if (dictionary->count == 0) /* a bequest without entries need not know its place */
        dictionary->pairs_below = pairs_below;
    serialiser_sum(serialiser, &dictionary->count);
    serialiser_sum(serialiser, &dictionary->key_bytes);
    serialiser_max(serialiser, &dictionary->longest_key);
    return spill_serialise(serialiser, &dictionary->entries);
}

void dictionary_free(Dictionary *dictionary)
{
    if (dictionary->starts)
        budget_free(dictionary->entries.file.store->budget, dictionary->starts);
    spill_clear(&dictionary->entries);
    *dictionary = (Dictionary){0};
}
