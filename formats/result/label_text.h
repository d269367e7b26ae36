/* Labels as TSV or CSV, plain or compressed, as the name of the output says.
 *
 * Plain TSV can be measured beforehand, and goes by tsv.h.
 *
 * Cost: otherwise that of staged_text.h. A job that is stopped meanwhile starts the output anew.
 */
#ifndef SKERRY_FORMATS_RESULT_LABEL_TEXT_H
#define SKERRY_FORMATS_RESULT_LABEL_TEXT_H

#include "formats/file/endings.h"

/* Parquet is made from the text, by label_parquet.h. */
static inline bool ending_holds_label_text(Ending ending)
{
    return ending.kind == ENDING_TSV || ending.kind == ENDING_CSV || ending.kind == ENDING_PARQUET;
}

/* Refuses a name for labels that promises what neither a result nor their text can be. */
skerry_status label_text_check_name(const char *path, Error *error);

/* Collective. Writes the labels of a solved job into an existing file. */
skerry_status label_text_write(skerry_job *job, const char *path, Ending ending);

#endif
