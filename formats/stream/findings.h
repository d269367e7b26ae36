/* What reading has to tell the user besides the graph: how many rows there were, and warnings.
 *
 * A warning says that the graph may not be the one that was meant. Of each kind only the earliest
 * is held, so the list is short and does not depend on how the inputs were shared among ranks.
 */
#ifndef SKERRY_FORMATS_STREAM_FINDINGS_H
#define SKERRY_FORMATS_STREAM_FINDINGS_H

#include "lib/base/base.h"

enum { MAX_WARNINGS = 16, WARNING_TEXT_BYTES = 400 };

#define WHOLE_INPUT UINT64_MAX /* in place of a file's index */

typedef struct {
    uint64_t file;
    uint64_t position; /* orders the places in a file */
} WarningPlace;

typedef struct {
    uint64_t kind; /* a hash of the format of the text; neither 0 nor UINT64_MAX */
    WarningPlace first;
    uint64_t last_file;
    uint64_t is_printed;
    char text[WARNING_TEXT_BYTES];
} InputWarning;

/* It is made of words alone. */
typedef struct {
    uint64_t rows, dropped_rows;
    uint64_t weighed_rows, passed_rows; /* of the files that bounds could apply to */
    uint64_t warning_count;
    InputWarning warnings[MAX_WARNINGS];
} Findings;

/* Calls with the same format are of one kind. A kind beyond MAX_WARNINGS is left out. */
void findings_warnv(Findings *findings, WarningPlace place, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

void findings_merge_warning(Findings *findings, const InputWarning *warning);

#endif
