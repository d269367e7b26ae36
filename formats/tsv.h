/* Labels as text: one "vertex<TAB>label" line a vertex, sorted by vertex, with no header. */
#ifndef SKERRY_FORMATS_TSV_H
#define SKERRY_FORMATS_TSV_H

#include "skerry.h"

enum { TSV_MAX_ROW_BYTES = 42 };

/* Returns the length of the text, for which there must be TSV_MAX_ROW_BYTES a row. */
size_t tsv_format(const uint64_t *vertices, const uint64_t *labels, size_t count, char *text);

/* Collective. Writes the labels of a solved job into an existing empty file. The rows are read
 * twice, since a rank's offset is the length of all the text before its own. */
skerry_status tsv_write(skerry_job *job, MPI_Comm comm, const char *path);

#endif
