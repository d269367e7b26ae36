/* Holds a result, HDF5 or text, against the graph of a job, and puts any flaw in the user's terms.
 */
#ifndef SKERRY_TOOLS_VERIFY_RESULT_CHECK_H
#define SKERRY_TOOLS_VERIFY_RESULT_CHECK_H

#include "formats/file/input_source.h"
#include "lib/graph/rules.h"
#include "lib/verify/counter_example.h"

typedef struct {
    ViolationKind counter_example;
    /* The flaw's values as text; the first `vertex_count` are vertices. VIOLATION_OTHER_VERTICES
     * has the kinds in the result and in the graph, and VIOLATION_WRONG_ATTRIBUTE has a name, the
     * value given and the true one. */
    char words[COUNTER_EXAMPLE_VALUES][NAME_MAX_BYTES + 1];
    size_t vertex_count;
    uint64_t components, largest; /* if there is no flaw */
    bool has_edge_count;          /* only HDF5 says how many edges its graph had */
    uint64_t edge_count;
} Verdict;

/* Collective. Fails if the result is missing or no result at all, which is worth knowing before the
 * graph is read. */
skerry_status result_look_at(skerry_job *job, const InputName *result);

/* Collective. The job must have kept its graph, and loses it. A wrong result is no failure, but one
 * that cannot be read is. */
skerry_status result_check(skerry_job *job, const InputName *result, Verdict *verdict);

#endif
