/* Matrices with an entry for every pair: square or triangular, with names in a header, in front of
 * the rows, in both places or in neither, and PHYLIP's with their first line of the count.
 *
 * An entry within the bound is an edge, and every row and column is a vertex. One rank reads the
 * file and holds the names of the columns. If only the rows are named and entries lie above the
 * diagonal, a first pass collects the names.
 */
#include <inttypes.h>

#include "formats/parse/edge_rows.h"
#include "formats/parse/table.h"

enum { FIRST_NAME_BYTES = 4096 };

/* Each is followed by an LF. */
typedef struct {
    char *text;
    size_t length, capacity;
    uint64_t count;
} Names;

typedef struct {
    Parser *parser;
    const MatrixShape *shape;
    Lines *lines;
    Fields fields;
    bool only_names;
    Names names;
    uint64_t row, misnamed_rows;
    Text own_column; /* the names from that of the row's own column on */
    EdgeRows edges;
} Matrix;

static skerry_status add_name(Matrix *matrix, Text name)
{
    Names *names = &matrix->names;
    Host *host = matrix->parser->host;
    if (text_is_empty(name) || text_has(name, '\n'))
        return parser_refuse(matrix->parser, "a row or a column of the matrix has no name");
    size_t needed = names->length + text_length(name) + 1 + LINES_SLACK;
    if (needed > names->capacity) {
        char *grown = NULL;
        size_t capacity = max_u64(needed + needed / 2, FIRST_NAME_BYTES);
        HOST_ALLOC(host, grown, capacity);
        if (names->text)
            memcpy(grown, names->text, names->length);
        host_free(host, names->text);
        names->text = grown;
        names->capacity = capacity;
    }
    char *end = mempcpy(names->text + names->length, name.at, text_length(name));
    *end = '\n';
    names->length = (size_t)(end + 1 - names->text);
    names->count++;
    return SKERRY_OK;
}

static Text all_names(const Matrix *matrix)
{
    const Names *names = &matrix->names;
    return names->text ? (Text){names->text, names->text + names->length} : text_of("");
}

/* The next field of the line, however long that is. */
static skerry_status next_cell(Matrix *matrix, Cell *cell)
{
    for (;;) {
        Fields after = matrix->fields;
        *cell = fields_next(&after);
        if (!matrix->lines->cut ||
            (!text_is_empty(after.rest) && !text_opens_with(cell->text, '"'))) {
            matrix->fields = after;
            if (cell->is_quoted)
                cell->text = field_unescape(cell->text);
            return SKERRY_OK;
        }
        TRY(lines_more(matrix->lines, &matrix->fields.rest));
    }
}

static skerry_status next_line(Matrix *matrix, bool is_first, bool *found)
{
    Text line;
    const char *comments = matrix->parser->options->table.comments;
    do
        TRY(lines_next(matrix->lines, &line));
    while (line.at && !is_first &&
           (line_is_comment_by(line, comments) || (!matrix->lines->cut && line_is_empty(line))));
    *found = line.at;
    matrix->fields = (Fields){line, matrix->parser->layout.table.separator, !line.at};
    return SKERRY_OK;
}

static skerry_status read_header(Matrix *matrix)
{
    Cell cell;
    if (matrix->shape->has_corner)
        TRY(next_cell(matrix, &cell));
    for (bool had_gap = false;;) {
        TRY(next_cell(matrix, &cell));
        if (!cell.text.at)
            return SKERRY_OK;
        if (!text_is_empty(cell.text))
            TRY(add_name(matrix, had_gap ? text_of("") : cell.text));
        had_gap = text_is_empty(cell.text);
    }
}

static skerry_status take_entry(Matrix *matrix, Text own, Text other, Text entry)
{
    bool is_missing = false;
    bool passes = false;
    if (matrix->only_names)
        return SKERRY_OK;
    TRY(edge_rows_weigh(&matrix->edges, matrix->parser->options->table.bounds, entry, &is_missing,
                        &passes));
    bool is_diagonal = text_equal(own, other) && !matrix->parser->layout.table.bipartite;
    return passes && !is_diagonal ? edge_rows_emit_weighed(&matrix->edges, own, other) : SKERRY_OK;
}

/* How many entries this row must have; UINT64_MAX if that is not known. */
static uint64_t entries_due(const Matrix *matrix)
{
    const MatrixShape *shape = matrix->shape;
    uint64_t size = shape->has_header ? matrix->names.count : shape->size;
    if (shape->part == MATRIX_LOWER || shape->part == MATRIX_LOWER_AND_DIAGONAL)
        return matrix->row + (shape->part == MATRIX_LOWER_AND_DIAGONAL);
    if (shape->part == MATRIX_UPPER)
        return size - min_u64(size, matrix->row + 1);
    return size ? size : UINT64_MAX;
}

static Text number_text(uint64_t index, char room[INTEGER_TEXT_BYTES])
{
    return integer_print((Integer){.magnitude = index + 1}, room);
}

/* PHYLIP wraps a long row over several lines. */
static skerry_status read_entries(Matrix *matrix, Text own, Text names, uint64_t *count)
{
    uint64_t due = entries_due(matrix);
    bool is_named = matrix->shape->has_header || matrix->shape->has_labels;
    for (bool found = true; found;) {
        Cell cell;
        char room[INTEGER_TEXT_BYTES];
        TRY(next_cell(matrix, &cell));
        if (!cell.text.at && !(matrix->shape->has_count && *count < due))
            break;
        if (!cell.text.at) {
            TRY(next_line(matrix, false, &found));
        } else if (*count < due) {
            Text other = is_named ? text_take_until(&names, '\n') : number_text(*count, room);
            if (text_is_empty(other) && !matrix->only_names)
                return parser_refuse(matrix->parser, "the matrix has more columns than rows");
            TRY(take_entry(matrix, own, other, cell.text));
            ++*count;
        } else {
            *count += !text_is_empty(cell.text);
        }
    }
    if (*count == due || due == UINT64_MAX)
        return SKERRY_OK;
    return parser_refuse(matrix->parser,
                         "expected %" PRIu64 " entries in this row of the matrix, found %" PRIu64,
                         due, *count);
}

static bool names_come_with_rows(const MatrixShape *shape)
{
    return shape->has_labels && !shape->has_header &&
           (shape->part == MATRIX_LOWER || shape->part == MATRIX_LOWER_AND_DIAGONAL);
}

static skerry_status name_row(Matrix *matrix, char room[INTEGER_TEXT_BYTES], Text *own)
{
    const MatrixShape *shape = matrix->shape;
    bool collects = matrix->only_names || names_come_with_rows(shape);
    Text column = collects ? (Text){0} : text_take_until(&matrix->own_column, '\n');
    *own = shape->has_header ? column : number_text(matrix->row, room);
    if (shape->has_labels) {
        Cell label;
        TRY(next_cell(matrix, &label));
        *own = label.text;
        matrix->misnamed_rows += shape->has_header && !text_equal(label.text, column);
    }
    if (text_is_empty(*own))
        return parser_refuse(matrix->parser, "this row of the matrix has no name");
    TRY(emitter_hold(matrix->parser->emitter, own));
    return collects ? add_name(matrix, *own) : SKERRY_OK;
}

static skerry_status read_rows(Matrix *matrix, MatrixShape *shape)
{
    bool found = false;
    if (shape->has_header || shape->has_count)
        TRY(next_line(matrix, true, &found));
    if (shape->has_header)
        TRY(read_header(matrix));
    matrix->own_column = all_names(matrix);
    for (matrix->row = 0;; matrix->row++) {
        char room[INTEGER_TEXT_BYTES];
        Text own;
        uint64_t count = 0;
        TRY(next_line(matrix, false, &found));
        if (!found)
            return SKERRY_OK;
        TRY(name_row(matrix, room, &own));
        bool is_upper = shape->part == MATRIX_UPPER && !matrix->only_names;
        TRY(read_entries(matrix, own, is_upper ? matrix->own_column : all_names(matrix), &count));
        shape->size = shape->size == 0 && shape->part == MATRIX_SQUARE ? count : shape->size;
        if (!matrix->only_names)
            TRY(edge_rows_emit(&matrix->edges, own, (Text){0}));
        matrix->parser->tally.rows += !matrix->only_names;
    }
}

static skerry_status collect_names(Matrix *matrix, MatrixShape *shape)
{
    Parser *parser = matrix->parser;
    Lines lines;
    Text line;
    matrix->lines = &lines;
    matrix->only_names = true;
    skerry_status status = lines_open(&lines, parser->host, parser->lines.stream.source);
    for (uint64_t i = 0; i < parser->lines.number && status == SKERRY_OK; i++)
        status = lines_next(&lines, &line);
    if (status == SKERRY_OK)
        status = read_rows(matrix, shape);
    if (status != SKERRY_OK)
        parser->lines.number = lines.number;
    lines_close(&lines);
    matrix->lines = &parser->lines;
    matrix->only_names = false;
    return status;
}

static skerry_status finish(Matrix *matrix)
{
    Parser *parser = matrix->parser;
    const MatrixShape *shape = matrix->shape;
    uint64_t size = shape->has_header ? matrix->names.count : shape->size;
    if (size > 0 && matrix->row != size && matrix->misnamed_rows == 0 &&
        !parser->layout.table.bipartite)
        return parser_refuse(parser,
                             "the matrix has %" PRIu64 " columns but %" PRIu64 " rows; if those "
                             "are separate spaces of ids, give --bipartite",
                             size, matrix->row);
    if (matrix->misnamed_rows > 0 && matrix->row == size && !parser->layout.table.bipartite)
        parser_warn(parser, "the matrix is square, but its rows and columns differ in their names "
                            "or their order, and are matched by name; write them alike, or give "
                            "--bipartite");
    char room[INTEGER_TEXT_BYTES];
    for (Text names = all_names(matrix); !text_is_empty(names);)
        TRY(edge_rows_emit(&matrix->edges, (Text){0}, text_take_until(&names, '\n')));
    for (uint64_t i = 0; i < size && !matrix->names.text && parser->layout.table.bipartite; i++)
        TRY(edge_rows_emit(&matrix->edges, (Text){0}, number_text(i, room)));
    return SKERRY_OK;
}

static bool needs_two_passes(const MatrixShape *shape)
{
    return shape->has_labels && !shape->has_header && !names_come_with_rows(shape);
}

static skerry_status read_matrix(Parser *parser)
{
    MatrixShape shape = parser->layout.matrix;
    Matrix matrix = {.parser = parser, .shape = &shape, .lines = &parser->lines};
    parser->lines.before_line = NULL; /* a checkpoint would lack the names */
    edge_rows_begin(&matrix.edges, parser);
    skerry_status status = needs_two_passes(&shape) ? collect_names(&matrix, &shape) : SKERRY_OK;
    if (status == SKERRY_OK)
        status = read_rows(&matrix, &shape);
    if (status == SKERRY_OK)
        status = finish(&matrix);
    host_free(parser->host, matrix.names.text);
    return status;
}

static bool is_word(Text field)
{
    return !text_is_numeric(field) && !value_is_placeholder(field);
}

/* The sample is of the rows below `first`. */
static bool is_header(Text first, const RowSample *sample, HeaderChoice choice)
{
    char separator = sample->separator;
    if (choice != HEADER_AUTO)
        return choice == HEADER_PRESENT;
    if (sample->count == 0) /* a header may fill the window */
        return text_opens_with(first, '#') || text_is_empty(line_field(first, separator, 0)) ||
               is_word(line_field(first, separator, 1));
    Text label = sample_field(sample, 0, 0);
    size_t width = line_width(first, separator);
    return text_opens_with(first, '#') || text_is_empty(line_field(first, separator, 0)) ||
           is_word(line_field(first, separator, 1)) ||
           (is_word(line_field(first, separator, 0)) &&
            text_equal(line_field(first, separator, 1), label)) ||
           (width > 2 && line_width(sample->rows[0], separator) == width + 1) ||
           (sample->is_all && sample->count == width &&
            text_is(line_field(first, separator, 0), "0") &&
            text_is(line_field(first, separator, 1), "1"));
}

static MatrixShape find_shape(Text first, const RowSample *sample, HeaderChoice choice)
{
    char separator = sample->separator;
    MatrixShape shape = {0};
    shape.has_count = text_to_count(text_trim(first), &shape.size) && sample->count > 0;
    shape.size = shape.has_count ? shape.size : 0;
    shape.has_header = !shape.has_count && is_header(first, sample, choice);
    bool skips = shape.has_count || shape.has_header;
    if (shape.has_header && sample->count == 0)
        return (MatrixShape){.has_header = true, .has_corner = true, .has_labels = true};
    Text row = skips ? sample->rows[0] : first;
    Text label = line_field(row, separator, 0);
    Text corner = line_field(first, separator, 0);
    size_t width = line_width(row, separator);
    bool is_wider = width == line_width(first, separator) + 1;
    shape.has_labels = shape.has_count || is_word(label) ||
                       (shape.has_header &&
                        (is_wider || text_is_empty(corner) ||
                         text_equal(label, line_field(first, separator, 1))) &&
                        (is_wider || !text_is_numeric(corner)));
    shape.has_corner =
        shape.has_header && shape.has_labels && !is_wider && !text_equal(corner, label);
    size_t entries = width - min_u64(width, shape.has_labels);
    size_t next = sample->count > skips ? line_width(sample->rows[skips], separator) : width;
    if (entries <= 1 && (next > width || entries == 0))
        shape.part = entries ? MATRIX_LOWER_AND_DIAGONAL : MATRIX_LOWER;
    else if (shape.has_count && entries + 1 == shape.size && next + 1 == width)
        shape.part = MATRIX_UPPER;
    return shape;
}

/* Without names, rows and columns count from 1. */
static TableIds find_ids(Text first, const RowSample *sample, MatrixShape shape, IdsChoice choice)
{
    bool are_integers = true;
    for (size_t row = 0; row < sample->count && shape.has_labels; row++)
        are_integers &= field_is_id(sample_field(sample, row, 0));
    if (shape.has_header)
        are_integers &= field_is_id(line_field(first, sample->separator, 1));
    else if (shape.has_labels && !shape.has_count)
        are_integers = false;
    return choice == IDS_NUMBERS || (choice == IDS_AUTO && are_integers) ? TABLE_INTEGERS
                                                                         : TABLE_NAMES;
}

static skerry_status read_head(Parser *parser, const Window *window)
{
    const TableOptions *options = &parser->options->table;
    Layout *layout = &parser->layout;
    if (options->bound_count != 1 || options->bounds->column.at)
        return parser_refuse(parser, "a matrix has an entry for every pair, so it needs a bound, "
                                     "and no --weight-column; give --max-weight for distances or "
                                     "--min-weight for similarities");
    RowSample sample;
    Text rest = window->text;
    TableOptions sampled = *options;
    sampled.comments = text_opens_with(rest, '#') ? "" : options->comments;
    sample_take(&sample, rest, window->is_all, &sampled);
    TRY(sample_find_separator(&sample, &(Advice){.error = parser->host->error}));
    Text first = text_take_until(&rest, '\n');
    if (sample.count > 0 && sample.rows[0].at < rest.at)
        sample_drop(&sample, 0);
    if (sample.count > 0 && text_count_words(sample_field(&sample, sample.count - 1, 1)) > 1)
        sample.separator = BLANKS;
    layout->matrix = find_shape(first, &sample, options->header);
    if (needs_two_passes(&layout->matrix) && parser->lines.stream.source.size == SOURCE_IS_PIPE)
        return parser_refuse(parser, "this matrix is read twice, since its columns are named only "
                                     "by later rows; save it to a file");
    layout->table = (TableLayout){.separator = sample.separator,
                                  .columns = columns_of(0, 1),
                                  .missing = options->missing,
                                  .bipartite = options->bipartite,
                                  .ids = find_ids(first, &sample, layout->matrix, options->ids)};
    layout->whole = true;
    layout->uses = USES_TABLE | USES_WEIGHTS;
    table_choose_vertices(parser);
    return SKERRY_OK;
}

const Format DENSE_MATRIX_FORMAT = {
    .name = "matrix", .title = "a matrix", .read_head = read_head, .read = read_matrix};
