/* KMC's database is two files, and its own tools take just their common prefix. */
#ifndef SKERRY_FORMATS_INPUT_KMC_INPUTS_H
#define SKERRY_FORMATS_INPUT_KMC_INPUTS_H

#include "formats/input/input_list.h"

/* Leaves one input for each database, however often and by whichever of the three names it was
 * given. Its path is then that of the records, and may be its own_path. */
skerry_status kmc_inputs_resolve(Input *input, Error *error);

#endif
