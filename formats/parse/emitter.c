#include "formats/parse/emitter.h"

#include <assert.h>
#include <ctype.h>

#include "formats/stream/bases.h"
#include "formats/stream/decimal.h"
#include "formats/stream/vertex_text.h"
#include "formats/table/fields.h"

static skerry_status emit_as_name(const Emitter *emitter, uint64_t id, Step step)
{
    char name[DECIMAL_MAX_DIGITS];
    size_t length = (size_t)(decimal_print(name, id) - name);
    return emitter->sink.key(emitter->sink.state, name, length, step, false);
}

skerry_status emit_edges(Emitter *emitter, const Pair *edges, size_t count)
{
    if (emitter->rules.vertices.kind != VERTICES_NAMES)
        return count ? emitter->sink.edges(emitter->sink.state, edges, count) : SKERRY_OK;
    for (size_t i = 0; i < count; i++) {
        TRY(emit_as_name(emitter, edges[i].key, STEP_START));
        TRY(emit_as_name(emitter, edges[i].value, STEP_NEXT));
    }
    return SKERRY_OK;
}

skerry_status emitter_flush(Emitter *emitter)
{
    assert(emitter->edge_count <= EMITTER_EDGES && emitter->vertex_count <= EMITTER_VERTICES);
    size_t edges = emitter->edge_count;
    size_t vertices = emitter->vertex_count;
    emitter->edge_count = emitter->vertex_count = 0;
    TRY(emit_edges(emitter, emitter->edges, edges));
    if (vertices > 0 && emitter->rules.vertices.kind != VERTICES_NAMES)
        return emitter->sink.vertices(emitter->sink.state, emitter->vertices, vertices);
    for (size_t i = 0; i < vertices; i++)
        TRY(emit_as_name(emitter, emitter->vertices[i].key, STEP_START));
    return SKERRY_OK;
}

static const char *why_no_id(Text text)
{
    Text digits = text_after(text, text_opens_with(text, '-') || text_opens_with(text, '+'));
    bool all_digits = !text_is_empty(digits);
    for (const char *at = digits.at; at < digits.end; at++)
        all_digits &= isdigit((unsigned char)*at) != 0;
    if (!all_digits && text_is_numeric(text))
        return "it is no exact integer";
    if (!all_digits)
        return "only digits may make up an id";
    if (digits.at > text.at)
        return "it has a sign";
    return *text.at == '0' ? "it has a leading zero" : "the largest is 18446744073709551615";
}

static skerry_status read_number(const Emitter *emitter, Text text, uint64_t *id)
{
    bool bipartite = emitter->rules.vertices.kind == VERTICES_BIPARTITE;
    if (decimal_parse(text.at, id) != text.end)
        return error_set(emitter->error, SKERRY_ERROR_INPUT, "\"%s\" is not an integer id: %s%s",
                         text_excerpt(text).text, why_no_id(text),
                         value_is_placeholder(text)
                             ? "; if it marks a missing value, list it in --missing"
                             : "; if the ids are names, give --ids names");
    if (bipartite && *id >= COLUMN_BIT)
        return error_set(emitter->error, SKERRY_ERROR_INPUT,
                         "%s is too large: the ids of a bipartite graph lie below 2^63, unless "
                         "--ids names is given",
                         text_excerpt(text).text);
    return SKERRY_OK;
}

static skerry_status check_length(const Emitter *emitter, Text name)
{
    if (text_length(name) <= NAME_MAX_BYTES)
        return SKERRY_OK;
    return error_set(emitter->error, SKERRY_ERROR_INPUT,
                     "the name \"%s\" is longer than the limit of %d bytes",
                     text_excerpt(name).text, NAME_MAX_BYTES);
}

static skerry_status emit_name(const Emitter *emitter, Text name, Step step)
{
    TRY(check_length(emitter, name));
    if (text_is_empty(name))
        return error_set(emitter->error, SKERRY_ERROR_INPUT, "a name is missing");
    if (!name_is_printable(name))
        return error_set(emitter->error, SKERRY_ERROR_INPUT,
                         "the name \"%s\" holds a tab, a line break or another control character",
                         text_excerpt(name).text);
    if (*name.at == '#' && is_failed_formula(name))
        return error_set(emitter->error, SKERRY_ERROR_INPUT,
                         "\"%s\" is a spreadsheet's mark for an error, not a name",
                         text_excerpt(name).text);
    return emitter->sink.key(emitter->sink.state, name.at, text_length(name), step, false);
}

static skerry_status emit_kmer(const Emitter *emitter, Text text, Step step)
{
    Vertices vertices = emitter->rules.vertices;
    KmerShape shape = kmer_shape(vertices.k);
    Kmer kmer = {{0}};
    if (text_length(text) != vertices.k || !bases_pack(text.at, shape, &kmer))
        return error_set(emitter->error, SKERRY_ERROR_INPUT,
                         "\"%s\" is not a k-mer: expected %u of the letters A, C, G and T",
                         text_excerpt(text).text, vertices.k);
    Kmer twin = vertices.canonical ? kmer_reverse_complement(&kmer, shape) : kmer;
    unsigned char key[sizeof kmer];
    kmer_to_key(kmer_compare(&twin, &kmer, shape) < 0 ? &twin : &kmer, shape, key);
    return emitter->sink.key(emitter->sink.state, key, kmer_key_bytes(shape), step, false);
}

skerry_status emit_text_edge(Emitter *emitter, Text a, Text b)
{
    VertexKind kind = emitter->rules.vertices.kind;
    if (kind == VERTICES_NAMES) {
        TRY(emit_name(emitter, a, STEP_START));
        return emit_name(emitter, b, STEP_NEXT);
    }
    if (kind == VERTICES_KMERS) {
        TRY(emit_kmer(emitter, a, STEP_START));
        return emit_kmer(emitter, b, STEP_NEXT);
    }
    uint64_t ids[2] = {0};
    TRY(read_number(emitter, a, &ids[0]));
    TRY(read_number(emitter, b, &ids[1]));
    return emit_edge(emitter, ids[0], kind == VERTICES_BIPARTITE ? ids[1] | COLUMN_BIT : ids[1]);
}

skerry_status emit_text_vertex(Emitter *emitter, Text text)
{
    VertexKind kind = emitter->rules.vertices.kind;
    if (kind == VERTICES_NAMES)
        return emit_name(emitter, text, STEP_START);
    if (kind == VERTICES_KMERS)
        return emit_kmer(emitter, text, emitter->rules.overlaps ? STEP_ALONE : STEP_START);
    bool is_column = kind == VERTICES_BIPARTITE && text_starts(text, COLUMN_PREFIX);
    if (kind == VERTICES_BIPARTITE && !is_column && !text_starts(text, ROW_PREFIX))
        return error_set(emitter->error, SKERRY_ERROR_INPUT,
                         "expected " ROW_PREFIX "N or " COLUMN_PREFIX "N in a bipartite graph, "
                         "found \"%s\"",
                         text_excerpt(text).text);
    if (kind == VERTICES_BIPARTITE)
        text_take_until(&text, ':');
    uint64_t id = 0;
    TRY(read_number(emitter, text, &id));
    return emit_vertex(emitter, is_column ? id | COLUMN_BIT : id);
}

skerry_status emitter_hold(Emitter *emitter, Text *text)
{
    TRY(check_length(emitter, *text));
    size_t length = text_length(*text);
    memcpy(emitter->held, text->at, length);
    emitter->held[length] = '\n';
    *text = (Text){emitter->held, emitter->held + length};
    return SKERRY_OK;
}
