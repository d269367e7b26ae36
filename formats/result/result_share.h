/* Reads a result in parallel: each rank takes the rows that start in its part of a table. */
#ifndef SKERRY_FORMATS_RESULT_RESULT_SHARE_H
#define SKERRY_FORMATS_RESULT_RESULT_SHARE_H

#include "formats/result/result_walk.h"

typedef struct {
    Budget *budget; /* pays for a piece of each column */
    uint64_t index, count;
} ResultShare;

/* As result_read and result_read_names. Taken in order, the shares are the whole table. */
skerry_status result_read_share(const StoredFile *file, const ResultTable *table, ResultShare share,
                                ResultVisitor visit, void *state);
skerry_status result_read_names_share(const StoredFile *file, ResultShare share,
                                      ResultTextVisitor visit, void *state);

#endif
