/* Labels as TSV or CSV, plain or compressed, as the name of the output says.
 *
 * A rank's place in the file is known only once the ranks before it have quoted and compressed
 * their lines, so those wait in scratch. Plain TSV can be measured beforehand, and goes by tsv.h.
 *
 * Cost: one write and one read of scratch for each byte of the output. A job that is stopped
 * meanwhile starts the output anew.
 */
#ifndef SKERRY_FORMATS_RESULT_LABEL_TEXT_H
#define SKERRY_FORMATS_RESULT_LABEL_TEXT_H

#include "formats/file/endings.h"

static inline bool ending_holds_label_text(Ending ending)
{
    return ending.kind == ENDING_TSV || ending.kind == ENDING_CSV;
}

/* Refuses a name for labels that promises what neither a result nor their text can be. */
skerry_status label_text_check_name(const char *path, Error *error);

/* Collective. Writes the labels of a solved job into an existing file. */
skerry_status label_text_write(skerry_job *job, const char *path, Ending ending);

#endif
