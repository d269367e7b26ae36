/* The ways in which export prints a result. Components go largest first, and then by label.
 *
 * Cost: a sort or two of a pair per component; three of a pair per vertex, where those are printed.
 */
#ifndef SKERRY_FORMATS_RESULT_RESULT_VIEWS_H
#define SKERRY_FORMATS_RESULT_RESULT_VIEWS_H

#include "formats/file/h5_file.h"
#include "formats/file/row_printer.h"

typedef enum { VIEW_LABELS, VIEW_SIZES, VIEW_HISTOGRAM, VIEW_CLUSTERS, VIEW_DENSE } ViewKind;

typedef struct {
    ViewKind kind;
    uint64_t min_size;  /* smaller components are left out */
    SpillStream *bases; /* optional, for sizes: (label, bases) by label, which are summed */
} View;

extern const char *const VIEW_COLUMNS[][2]; /* by kind; clusters have none */

static inline bool view_needs_job(View view)
{
    return view.kind != VIEW_LABELS || view.min_size > 1;
}

/* The job has one rank; it may be NULL if none is needed. The caller flushes the printer. */
skerry_status result_print(const StoredFile *file, View view, skerry_job *job, RowPrinter *printer);

#endif
