/* Gathers what the ranks have found in the inputs, tells the user, and carries it through
 * checkpoints.
 *
 * Cost: two reductions for each announcement, and five more for each kind of warning.
 */
#ifndef SKERRY_FORMATS_INPUT_INPUT_REPORT_H
#define SKERRY_FORMATS_INPUT_INPUT_REPORT_H

#include <limits.h>

#include "formats/input/input_list.h"

/* Local. Enters the checkpoint section "findings". The report must outlast the job. */
skerry_status input_report_enter(skerry_job *job, InputReport *report);

/* Local, on any ranks. `file` is an index among the inputs, or WHOLE_INPUT. */
void input_report_warn(InputReport *report, uint64_t file, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Collective. Gives every rank the totals and all warnings, and prints those that are new. With
 * input->is_strict, a warning fails the job. */
skerry_status input_report_announce(skerry_job *job, const Input *input, InputReport *report);

typedef struct {
    char text[2 * PATH_MAX + WARNING_TEXT_BYTES];
} WarningText;

/* The whole message, with the names of the files that it concerns. */
WarningText input_warning_text(InputNames inputs, const InputWarning *warning);

#endif
