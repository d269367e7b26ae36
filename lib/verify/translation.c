#include "lib/verify/translation.h"

#include "lib/base/checksum.h"
#include "lib/graph/provisional_id.h"
#include "lib/graph/rules.h"
#include "lib/sort/batch.h"
#include "lib/verify/match.h"

/* A key's provisional id holds its row, then whether it is the vertex, and last the slot of the
 * row's label among the recent ones. So a label comes back just before its row, and refills the
 * same slot. */
enum {
    RECENT_LABELS = 64,
    VERTEX_BIT = RECENT_LABELS,
    ROW_PROVISIONAL_IDS = 2 * RECENT_LABELS,
    RECENT_KEY_BYTES = 504 /* a longer label is sent every time */
};

enum { FROM_ROW, FROM_DICTIONARY }; /* the count of an entry */

enum { KEY_PAIRS = NAME_MAX_BYTES / sizeof(Pair) + 1 };

struct RecentLabel {
    size_t length;
    unsigned char bytes[RECENT_KEY_BYTES];
};

skerry_status translation_open(Translation *translation, Workspace *work)
{
    *translation = (Translation){.work = work};
    TRY_ALLOC(work->budget, translation->recent, RECENT_LABELS);
    TRY_ALLOC(work->budget, translation->unknown_key, KEY_PAIRS);
    return sampled_entries_open(&translation->keys, work);
}

static skerry_status add_key(Translation *translation, Key key, uint64_t provisional,
                             unsigned source)
{
    Pair room[KEY_PAIRS];
    memcpy(entry_start(room, provisional, key.length, source)->key, key.bytes, key.length);
    return sampled_entries_add(&translation->keys, room, entry_pairs(key.length));
}

skerry_status translation_add(Translation *translation, Key vertex, Key label)
{
    const Comm *comm = translation->work->comm;
    size_t slot = checksum(label.bytes, label.length, 0) % RECENT_LABELS;
    uint64_t provisional =
        provisional_ids_open(comm).first + translation->rows++ * ROW_PROVISIONAL_IDS + slot;
    TRY(add_key(translation, vertex, provisional + VERTEX_BIT, FROM_ROW));

    RecentLabel *recent = &translation->recent[slot];
    if (recent->length == label.length && memcmp(recent->bytes, label.bytes, label.length) == 0)
        return SKERRY_OK;
    recent->length = label.length <= RECENT_KEY_BYTES ? label.length : 0;
    memcpy(recent->bytes, label.bytes, recent->length);
    return add_key(translation, label, provisional, FROM_ROW);
}

typedef struct {
    Translation *translation;
    Workspace *work;
    EntryWalk walk;
    Runs runs;
    SampledStream answers; /* (a key's provisional id, its id in provisional form) */
    Sorter sorted;
    Batch batch;
    uint64_t *starts;

    /* The key at hand. Its value is the provisional id of a use, as a vertex if it is one. */
    Pair key[KEY_PAIRS];
    uint64_t known_keys;

    uint64_t recent_ids[RECENT_LABELS];
    Mismatch row_of_unknown_label;
} Pass;

static skerry_status add_dictionary(Pass *pass, Dictionary *dictionary)
{
    TRY(entry_walk_open(&pass->walk, &dictionary->entries, dictionary->longest_key));
    for (uint64_t added = 1;; added++) {
        const Entry *entry = NULL;
        TRY(entry_walk_next(&pass->walk, &entry));
        if (!entry)
            break;
        TRY(add_key(pass->translation, (Key){entry->key, entry->length}, 0, FROM_DICTIONARY));
        if (added % BATCH_CAPACITY == 0)
            TRY(progress_advance(pass->work->progress, BATCH_CAPACITY));
    }
    entry_walk_close(&pass->walk);
    return SKERRY_OK;
}

static void end_key(Pass *pass)
{
    Translation *translation = pass->translation;
    const Entry *key = entry_at(pass->key);
    bool is_vertex = key->value & VERTEX_BIT;
    pass->known_keys += key->count == FROM_DICTIONARY;
    if (key->length == 0 || key->count == FROM_DICTIONARY || translation->has_unknown_vertex ||
        (translation->has_unknown_label && !is_vertex))
        return;
    memcpy(translation->unknown_key, key, entry_pairs(key->length) * sizeof(Pair));
    translation->has_unknown_vertex = is_vertex;
    translation->has_unknown_label = !is_vertex;
}

/* Equal keys come in no order, but their id is known from the start: the known keys before them. */
static skerry_status answer_keys(Pass *pass)
{
    const Comm *comm = pass->work->comm;
    Entry *key = (Entry *)pass->key;
    for (;;) {
        const Entry *entry = NULL;
        TRY(runs_next(&pass->runs, &entry));
        if (!entry)
            break;
        if (!entry_same_key(entry, key)) {
            end_key(pass);
            memcpy(key, entry, entry_pairs(entry->length) * sizeof(Pair));
        }
        if (entry->count == FROM_DICTIONARY) {
            key->count = FROM_DICTIONARY;
            continue;
        }
        key->value = entry->value & VERTEX_BIT ? entry->value : key->value;
        TRY(batch_add(&pass->batch, entry->value,
                      provisional_ids_open(comm).first + pass->known_keys));
    }
    end_key(pass);
    return batch_flush(&pass->batch);
}

static skerry_status agree_on_unknown_key(Translation *translation)
{
    Comm *comm = translation->work->comm;
    uint64_t any[] = {translation->has_unknown_vertex, translation->has_unknown_label};
    TRY(comm_reduce(comm, any, 2, MPI_BOR));
    bool has = any[0] ? translation->has_unknown_vertex : translation->has_unknown_label;
    translation->has_unknown_vertex = any[0];
    translation->has_unknown_label = any[1] && !any[0];
    return share_first(comm, has, (uint64_t *)translation->unknown_key, 2 * KEY_PAIRS);
}

static skerry_status make_rows(void *state, const Pair *answers, size_t count)
{
    Pass *pass = state;
    ProvisionalPlaces places = {(uint64_t)pass->work->comm->size, pass->starts};
    uint64_t unknown_provisional_id = entry_at(pass->translation->unknown_key)->value;
    for (const Pair *answer = answers; answer < answers + count; answer++) {
        uint64_t id = provisional_place(places, answer->value);
        uint64_t *label = &pass->recent_ids[answer->key % RECENT_LABELS];
        if (answer->key & VERTEX_BIT)
            TRY(batch_add(&pass->batch, id, *label));
        else
            *label = id;
        if (answer->key == unknown_provisional_id + VERTEX_BIT)
            mismatch_note(&pass->row_of_unknown_label, id, 0, 0);
    }
    return SKERRY_OK;
}

static skerry_status translate(Pass *pass, Dictionary *dictionary, Consumer consume, void *state)
{
    Translation *translation = pass->translation;
    Workspace *work = pass->work;
    progress_begin(work->progress, "matching names",
                   3 * dictionary->count + 4 * translation->keys.count);
    TRY(add_dictionary(pass, dictionary));
    TRY(sampled_entries_sort(&translation->keys, work, &pass->runs));
    TRY(sampled_stream_open(&pass->answers, work, 1));
    pass->batch = (Batch){into_sampled_stream, .state = &pass->answers};
    TRY(answer_keys(pass));
    runs_free(&pass->runs);
    TRY(agree_on_unknown_key(translation));

    TRY_ALLOC(work->budget, pass->starts, (size_t)work->comm->size + 1);
    TRY(provisional_ids_starts(provisional_ids_open(work->comm), work->comm, pass->starts));
    TRY(sampled_stream_sort(&pass->answers, work,
                            (SortOptions){.width = 1, .key_starts = pass->starts}, &pass->sorted));
    TRY(comm_starts(work->comm, pass->known_keys, pass->starts));
    progress_expect(work->progress, pass->sorted.count);
    pass->batch = (Batch){consume, .state = state};
    TRY(sorter_drain(&pass->sorted, make_rows, pass));
    TRY(batch_flush(&pass->batch));
    TRY(mismatch_agree(&pass->row_of_unknown_label, work->comm));
    translation->vertex_of_unknown_label = pass->row_of_unknown_label.key;
    return SKERRY_OK;
}

skerry_status translation_finish(Translation *translation, Dictionary *dictionary, Consumer consume,
                                 void *state)
{
    Pass pass = {.translation = translation, .work = translation->work};
    skerry_status status = translate(&pass, dictionary, consume, state);
    entry_walk_close(&pass.walk);
    runs_free(&pass.runs);
    sampled_stream_free(&pass.answers);
    sorter_free(&pass.sorted);
    budget_free(pass.work->budget, pass.starts);
    return status;
}

void translation_free(Translation *translation)
{
    if (!translation->work)
        return;
    sampled_entries_free(&translation->keys);
    budget_free(translation->work->budget, translation->recent);
    budget_free(translation->work->budget, translation->unknown_key);
    *translation = (Translation){0};
}
