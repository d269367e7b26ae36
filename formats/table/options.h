/* What the user says about tables. Zeroed, everything is found from their content. */
#ifndef SKERRY_FORMATS_TABLE_OPTIONS_H
#define SKERRY_FORMATS_TABLE_OPTIONS_H

#include <math.h>

#include "formats/stream/text.h"

enum { MAX_BOUNDS = 8 };

typedef enum { IDS_AUTO, IDS_NUMBERS, IDS_NAMES } IdsChoice;
typedef enum { HEADER_AUTO, HEADER_PRESENT, HEADER_ABSENT } HeaderChoice;

typedef struct {
    Text column;        /* a number from 1, or a name in the header; NULL for the usual one */
    double least, most; /* inclusive; infinite if not given */
} Bound;

#define OPEN_BOUND ((Bound){.least = -INFINITY, .most = INFINITY})

static inline bool bound_has_limit(const Bound *bound)
{
    return bound->least != -INFINITY || bound->most != INFINITY;
}

typedef struct {
    IdsChoice ids;
    HeaderChoice header;
    Text columns[2]; /* each a number from 1, a name in the header, or several joined by + */
    Bound bounds[MAX_BOUNDS];
    size_t bound_count;
    char separator;
    const char *missing;  /* marks, with commas between them */
    const char *comments; /* the characters that start one */
    bool bipartite;
    bool signed_ids;    /* no flag: an earlier attempt met a sign among integers */
    bool shows_weights; /* no flag: even without a bound, the usual column is read if it has a
                           number */
} TableOptions;

#endif
