#include "formats/result/result_find.h"

#include <stdio.h>

#include "formats/stream/bases.h"
#include "formats/stream/vertex_text.h"

typedef struct {
    const StoredFile *file;
    const char *given;
    ResultWalk walk;
    FoundRow *row;
} Search;

/* The vertex that a walk stands at; its `at` is NULL at the end. */
static skerry_status take_vertex(ResultWalk *walk, char room[ID_TEXT_MAX_BYTES], Text *vertex)
{
    ResultRows rows = {0};
    Text lines = {0};
    TRY(walk->is_text ? result_walk_lines(walk, walk->position + 1, &lines)
                      : result_walk_rows(walk, walk->position + 1, &rows));
    *vertex = rows.count > 0
                  ? (Text){room, vertex_print_id(room, walk->file->vertices, rows.first[0])}
                  : text_take_until(&lines, '\t');
    return SKERRY_OK;
}

/* Says what there is instead: the next vertex in order, or else the first. */
static skerry_status refuse(Search *search, bool has_walked)
{
    const StoredFile *file = search->file;
    ResultWalk *walk = &search->walk;
    bool has_next = has_walked && walk->position < walk->length;
    if (!has_next) {
        Budget *budget = walk->budget;
        result_walk_close(walk);
        TRY(result_walk_open(walk, file, result_rows_table(file), budget));
    }
    char room[ID_TEXT_MAX_BYTES];
    char example[sizeof(Excerpt) + 32] = "";
    Text vertex = {0};
    TRY(take_vertex(walk, room, &vertex));
    if (vertex.at)
        snprintf(example, sizeof example, "; the %s is \"%s\"",
                 has_next ? "next in order" : "first", text_excerpt(vertex).text);
    return error_set(file->error, SKERRY_ERROR_INPUT, "%s: \"%s\" is not among its %s%s",
                     file->path, text_excerpt(text_of(search->given)).text,
                     vertices_title(file->vertices).text, example);
}

static bool read_id(Vertices vertices, const char *given, uint64_t *id)
{
    Text text = text_of(given);
    Kmer kmer = {{0}};
    if (vertices.kind != VERTICES_KMERS)
        return vertices.kind == VERTICES_BIPARTITE ? vertex_parse_side(text, id)
                                                   : text_to_count(text, id);
    bool is_kmer = vertex_parse_kmer(vertices, given, &kmer);
    *id = kmer.words[0];
    return is_kmer;
}

static skerry_status find_id(Search *search)
{
    Vertices vertices = search->file->vertices;
    FoundRow *row = search->row;
    bool found = false;
    if (!read_id(vertices, search->given, &row->id))
        return refuse(search, false);
    TRY(result_walk_bisect(&search->walk, row->id));
    TRY(result_walk_find(&search->walk, row->id, &found, &row->label_id));
    if (!found)
        return refuse(search, true);
    *vertex_print_id(row->vertex, vertices, row->id) = '\0';
    *vertex_print_id(row->label, vertices, row->label_id) = '\0';
    return SKERRY_OK;
}

static skerry_status find_name(Search *search)
{
    Vertices vertices = search->file->vertices;
    Text name = text_of(search->given);
    char letters[KMER_MAX_BASES];
    Kmer kmer = {{0}};
    if (vertices.kind == VERTICES_KMERS) {
        if (!vertex_parse_kmer(vertices, search->given, &kmer))
            return refuse(search, false);
        name = (Text){letters, bases_print(letters, &kmer, kmer_shape(vertices.k))};
    }
    NamedRow row;
    bool found = false;
    TRY(result_walk_bisect_name(&search->walk, name));
    TRY(result_walk_find_name(&search->walk, name, &found, &row));
    if (!found)
        return refuse(search, true);
    *(char *)mempcpy(search->row->vertex, row.vertex.at, text_length(row.vertex)) = '\0';
    *(char *)mempcpy(search->row->label, row.label.at, text_length(row.label)) = '\0';
    return SKERRY_OK;
}

static skerry_status search_file(Search *search, Budget *budget)
{
    bool named = vertices_need_dictionary(search->file->vertices);
    search->row->id = search->row->label_id = 0;
    skerry_status status =
        result_walk_open(&search->walk, search->file, result_rows_table(search->file), budget);
    if (status == SKERRY_OK)
        status = named ? find_name(search) : find_id(search);
    result_walk_close(&search->walk);
    return status;
}

skerry_status result_find_row(const StoredFile *file, Budget *budget, const char *vertex,
                              FoundRow *row)
{
    return search_file(&(Search){file, vertex, .row = row}, budget);
}

skerry_status result_find_label(const StoredFile *file, Budget *budget, const char *vertex,
                                uint64_t *label)
{
    FoundRow row;
    Search search = {file, vertex, .row = &row};
    TRY(search_file(&search, budget));
    *label = row.label_id;
    if (!vertices_need_dictionary(file->vertices))
        return SKERRY_OK;
    bool found = false;
    skerry_status status = result_walk_open(&search.walk, file, &RESULT_NAMES, budget);
    if (status == SKERRY_OK)
        status = result_walk_find_name(&search.walk, text_of(row.label), &found, &(NamedRow){0});
    *label = search.walk.lines_passed;
    result_walk_close(&search.walk);
    TRY(status);
    return found ? SKERRY_OK : stored_file_damaged(file);
}
