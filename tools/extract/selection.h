/* Which components an extraction copies, and the counts that it reports. */
#ifndef SKERRY_TOOLS_EXTRACT_SELECTION_H
#define SKERRY_TOOLS_EXTRACT_SELECTION_H

#include <stdbool.h>
#include <stdint.h>

enum { MAX_BINS = 100000 };

#define GRAPH_ENDINGS_ADVICE "let OUT end in .tsv, .csv, .u64, .mtx or .h5"

typedef struct {
    /* At most one of these three. */
    bool largest;
    const char **components; /* any vertex of each */
    size_t component_count;
    const char *around; /* not whole components, but what lies within `radius` edges of this */
    uint64_t radius;

    /* Without `largest` and `around`, these narrow the choice and divide it. Each may be 0. */
    bool without_largest;
    uint64_t min_size, max_size;
    unsigned bins;

    bool unpaired;        /* reads are not taken for mates, whatever they are named */
    bool ignores_unknown; /* a read may have any k-mers that the result lacks */
} Selection;

/* A pair of reads counts as two records. */
typedef struct {
    uint64_t records, extracted, unplaced;
    uint64_t sequences; /* that were copied from the FASTA of --vertices; they are no records */
    uint64_t files;
    bool has_sequences;
    uint64_t absent_vertices;                /* of the result, which no record names */
    uint64_t fullest_bin, emptiest_bin;      /* in bytes of text */
    uint64_t bases, most_bases, least_bases; /* of reads: in all, and in a bin */
} Extracted;

#endif
