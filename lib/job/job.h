/* The state behind a skerry_job. job.c sets it up, batch.c ties it to its scratch, shares.c divides
 * its memory, graph.c builds its graph, run.c solves it, and results.c and names.c read it. */
#ifndef SKERRY_JOB_JOB_H
#define SKERRY_JOB_JOB_H

#include "lib/contract/ingest.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"
#include "lib/job/plan.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"

typedef enum { ROWS_UNREAD, ROWS_PASSING, ROWS_HELD, ROWS_SPILLED } RowsState;

typedef enum { JOB_READING, JOB_NUMBERING, JOB_CONNECTING, JOB_LABELLING } JobStage;

typedef enum { NAMES_REQUESTING, NAMES_LOOKING_UP, NAMES_FOUND } NamesStage;

typedef struct {
    NamesStage stage;
    ResumeCursors cursors;
    SampledStream requests; /* (label, vertex) */
    Runs labels;
    EntryWalk vertices;
    uint64_t walked_pairs;
    CheckpointSection section;
} Names;

struct skerry_job {
    skerry_options options;
    Error error;
    Budget budget;
    Comm comm;
    Progress progress;
    Scratch scratch;
    Store store;
    Checkpoints checkpoints;
    EarlierWork earlier_work;
    CheckpointSection section;
    JobStage stage;
    Workspace work;
    uint64_t caller_bytes;     /* lent by skerry_alloc */
    uint64_t unused_cap_bytes; /* what the cap allows beyond a buffer that the caller fixed */

    Vertices vertices;
    Lineage lineage;
    uint64_t unseen_edges;
    Builder *builder;
    bool keeps_graph, graph_closed;
    Dictionary dictionary;
    EdgeStore edge_store;

    Ingest ingest;
    uint64_t tuples; /* that it stood for on all ranks, at its end */
    bool ran;
    Recorder recorder;
    Labels labels;
    skerry_summary summary;

    Block unread_rows, unread_components;
    RowsState rows_state;
    bool rows_started, components_started;
    SpillStream held_rows, held_components;
    Names names;
};

/* Local. Fails the job unless it is sound and on the wanted side of skerry_run. */
skerry_status job_expect(skerry_job *job, bool ran, const char *call);

/* Local. Divides the memory that the caller leaves among the forest, the roster and pages. */
skerry_status job_divide_for_reading(skerry_job *job);

/* Collective. Divides it for the sorts of keys. */
skerry_status job_divide_for_naming(skerry_job *job);

/* Collective. Divides it for the sorts of tuples. */
skerry_status job_divide_for_sorting(skerry_job *job);

/* Collective. The most pages that any rank has made, and keeps. */
skerry_status job_agree_on_pages(skerry_job *job, PageUse *use);

/* Collective. Claims the scratch, and looks for a checkpoint there. */
skerry_status job_open_scratch(skerry_job *job, const JobBatch *batch);

/* Local, once the builder is open. Takes the job's state from the checkpoint, if there is one. */
skerry_status job_enter(skerry_job *job);

ReadingPlan job_reading_plan(const skerry_job *job);

void job_free_names(skerry_job *job);
void job_free_graph(skerry_job *job);

#endif
