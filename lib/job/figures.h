/* A job's figures while it runs and afterwards. This is for skerry's own formats, and is not a
 * stable interface. */
#ifndef SKERRY_JOB_FIGURES_H
#define SKERRY_JOB_FIGURES_H

#include "lib/observe/recorder.h"

Recorder *job_recorder(skerry_job *job);

/* Local. Tells the summary of a job that is still at work how many vertices there are. */
void job_note_vertices(skerry_job *job, uint64_t vertices);

/* Collective, as recorder_gather. It notes the vertices if they are known, and gives the last
 * iteration of a solved job what the summary knows. */
skerry_status job_gather_statistics(skerry_job *job, Statistics *statistics);

#endif
