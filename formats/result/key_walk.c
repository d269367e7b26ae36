#include "formats/result/key_walk.h"

#include "formats/stream/vertex_text.h"

skerry_status key_walk_open(KeyWalk *walk, const StoredFile *result, Budget *budget)
{
    TRY(result_walk_open(&walk->rows, result, &RESULT_TABLES[RESULT_LABELS], budget));
    return vertices_need_dictionary(result->vertices)
               ? result_walk_open(&walk->names, result, &RESULT_NAMES, budget)
               : SKERRY_OK;
}

/* A name's id is its line, and its label's id stands in that row of the table. */
skerry_status key_walk_find(KeyWalk *walk, const unsigned char *key, size_t length)
{
    const StoredFile *result = walk->rows.file;
    walk->text = (Text){walk->room, vertex_print_key(walk->room, result->vertices, key, length)};
    if (!vertices_need_dictionary(result->vertices)) {
        walk->id = key_get_word(key);
        return result_walk_find(&walk->rows, walk->id, &walk->is_found, &walk->label);
    }
    TRY(result_walk_find_name(&walk->names, walk->text, &walk->is_found, &(NamedRow){0}));
    if (!walk->is_found)
        return SKERRY_OK;
    bool has_row = false;
    walk->id = walk->names.lines_passed;
    TRY(result_walk_jump(&walk->rows, walk->id));
    TRY(result_walk_find(&walk->rows, walk->id, &has_row, &walk->label));
    return has_row ? SKERRY_OK : stored_file_damaged(result);
}

void key_walk_close(KeyWalk *walk)
{
    result_walk_close(&walk->names);
    result_walk_close(&walk->rows);
}
