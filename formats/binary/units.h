/* Reading a file that is not lines by its own units, such as rows, which can be counted and sought.
 *
 * A share of the bytes stands for the same fraction of the units, and a position is a unit.
 */
#ifndef SKERRY_FORMATS_BINARY_UNITS_H
#define SKERRY_FORMATS_BINARY_UNITS_H

#include "formats/parse/format.h"

typedef struct {
    Parser *parser;
    uint64_t count;   /* in the file */
    uint64_t at, end; /* what is left to read */
    bool by_library;  /* the reader sets it if the bytes do not pass through the source */
} Units;

/* The units of the parser's share, from the position on if it resumes. */
Units units_of_share(Parser *parser, uint64_t count);

/* Says that all before `unit` was emitted. Call it about once a block. The job may write a
 * checkpoint here, or stop the reading. */
skerry_status units_reach(Units *units, uint64_t unit);

#endif
