/* What a job was asked to do. A checkpoint keeps it, so that no other job takes up its work.
 *
 * An input is known by its last name, its size, its time of change and a few blocks of its content;
 * so its folder may move. A pipe cannot be known again, and a job that reads one makes no
 * checkpoint.
 */
#ifndef SKERRY_FORMATS_INPUT_FINGERPRINT_H
#define SKERRY_FORMATS_INPUT_FINGERPRINT_H

#include "formats/input/input_list.h"
#include "lib/job/batch.h"

typedef struct {
    uint64_t name, size, seconds, nanoseconds, content;
} InputMarks;

/* The caller sets the first five fields, and zeroes the rest. */
typedef struct {
    skerry_job *job;
    const Input *input;
    skerry_algorithm algorithm;
    skerry_contour_variant variant;
    double ks_threshold;

    InputMarks *marks;
    const char *pipe; /* the name of an input that is one */
    CheckpointSection section;
} JobFingerprint;

/* Collective. Refuses a checkpoint of other inputs or options, and names the first that differs.
 * Call fingerprint_leave whatever this returns. */
skerry_status fingerprint_enter(JobFingerprint *origin);

void fingerprint_leave(JobFingerprint *origin);

#endif
