#include "lib/graph/dictionary.h"

skerry_status dictionary_add_to(Dictionary *dictionary, Spool *entries, const Entry *entry)
{
    dictionary->count++;
    dictionary->key_bytes += entry->length;
    dictionary->longest_key = max_u64(dictionary->longest_key, entry->length);
    return entry_spool(entries, entry);
}

skerry_status dictionary_seal(Dictionary *dictionary, Workspace *work)
{
    uint64_t longest_key = dictionary->longest_key;
    TRY(spool_rest(&dictionary->entries));
    dictionary->pairs_below = dictionary->entries.count;
    TRY(comm_sum_below(work->comm, &dictionary->pairs_below, 1));
    TRY_ALLOC(work->budget, dictionary->starts, (size_t)work->comm->size + 1);
    TRY(comm_reduce(work->comm, &longest_key, 1, MPI_MAX));
    dictionary->longest_key = longest_key;
    return comm_starts(work->comm, dictionary->count, dictionary->starts);
}

skerry_status dictionary_keep(Archive *archive, Dictionary *dictionary, Workspace *work)
{
    int ranks = work->comm->size;
    if (archive_common_word(archive, dictionary->starts != NULL)) {
        TRY_GROW(work->budget, dictionary->starts, (size_t)ranks + 1);
        archive_rank_bounds(archive, dictionary->starts + 1, sizeof(uint64_t), ranks);
        archive_common(archive, &dictionary->starts[ranks], sizeof(uint64_t));
        archive_common(archive, &dictionary->longest_key, sizeof dictionary->longest_key);
    }
    uint64_t pairs_below = archive_own_word(archive, dictionary->pairs_below);
    if (dictionary->count == 0) /* a bequest without entries need not know its place */
        dictionary->pairs_below = pairs_below;
    archive_sum(archive, &dictionary->count);
    archive_sum(archive, &dictionary->key_bytes);
    archive_max(archive, &dictionary->longest_key);
    return spool_keep(archive, &dictionary->entries);
}

void dictionary_free(Dictionary *dictionary)
{
    if (dictionary->starts)
        budget_free(dictionary->entries.file.store->budget, dictionary->starts);
    spool_clear(&dictionary->entries);
    *dictionary = (Dictionary){0};
}
