/* What the parts of verifier.h share: verifier.c takes the tables in, and the checks have a file
 * each. All calls are collective. Each check relies on those before it. */
#ifndef SKERRY_VERIFY_CHECKS_H
#define SKERRY_VERIFY_CHECKS_H

#include "lib/verify/verifier.h"

/* The rows are those of the graph's vertices, and no edge joins two labels. */
skerry_status check_edges(Verifier *verifier);

/* Each label is the smallest vertex that has it. Fills the table of sizes. */
skerry_status check_labels(Verifier *verifier);

/* There are as many components as labels. Frees the edges. */
skerry_status check_components(Verifier *verifier);

static inline SortOptions by_range(const Verifier *verifier, bool drop_repeats)
{
    return (SortOptions){.width = 1, .drop_repeats = drop_repeats, .key_starts = verifier->ranges};
}

/* Local. Opens the claims, and points the batch at them. */
skerry_status open_claims(Verifier *verifier);

/* Sorts the claims to the ranks that have their keys. */
skerry_status sort_claims(Verifier *verifier, bool drop_repeats);

/* Frees a filled sorter, and leaves in verifier->match how it differed from a table. */
skerry_status match_sorted(Verifier *verifier, Sorter *sorter, SpillStream *table);

/* Sets the flaw. It is what a check returns. */
static inline skerry_status refute(Verifier *verifier, CounterExample counter_example)
{
    verifier->counter_example = counter_example;
    return SKERRY_OK;
}

#endif
