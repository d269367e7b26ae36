/* Jobs that spread over several disks, make checkpoints and resume. This is for skerry's own
 * command, and is not a stable interface.
 *
 * A caller that resumes makes the same calls as at first. It enters checkpoint sections of its own
 * for its position in the input and in the output; the job serialises the rest.
 */
#ifndef SKERRY_JOB_BATCH_H
#define SKERRY_JOB_BATCH_H

#include "lib/observe/recorder.h"
#include "lib/pass/result_step.h"
#include "lib/store/checkpoint.h"

enum { DEFAULT_CHECKPOINT_SECONDS = 300 };

/* Zeroed, it is the job of skerry_create. All ranks must give the same, but for the directories. */
typedef struct {
    const char *directories[MAX_DISKS]; /* in place of the one in the options */
    size_t directory_count;
    bool key_is_optional; /* a job whose key is taken runs without one, and without checkpoints */
    bool checkpoints, resume;
    bool has_interval;
    double every_seconds;
    uint64_t caller_bytes; /* kept out of the buffer, so that skerry_alloc has them at any time */
} JobBatch;

static inline double job_checkpoint_interval(const JobBatch *batch)
{
    return batch->has_interval ? batch->every_seconds : DEFAULT_CHECKPOINT_SECONDS;
}

/* Collective, as skerry_create. */
skerry_status job_create(MPI_Comm comm, const skerry_options *options, const JobBatch *batch,
                         skerry_job **job);

Checkpoints *job_checkpoints(skerry_job *job);

typedef enum {
    EARLIER_NONE,
    EARLIER_RESUMED,
    EARLIER_INCOMPLETE, /* some rank's file of the checkpoint was out of reach */
    EARLIER_DISCARDED   /* the job was not asked to resume */
} EarlierWork;

/* What became of the checkpoint that the job found. */
EarlierWork job_earlier_work(const skerry_job *job);

/* Whether the job has failed, and skerry_destroy will leave a checkpoint. */
bool job_stays_resumable(const skerry_job *job);

/* After job_open_graph: false if a checkpoint holds the whole input. */
bool job_wants_input(const skerry_job *job);

/* Local. Makes the calls that read rows and components go on from these places on this rank. */
skerry_status job_seek_results(skerry_job *job, uint64_t row, uint64_t component);

/* Local, once, before any row is read. Returns the bytes, up to `most`, that skerry_alloc then has
 * beyond SKERRY_CALLER_BYTES. They are the same on all ranks if the rows come in steps. */
size_t job_lend_for_rows(skerry_job *job, size_t most);

/* Local, but all ranks do so, before skerry_run. Says that the caller wants no rows, or takes them
 * by job_next_step if they come that way. The default pass then leaves its way back to those calls.
 */
void job_defer_rows(skerry_job *job);

/* After skerry_run, and the same on all ranks. If so, the next three calls take the place of
 * skerry_read_labels and skerry_read_components. */
bool job_rows_come_in_steps(const skerry_job *job);

/* The most blocks of rows that are not empty, over all steps and ranks. */
uint64_t job_stretch_count(const skerry_job *job);

/* Collective, and not for a producer. A checkpoint between two calls resumes with the second. */
skerry_status job_next_step(skerry_job *job, ResultStep *step);

/* Collective. Makes the steps start again from the first row. */
skerry_status job_rewind_steps(skerry_job *job);

/* After skerry_run: "one-pass", "sorting" or "array" as a forecast has them, or "sv" if the default
 * algorithm came to that. */
const char *job_route(const skerry_job *job);

Recorder *job_recorder(skerry_job *job);

/* Local. Tells the summary of a job that is still at work how many vertices there are. */
void job_note_vertices(skerry_job *job, uint64_t vertices);

/* Collective, as recorder_gather. It notes the vertices if they are known, and gives the last
 * iteration of a solved job what the summary knows. */
skerry_status job_gather_statistics(skerry_job *job, Statistics *statistics);

/* Whether the algorithm holds a label array, and so fills in shrinking_iterations. */
bool algorithm_uses_array(skerry_algorithm algorithm);

#endif
