#include "formats/result/result_walk.h"

#include <assert.h>

enum {
    LINE_MAX_BYTES = 2 * NAME_MAX_BYTES + 2,
    PROBE_BYTES = 2 * LINE_MAX_BYTES /* holds a whole line, wherever it starts */
};

skerry_status result_walk_open(ResultWalk *walk, const StoredFile *file, const TableSchema *table,
                               Budget *budget)
{
    *walk = (ResultWalk){.file = file, .budget = budget, .is_text = table->element_bytes == 1};
    TRY(table_reader_open(&walk->reader, file, table));
    walk->length = walk->reader.rows;
    walk->buffer =
        budget_alloc(budget, table_piece_bytes(table) +
                                 (walk->is_text ? LINE_MAX_BYTES + RESULT_TEXT_SLACK : 0));
    return walk->buffer ? SKERRY_OK : SKERRY_ERROR_MEMORY;
}

void result_walk_close(ResultWalk *walk)
{
    if (!walk->file)
        return;
    table_reader_close(&walk->reader);
    budget_free(walk->budget, walk->buffer);
    walk->file = NULL;
}

static char *text_at(const ResultWalk *walk, uint64_t position)
{
    return (char *)walk->buffer + (position - walk->held_from);
}

/* Reads the next piece that is not behind the walk. The start of a line stays in front of it. */
static skerry_status load_piece(ResultWalk *walk)
{
    TablePiece piece = {0};
    for (;; walk->held_to += piece.rows) {
        piece = (TablePiece){walk->next_piece++, .first_row = walk->held_to};
        TRY(table_locate_piece(&walk->reader, &piece));
        if (walk->held_to + piece.rows > walk->position)
            break;
    }
    size_t carried = walk->held_to - min_u64(walk->position, walk->held_to);
    assert(walk->is_text || carried == 0);
    if (carried >= LINE_MAX_BYTES)
        return stored_file_damaged(walk->file);
    if (carried > 0)
        memmove(walk->buffer, text_at(walk, walk->position), carried);
    walk->held_from = walk->held_to - carried;
    TRY(table_read_piece(&walk->reader, piece, (char *)walk->buffer + carried));
    walk->held_to += piece.rows;
    bool has_spare_pieces = walk->held_to == walk->length && walk->next_piece < walk->reader.pieces;
    return has_spare_pieces ? stored_file_damaged(walk->file) : SKERRY_OK;
}

static skerry_status peek_rows(ResultWalk *walk, ResultRows *rows)
{
    assert(!walk->is_text);
    *rows = (ResultRows){0};
    if (walk->position >= walk->length)
        return SKERRY_OK;
    if (walk->position >= walk->held_to)
        TRY(load_piece(walk));
    const uint64_t *first = (uint64_t *)walk->buffer + (walk->position - walk->held_from);
    *rows = (ResultRows){first, first + RESULT_PIECE_ROWS, walk->held_to - walk->position};
    return SKERRY_OK;
}

/* With its LF; empty at the end. */
static skerry_status peek_line(ResultWalk *walk, Text *line)
{
    assert(walk->is_text);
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

skerry_status result_walk_line_of(ResultWalk *walk, uint64_t id, NamedRow *row)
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

skerry_status result_walk_bisect(ResultWalk *walk, uint64_t key)
{
    assert(!walk->is_text && walk->position == 0);
    for (uint64_t above = walk->length; above - walk->position > 1;) {
        uint64_t middle = walk->position + (above - walk->position) / 2;
        uint64_t probe = 0;
        TRY(table_read_unchecked(&walk->reader, 0, middle, 1, &probe));
        *(probe <= key ? &walk->position : &above) = middle;
    }
    return SKERRY_OK;
}

skerry_status result_walk_bisect_name(ResultWalk *walk, Text vertex)
{
    assert(walk->is_text && walk->held_to == 0);
    for (uint64_t above = walk->length; above - walk->position > 2 * PROBE_BYTES;) {
        uint64_t middle = walk->position + (above - walk->position) / 2;
        char *buffer = walk->buffer;
        TRY(table_read_unchecked(&walk->reader, 0, middle, PROBE_BYTES, buffer));
        Text probe = {buffer, buffer + PROBE_BYTES};
        text_take_until(&probe, '\n');
        uint64_t start = middle + (uint64_t)(probe.at - buffer);
        NamedRow row;
        TRY(result_take_line(walk->file, &probe, &row));
        if (is_below(vertex, row.vertex))
            above = middle;
        else
            walk->position = start;
    }
    return SKERRY_OK;
}

typedef struct {
    ResultVisitor rows;
    ResultTextVisitor text;
    void *state;
} Visitor;

static skerry_status visit_share(ResultWalk *walk, ResultShare share, Visitor visit)
{
    uint64_t end = scale_u64(walk->length, share.index + 1, share.count);
    TRY(result_walk_jump(walk, scale_u64(walk->length, share.index, share.count)));
    while (walk->position < end && visit.rows) {
        ResultRows rows;
        TRY(result_walk_rows(walk, end, &rows));
        TRY(visit.rows(visit.state, rows.first, rows.second, rows.count));
    }
    while (walk->position < end && visit.text) {
        Text lines;
        TRY(result_walk_lines(walk, end, &lines));
        TRY(visit.text(visit.state, lines.at, text_length(lines)));
    }
    return SKERRY_OK;
}

static skerry_status read_table(const StoredFile *file, const TableSchema *table, ResultShare share,
                                Visitor visit)
{
    ResultWalk walk;
    skerry_status status = result_walk_open(&walk, file, table, share.budget);
    if (status == SKERRY_OK)
        status = visit_share(&walk, share, visit);
    result_walk_close(&walk);
    return status;
}

skerry_status result_read_share(const StoredFile *file, const TableSchema *table, ResultShare share,
                                ResultVisitor visit, void *state)
{
    return read_table(file, table, share, (Visitor){.rows = visit, .state = state});
}

skerry_status result_read_names_share(const StoredFile *file, ResultShare share,
                                      ResultTextVisitor visit, void *state)
{
    return read_table(file, &RESULT_NAMES, share, (Visitor){.text = visit, .state = state});
}

skerry_status result_read(const StoredFile *file, const TableSchema *table, ResultVisitor visit,
                          void *state)
{
    Budget budget = {.error = file->error, .limit_bytes = SKERRY_CALLER_BYTES};
    return result_read_share(file, table, (ResultShare){&budget, 0, 1}, visit, state);
}

skerry_status result_read_names(const StoredFile *file, ResultTextVisitor visit, void *state)
{
    Budget budget = {.error = file->error, .limit_bytes = SKERRY_CALLER_BYTES};
    return result_read_names_share(file, (ResultShare){&budget, 0, 1}, visit, state);
}
