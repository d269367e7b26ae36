/* The three checks of a result's rows, once verifier.c has sorted those. All calls are collective
 * unless they say otherwise. Each check relies on those before it. */
#ifndef SKERRY_VERIFY_CHECKS_H
#define SKERRY_VERIFY_CHECKS_H

#include "lib/graph/edge_store.h"
#include "lib/verify/counter_example.h"
#include "lib/verify/match.h"
#include "lib/verify/translation.h"

/* The state behind verifier.h. It must not be moved. */
typedef struct {
    CounterExample counter_example;
    uint64_t components, largest; /* once the rows have passed */

    Workspace *work;
    Dictionary *dictionary;
    uint64_t vertices;
    SampledStream edges;
    Translation translation;

    SampledStream claims; /* what was added, or what a check has derived */
    uint64_t first_key, last_key;
    Mismatch descent; /* an added key that is not above the one before */

    uint64_t *ranges; /* each rank's first key, in the two tables and all that meets them */
    SpillStream rows, sizes;
    uint64_t row_count; /* on all ranks */
    unsigned id_bits;
    Sorter sorted, answers;
    Match match;
    Batch batch;
} Verifier;

/* The rows are those of the graph's vertices, and no edge joins two labels. */
skerry_status checks_edges(Verifier *verifier);

/* Each label is the smallest vertex that has it. Fills the table of sizes. */
skerry_status checks_labels(Verifier *verifier);

/* There are as many components as labels. Frees the edges. */
skerry_status checks_components(Verifier *verifier);

/* Local. Opens the claims, and points the batch at them. */
skerry_status claims_open(Verifier *verifier);

/* Sorts the claims to the ranks that have their keys. */
skerry_status claims_sort(Verifier *verifier, bool drop_repeats);

/* Frees a filled sorter, and leaves in verifier->match how it differed from a table. */
skerry_status claims_match(Verifier *verifier, Sorter *sorter, SpillStream *table);

/* Records the counter-example. A wrong result is no failure of the job, so this returns OK. */
static inline skerry_status verifier_refute(Verifier *verifier, CounterExample counter_example)
{
    verifier->counter_example = counter_example;
    return SKERRY_OK;
}

#endif
