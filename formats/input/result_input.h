/* A result as an input. Each vertex is joined to its label, which connects just what the edges of
 * the earlier run did. */
#ifndef SKERRY_FORMATS_INPUT_RESULT_INPUT_H
#define SKERRY_FORMATS_INPUT_RESULT_INPUT_H

#include "formats/graph/graph_file.h"
#include "formats/input/input_rules.h"

/* What an open graph file or result says about itself. */
skerry_status finding_from_stored(Finding *finding, const StoredFile *file,
                                  const ReadOptions *options);

/* Completes rules whose vertices and links are chosen. Refuses a result if the run could differ
 * from one over all the edges. */
skerry_status result_input_settle(const Input *input, const Finding *findings, InputRules *rules,
                                  Error *error);

/* Local. The place counts rows, or bytes of names, in `chunks`. */
skerry_status result_input_read(skerry_job *job, const StoredFile *file, GraphShare share,
                                Emitter *emitter, GraphReceiver receiver, GraphPlace *place);

#endif
