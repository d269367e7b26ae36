/* Makes a job's Nth allocation, chunk write or chunk read fail.
 *
 * The linker routes those calls of the library through wrappers; see CMakeLists.txt.
 */
#ifndef SKERRY_TESTS_TRAPS_H
#define SKERRY_TESTS_TRAPS_H

#include "ranks.h"

typedef enum { CALL_NONE, CALL_ALLOCATE, CALL_WRITE, CALL_READ } Call;

/* Collective. Runs a job, and returns it undestroyed. */
typedef skerry_job *(*TrappedJob)(const void *setting);

/* Collective. Fails ever later calls, `growth` percent apart, on each rank in turn, until none is
 * left. Every rank must end with the failure of that kind of call. */
void fail_each(Call call, uint64_t growth, TrappedJob run, const void *setting);

#endif
