#include "lib/migrate/retired.h"

#include <string.h>

enum { SV_BACK_PROPAGATING = 2, LEAST_HASH_BITS = 32 };

typedef struct {
    uint64_t at, end;
    Boundary boundary;
} Range;

typedef struct {
    Range log, table;
    Group missing;
} JoinCursor;

_Static_assert(sizeof(JoinCursor) == 24 * sizeof(uint64_t), "the words of version 1");

static void skip_common(Serialiser *serialiser, uint64_t words)
{
    serialiser->position += serialiser->own ? 0 : words;
}

static void skip_own(Serialiser *serialiser, uint64_t words)
{
    serialiser->position += serialiser->own ? words : 0;
}

static skerry_status load_logs(Serialiser *serialiser, Retired *retired)
{
    for (RetiredLog **link = &retired->log; serialiser_common_word(serialiser, *link != NULL);
         link = &(*link)->earlier) {
        if (!*link) {
            TRY_ALLOC(serialiser->budget, *link, 1);
            retired->logs++;
        }
        skip_common(serialiser, 1); /* its iteration */
        skip_own(serialiser, 1);    /* its groups */
        TRY(sorter_serialise(serialiser, &(*link)->records, retired->work));
    }
    return serialiser_status(serialiser);
}

/* A pass that is under way has its log already, and one that is being replayed has it still. */
static bool is_coherent(const Retired *retired)
{
    if (retired->hash_bits < LEAST_HASH_BITS || retired->hash_bits > 64)
        return false;
    if (!retired->goes_back)
        return retired->logs == retired->passes || retired->logs == retired->passes + 1;
    return retired->passes > 0 && retired->logs == retired->passes &&
           retired->current.stage != SORTER_CLOSED &&
           (retired->cursors.state_bytes == 0 ||
            retired->cursors.state_bytes == sizeof(JoinCursor));
}

static skerry_status load_sv(Serialiser *serialiser, void *state)
{
    Retired *retired = state;
    retired->goes_back |= serialiser_common_word(serialiser, 0) == SV_BACK_PROPAGATING;
    serialiser_common(serialiser, &retired->hash_bits, sizeof retired->hash_bits);
    serialiser_common(serialiser, &retired->passes, sizeof retired->passes);
    TRY(sorter_serialise(serialiser, &retired->current, retired->work));
    TRY(sorter_serialise(serialiser, &retired->next, retired->work));
    TRY(load_logs(serialiser, retired));
    TRY(sampled_vertices_serialise(serialiser, &retired->sampled));
    TRY(snapshot_serialise(serialiser, &retired->snapshot, retired->work));
    TRY(resume_cursors_serialise(serialiser, &retired->cursors, retired->work));
    return is_coherent(retired) ? SKERRY_OK : serialiser_damaged(serialiser);
}

static skerry_status load_stages(Serialiser *serialiser, RetiredStages *stages, Store *store)
{
    serialiser_common(serialiser, &stages->shares, sizeof stages->shares);
    if (stages->shares == 0)
        return serialiser_status(serialiser);
    if (serialiser->own)
        return buckets_serialise(serialiser, &stages->buckets, true);
    stages->buckets.writer = (ChunkWriter){store, .width = 1};
    skip_common(serialiser, 2);                                   /* the bits of keys and stages */
    skip_common(serialiser, (uint64_t)serialiser->old_ranks - 1); /* the ranks' first shares */
    return SKERRY_OK;
}

static skerry_status load_sweep(Serialiser *serialiser, void *state)
{
    Retired *retired = state;
    Workspace *work = retired->work;
    if (retired->log)
        TRY(load_stages(serialiser, &retired->logged, work->store));
    skip_common(serialiser, 2); /* what it is doing, and its next stage */
    skip_own(serialiser, 1);    /* the rows that it has passed back */
    TRY(load_stages(serialiser, &retired->waiting, work->store));
    TRY(sampled_stream_serialise(serialiser, &retired->live, work, 1));
    TRY(sampled_stream_serialise(serialiser, &retired->adopted, work, 1));
    return sample_serialise(serialiser, &retired->hooked, work->sample_pairs);
}

static skerry_status load_repartitioned(Serialiser *serialiser, void *state)
{
    Retired *retired = state;
    return sorter_serialise(serialiser, &retired->repartitioned, retired->work);
}

/* The boundary merge only read the ingest's members, so it has nothing to add to them. */
static skerry_status load_seam(Serialiser *serialiser, void *state)
{
    Retired *retired = state;
    uint64_t ranges = serialiser_common_word(serialiser, 0);
    skip_common(serialiser, 2 + ranges / 64);
    return resume_cursors_serialise(serialiser, &retired->cursors, retired->work);
}

skerry_status retired_load(Retired *retired)
{
    CheckpointSection sections[] = {{"sv", load_sv, .state = retired},
                                    {SWEEP_SECTION, load_sweep, .state = retired},
                                    {"redeal", load_repartitioned, .state = retired},
                                    {SEAM_SECTION, load_seam, .state = retired}};
    for (size_t i = 0; i < sizeof sections / sizeof *sections; i++) {
        skerry_status status = checkpoint_enter(retired->work->checkpoints, &sections[i]);
        checkpoint_leave(retired->work->checkpoints, &sections[i]);
        TRY(status);
    }
    return SKERRY_OK;
}

Boundary retired_remote_rows(const ResumeCursor *cursor)
{
    JoinCursor join;
    memcpy(&join, cursor->state, sizeof join);
    return join.table.boundary;
}

void retired_free(Retired *retired)
{
    Budget *budget = retired->work->budget;
    sorter_free(&retired->current);
    sorter_free(&retired->next);
    while (retired->log) {
        RetiredLog *log = retired->log;
        retired->log = log->earlier;
        sorter_free(&log->records);
        budget_free(budget, log);
    }
    resume_cursors_free(&retired->cursors);
    buckets_free(&retired->logged.buckets);
    buckets_free(&retired->waiting.buckets);
    sampled_stream_free(&retired->live);
    sampled_stream_free(&retired->adopted);
    sorter_free(&retired->repartitioned);
    sampled_vertices_free(&retired->sampled, budget);
    snapshot_free(&retired->snapshot);
    sample_free(&retired->hooked);
}
