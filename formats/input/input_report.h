/* Gathers what the ranks have found in the inputs, tells the user, and carries it through
 * checkpoints.
 *
 * Cost: two reductions for each announcement, and five more for each kind of warning.
 */
#ifndef SKERRY_FORMATS_INPUT_INPUT_REPORT_H
#define SKERRY_FORMATS_INPUT_INPUT_REPORT_H

#include "formats/input/input_list.h"

/* Local. Enters the checkpoint section "findings". The report must outlast the job. */
skerry_status input_report_enter(skerry_job *job, InputReport *report);

/* Local, on any ranks. `file` is an index among the inputs, or WHOLE_INPUT. */
void input_report_warn(InputReport *report, uint64_t file, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Collective. Gives every rank the totals and all warnings, and prints those that are new. With
 * input->is_strict, a warning fails the job. */
skerry_status input_report_announce(skerry_job *job, const Input *input, InputReport *report);

/* Local. What an announcement does once the findings are gathered. */
skerry_status input_report_publish(const Input *input, InputReport *report, bool prints,
                                   Error *error);

/* Collective. The last announcement about the graph, once the summary has its vertices. */
skerry_status input_report_conclude(skerry_job *job, const Input *input, InputReport *report);

#endif
