/* Vertices as users see them: numbers, rows and columns, k-mers and names. */
#ifndef SKERRY_FORMATS_STREAM_VERTEX_TEXT_H
#define SKERRY_FORMATS_STREAM_VERTEX_TEXT_H

#include "formats/stream/text.h"
#include "lib/graph/rules.h"

#define ROW_PREFIX "row:"
#define COLUMN_PREFIX "column:"

enum { ID_TEXT_MAX_BYTES = KMER_WORD_BASES }; /* a column's prefix and number are shorter */

/* "numbers", "bipartite", "kmers" or "names", as in skerry's files; NULL past the last kind. */
const char *vertex_kind_name(VertexKind kind);

/* For people, such as "canonical 31-mers". */
typedef struct {
    char text[48];
} VerticesTitle;

VerticesTitle vertices_title(Vertices vertices);

/* For vertices that fit an id. Printing adds no terminator, and returns the end. */
size_t vertex_id_length(Vertices vertices, uint64_t id);
char *vertex_print_id(char *text, Vertices vertices, uint64_t id);

/* Reads "row:N" or "column:N". */
bool vertex_parse_side(Text field, uint64_t *id);

/* Reads a k-mer in either letter case, and makes it canonical if the vertices are. */
bool vertex_parse_kmer(Vertices vertices, const char *given, Kmer *kmer);

/* For the keys in a dictionary, whose text is at most NAME_MAX_BYTES long. */
size_t vertex_key_length(Vertices vertices, const unsigned char *key, size_t length);
char *vertex_print_key(char *text, Vertices vertices, const unsigned char *key, size_t length);

/* The text of `count` names or k-mers whose keys have `key_bytes` in all. */
static inline uint64_t vertex_keys_length(Vertices vertices, uint64_t count, uint64_t key_bytes)
{
    return vertices.kind == VERTICES_NAMES ? key_bytes : count * vertices.k;
}

/* A name has no control character, so it can stand in a line of tab-separated text. */
static inline bool name_is_printable(Text name)
{
    unsigned char least = UINT8_MAX;
    for (const char *at = name.at; at < name.end; at++)
        least = (unsigned char)*at < least ? (unsigned char)*at : least;
    return least >= ' ';
}

#endif
