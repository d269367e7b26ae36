/* Every scan of version 1 gave up a bucket only once it had passed on all that the bucket said. So
 * what is left of each input and what has reached each output overlap, but leave nothing out. */
#include "lib/migrate/migrate.h"

#include "lib/base/hash.h"
#include "lib/migrate/retired.h"

enum { BATCH_PAIRS = 512 };

/* How one word of a record stands for a vertex. */
typedef struct {
    uint64_t hashes; /* the permutations that its id went through, from number 0 on */
    bool complemented;
} Encoding;

static const Encoding PLAIN = {0, false};
static const Encoding STAGED = {1, false};
static const Encoding STAGED_COMPLEMENT = {1, true};

typedef struct {
    Retired retired;
    SpillStream *edges;
    Encoding key, value; /* of the records at hand */
} Migration;

/* The values of SV's tuples in a pass, which counts from 0. */
static Encoding values_of(uint64_t pass)
{
    return (Encoding){pass + 1, false};
}

static Encoding keys_of(uint64_t pass)
{
    return pass == 0 ? PLAIN : values_of(pass);
}

static uint64_t decode(const Migration *migration, Encoding encoding, uint64_t word)
{
    unsigned bits = (unsigned)migration->retired.hash_bits;
    if (encoding.complemented)
        word ^= permutation_make(bits, 0).mask;
    for (uint64_t i = encoding.hashes; i-- > 0;)
        word = permutation_undo(permutation_make(bits, i), word);
    return word;
}

static skerry_status add_edges(void *state, const Pair *records, size_t count)
{
    Migration *migration = state;
    Pair edges[BATCH_PAIRS];
    for (size_t done = 0; done < count; done += BATCH_PAIRS) {
        size_t batch = min_u64(count - done, BATCH_PAIRS);
        for (size_t i = 0; i < batch; i++)
            edges[i] = (Pair){decode(migration, migration->key, records[done + i].key),
                              decode(migration, migration->value, records[done + i].value)};
        TRY(spill_write(migration->edges, edges, batch));
    }
    return progress_poll(migration->retired.work->progress);
}

static skerry_status take_stream(Migration *migration, SampledStream *stream, Encoding key,
                                 Encoding value)
{
    migration->key = key;
    migration->value = value;
    return stream->spill.count == 0
               ? SKERRY_OK
               : sampled_stream_drain(stream, migration->retired.work, add_edges, migration);
}

static skerry_status take_buckets(Migration *migration, Buckets *buckets, Encoding key,
                                  Encoding value)
{
    migration->key = key;
    migration->value = value;
    for (size_t i = 0; i < buckets->count; i++) {
        TRY(buckets_scan(buckets, i, add_edges, migration));
        buckets_release(buckets, i + 1);
    }
    return SKERRY_OK;
}

static skerry_status take_sorter(Migration *migration, Sorter *sorter, Encoding key, Encoding value)
{
    Sorter *repartitioned = &migration->retired.repartitioned;
    if (sorter->stage == SORTER_REPARTITIONING) {
        TRY(take_buckets(migration, &repartitioned->buckets, key, value));
        sorter_free(repartitioned);
    }
    return take_buckets(migration, &sorter->buckets, key, value);
}

/* A pass logs (its group's minimum, as a key of the next pass; the group's key). */
static skerry_status take_logs(Migration *migration)
{
    Retired *retired = &migration->retired;
    uint64_t pass = retired->logs;
    for (RetiredLog *log = retired->log; log; log = log->earlier) {
        pass--;
        bool is_sweep = pass == 0 && retired->logged.shares > 0;
        TRY(take_sorter(migration, &log->records, keys_of(pass + 1),
                        is_sweep ? STAGED_COMPLEMENT : keys_of(pass)));
    }
    TRY(take_stream(migration, &retired->adopted, keys_of(1), STAGED_COMPLEMENT));
    return take_buckets(migration, &retired->logged.buckets, STAGED_COMPLEMENT, STAGED_COMPLEMENT);
}

static skerry_status take_tuples(Migration *migration)
{
    Retired *retired = &migration->retired;
    uint64_t pass = retired->passes;
    TRY(take_sorter(migration, &retired->current, keys_of(pass), values_of(pass)));
    TRY(take_sorter(migration, &retired->next, keys_of(pass + 1), values_of(pass + 1)));
    TRY(take_stream(migration, &retired->live, keys_of(1), values_of(1)));
    return take_buckets(migration, &retired->waiting.buckets, STAGED, STAGED_COMPLEMENT);
}

/* Tables give keys their components. A rank that has finished its join has given up its rows, of
 * which a neighbour may still need the first or last; that one has a copy in its cursor. The
 * answers that wait in a sweep's stages are all among the labels too. */
static skerry_status take_tables(Migration *migration)
{
    Retired *retired = &migration->retired;
    TRY(take_sorter(migration, &retired->next, keys_of(retired->passes - 1), PLAIN));
    TRY(take_sorter(migration, &retired->current, keys_of(retired->passes), PLAIN));
    for (const ResumeCursor *cursor = retired->cursors.first; cursor; cursor = cursor->next) {
        Boundary remote = retired_remote_rows(cursor);
        const Group rows[] = {remote.before, remote.after};
        for (size_t i = 0; i < sizeof rows / sizeof *rows; i++)
            TRY(add_edges(migration, &(Pair){rows[i].key, rows[i].least}, rows[i].count > 0));
    }
    return SKERRY_OK;
}

static skerry_status take_all(Migration *migration, Ingest *ingest, Labels *labels)
{
    Retired *retired = &migration->retired;
    TRY(retired_load(retired));
    TRY(take_stream(migration, &ingest->edges, PLAIN, PLAIN));
    TRY(take_stream(migration, &ingest->members, PLAIN, PLAIN));
    TRY(take_logs(migration));
    TRY(retired->goes_back ? take_tables(migration) : take_tuples(migration));
    if (retired->goes_back) { /* the labels of a boundary merge add nothing to its members */
        TRY(take_sorter(migration, &labels->members, PLAIN, PLAIN));
        TRY(take_sorter(migration, &labels->rows, PLAIN, PLAIN));
    }
    labels_free(labels);
    if (retired->repartitioned.stage != SORTER_CLOSED)
        return error_set(retired->work->budget->error, SKERRY_ERROR_CORRUPT,
                         "the checkpoint in %s does not fit this job; start afresh",
                         retired->work->checkpoints->scratch->folders[0]);
    return SKERRY_OK;
}

/* The components that back-propagation had begun to count will be found again. */
static void forget_unfinished(Recorder *recorder, const Workspace *work)
{
    bool was_running = recorder->running;
    recorder_end_iteration(recorder, work);
    if (was_running) {
        *recorder_latest(recorder) = (skerry_iteration){0};
        *recorder_details(recorder) = (Details){0};
        recorder->count--;
    }
    for (size_t i = 0; i < recorder->count; i++)
        if (recorder->details[i].flags & COMPLETED_IS_PENDING)
            recorder->entries[i].completed_partitions = 0;
}

bool migrate_is_needed(const Checkpoints *checkpoints)
{
    return checkpoints->last.version == 1 && (checkpoint_has(checkpoints, SWEEP_SECTION) ||
                                              checkpoint_has(checkpoints, SEAM_SECTION));
}

skerry_status migrate_to_edges(Workspace *work, Ingest *ingest, Labels *labels, Recorder *recorder,
                               SpillStream *edges)
{
    assert(migrate_is_needed(work->checkpoints) && !work->checkpoints->enabled);
    Migration migration = {.retired = {.work = work}, .edges = edges};
    forget_unfinished(recorder, work);
    progress_begin(work->progress, "connecting", 0);
    progress_note(work->progress, "the checkpoint is an earlier release's, and becomes edges to "
                                  "connect anew");
    skerry_status status = take_all(&migration, ingest, labels);
    retired_free(&migration.retired);
    return status;
}
