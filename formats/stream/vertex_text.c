#include "formats/stream/vertex_text.h"

#include <stdio.h>

#include "formats/stream/bases.h"
#include "formats/stream/decimal.h"

const char *vertex_kind_name(VertexKind kind)
{
    static const char *const names[] = {"numbers", "bipartite", "kmers", "names"};
    return (size_t)kind < sizeof names / sizeof *names ? names[kind] : NULL;
}

VerticesTitle vertices_title(Vertices vertices)
{
    static const char *const titles[] = {"integer ids", "rows and columns", "", "names"};
    VerticesTitle title;
    if (vertices.kind == VERTICES_KMERS)
        snprintf(title.text, sizeof title.text, "%s %u-mers",
                 vertices.canonical ? "canonical" : "stranded", vertices.k);
    else
        snprintf(title.text, sizeof title.text, "%s", titles[vertices.kind]);
    return title;
}

static const char *prefix_of(uint64_t id)
{
    return id & COLUMN_BIT ? COLUMN_PREFIX : ROW_PREFIX;
}

size_t vertex_id_length(Vertices vertices, uint64_t id)
{
    if (vertices.kind == VERTICES_BIPARTITE)
        return strlen(prefix_of(id)) + decimal_length(id & ~COLUMN_BIT);
    return vertices.kind == VERTICES_KMERS ? vertices.k : decimal_length(id);
}

char *vertex_print_id(char *text, Vertices vertices, uint64_t id)
{
    if (vertices.kind == VERTICES_KMERS)
        return bases_print(text, &(Kmer){{id}}, kmer_shape(vertices.k));
    if (vertices.kind == VERTICES_BIPARTITE)
        return decimal_print(stpcpy(text, prefix_of(id)), id & ~COLUMN_BIT);
    return decimal_print(text, id);
}

bool vertex_parse_side(Text field, uint64_t *id)
{
    bool is_column = text_starts(field, COLUMN_PREFIX);
    if (!is_column && !text_starts(field, ROW_PREFIX))
        return false;
    Text number = text_after(field, strlen(is_column ? COLUMN_PREFIX : ROW_PREFIX));
    if (!text_to_count(number, id) || *id & COLUMN_BIT)
        return false;
    *id |= is_column ? COLUMN_BIT : 0;
    return true;
}

bool vertex_parse_kmer(Vertices vertices, const char *given, Kmer *kmer)
{
    KmerShape shape = kmer_shape(vertices.k);
    char letters[KMER_MAX_BASES + sizeof(uint64_t)] = "";
    if (strlen(given) != vertices.k || !bases_pack(memcpy(letters, given, vertices.k), shape, kmer))
        return false;
    Kmer twin = kmer_reverse_complement(kmer, shape);
    if (vertices.canonical && kmer_compare(&twin, kmer, shape) < 0)
        *kmer = twin;
    return true;
}

size_t vertex_key_length(Vertices vertices, const unsigned char *key, size_t length)
{
    return vertices.kind == VERTICES_NAMES ? length : vertex_id_length(vertices, key_get_word(key));
}

char *vertex_print_key(char *text, Vertices vertices, const unsigned char *key, size_t length)
{
    if (vertices.kind == VERTICES_NAMES)
        return mempcpy(text, key, length);
    if (vertices.kind != VERTICES_KMERS)
        return vertex_print_id(text, vertices, key_get_word(key));
    KmerShape shape = kmer_shape(vertices.k);
    Kmer kmer = kmer_from_key(key, shape);
    return bases_print(text, &kmer, shape);
}
