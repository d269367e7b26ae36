#include "formats/result/result_walk.h"

#include "lib/base/checksum.h"

enum {
    TEXT_PIECE_BYTES = RESULT_PIECE_ROWS * sizeof(uint64_t),
    LINE_MAX_BYTES = 2 * NAME_MAX_BYTES + 2,
    PROBE_BYTES = 2 * LINE_MAX_BYTES /* holds a whole line, wherever it starts */
};

static size_t piece_words(const ResultWalk *walk)
{
    return (walk->is_text ? sizeof(ResultTextPiece) : sizeof(ResultPiece)) / sizeof(uint64_t);
}

skerry_status result_walk_open(ResultWalk *walk, const StoredFile *file, const ResultTable *table,
                               Budget *budget)
{
    *walk = (ResultWalk){.file = file, .budget = budget, .is_text = !table->columns[1]};
    for (size_t i = 0; i < 2 && table->columns[i]; i++)
        walk->columns[i] = H5Dopen2(file->file, table->columns[i], H5P_DEFAULT);
    walk->pieces = H5Dopen2(file->file, table->pieces, H5P_DEFAULT);
    int64_t length = stored_rows(walk->columns[0], 1);
    int64_t pieces = stored_rows(walk->pieces, piece_words(walk));
    if (length < 0 || pieces < 0 || (!walk->is_text && length != stored_rows(walk->columns[1], 1)))
        return stored_file_damaged(file);
    walk->length = (uint64_t)length;
    walk->piece_count = (uint64_t)pieces;
    walk->room =
        budget_alloc(budget, walk->is_text ? LINE_MAX_BYTES + TEXT_PIECE_BYTES + RESULT_TEXT_SLACK
                                           : 2 * sizeof(uint64_t) * RESULT_PIECE_ROWS);
    return walk->room ? SKERRY_OK : SKERRY_ERROR_MEMORY;
}

void result_walk_close(ResultWalk *walk)
{
    if (!walk->file)
        return;
    H5Dclose(walk->pieces);
    H5Dclose(walk->columns[0]);
    if (!walk->is_text)
        H5Dclose(walk->columns[1]);
    budget_free(walk->budget, walk->room);
    walk->file = NULL;
}

/* A piece of text has its bytes for rows, and one checksum. */
static skerry_status list_next_piece(ResultWalk *walk, ResultPiece *piece)
{
    uint64_t index = walk->next_piece++;
    if (index >= walk->piece_count)
        return stored_file_damaged(walk->file);
    if (index >= walk->listed_to) {
        walk->listed_from = index;
        walk->listed_to = min_u64(index + WALK_LISTED_PIECES, walk->piece_count);
        if (!stored_read(walk->pieces, H5T_NATIVE_UINT64, index, walk->listed_to - index,
                         piece_words(walk), walk->listed))
            return stored_file_damaged(walk->file);
    }
    memcpy(piece, walk->listed + (index - walk->listed_from) * piece_words(walk),
           piece_words(walk) * sizeof(uint64_t));
    uint64_t most = walk->is_text ? TEXT_PIECE_BYTES : RESULT_PIECE_ROWS;
    return piece->rows <= min_u64(most, walk->length - walk->held_to)
               ? SKERRY_OK
               : stored_file_damaged(walk->file);
}

static bool read_column(const ResultWalk *walk, ResultPiece piece, size_t column, void *room)
{
    hid_t type = walk->is_text ? H5T_NATIVE_UINT8 : H5T_NATIVE_UINT64;
    size_t bytes = piece.rows * (walk->is_text ? 1 : sizeof(uint64_t));
    return stored_read(walk->columns[column], type, walk->held_to, piece.rows, 1, room) &&
           checksum(room, bytes, walk->held_to) == piece.checksums[column];
}

static char *text_at(const ResultWalk *walk, uint64_t position)
{
    return (char *)walk->room + (position - walk->held_from);
}

/* Reads the next piece that is not behind the walk. The start of a line stays in front of it. */
static skerry_status load_piece(ResultWalk *walk)
{
    ResultPiece piece = {0};
    for (;; walk->held_to += piece.rows) {
        TRY(list_next_piece(walk, &piece));
        if (walk->held_to + piece.rows > walk->position)
            break;
    }
    size_t kept = walk->held_to - min_u64(walk->position, walk->held_to);
    if (kept >= LINE_MAX_BYTES)
        return stored_file_damaged(walk->file);
    if (kept > 0)
        memmove(walk->room, text_at(walk, walk->position), kept);
    walk->held_from = walk->held_to - kept;
    if (!read_column(walk, piece, 0, (char *)walk->room + kept) ||
        (!walk->is_text &&
         !read_column(walk, piece, 1, (uint64_t *)walk->room + RESULT_PIECE_ROWS)))
        return stored_file_damaged(walk->file);
    walk->held_to += piece.rows;
    bool has_spare_pieces = walk->held_to == walk->length && walk->next_piece < walk->piece_count;
    return has_spare_pieces ? stored_file_damaged(walk->file) : SKERRY_OK;
}

static skerry_status peek_rows(ResultWalk *walk, ResultRows *rows)
{
    *rows = (ResultRows){0};
    if (walk->position >= walk->length)
        return SKERRY_OK;
    if (walk->position >= walk->held_to)
        TRY(load_piece(walk));
    const uint64_t *first = (uint64_t *)walk->room + (walk->position - walk->held_from);
    *rows = (ResultRows){first, first + RESULT_PIECE_ROWS, walk->held_to - walk->position};
    return SKERRY_OK;
}

/* With its LF; empty at the end. */
static skerry_status peek_line(ResultWalk *walk, Text *line)
{
    *line = (Text){0};
    while (walk->position < walk->length) {
        if (walk->position < walk->held_to) {
            const char *start = text_at(walk, walk->position);
            const char *end = memchr(start, '\n', walk->held_to - walk->position);
            if (end) {
                *line = (Text){start, end + 1};
                break;
            }
        }
        TRY(load_piece(walk));
    }
    return SKERRY_OK;
}

skerry_status result_walk_jump(ResultWalk *walk, uint64_t position)
{
    if (position <= walk->position)
        return SKERRY_OK;
    walk->position = position - walk->is_text;
    Text rest = {0};
    if (walk->is_text)
        TRY(peek_line(walk, &rest));
    walk->position += text_length(rest);
    return SKERRY_OK;
}

skerry_status result_walk_rows(ResultWalk *walk, uint64_t end, ResultRows *rows)
{
    *rows = (ResultRows){0};
    if (walk->position >= end)
        return SKERRY_OK;
    TRY(peek_rows(walk, rows));
    rows->count = min_u64(rows->count, end - walk->position);
    walk->position += rows->count;
    return SKERRY_OK;
}

skerry_status result_walk_lines(ResultWalk *walk, uint64_t end, Text *lines)
{
    *lines = (Text){0};
    if (walk->position < end)
        TRY(peek_line(walk, lines));
    if (text_is_empty(*lines))
        return SKERRY_OK;
    const char *last = end < walk->held_to
                           ? memchr(text_at(walk, end - 1), '\n', walk->held_to - (end - 1))
                           : NULL;
    if (!last)
        last = memrchr(lines->at, '\n', walk->held_to - walk->position);
    lines->end = last + 1;
    walk->position += text_length(*lines);
    return SKERRY_OK;
}

skerry_status result_take_line(const StoredFile *file, Text *lines, NamedRow *row)
{
    row->label = text_take_until(lines, '\n');
    row->vertex = text_take_until(&row->label, '\t');
    bool fit = text_length(row->vertex) - 1 < NAME_MAX_BYTES &&
               text_length(row->label) - 1 < NAME_MAX_BYTES;
    return fit ? SKERRY_OK : stored_file_damaged(file);
}

skerry_status result_walk_find(ResultWalk *walk, uint64_t key, bool *found, uint64_t *value)
{
    for (*found = false;;) {
        ResultRows rows;
        TRY(peek_rows(walk, &rows));
        size_t passed = 0;
        while (passed < rows.count && rows.first[passed] < key)
            passed++;
        walk->position += passed;
        if (passed < rows.count) {
            *found = rows.first[passed] == key;
            *value = rows.second[passed];
        }
        if (passed < rows.count || rows.count == 0)
            return SKERRY_OK;
    }
}

static bool is_below(Text a, Text b)
{
    int order = memcmp(a.at, b.at, min_u64(text_length(a), text_length(b)));
    return order < 0 || (order == 0 && text_length(a) < text_length(b));
}

skerry_status result_walk_find_name(ResultWalk *walk, Text vertex, bool *found, NamedRow *row)
{
    for (*found = false;; walk->lines_passed++) {
        Text line;
        TRY(peek_line(walk, &line));
        size_t bytes = text_length(line);
        if (bytes == 0)
            return SKERRY_OK;
        TRY(result_take_line(walk->file, &line, row));
        if (!is_below(row->vertex, vertex)) {
            *found = text_equal(row->vertex, vertex);
            return SKERRY_OK;
        }
        walk->position += bytes;
    }
}

skerry_status result_walk_spell(ResultWalk *walk, uint64_t id, NamedRow *row)
{
    for (;; walk->lines_passed++) {
        Text line;
        TRY(peek_line(walk, &line));
        if (text_is_empty(line) || walk->lines_passed > id)
            return stored_file_damaged(walk->file);
        if (walk->lines_passed == id)
            return result_take_line(walk->file, &line, row);
        walk->position += text_length(line);
    }
}

skerry_status result_walk_approach(ResultWalk *walk, uint64_t key)
{
    for (uint64_t above = walk->length; above - walk->position > 1;) {
        uint64_t middle = walk->position + (above - walk->position) / 2;
        uint64_t probe = 0;
        if (!stored_read(walk->columns[0], H5T_NATIVE_UINT64, middle, 1, 1, &probe))
            return stored_file_damaged(walk->file);
        *(probe <= key ? &walk->position : &above) = middle;
    }
    return SKERRY_OK;
}

skerry_status result_walk_approach_name(ResultWalk *walk, Text vertex)
{
    for (uint64_t above = walk->length; above - walk->position > 2 * PROBE_BYTES;) {
        uint64_t middle = walk->position + (above - walk->position) / 2;
        char *room = walk->room;
        if (!stored_read(walk->columns[0], H5T_NATIVE_UINT8, middle, PROBE_BYTES, 1, room))
            return stored_file_damaged(walk->file);
        Text probe = {room, room + PROBE_BYTES};
        text_take_until(&probe, '\n');
        uint64_t start = middle + (uint64_t)(probe.at - room);
        NamedRow row;
        TRY(result_take_line(walk->file, &probe, &row));
        if (is_below(vertex, row.vertex))
            above = middle;
        else
            walk->position = start;
    }
    return SKERRY_OK;
}
