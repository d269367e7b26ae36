#include "lib/job/job.h"

#include <assert.h>
#include <limits.h>

#include "lib/base/machine.h"

/* Two tuples an edge and up to two for its vertices, each of two pairs, against SV's two pairs. */
enum { PAPER_BYTES_FACTOR = 4 };

const char *skerry_version(void)
{
    return SKERRY_VERSION;
}

const char *skerry_algorithm_name(skerry_algorithm algorithm)
{
    static const char *const names[] = {"auto",        "sv",           "sv-naive",   "sv-exclude",
                                        "sv-balanced", "bfs-sv",       "adaptive",   "fastsv",
                                        "lacc",        "local-global", "union-find", "contour"};
    return (size_t)algorithm < sizeof names / sizeof *names ? names[algorithm] : NULL;
}

const char *skerry_contour_variant_name(skerry_contour_variant variant)
{
    static const char *const names[] = {"2", "syn", "1", "m", "11mm", "1m1m"};
    return (size_t)variant < sizeof names / sizeof *names ? names[variant] : NULL;
}

uint64_t skerry_default_memory(void)
{
    return machine_default_cap(1);
}

int skerry_usable_cores(void)
{
    return (int)min_u64(machine_cores(""), INT_MAX);
}

uint64_t skerry_peak_rss(void)
{
    return machine_peak_rss_bytes();
}

skerry_status job_expect(skerry_job *job, bool ran, const char *call)
{
    if (job->ran != ran)
        return error_set(&job->error, SKERRY_ERROR_ARGUMENT, "%s was called %s skerry_run", call,
                         ran ? "before" : "after");
    return job->error.status;
}

skerry_status skerry_agree(skerry_job *job)
{
    uint64_t sums[] = {job->store.spilled_bytes, job->comm.sent_bytes, job->store.pool.peak_bytes,
                       job->comm.sent_messages, job->store.read_bytes};
    uint64_t rss = machine_peak_rss_bytes();
    TRY(comm_reduce(&job->comm, sums, sizeof sums / sizeof *sums, MPI_SUM));
    TRY(comm_reduce_node(&job->comm, &rss, 1, MPI_SUM));
    rss += job->options.outside_bytes;
    uint64_t peaks[] = {rss, job->budget.peak_bytes};
    TRY(comm_reduce(&job->comm, peaks, 2, MPI_MAX));
    job->summary.spilled_bytes = sums[0];
    job->summary.exchanged_bytes = sums[1];
    job->summary.peak_scratch_bytes = sums[2];
    job->summary.messages = sums[3];
    job->summary.scratch_read_bytes = sums[4];
    job->summary.peak_rss_bytes = peaks[0];
    job->summary.peak_buffer_bytes = peaks[1];
    comm_listen(&job->comm);
    return SKERRY_OK;
}

const char *skerry_message(const skerry_job *job)
{
    return job ? job->error.message : "out of memory";
}

skerry_status skerry_report(skerry_job *job, const char *phase, double fraction)
{
    TRY(exchange_poll(&job->comm));
    return progress_report(&job->progress, phase, fraction);
}

skerry_status skerry_fail(skerry_job *job, skerry_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    status = error_setv(&job->error, status, format, arguments);
    va_end(arguments);
    return status;
}

void job_free_builder(skerry_job *job)
{
    if (job->builder)
        builder_free(job->builder);
    budget_free(&job->budget, job->builder);
    job->builder = NULL;
}

/* What the caller holds beyond its allowance comes first from the part of the cap that a fixed
 * buffer leaves unused, and then from the buffer. */
static uint64_t beyond_allowance(uint64_t caller_bytes)
{
    return caller_bytes - min_u64(caller_bytes, SKERRY_CALLER_BYTES);
}

static uint64_t taken_from_buffer(const skerry_job *job, uint64_t caller_bytes)
{
    uint64_t bytes = beyond_allowance(caller_bytes);
    return bytes - min_u64(bytes, job->unused_cap_bytes);
}

ReadingPlan job_reading_plan(const skerry_job *job)
{
    return plan_reading(job->summary.buffer_bytes, job->comm.size, job->store.page_bytes);
}

static uint64_t reading_room(const skerry_job *job)
{
    return job_reading_plan(job).union_find_bytes;
}

static PageUse page_use(const Store *store)
{
    return (PageUse){store->page_bytes, store->pages_made, store->cached_pages};
}

static void apply_naming(skerry_job *job, NamingPlan plan)
{
    job->store.cache_limit = plan.cache_bytes / job->store.page_bytes;
    job->work.area_bytes = plan.area_bytes;
    job->work.run_bytes = plan.run_bytes;
    job->work.max_buckets = plan.max_buckets;
}

/* Pages that were made stay with the store, however much the caller has borrowed since. */
static void attach_pass(skerry_job *job, uint64_t room)
{
    enum { LEAST_CONTRACTION_BYTES = 16 << 10 }; /* with none, the ingest would not contract */
    Bypass *bypass = &job->ingest.bypass;
    pass_attach(&job->pass, pass_plan(room, job->store.page_bytes, 0));
    uint64_t unpaged = max_u64(plan_lendable(room, page_use(&job->store)), LEAST_CONTRACTION_BYTES);
    bypass->bytes = max_u64(bypass->bytes, room - min_u64(unpaged, room));
}

skerry_status job_divide_for_reading(skerry_job *job)
{
    Builder *builder = job->builder;
    uint64_t room = reading_room(job) - taken_from_buffer(job, job->caller_bytes);
    if (!builder ||
        !(builder->keyed || builder->dictionary || job->stores_edges || job->debruijn.work)) {
        bool contracts = job->options.algorithm == SKERRY_ALGORITHM_AUTO;
        job->store.cache_limit = contracts ? 0 : room / 2 / job->store.page_bytes;
        if (contracts)
            attach_pass(job, room);
        return ingest_resize(&job->ingest, room);
    }
    NamingPlan plan = plan_naming(room, page_use(&job->store));
    job->ingest.bypass = (Bypass){0};
    apply_naming(job, plan);
    TRY(ingest_resize(&job->ingest, builder->keyed ? plan.area_bytes : plan.intern_table_bytes));
    return builder->keyed ? intern_table_resize(&builder->interned, plan.intern_table_bytes)
                          : SKERRY_OK;
}

skerry_status job_agree_on_pages(skerry_job *job, PageUse *use)
{
    uint64_t pages[] = {job->store.pages_made, job->store.cached_pages};
    TRY(comm_reduce(&job->comm, pages, 2, MPI_MAX));
    *use = (PageUse){job->store.page_bytes, pages[0], pages[1]};
    return SKERRY_OK;
}

skerry_status job_divide_for_naming(skerry_job *job)
{
    PageUse use;
    TRY(job_agree_on_pages(job, &use));
    NamingPlan plan = plan_naming(reading_room(job), use);
    apply_naming(job, plan);
    return ingest_resize(&job->ingest, plan.area_bytes);
}

skerry_status job_plan_pass(skerry_job *job, PassPlan *plan)
{
    PageUse use;
    TRY(job_agree_on_pages(job, &use));
    *plan = pass_plan(reading_room(job), use.page_bytes, use.made);
    return SKERRY_OK;
}

skerry_status job_divide_for_sorting(skerry_job *job)
{
    Comm *comm = &job->comm;
    Store *store = &job->store;
    PageUse use;
    TRY(job_agree_on_pages(job, &use));
    uint64_t sort_bytes = job->tuples / (uint64_t)comm->size * sizeof(Pair);
    if (algorithm_is_paper(job->options.algorithm))
        sort_bytes *= PAPER_BYTES_FACTOR;

    SortingPlan plan = plan_sorting(job->summary.buffer_bytes, comm->size, use, sort_bytes);
    job->work.area_bytes = plan.area_bytes;
    job->work.max_buckets = plan.max_buckets;
    store->cache_limit = plan.cache_bytes / store->page_bytes;
    return SKERRY_OK;
}

static bool is_reading(const skerry_job *job)
{
    return !job->ran && !job->graph_closed && job->store.page_bytes > 0;
}

bool job_has_room_to_lend(const skerry_job *job, size_t bytes)
{
    if (bytes > INT64_MAX)
        return false;
    uint64_t taken = taken_from_buffer(job, job->caller_bytes + bytes);
    return taken == 0 ||
           (is_reading(job) && taken <= plan_lendable(reading_room(job), page_use(&job->store)));
}

static skerry_status set_caller_bytes(skerry_job *job, uint64_t bytes)
{
    bool changed = taken_from_buffer(job, bytes) != taken_from_buffer(job, job->caller_bytes);
    job->caller_bytes = bytes;
    uint64_t planned = job->summary.buffer_bytes + plan_allowance(job->comm.size) +
                       min_u64(beyond_allowance(bytes), job->unused_cap_bytes);
    job->budget.limit_bytes = max_u64(planned, job->budget.used_bytes);
    bool sound = job->error.status == SKERRY_OK;
    return changed && sound && is_reading(job) ? job_divide_for_reading(job) : SKERRY_OK;
}

/* What cannot be lent is left to the budget, which may still have it or else says why not. */
void *skerry_alloc(skerry_job *job, size_t bytes)
{
    bool lent = job_has_room_to_lend(job, bytes);
    if (lent && set_caller_bytes(job, job->caller_bytes + bytes) != SKERRY_OK)
        return NULL;
    void *memory = budget_alloc(&job->budget, bytes);
    if (memory)
        budget_set_note(memory, lent ? bytes : 0);
    return memory;
}

void skerry_free(skerry_job *job, void *memory)
{
    if (!memory)
        return;
    uint64_t lent_bytes = budget_note(memory);
    assert(lent_bytes <= job->caller_bytes);
    budget_free(&job->budget, memory);
    set_caller_bytes(job, job->caller_bytes - lent_bytes);
}
