/* The route of the label-array algorithms.
 *
 * If the vertices fit in memory, the algorithm takes the edges as they were read. If not, SV runs
 * until its live ids do, and the algorithm's result takes the place of the live tuples. Those are
 * then stars, which one more pass finishes. A search leaves more than stars, and SV goes on longer.
 */
#include <assert.h>
#include <inttypes.h>

#include "lib/array/array_run.h"
#include "lib/base/machine.h"
#include "lib/graph/degrees.h"
#include "lib/job/batch.h"
#include "lib/job/job.h"
#include "lib/sort/batch.h"
#include "lib/sv/sv.h"

enum { WORK_PER_EDGE = 32 }; /* the first estimate of the time left, in records sent */

typedef enum {
    ROUTE_STARTING,
    ROUTE_DIRECT,     /* the algorithm has the graph as it was read */
    ROUTE_SHRINKING,  /* SV runs, or between its iterations the algorithm */
    ROUTE_REPLACING,  /* the algorithm's result is being sorted for SV */
    ROUTE_SV,         /* SV does the rest */
    ROUTE_COLLECTING, /* the ingest's members are the answer */
} RouteStage;

typedef struct {
    skerry_job *job;
    RouteStage stage;
    ArrayRun run;
    Sorter replacement;
} Route;

static const ArrayAlgorithm *array_algorithm(skerry_algorithm algorithm)
{
    switch (algorithm) {
    case SKERRY_ALGORITHM_BFS_SV:
    case SKERRY_ALGORITHM_ADAPTIVE:
        return &ARRAY_BFS;
    case SKERRY_ALGORITHM_FASTSV:
        return &ARRAY_FASTSV;
    case SKERRY_ALGORITHM_LACC:
        return &ARRAY_LACC;
    case SKERRY_ALGORITHM_LOCAL_GLOBAL:
        return &ARRAY_LOCAL_GLOBAL;
    case SKERRY_ALGORITHM_UNION_FIND:
        return &ARRAY_UNION_FIND;
    case SKERRY_ALGORITHM_CONTOUR:
        return &ARRAY_CONTOUR;
    default:
        return NULL;
    }
}

bool algorithm_uses_array(skerry_algorithm algorithm)
{
    return array_algorithm(algorithm) != NULL;
}

static skerry_status find_room(skerry_job *job, ArrayRoom *room)
{
    PageUse use;
    TRY(job_agree_on_pages(job, &use));
    *room = plan_array(job_reading_plan(job).union_find_bytes, use);
    return SKERRY_OK;
}

/* While the array is still to come, the sorts' pages must leave memory for it. */
static skerry_status plan_sorts(const Route *route)
{
    skerry_job *job = route->job;
    Store *store = &job->store;
    TRY(job_divide_for_sorting(job));
    if (route->stage <= ROUTE_SHRINKING)
        store->cache_limit = min_u64(store->cache_limit,
                                     job_reading_plan(job).input_cache_bytes / store->page_bytes);
    return SKERRY_OK;
}

/* No checkpoint section describes the sort of the degrees, so no checkpoint may fall in it. */
static skerry_status fit_degrees(skerry_job *job, Degrees *degrees, PowerLaw *fit)
{
    bool repeats_are_coverage = job->vertices.kind == VERTICES_KMERS;
    Suspension suspension = checkpoint_suspend(&job->checkpoints);
    skerry_status status =
        degrees_count_linked(&job->ingest.edges.spill, &job->work, repeats_are_coverage, degrees);
    checkpoint_end_suspension(suspension);
    TRY(status);
    *fit = power_law_fit(&degrees->histogram);
    return SKERRY_OK;
}

static skerry_status choose_by_degrees(Route *route)
{
    skerry_job *job = route->job;
    skerry_summary *summary = &job->summary;
    double start = machine_seconds();
    Degrees *degrees = NULL;
    PowerLaw fit = {0};
    TRY_ALLOC(&job->budget, degrees, 1);
    skerry_status status = fit_degrees(job, degrees, &fit);
    budget_free(&job->budget, degrees);
    TRY(status);

    double threshold = job->options.ks_threshold;
    threshold = threshold > 0 ? threshold : POWER_LAW_KS_THRESHOLD;
    summary->fit_ks = fit.ks;
    summary->fit_exponent = fit.exponent;
    summary->fit_xmin = fit.xmin;
    summary->fit_seconds = machine_seconds() - start;
    /* Ranks on unlike processors could round the fit differently. */
    summary->fit_chose_bfs = power_law_holds(fit, threshold);
    TRY(comm_reduce(&job->comm, &summary->fit_chose_bfs, 1, MPI_MIN));
    progress_note(&job->progress, "the degrees fit a power law with K-S %.3f, %s %g: %s", fit.ks,
                  summary->fit_chose_bfs ? "below" : "not below", threshold,
                  summary->fit_chose_bfs ? "BFS, then SV" : "SV alone");
    route->stage = summary->fit_chose_bfs ? ROUTE_DIRECT : ROUTE_SV;
    return SKERRY_OK;
}

/* The renumbering has no safe point, so the one here saves all that came before. */
static skerry_status start(Route *route)
{
    route->stage = ROUTE_DIRECT;
    if (route->job->options.algorithm == SKERRY_ALGORITHM_ADAPTIVE)
        TRY(choose_by_degrees(route));
    return workspace_safe_point(route->run.work);
}

static skerry_status run_directly(Route *route)
{
    skerry_job *job = route->job;
    Ingest *ingest = &job->ingest;
    ArrayRoom room;
    bool fits = false;
    progress_begin(&job->progress, "connecting", WORK_PER_EDGE * ingest->edges.spill.count + 1);
    TRY(find_room(job, &room));
    TRY(array_run(&route->run, &ingest->edges, room, true, &ingest->members, &fits));
    if (!fits) {
        progress_note(&job->progress,
                      "the vertices do not fit in memory, which holds %" PRIu64
                      " on a rank; SV shrinks the graph first",
                      array_capacity(room.array_bytes, job->comm.size));
        route->stage = ROUTE_SHRINKING;
        return SKERRY_OK;
    }
    sampled_stream_free(&ingest->edges);
    route->stage = route->run.algorithm->list_rest ? ROUTE_SV : ROUTE_COLLECTING;
    return array_run_review(&route->run);
}

/* The live tuples are copied, since SV goes on with them if their ids do not fit. */
static skerry_status try_live_tuples(Route *route, Sorter *live, bool *fits)
{
    skerry_job *job = route->job;
    Ingest *ingest = &job->ingest;
    uint64_t cache_limit = job->store.cache_limit;
    ArrayRoom room;
    TRY(find_room(job, &room));
    if (live->total / ROUTE_TUPLES_PER_ID / (uint64_t)job->comm.size >
        array_capacity(room.array_bytes, job->comm.size)) {
        array_run_abandon(&route->run);
        return SKERRY_OK;
    }
    TRY(sampled_stream_open(&ingest->edges, &job->work, 1));
    TRY(sampled_stream_open(&ingest->members, &job->work, 1));
    for (size_t i = 0; i < live->buckets.count; i++)
        TRY(buckets_scan(&live->buckets, i, into_sampled_stream, &ingest->edges));
    TRY(find_room(job, &room)); /* the copy may have made pages */
    room.cache_bytes = cache_limit * job->store.page_bytes;
    TRY(array_run(&route->run, &ingest->edges, room, false, &ingest->members, fits));
    job->store.cache_limit = cache_limit;
    return SKERRY_OK;
}

static skerry_status take_over(void *state, Sorter *live)
{
    Route *route = state;
    skerry_job *job = route->job;
    if (route->stage == ROUTE_SHRINKING) {
        bool fits = false;
        job->summary.shrinking_iterations = job->recorder.count - route->run.iterations;
        sampled_stream_free(&job->ingest.edges);
        sampled_stream_free(&job->ingest.members);
        TRY(try_live_tuples(route, live, &fits));
        sampled_stream_free(&job->ingest.edges);
        if (!fits)
            return SKERRY_OK;
        route->stage = ROUTE_REPLACING;
        TRY(array_run_review(&route->run));
    }
    if (route->stage != ROUTE_REPLACING)
        return SKERRY_OK;
    TRY(sampled_stream_sort(&job->ingest.members, &job->work, live->options, &route->replacement));
    sorter_free(live);
    *live = route->replacement;
    route->replacement = (Sorter){0};
    route->stage = ROUTE_SV;
    return SKERRY_OK;
}

static skerry_status push_members(void *batch, const Pair *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(batch_add(batch, rows[i].value, rows[i].key));
    return batch_flush(batch);
}

static skerry_status push_answer(void *state)
{
    skerry_job *job = state;
    Batch batch = {labels_push, .state = &job->labels};
    return sampled_stream_drain(&job->ingest.members, &job->work, push_members, &batch);
}

static skerry_status collect(skerry_job *job)
{
    SampledStream *answer = &job->ingest.members;
    for (Pair *row = answer->sample.pairs; row && row < answer->sample.pairs + answer->sample.count;
         row++)
        *row = (Pair){row->value, row->key};
    progress_begin(&job->progress, "labelling", 2 * answer->spill.count + 1);
    return labels_collect(&job->labels, &job->work, &answer->sample, push_answer, job);
}

static skerry_status serialise_route(Serialiser *serialiser, void *state)
{
    Route *route = state;
    route->stage = (RouteStage)serialiser_common_word(serialiser, route->stage);
    TRY(array_run_serialise(serialiser, &route->run));
    return sorter_serialise(serialiser, &route->replacement, &route->job->work);
}

static skerry_status follow(Route *route, CheckpointSection *section)
{
    skerry_job *job = route->job;
    TRY(checkpoint_enter(&job->checkpoints, section));
    TRY(plan_sorts(route));
    if (route->stage == ROUTE_STARTING)
        TRY(start(route));
    if (route->stage == ROUTE_DIRECT)
        TRY(run_directly(route));
    TRY(plan_sorts(route));
    if (route->stage == ROUTE_COLLECTING)
        return collect(job);
    TRY(sv_run(&job->work, &job->ingest, (SvEnding){.between = take_over, .state = route},
               &job->recorder, &job->labels));
    if (route->stage == ROUTE_SHRINKING) {
        job->summary.shrinking_iterations = job->recorder.count;
        progress_note(&job->progress, "SV finished the graph before the vertices fitted");
    }
    return SKERRY_OK;
}

skerry_status array_route_run(skerry_job *job)
{
    assert(algorithm_uses_array(job->options.algorithm));
    Route route = {job, .run = {&job->work, &job->recorder, array_algorithm(job->options.algorithm),
                                .variant = job->options.contour_variant}};
    CheckpointSection section = {"array", serialise_route, .state = &route};
    skerry_status status = follow(&route, &section);
    checkpoint_leave(&job->checkpoints, &section);
    sorter_free(&route.replacement);
    array_run_free(&route.run);
    return status;
}
