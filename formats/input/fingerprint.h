/* What a job was asked to do. A checkpoint records it, so that no other job resumes from that
 * checkpoint.
 *
 * An input is identified by its base name, its size, its modification time and a few blocks of its
 * content, so its folder may move. A pipe cannot be identified, so a job that reads one makes no
 * checkpoint.
 */
#ifndef SKERRY_FORMATS_INPUT_FINGERPRINT_H
#define SKERRY_FORMATS_INPUT_FINGERPRINT_H

#include "formats/input/input_list.h"
#include "lib/job/batch.h"

typedef struct {
    uint64_t name, size, seconds, nanoseconds, content;
} InputSignature;

/* The caller sets the fields above the gap, and zeroes the rest. */
typedef struct {
    skerry_job *job;
    Input *input; /* learns from a checkpoint whether the ids have signs */
    skerry_algorithm algorithm;
    skerry_contour_variant variant;
    double ks_threshold;
    const char *conversion; /* the format that convert writes; NULL for run */

    InputSignature *signatures;
    const char *pipe; /* the name of an input that is a pipe, if any */
    CheckpointSection section;
} JobFingerprint;

/* Collective. Refuses a checkpoint of other inputs or options, and names the first that differs.
 * Call fingerprint_leave whatever this returns. */
skerry_status fingerprint_enter(JobFingerprint *fingerprint);

void fingerprint_leave(JobFingerprint *fingerprint);

/* What a rank's tables of so many inputs take: their signatures, and what their heads say. */
uint64_t input_tables_bytes(uint64_t inputs);

#endif
