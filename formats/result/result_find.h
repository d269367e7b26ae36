/* Looks up one vertex in a result, as the user writes it.
 *
 * Cost: a bisection, and one or two pieces of one table.
 */
#ifndef SKERRY_FORMATS_RESULT_RESULT_FIND_H
#define SKERRY_FORMATS_RESULT_RESULT_FIND_H

#include "formats/result/result_walk.h"

/* As export prints it. */
typedef struct {
    char vertex[NAME_MAX_BYTES + 1], label[NAME_MAX_BYTES + 1];
    uint64_t id, label_id; /* unless ids are positions in a dictionary */
} FoundRow;

/* A k-mer may be in any case, and on either strand if the result's are canonical. Both fail with
 * SKERRY_ERROR_INPUT if there is no such vertex. */
skerry_status result_find_row(const StoredFile *file, Budget *budget, const char *vertex,
                              FoundRow *row);

/* The id of the vertex's label. Where ids are positions in a dictionary, that reads /names up to
 * the label. */
skerry_status result_find_label(const StoredFile *file, Budget *budget, const char *vertex,
                                uint64_t *label);

#endif
