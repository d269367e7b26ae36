/* Labels as text: one "vertex<TAB>label" line a vertex, sorted by vertex, with no header. */
#ifndef SKERRY_FORMATS_RESULT_TSV_H
#define SKERRY_FORMATS_RESULT_TSV_H

#include "formats/file/byte_writer.h"
#include "formats/stream/vertex_text.h"

enum { TSV_MAX_ROW_BYTES = 2 * ID_TEXT_MAX_BYTES + 2 };

/* For vertices that fit an id. Returns the end of the line. */
static inline char *tsv_print_row(char *text, Vertices vertices, Pair row, char separator)
{
    text = vertex_print_id(text, vertices, row.key);
    *text++ = separator;
    text = vertex_print_id(text, vertices, row.value);
    *text++ = '\n';
    return text;
}

static inline size_t tsv_row_length(Vertices vertices, Pair row)
{
    return vertex_id_length(vertices, row.key) + vertex_id_length(vertices, row.value) + 2;
}

/* Collective, for a solved job with a dictionary. Makes this rank's lines ready, and measures them.
 */
skerry_status tsv_prepare_names(skerry_job *job, bool from_start, uint64_t *bytes);

/* A ByteProducer of those lines, with the job as its state. */
skerry_status tsv_produce_names(ByteWriter *writer, void *job);

/* Collective. Writes the labels of a solved job into an existing file. */
skerry_status tsv_write(skerry_job *job, const char *path);

#endif
