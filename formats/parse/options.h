/* What the user says about the inputs. Zeroed, everything is found from their content. */
#ifndef SKERRY_FORMATS_PARSE_OPTIONS_H
#define SKERRY_FORMATS_PARSE_OPTIONS_H

#include "formats/table/options.h"
#include "lib/graph/rules.h"

typedef struct Format Format;

typedef enum { LINKS_DEFAULT, LINKS_READS, LINKS_OVERLAP } LinksChoice;

typedef struct {
    const Format *format;
    TableOptions table;
    unsigned k, min_count, max_count; /* the last is 0 for no bound */
    LinksChoice links;
    bool both_strands; /* k-mers are not canonical */
    bool link_mates, interleaved;
    Keeps keeps;           /* weights are those of the first bound, which may have no limit */
    const char *reference; /* of CRAM */
} ReadOptions;

/* The options that a file has a use for. One that no input uses is refused, since the graph would
 * not be the one that was asked for. */
enum {
    USES_TABLE = 1 << 15,       /* --separator, --missing, --comment and --bipartite */
    USES_KEPT_COUNTS = 1 << 14, /* the bounds on counts, but no mask */
    USES_COLUMNS = 1 << 0,
    USES_WEIGHTS = 1 << 1,
    USES_K = 1 << 2,
    USES_MIN_COUNT = 1 << 3, /* and the other bound, and masks */
    USES_LINKS = 1 << 4,
    USES_STRANDS = 1 << 5,
    USES_MATES = 1 << 6
};

#endif
