/* The memory and the sorts of a job that solves no graph. */
#include "lib/job/graph.h"
#include "lib/job/job.h"

enum { MAX_BUCKETS = 4096 };

void job_drop_labels(skerry_job *job)
{
    labels_free(&job->labels);
    pass_free(&job->pass);
    ingest_free(&job->ingest);
}

/* The caller's part comes first from what a fixed buffer leaves of the cap. */
skerry_status sort_only_divide(skerry_job *job, bool sorts_entries, uint64_t *idle_bytes)
{
    Workspace *work = &job->work;
    PageUse use;
    uint64_t unused = job->unused_cap_bytes;
    TRY(job_agree_on_pages(job, &use));
    TRY(comm_reduce(&job->comm, &unused, 1, MPI_MIN));
    job->graph_closed = true;
    job->budget.limit_bytes = job->summary.buffer_bytes + plan_allowance(job->comm.size) + unused;

    uint64_t wanted = SORT_ONLY_CALLER_BYTES - SKERRY_CALLER_BYTES;
    uint64_t covered = min_u64(unused, wanted);
    uint64_t room = job_reading_plan(job).union_find_bytes;
    NamingPlan plan = plan_naming(room - min_u64(wanted - covered, room / 2), use);
    if (!sorts_entries) { /* a quarter is left for the pages of a bucket that is being split */
        plan.area_bytes += plan.run_bytes / 2;
        plan.max_buckets =
            min_u64(plan.max_buckets + plan.run_bytes / 4 / (use.page_bytes + sizeof(PageList)),
                    MAX_BUCKETS);
        plan.run_bytes = 0;
    }
    job->store.cache_limit = plan.cache_bytes / use.page_bytes;
    work->area_bytes = plan.area_bytes;
    work->run_bytes = plan.run_bytes;
    work->max_buckets = plan.max_buckets;
    *idle_bytes = plan.area_bytes + plan.run_bytes + unused - covered;
    return SKERRY_OK;
}

skerry_status sort_only_by_key(SampledStream *stream, Workspace *work, Sorter *sorter)
{
    return sampled_stream_sort(stream, work, (SortOptions){.width = 1, .parts_no_key = true},
                               sorter);
}
