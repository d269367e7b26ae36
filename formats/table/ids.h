/* What the ids in the rows of a sample are: integers, k-mers or names. */
#ifndef SKERRY_FORMATS_TABLE_IDS_H
#define SKERRY_FORMATS_TABLE_IDS_H

#include "formats/table/sample.h"

/* The two columns of a sample that are taken for the ends. A list has one column twice. */
typedef struct {
    const RowSample *sample;
    int columns[2];
    const char *missing;   /* as for --missing */
    bool quotes_make_text; /* what stands in quotes is neither missing nor a float */
} Ends;

static inline Text ends_at(const Ends *ends, size_t row, size_t side)
{
    return sample_field(ends->sample, row, ends->columns[side]);
}

typedef enum {
    TABLE_NAMES,
    TABLE_INTEGERS,
    TABLE_SIGNED, /* integers, which are read as names */
    TABLE_KMER_PAIRS,
    TABLE_KMER_COUNTS
} TableIds;

/* For a row with * in the column `target`. DIAMOND fills the rest with -1 and more stars. */
bool row_has_no_hit(Text row, char separator, int target);

/* What one row shows. A row of missing values counts as integers, and so do signed ones. */
TableIds ends_kind(const Ends *ends, size_t row);

/* Whether all rows from `first` on are of one kind. */
bool ends_agree(const Ends *ends, size_t first);

/* Whether the rows from this one on are k-mer pairs or counts. */
bool ends_hold_kmers(const Ends *ends, size_t row);

/* The row that shows the kind of k-mer: the first, or the second if the first is damaged. */
size_t ends_typical_row(const Ends *ends);

/* Integers, signed integers or names, by all rows. */
TableIds ends_find_ids(const Ends *ends, const Advice *advice);

#endif
