#ifndef SKERRY_PASS_RESULT_STEP_H
#define SKERRY_PASS_RESULT_STEP_H

#include "lib/base/numbers.h"

/* What one step of the way back yields on a rank. The ranks' blocks follow each other in the order
 * of the ranks, and the steps ascend. The blocks stay valid until the next step. */
typedef struct {
    Block rows, components;              /* (vertex, label) and (label, size) */
    uint64_t first_row, first_component; /* their places among those of the whole graph */
    bool is_end;                         /* on all ranks; the blocks are then empty */
} ResultStep;

#endif
