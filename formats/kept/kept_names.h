/* Translates between the ids in a kept folder and the user's own numbers, names or k-mers.
 *
 * Ids that are positions in a dictionary are looked up in names.h5 as they come, through a cache of
 * its pages.
 *
 * Cost: two small reads for a name that is not in the cache.
 */
#ifndef SKERRY_FORMATS_KEPT_KEPT_NAMES_H
#define SKERRY_FORMATS_KEPT_KEPT_NAMES_H

#include "formats/kept/kept.h"

enum { KEPT_NAME_MAX_BYTES = NAME_MAX_BYTES + 1 };

/* Zeroed, it is closed. It must not be moved while it is open. */
typedef struct {
    Vertices vertices;
    KeptFile file;
    int descriptor;
    uint64_t text_offset, index_offset;
    size_t slots;
    uint64_t *held; /* the page in each slot, counted from 1 */
    char *pages;
} KeptNames;

/* The cache takes up to `cache_bytes`. Call kept_names_close whatever this returns. */
skerry_status kept_names_open(KeptNames *names, const char *folder, Vertices vertices,
                              uint64_t stamp, Budget *budget, uint64_t cache_bytes);

/* Writes the text at *at, which has room for KEPT_NAME_MAX_BYTES, and moves that to its end. */
skerry_status kept_names_print(KeptNames *names, uint64_t id, char **at);

/* The id that a text would have. A k-mer may be in either case, and if the graph's are canonical,
 * on either strand. Plain ids are not looked for, so one that is *found need be no vertex. */
skerry_status kept_names_find(KeptNames *names, const char *text, uint64_t *id, bool *found);

void kept_names_close(KeptNames *names);

#endif
