/* The route of the label-array algorithms.
 *
 * If the vertices fit in memory, the algorithm takes the edges as they were read. If not, SV runs
 * until its live names do, and the algorithm's result takes the place of the live tuples. Those are
 * then stars, which one more pass finishes. A search leaves more than stars, and SV goes on longer.
 */
#ifndef SKERRY_JOB_ARRAY_ROUTE_H
#define SKERRY_JOB_ARRAY_ROUTE_H

#include "skerry.h"

/* A live name has two tuples or more, and in a sparse graph seldom as many as this. The array is
 * tried once that many would fit. */
enum { ROUTE_TUPLES_PER_NAME = 4 };

/* Collective. Consumes the intake's backlogs, and ends with labels_collect. */
skerry_status array_route_run(skerry_job *job);

#endif
