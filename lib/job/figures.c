#include "lib/job/figures.h"

#include "lib/job/job.h"

Recorder *job_recorder(skerry_job *job)
{
    return &job->recorder;
}

void job_note_vertices(skerry_job *job, uint64_t vertices)
{
    job->summary.vertices = vertices;
}

/* At first, every vertex is a partition. */
skerry_status job_gather_statistics(skerry_job *job, Statistics *statistics)
{
    TRY(recorder_gather(&job->recorder, &job->work, statistics));
    if (statistics->iterations == 0)
        return SKERRY_OK;
    uint64_t *const *figures = statistics->figures;
    size_t last = statistics->iterations - 1;
    if (job->summary.components > 0) {
        figures[FIGURE_FINISHED_VERTICES][last] = job->summary.vertices;
        figures[FIGURE_LARGEST_PARTITION][last] = job->summary.largest;
    } else if (figures[FIGURE_LIVE_PARTITIONS][0] != FIGURE_UNKNOWN) {
        job_note_vertices(job, figures[FIGURE_LIVE_PARTITIONS][0]);
    }
    return SKERRY_OK;
}
