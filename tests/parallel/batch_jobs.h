/* Small jobs from files to OUT, with checkpoints, as `skerry run` makes them. */
#ifndef SKERRY_TESTS_BATCH_JOBS_H
#define SKERRY_TESTS_BATCH_JOBS_H

#include "formats/input/input.h"
#include "ranks.h"

enum { MAX_BATCH_INPUTS = 3 };

/* The inputs are among those that batch_jobs.c lists. */
typedef struct {
    const char *inputs[MAX_BATCH_INPUTS];
    const char *output; /* "out.h5", "out.tsv" or NULL */
    const char *format;
    ReadOptions options;
    skerry_algorithm algorithm;
    const char *to; /* makes it a job of convert: "graph", "edgelist", "u64" or "mtx" */
} BatchJob;

typedef struct {
    int ranks;             /* the first so many of the world */
    bool spreads;          /* over two scratch directories */
    uint64_t buffer_bytes; /* 0 for the least */
    double every_seconds;  /* between checkpoints */
    uint64_t stop_after;   /* so many checkpoints; 0 for never */
} Attempt;

/* Collective. The inputs grow with `scale`; they live in the world's scratch. */
void batch_inputs_write(size_t scale);
void batch_inputs_remove(void);

/* Collective over the world. Returns the job undestroyed, or NULL on a rank that takes no part. */
skerry_job *batch_attempt(const BatchJob *job, Attempt attempt);

/* Collective over the world, after an attempt that succeeded. Destroys the job and removes OUT.
 * Returns a digest of the summary and of OUT, which depends on the graph alone. */
uint64_t batch_collect(const BatchJob *job, skerry_job *done);

/* Collective over the world. The digest of the job on one rank, in one attempt and in memory. */
uint64_t batch_expected(const BatchJob *job);

#endif
