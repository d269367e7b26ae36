/* The state behind a skerry_job. job.c sets it up, shares.c divides its memory, graph.c builds
 * its graph, run.c solves it and results.c reads it. */
#ifndef SKERRY_JOB_JOB_H
#define SKERRY_JOB_JOB_H

#include "engine/intake.h"
#include "engine/journal.h"
#include "engine/labels.h"
#include "job/graph.h"
#include "job/plan.h"
#include "store/scratch.h"

typedef enum { ROWS_UNREAD, ROWS_PASSING, ROWS_HELD, ROWS_REWOUND, ROWS_SPOOLED } RowsState;

struct skerry_job {
    skerry_options options;
    Fault fault;
    Budget budget;
    Comm comm;
    Progress progress;
    Scratch scratch;
    Store store;
    Workspace work;
    uint64_t caller_bytes;     /* lent by skerry_alloc */
    uint64_t unused_cap_bytes; /* what the cap allows beyond a buffer that the caller fixed */

    Vertices vertices;
    Builder *builder;
    bool keeps_graph, graph_closed;
    Dictionary dictionary;
    Stock stock;

    Intake intake;
    bool ran;
    Journal journal;
    Labels labels;
    skerry_summary summary;

    Block unread_rows, unread_components;
    RowsState rows_state;
    Spool held_rows, held_components;
    EntryWalk vertex_keys;
    Runs label_keys;
};

/* Local. Fails the job unless it is sound and on the wanted side of skerry_run. */
skerry_status job_expect(skerry_job *job, bool ran, const char *call);

/* Local. Divides the memory that the caller leaves among the forest, the roster and pages. */
skerry_status job_divide_for_reading(skerry_job *job);

/* Collective. Divides it for the sorts of keys. */
skerry_status job_divide_for_naming(skerry_job *job);

/* Collective. The most pages that any rank has made, and keeps. */
skerry_status job_agree_on_pages(skerry_job *job, PageUse *use);

void job_free_graph(skerry_job *job);

#endif
