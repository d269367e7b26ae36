/* The state behind a skerry_job. job.c sets it up, run.c solves it and results.c reads it. */
#ifndef SKERRY_JOB_JOB_H
#define SKERRY_JOB_JOB_H

#include "engine/intake.h"
#include "engine/journal.h"
#include "engine/labels.h"
#include "store/scratch.h"

typedef enum { ROWS_UNREAD, ROWS_PASSING, ROWS_HELD, ROWS_REWOUND } RowsState;

struct skerry_job {
    skerry_options options;
    Fault fault;
    Budget budget;
    Comm comm;
    Progress progress;
    Scratch scratch;
    Store store;
    Workspace work;

    Intake intake;
    bool ran;
    Journal journal;
    Labels labels;
    skerry_summary summary;

    Block unread_rows, unread_components;
    RowsState rows_state;
    Spool held_rows;
};

/* Local. Fails the job unless it is sound and on the wanted side of skerry_run. */
skerry_status job_expect(skerry_job *job, bool ran, const char *call);

#endif
