/* Replaces each folder among the inputs by its files, in the order of their names' bytes.
 *
 * Left out are hidden files, the _SUCCESS of Hadoop and Spark, and the job's own output and
 * scratch. Of the folders within, those that are named KEY=VALUE hold parts of the same table, and
 * are entered. Any other stays among the inputs, as does a folder without files, to be refused
 * when it is opened.
 */
#ifndef SKERRY_TOOLS_CLI_FOLDERS_H
#define SKERRY_TOOLS_CLI_FOLDERS_H

#include "formats/input/input_list.h"

/* `output` may be NULL. The input at the index `spared`, if there is one, is left as it is. A path
 * that was found is an input's own_path. */
skerry_status folders_expand(Input *input, const char *output, size_t spared, Error *error);

#endif
