/* Tells the titles, the header and a row of units from the data, which between names look alike. */
#ifndef SKERRY_FORMATS_TABLE_CAPTIONS_H
#define SKERRY_FORMATS_TABLE_CAPTIONS_H

#include "formats/table/ids.h"

/* They stand in this order. */
typedef struct {
    size_t titles;
    bool has_header, has_units;
} Captions;

static inline size_t captions_count(Captions captions)
{
    return captions.titles + captions.has_header + captions.has_units;
}

/* For edges. Refuses a first row that could as well be a header as an edge. */
skerry_status captions_find(const Ends *ends, const TableOptions *options, const Advice *advice,
                            Captions *captions);

/* For a list of vertices. */
Captions captions_find_listed(const RowSample *sample, const TableOptions *options,
                              const Advice *advice);

/* Whether two rows are the same but for their quotes. */
bool rows_match(Text a, Text b);

/* Whether an end of a row comes again below it, in a row that is no copy. */
bool ends_recur(const Ends *ends, size_t row);

#endif
