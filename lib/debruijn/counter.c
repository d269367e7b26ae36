#include "lib/debruijn/counter.h"

#include <assert.h>

#include "lib/sort/radix.h"

enum {
    LEAST_COUNTER_BYTES = 48 << 10, /* the allowance pays for this */
    MOST_LOADED_RUNS = 1 << 22,     /* a larger bucket would sort slower than it splits */
    MOST_KMERS = 1 << 26,
    BYTES_PER_RUN = 20, /* that are set aside; a run has 16 on average at k = 31 */
    MOST_REPEATS = 4,   /* a bucket of more times the memory is not even tried */
    MOST_RECENT_BITS = 16,
    OCCURRENCES_PER_KMER = 2 /* that the list of a group's k-mers has room for */
};

static size_t power_of_two_below(uint64_t x)
{
    return (size_t)1 << bit_length(x >> 1);
}

skerry_status counter_open(Counter *counter, Workspace *work, Vertices vertices,
                           size_t bytes_per_kmer)
{
    size_t bytes = max_u64(work->run_bytes, LEAST_COUNTER_BYTES);
    bytes_per_kmer += kmer_table_bytes_each(vertices.k) + OCCURRENCES_PER_KMER * sizeof(uint32_t);
    size_t kmers = power_of_two_below(min_u64(bytes / 2 / bytes_per_kmer, MOST_KMERS));
    size_t runs = min_u64((bytes - kmers * bytes_per_kmer) /
                              (BYTES_PER_RUN + 2 * sizeof(Pair) + sizeof(uint32_t)),
                          MOST_LOADED_RUNS);
    *counter = (Counter){.work = work,
                         .kmer_capacity = max_u64(OCCURRENCES_PER_KMER * kmers, RUN_MAX_BASES),
                         .run_capacity = runs,
                         .recent_bits = (unsigned)min_u64(bit_length(runs) - 1, MOST_RECENT_BITS)};
    TRY_ALLOC(work->budget, counter->kmers, counter->kmer_capacity);
    TRY_ALLOC(work->budget, counter->loaded, runs * BYTES_PER_RUN + RUN_SLACK_BYTES);
    TRY_ALLOC(work->budget, counter->index, 2 * runs);
    TRY_ALLOC(work->budget, counter->recent, (size_t)1 << counter->recent_bits);
    return kmer_table_open(&counter->table, work->budget, vertices, kmers);
}

void counter_free(Counter *counter)
{
    if (!counter->work)
        return;
    Budget *budget = counter->work->budget;
    kmer_table_free(&counter->table);
    budget_free(budget, counter->kmers);
    budget_free(budget, counter->loaded);
    budget_free(budget, counter->index);
    budget_free(budget, counter->recent);
    *counter = (Counter){0};
}

/* Passes over the group at hand. */

typedef struct {
    Counter *counter;
    RunVisitor visit;
    void *state;
} Pass;

static inline const uint8_t *loaded_run(const Counter *counter, Pair entry)
{
    return counter->loaded + (entry.value >> 32);
}

static inline size_t kmers_in(const Counter *counter, const Run *run)
{
    return run->length - counter->table.shape.bases + 1;
}

static skerry_status walk_page(void *state, const Pair *pairs, size_t count)
{
    const Pass *pass = state;
    Counter *counter = pass->counter;
    CountedRun at = {.copies = 1, .kmers = counter->kmers};
    for (RunWalk walk = run_walk(pairs, count); run_walk_next(&walk, &at.run);) {
        at.count = kmers_in(counter, &at.run);
        TRY(pass->visit(pass->state, &at));
    }
    TRY(exchange_poll(counter->work->comm));
    return progress_poll(counter->work->progress);
}

/* Each run comes with the place of its k-mers in the list, whether or not they are there yet. */
SPECIALISED skerry_status walk_group(Counter *counter, RunVisitor visit, void *state)
{
    if (counter->pages)
        return page_list_scan(counter->pages, counter->work->store, 1, walk_page,
                              &(Pass){counter, visit, state});
    CountedRun at = {.kmers = counter->kmers};
    for (const Pair *entry = counter->first; entry < counter->end; entry++) {
        at.run = run_at(loaded_run(counter, *entry));
        at.copies = (uint32_t)entry->value;
        at.count = kmers_in(counter, &at.run);
        TRY(visit(state, &at));
        at.kmers += counter->has_all_kmers ? at.count : 0;
    }
    return SKERRY_OK;
}

static inline skerry_status count_run(void *state, const CountedRun *at)
{
    Counter *counter = state;
    counter->run_marks |= at->run.marks;
    counter->is_full =
        counter->is_full || !kmer_table_add_run(&counter->table, &at->run, at->copies,
                                                counter->kmers + (at->kmers - counter->kmers));
    return SKERRY_OK;
}

static skerry_status look_up_run(void *state, const CountedRun *at)
{
    const Pass *pass = state;
    kmer_table_add_run(&pass->counter->table, &at->run, 0, pass->counter->kmers);
    return pass->visit(pass->state, at);
}

skerry_status counter_scan(Counter *counter, RunVisitor visit, void *state)
{
    assert(!counter->is_full);
    return counter->has_all_kmers
               ? walk_group(counter, visit, state)
               : walk_group(counter, look_up_run, &(Pass){counter, visit, state});
}

/* Loading. Deep coverage repeats most runs, and a cache of recent ones finds nearly all of those.
 */

static inline bool is_same_run(const uint8_t *a, const uint8_t *b, size_t bytes)
{
    uint64_t difference = load_word(a) ^ load_word(b);
    if (difference)
        return false;
    for (size_t at = sizeof difference; at + sizeof difference < bytes; at += sizeof difference)
        difference |= load_word(a + at) ^ load_word(b + at);
    return difference == 0 && load_word(a + bytes - 8) == load_word(b + bytes - 8);
}

static inline bool count_repeat(Counter *counter, const uint8_t *run, size_t bytes)
{
    uint64_t hash = (load_word(run) * HASH_B + load_word(run + bytes - 8)) * HASH_A;
    uint32_t *recent = &counter->recent[hash >> (64 - counter->recent_bits)];
    if (*recent < counter->run_count &&
        is_same_run(loaded_run(counter, counter->index[*recent]), run, bytes)) {
        counter->index[*recent].value++;
        return true;
    }
    *recent = (uint32_t)counter->run_count;
    return false;
}

static skerry_status load_page(void *state, const Pair *pairs, size_t count)
{
    Counter *counter = state;
    Run run;
    for (RunWalk walk = run_walk(pairs, count); !counter->is_full && run_walk_next(&walk, &run);) {
        if (walk.bytes >= sizeof(uint64_t) && !(run.marks & RUN_NUMBERED) &&
            count_repeat(counter, walk.at, walk.bytes))
            continue;
        counter->is_full =
            counter->run_count == counter->run_capacity ||
            counter->loaded_bytes + walk.bytes > counter->run_capacity * BYTES_PER_RUN;
        if (counter->is_full)
            break;
        for (size_t done = 0; done < walk.bytes; done += RUN_SLACK_BYTES)
            memcpy(counter->loaded + counter->loaded_bytes + done, walk.at + done, RUN_SLACK_BYTES);
        counter->index[counter->run_count++] = (Pair){run.key, counter->loaded_bytes << 32 | 1};
        counter->loaded_bytes += walk.bytes;
    }
    return SKERRY_OK;
}

/* A list that fits once fits again, since the cache starts afresh. */
static skerry_status load(Counter *counter, const PageList *list, bool *fits)
{
    counter->run_count = counter->loaded_bytes = 0;
    memset(counter->recent, 0xff, sizeof *counter->recent << counter->recent_bits);
    counter->is_full =
        list->pair_count * sizeof(Pair) > MOST_REPEATS * counter->run_capacity * BYTES_PER_RUN;
    if (!counter->is_full)
        TRY(page_list_scan(list, counter->work->store, 1, load_page, counter));
    *fits = !counter->is_full;
    if (*fits)
        radix_sort(counter->index, counter->index + counter->run_count, counter->run_count, 1);
    return SKERRY_OK;
}

/* Taking a list apart until each group fits. */

typedef struct {
    Counter *counter;
    GroupVisitor visitor;
    uint64_t cuts; /* how often the runs at hand were cut again */
} Counting;

static skerry_status count_list(Counting counting, const PageList *list);

static skerry_status count_lists(Counting counting, Buckets *lists)
{
    TRY(buckets_seal(lists));
    for (size_t i = 0; i < lists->count; i++) {
        TRY(count_list(counting, &lists->lists[i]));
        page_list_release(&lists->lists[i], counting.counter->work->store);
    }
    return SKERRY_OK;
}

typedef struct {
    Cutter cutter;
    uint64_t salt;
    Buckets parts;
} Recut;

static skerry_status cut_run(void *state, const CountedRun *at)
{
    Recut *recut = state;
    cutter_cut_finely(&recut->cutter, &at->run, recut->salt);
    for (size_t i = 0; i < recut->cutter.count; i++) {
        Run part = cutter_part(&recut->cutter, &at->run, i);
        for (uint64_t copy = 0; copy < at->copies; copy++)
            TRY(run_lists_add(&recut->parts, &part));
    }
    return SKERRY_OK;
}

static size_t most_lists(const Counter *counter)
{
    return min_u64(counter->work->max_buckets, MAX_SPLIT_BUCKETS);
}

static skerry_status cut_and_count(Counting counting, Recut *recut)
{
    Counter *counter = counting.counter;
    recut->cutter.k = counter->table.shape.bases;
    recut->salt = ++counting.cuts;
    recut->parts = run_lists_make(counter->work->store);
    TRY(run_lists_divide(&recut->parts, 0, RUN_KEYS, most_lists(counter)));
    TRY(buckets_start(&recut->parts, most_lists(counter)));
    TRY(walk_group(counter, cut_run, recut));
    return count_lists(counting, &recut->parts);
}

/* The new keys mean nothing beside those of other groups, so the parts are counted on their own.
 * That overwrites what was loaded, which *is_loaded then says. */
static skerry_status count_group(Counting counting, uint64_t occurrences, bool *is_loaded)
{
    Counter *counter = counting.counter;
    counter->has_all_kmers = occurrences <= counter->kmer_capacity;
    counter->is_full = false;
    counter->run_marks = 0;
    kmer_table_clear(&counter->table, min_u64(occurrences, MOST_KMERS));
    TRY(walk_group(counter, count_run, counter));
    if (!counter->is_full)
        return counting.visitor.take_group(counting.visitor.state);

    Recut *recut = NULL;
    TRY_ALLOC(counter->work->budget, recut, 1);
    skerry_status status = cut_and_count(counting, recut);
    buckets_free(&recut->parts);
    budget_free(counter->work->budget, recut);
    *is_loaded = false;
    return status;
}

/* Counts the groups from *next_key on, for as long as they stay loaded. */
static skerry_status count_loaded(Counting counting, uint64_t *next_key, bool *is_loaded)
{
    Counter *counter = counting.counter;
    const Pair *last = counter->index + counter->run_count;
    for (const Pair *at = counter->index; *is_loaded && at < last;) {
        uint64_t key = at->key;
        uint64_t occurrences = 0;
        for (counter->first = at; at < last && at->key == key; at++) {
            Run run = run_at(loaded_run(counter, *at));
            occurrences += kmers_in(counter, &run);
        }
        counter->end = at;
        counter->pages = NULL;
        if (key < *next_key)
            continue;
        *next_key = key + 1;
        TRY(count_group(counting, occurrences, is_loaded));
    }
    return SKERRY_OK;
}

/* The range of a list's keys, and Boyer and Moore's vote for one that most of its runs have. */
typedef struct {
    uint64_t least, greatest, runs;
    uint64_t favourite, lead;
} Survey;

static skerry_status survey_page(void *state, const Pair *pairs, size_t count)
{
    Survey *survey = state;
    Run run;
    for (RunWalk walk = run_walk(pairs, count); run_walk_next(&walk, &run); survey->runs++) {
        survey->least = min_u64(survey->least, run.key);
        survey->greatest = max_u64(survey->greatest, run.key);
        survey->favourite = survey->lead == 0 ? run.key : survey->favourite;
        survey->lead += run.key == survey->favourite ? 1 : UINT64_MAX;
    }
    return SKERRY_OK;
}

/* A key with most of the runs gets a list to itself at once, and is not written again and again. */
static skerry_status split(Counting counting, const PageList *list, Survey survey, Buckets *parts)
{
    Counter *counter = counting.counter;
    if (survey.lead > survey.runs / 4) {
        TRY(run_lists_divide(parts, survey.least, survey.least, 1));
        TRY(run_lists_divide(parts, survey.favourite, survey.favourite + 2, 2));
    } else {
        size_t wanted = 2 + 2 * survey.runs / counter->run_capacity;
        TRY(run_lists_divide(parts, survey.least, survey.greatest + 1,
                             min_u64(wanted, most_lists(counter))));
    }
    TRY(buckets_start(parts, parts->count));
    TRY(page_list_scan(list, counter->work->store, 1, run_lists_add_block, parts));
    return count_lists(counting, parts);
}

static skerry_status count_large_list(Counting counting, const PageList *list)
{
    Counter *counter = counting.counter;
    Survey survey = {.least = UINT64_MAX};
    TRY(page_list_scan(list, counter->work->store, 1, survey_page, &survey));
    if (survey.least == survey.greatest) {
        counter->pages = list;
        return count_group(counting, UINT64_MAX, &(bool){false});
    }
    Buckets parts = run_lists_make(counter->work->store);
    skerry_status status = split(counting, list, survey, &parts);
    buckets_free(&parts);
    return status;
}

static skerry_status count_list(Counting counting, const PageList *list)
{
    Counter *counter = counting.counter;
    uint64_t next_key = 0;
    for (bool is_loaded = false; !is_loaded;) {
        TRY(load(counter, list, &is_loaded));
        assert(is_loaded || next_key == 0);
        if (!is_loaded)
            return count_large_list(counting, list);
        TRY(count_loaded(counting, &next_key, &is_loaded));
    }
    TRY(exchange_poll(counter->work->comm));
    return progress_poll(counter->work->progress);
}

skerry_status counter_run(Counter *counter, RunBuckets *buckets, GroupVisitor visitor)
{
    Workspace *work = counter->work;
    PageList *end = buckets->runs.lists + buckets->runs.count;
    for (PageList *list = buckets->runs.lists; list < end; list++) {
        uint64_t pairs = list->pair_count;
        if (pairs == 0)
            continue;
        page_list_expect(work->store, list + 1, end);
        TRY(count_list((Counting){counter, visitor, 0}, list));
        page_list_release(list, work->store);
        *list = (PageList){0};
        TRY(visitor.end_bucket(visitor.state));
        TRY(progress_advance(work->progress, pairs));
        TRY(checkpoint_safe_point(work->checkpoints));
    }
    return SKERRY_OK;
}
