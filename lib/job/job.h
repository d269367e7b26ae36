/* The state behind a skerry_job, and the division of its memory by the plans of plan.h.
 *
 * The rest of this folder builds on it, in the order of a job's life: batch.c creates the job,
 * graph.c builds its graph, run.c solves it, and results.c reads the result. Code outside the
 * library uses batch.h and graph.h instead of this header.
 */
#ifndef SKERRY_JOB_JOB_H
#define SKERRY_JOB_JOB_H

#include "lib/contract/ingest.h"
#include "lib/debruijn/debruijn.h"
#include "lib/graph/edge_store.h"
#include "lib/job/plan.h"
#include "lib/labels/labels.h"
#include "lib/observe/recorder.h"
#include "lib/pass/pass.h"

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
    CheckpointSection section;
    JobStage stage;
    bool asked_to_resume, found_checkpoint, resumed;
    Workspace work;
    uint64_t caller_bytes;     /* lent by skerry_alloc */
    uint64_t unused_cap_bytes; /* what the cap allows beyond a buffer that the caller fixed */

    Vertices vertices;
    KmerSettings kmer_settings;
    uint64_t unseen_edges;
    Builder *builder;
    bool stores_edges, graph_closed, ran, defers_rows;
    bool shows_vertices; /* the engine must work on the graph's own */
    DeBruijn debruijn;   /* zeroed unless the graph goes through its buckets */
    Dictionary dictionary;
    bool has_spare_keys; /* in the dictionary, as the rules allow */
    EdgeStore edge_store;
    SweepLevels *levels; /* as in the rules */

    Ingest ingest;
    uint64_t tuples; /* that the ingest stood for on all ranks, at its end */
    Pass pass;       /* zeroed unless the algorithm is the default */
    CheckpointSection pass_section;
    uint64_t stretch_count; /* its logs on all ranks, if the rows come in steps */
    Recorder recorder;
    Labels labels;
    skerry_summary summary;

    RowsState rows_state;
    struct {
        bool is_started;
        Block unread;
        SpillStream spilled; /* with ROWS_SPILLED */
    } tables[LABELS_TABLES];
    Names names;
};

/* Local. Fails the job unless it is sound and on the wanted side of skerry_run. */
skerry_status job_expect(skerry_job *job, bool ran, const char *call);

/* Local. Divides the memory that the caller leaves among the union-find, the intern table and
 * pages. */
skerry_status job_divide_for_reading(skerry_job *job);

/* Collective. Divides it for the sorts of keys. */
skerry_status job_divide_for_naming(skerry_job *job);

/* Collective. Divides it for the sorts of tuples. */
skerry_status job_divide_for_sorting(skerry_job *job);

/* Collective. Divides it for the default pass. */
skerry_status job_plan_pass(skerry_job *job, PassPlan *plan);

/* Collective. The most pages that any rank has made, and that any has cached. */
skerry_status job_agree_on_pages(skerry_job *job, PageUse *use);

ReadingPlan job_reading_plan(const skerry_job *job);

/* Local. Whether skerry_alloc can afford this much now. */
bool job_has_room_to_lend(const skerry_job *job, size_t bytes);

void job_free_builder(skerry_job *job);

/* Collective. builder_finish, for the job's builder. */
skerry_status job_finish_builder(skerry_job *job);

/* Local. The first opens what takes the edges and solves the graph. The second frees that, with the
 * labels and the names of their rows. */
skerry_status job_open_engine(skerry_job *job);
void job_free_engine(skerry_job *job);

/* In results.c. The first is collective, and passes this rank's rows to a consumer, however they
 * come. The second frees what the reading of rows and names holds, for labels that are new. */
skerry_status job_scan_rows(skerry_job *job, Consumer consume, void *state);
void job_forget_rows(skerry_job *job);

/* Collective, in spare_keys.c. For a solved job, whose rows were not read and whose ids are
 * positions among `keys`. Gives it a dictionary of only its vertices, and their positions there as
 * ids. It ends the checkpoints. */
skerry_status job_drop_spare_keys(skerry_job *job, Dictionary *keys);

/* In kmers.c. The first two are local, for a builder that is about to open and one that has. The
 * third is in place of builder_finish. The last follows the engine if the buckets contract, and
 * replaces the labels of their partitions by those of the k-mers. */
bool job_takes_buckets(const skerry_job *job, GraphRules rules);
skerry_status job_open_buckets(skerry_job *job, GraphRules rules);
skerry_status job_empty_buckets(skerry_job *job);
skerry_status job_label_kmers(skerry_job *job);

/* Collective. The engine of the label-array algorithms, in array_route.c, for run.c. It consumes
 * the ingest's streams, and ends with labels_collect. */
skerry_status array_route_run(skerry_job *job);

static inline bool algorithm_is_paper(skerry_algorithm algorithm)
{
    return algorithm >= SKERRY_ALGORITHM_SV_NAIVE && algorithm <= SKERRY_ALGORITHM_SV_BALANCED;
}

/* Local. Moves a stream of edges to the ingest. */
skerry_status job_add_stream(skerry_job *job, SpillStream *edges);

#endif
