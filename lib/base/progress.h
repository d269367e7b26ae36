/* Counts the work of a phase, and calls the user's callback at a steady rate. */
#ifndef SKERRY_BASE_PROGRESS_H
#define SKERRY_BASE_PROGRESS_H

#include "lib/base/error.h"

typedef struct {
    Error *error;
    skerry_progress_callback callback;
    void *context;
    skerry_progress state;
    uint64_t done, total; /* in records read from sorts */
    double reported_at;
    /* A request to stop may wait this long, for a checkpoint to be made first. */
    double patience_seconds;
    double stop_asked_at; /* 0 if there is none */
} Progress;

/* Starts a phase that expects `total` units of work on this rank. */
void progress_begin(Progress *progress, const char *phase, uint64_t total);

/* Revises the estimate: `remaining` units are still to come. */
void progress_expect(Progress *progress, uint64_t remaining);

/* Both fail with SKERRY_ERROR_CANCELLED if the callback asks to stop and patience runs out. */
skerry_status progress_advance(Progress *progress, uint64_t units);
skerry_status progress_report(Progress *progress, const char *phase, double fraction);

/* The same for work that the phase does not count: it repeats the latest report. */
skerry_status progress_poll(Progress *progress);

/* Gives the callback a line for the log. */
void progress_note(Progress *progress, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Fails the job with that status. */
skerry_status progress_stop(Progress *progress);

#endif
