/* Makes a job's Nth allocation, write or read fail.
 *
 * Writes, syncs and reads fail as system calls, so those within HDF5 and ROMIO count too. The
 * linker routes the allocations through wrappers; see CMakeLists.txt.
 */
#ifndef SKERRY_TESTS_TRAPS_H
#define SKERRY_TESTS_TRAPS_H

#include "ranks.h"

typedef enum { CALL_NONE, CALL_ALLOCATE, CALL_WRITE, CALL_READ } Call;

/* Both functions are collective. */
typedef struct {
    skerry_job *(*run)(const void *setting); /* returns the job undestroyed */
    const void *setting;
    /* Optional. Destroys the job, and checks its answer: so a job may get over a failure. */
    void (*end)(const void *setting, skerry_job *job);
} Trial;

/* Collective. Fails ever later calls, `growth` percent apart, on each rank in turn, until none is
 * left. Every rank must end with the failure of that kind of call. With more than two ranks, whose
 * jobs are slow to start, the growth is 100. */
void fail_each(Call call, uint64_t growth, Trial trial);

/* For a trial's preparations, which are not to fail. */
Call trap_suspend(void);
void trap_restore(Call call);

#endif
