#include "formats/parse/edge_rows.h"

#include <ctype.h>

#include "formats/stream/decimal.h"
#include "formats/stream/vertex_text.h"
#include "formats/table/vocabulary.h"

enum { PART_JOINER = ':', ESCAPE = '\\', LONGEST_NOTABLE = 31 };

static uint32_t length_bit(Text word)
{
    return UINT32_C(1) << min_u64(text_length(word), LONGEST_NOTABLE);
}

static void note_word(EdgeRows *rows, Text word)
{
    if (text_is_empty(word))
        return;
    rows->notable[toupper((unsigned char)*word.at)] |= length_bit(word);
    rows->notable[tolower((unsigned char)*word.at)] |= length_bit(word);
}

static bool is_notable(const EdgeRows *rows, Text text)
{
    return text_is_empty(text) || rows->notable[(unsigned char)*text.at] & length_bit(text);
}

bool edge_rows_are_plain(const EdgeRows *rows, Text first, Text second)
{
    return !is_notable(rows, first) && !is_notable(rows, second) && *first.at != '#' &&
           *second.at != '#' && max_u64(text_length(first), text_length(second)) <= NAME_MAX_BYTES;
}

void edge_rows_begin(EdgeRows *rows, Parser *parser)
{
    static const TermKind kinds[] = {TERM_MISSING, TERM_PLACEHOLDER, TERM_TOTAL, TERM_ENDS};
    const TableLayout *table = &parser->layout.table;
    rows->parser = parser;
    rows->weight = NAN;
    rows->kind = parser->emitter->rules.vertices.kind;
    rows->has_integers = table->ids == TABLE_INTEGERS || table->ids == TABLE_SIGNED;
    memset(rows->notable, 0, sizeof rows->notable);
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        for (Text words = vocabulary_words(kinds[i]); !text_is_empty(words);)
            note_word(rows, text_take_word(&words));
    note_word(rows, text_of("grand total"));
    for (Text marks = text_of(table->missing ? table->missing : ""); !text_is_empty(marks);)
        note_word(rows, text_trim(text_take_until(&marks, ',')));
}

static bool all_ids_are_integers(const EdgeRows *rows)
{
    return rows->has_integers && !rows->parser->emitter->has_words;
}

/* R quotes the name "NA" and not the mark, but other programs quote everything. */
static bool is_missing(EdgeRows *rows, Cell cell)
{
    Parser *parser = rows->parser;
    const TableLayout *table = &parser->layout.table;
    bool is_mark = value_is_missing(cell.text, table->missing);
    if (text_is_empty(cell.text) || table->missing || (is_mark && rows->kind != VERTICES_NAMES))
        return is_mark;
    if (is_mark && cell.is_quoted && all_ids_are_integers(rows))
        return true;
    if (is_mark && !cell.is_quoted) {
        if (!all_ids_are_integers(rows) && *cell.text.at != '\\')
            parser_warn(parser,
                        "\"%s\" is read as a missing value, and so is no vertex; give --missing "
                        "with the marks that are meant, or --missing '' if it is a name",
                        text_excerpt(cell.text).text);
        return true;
    }
    if (rows->kind == VERTICES_NAMES && (!cell.is_quoted || table->captions.has_header) &&
        value_is_placeholder(cell.text))
        parser_warn(parser,
                    "\"%s\" is read as a name; if it marks a missing value give --missing '%s', "
                    "or else --missing ''",
                    text_excerpt(cell.text).text, text_excerpt(cell.text).text);
    return false;
}

static Text spell_integer(EdgeRows *rows, Cell cell, char *room)
{
    Parser *parser = rows->parser;
    const TableLayout *table = &parser->layout.table;
    Integer integer = integer_parse(cell.text, table->separator == ';');
    bool among_names = rows->kind == VERTICES_NAMES;
    parser->met_sign |= integer.sign && !among_names && parser->options->table.ids == IDS_AUTO;
    if (!integer.is_float || (among_names && integer.could_be_name) ||
        (cell.is_quoted && !table->captions.has_header))
        return cell.text;
    if (rows->has_integers && !all_ids_are_integers(rows)) {
        parser_warn(parser,
                    "\"%s\" is read as a name, since another input has names, and so differs from "
                    "the integer; write the ids in plain digits, or give --ids names",
                    text_excerpt(cell.text).text);
        return cell.text;
    }
    if (integer.may_be_grouped)
        parser_warn(parser,
                    "\"%s\" is read as %s, but its point may mark thousands; write the ids in "
                    "plain digits, or give --ids names",
                    text_excerpt(cell.text).text, text_excerpt(integer_print(integer, room)).text);
    if (integer.may_be_rounded)
        parser_warn(parser,
                    "\"%s\" is read as %s, but may have been rounded, which would merge ids; save "
                    "the ids as text or in plain digits",
                    text_excerpt(cell.text).text, text_excerpt(integer_print(integer, room)).text);
    return integer_print(integer, room);
}

static skerry_status refuse_length(const EdgeRows *rows, Text text)
{
    return parser_refuse(rows->parser,
                         "the name made with \"%s\" is longer than the limit of %d bytes",
                         text_excerpt(text).text, NAME_MAX_BYTES);
}

static Text close_id(const char *start, char *end)
{
    memset(end, '\n', sizeof(uint64_t));
    return (Text){start, end};
}

/* A joiner within a part is escaped, so that different parts never give one name. */
static skerry_status join_parts(EdgeRows *rows, size_t side, const Cell *parts, Text *id)
{
    const TableLayout *table = &rows->parser->layout.table;
    char *start = rows->spelled[side];
    char *end = start;
    for (int i = 0; i < table->columns.parts[side]; i++) {
        char room[INTEGER_TEXT_BYTES];
        if (is_notable(rows, parts[i].text) && is_missing(rows, parts[i]))
            return SKERRY_OK;
        Text part = table->integer_parts[i] ? spell_integer(rows, parts[i], room) : parts[i].text;
        if (is_failed_formula(part)) {
            *id = part; /* for the emitter to refuse */
            return SKERRY_OK;
        }
        if (i > 0)
            *end++ = PART_JOINER;
        for (const char *at = part.at; at < part.end; at++) {
            if (end - start >= NAME_MAX_BYTES)
                return refuse_length(rows, part);
            if (*at == PART_JOINER || *at == ESCAPE)
                *end++ = ESCAPE;
            *end++ = *at;
        }
    }
    *id = close_id(start, end);
    return SKERRY_OK;
}

skerry_status edge_rows_spell(EdgeRows *rows, size_t side, const Cell *parts, Text *id)
{
    uint64_t number = 0;
    *id = (Text){0};
    if (rows->parser->layout.table.columns.parts[side] > 1)
        return join_parts(rows, side, parts, id);
    if (is_notable(rows, parts->text) && is_missing(rows, *parts))
        return SKERRY_OK;
    bool is_plain =
        !rows->has_integers || decimal_parse(parts->text.at, &number) == parts->text.end;
    *id = is_plain ? parts->text : spell_integer(rows, *parts, rows->spelled[side]);
    return SKERRY_OK;
}

static skerry_status put_side(EdgeRows *rows, size_t side, char *room, Text *id)
{
    const char *prefix = side ? COLUMN_PREFIX : ROW_PREFIX;
    size_t length = text_length(*id);
    if (length > NAME_MAX_BYTES)
        return refuse_length(rows, *id);
    if (is_failed_formula(*id))
        return SKERRY_OK; /* for the emitter to refuse */
    memmove(room + strlen(prefix), id->at, length);
    char *end = mempcpy(room, prefix, strlen(prefix));
    *id = close_id(room, end + length);
    return SKERRY_OK;
}

skerry_status edge_rows_emit(EdgeRows *rows, Text first, Text second)
{
    Emitter *emitter = rows->parser->emitter;
    bool is_edge = first.at && second.at;
    if (rows->parser->layout.table.bipartite && (!is_edge || rows->kind == VERTICES_NAMES)) {
        if (first.at)
            TRY(put_side(rows, 0, rows->sided, &first));
        if (second.at)
            TRY(put_side(rows, 1, rows->spelled[1], &second));
    }
    if (is_edge)
        return emit_text_edge(emitter, first, second);
    return first.at || second.at ? emit_text_vertex(emitter, first.at ? first : second) : SKERRY_OK;
}

/* No bound drops a lone vertex that has no weight. */
skerry_status edge_rows_emit_weighed(EdgeRows *rows, Text first, Text second)
{
    Emitter *emitter = rows->parser->emitter;
    bool is_free = isnan(rows->weight) && !(first.at && second.at);
    TRY(emitter_begin_weight(emitter, is_free ? ANY_WEIGHT : (Weight){rows->weight, rows->weight}));
    TRY(edge_rows_emit(rows, first, second));
    return emitter_end_weight(emitter);
}

skerry_status edge_rows_weigh(EdgeRows *rows, const Bound *bound, Text text, bool *is_missing,
                              bool *passes)
{
    const TableLayout *table = &rows->parser->layout.table;
    *passes = false;
    rows->weight = NAN;
    *is_missing = is_notable(rows, text) &&
                  (value_is_missing(text, table->missing) || value_is_placeholder(text));
    if (*is_missing)
        return SKERRY_OK;
    TRY(weight_parse(text, table->separator == ';', &rows->weight, rows->parser->host->error));
    *passes = bound_holds(bound, rows->weight);
    return SKERRY_OK;
}

/* The first bound comes last, so that its weight is the one that stays. */
static skerry_status weigh_row(EdgeRows *rows, const RowCells *cells, bool is_edge, bool *passes)
{
    const TableOptions *options = &rows->parser->options->table;
    const TableLayout *table = &rows->parser->layout.table;
    *passes = true;
    if (table->columns.shows_weight)
        rows->weight = weight_if_any(cells->weights[0].text, table->separator == ';');
    for (size_t i = options->bound_count; i-- > 0;) {
        Text text = cells->weights[i].text;
        bool is_missing = false;
        bool holds = false;
        TRY(edge_rows_weigh(rows, &options->bounds[i], text, &is_missing, &holds));
        if (i == 0 && rows->parser->options->keeps && !bound_has_limit(options->bounds))
            continue; /* the row stays, as it does in a run without bounds */
        if (is_missing && is_edge &&
            !(options->missing && value_is_missing(text, options->missing)))
            parser_warn(rows->parser,
                        "rows without a weight (\"%s\") are dropped; give --missing '%s' if that "
                        "is meant",
                        text_excerpt(text).text, text_excerpt(text).text);
        *passes &= holds || (is_missing && !is_edge);
    }
    return SKERRY_OK;
}

/* A spreadsheet's total has no second id, and joined files may bring another header. */
static bool is_no_data(EdgeRows *rows, const RowCells *cells, size_t side)
{
    Parser *parser = rows->parser;
    Cell cell = cells->ends[side][0];
    Text other = cells->ends[!side][0].text;
    if (text_is_empty(cell.text) || !is_notable(rows, cell.text) ||
        parser->options->table.header == HEADER_ABSENT ||
        (cell.is_quoted && !parser->layout.table.captions.has_header))
        return false;
    if (rows->kind == VERTICES_NAMES && name_side(cell.text) == 0 && name_side(other) == 1)
        parser_warn(parser,
                    "\"%s\" and \"%s\" are read as an edge, but look like the header of a file "
                    "that was joined on; give the files separately, or --no-header",
                    text_excerpt(cell.text).text, text_excerpt(other).text);
    if (!vocabulary_has_name(TERM_TOTAL, cell.text))
        return false;
    bool is_total = rows->has_integers || text_is_empty(other);
    if (is_total || text_is_numeric(other))
        parser_warn(parser,
                    "the row with \"%s\" looks like one of totals, and is %s; delete it, "
                    "or give --no-header if it is data",
                    text_excerpt(cell.text).text, is_total ? "skipped" : "read as an edge");
    return is_total;
}

skerry_status edge_rows_take(EdgeRows *rows, const RowCells *cells)
{
    Tally *tally = &rows->parser->tally;
    Text ids[2];
    bool passes = true;
    if (is_no_data(rows, cells, 0) || is_no_data(rows, cells, 1))
        return SKERRY_OK;
    TRY(edge_rows_spell(rows, 0, cells->ends[0], &ids[0]));
    TRY(edge_rows_spell(rows, 1, cells->ends[1], &ids[1]));
    bool is_edge = ids[0].at && ids[1].at;
    TRY(weigh_row(rows, cells, is_edge, &passes));
    tally->rows++;
    tally->dropped_rows += !passes || !is_edge;
    return passes ? edge_rows_emit_weighed(rows, ids[0], ids[1]) : SKERRY_OK;
}
