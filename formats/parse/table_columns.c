#include "formats/parse/table_columns.h"

#include "formats/parse/fields.h"

enum { MAX_COLUMN = 1 << 16 };

static const char *const SOURCES[] = {"source", "src", "from", NULL};
static const char *const TARGETS[] = {"target", "dst", "dest", "destination", "to", NULL};

static int find_among(Text names, char separator, const char *const *words)
{
    for (int column = 0; !text_is_empty(names); column++)
        if (text_is_among(line_next_field(&names, separator), words))
            return column;
    return NO_COLUMN;
}

bool columns_name_ends(Text names, char separator)
{
    return find_among(names, separator, SOURCES) != NO_COLUMN &&
           find_among(names, separator, TARGETS) != NO_COLUMN;
}

static int find_name(Text names, char separator, Text name)
{
    for (int column = 0; !text_is_empty(names); column++) {
        Text field = line_next_field(&names, separator);
        if (text_length(field) == text_length(name) &&
            strncasecmp(field.at, name.at, text_length(name)) == 0)
            return column;
    }
    return NO_COLUMN;
}

bool column_is_named(Text choice)
{
    uint64_t number = 0;
    return choice.at && !text_to_count(choice, &number);
}

int column_chosen(Text choice, Text names, char separator)
{
    uint64_t number = 0;
    if (!text_to_count(choice, &number))
        return find_name(names, separator, choice);
    return number >= 1 && number <= MAX_COLUMN ? (int)number - 1 : NO_COLUMN;
}

/* R writes row numbers in front, quoted, and leaves that column out of the header. Its other
 * integers have no quotes. */
static bool lacks_first_name(Text names, Text row, char separator)
{
    size_t count = line_count_fields(names, separator);
    if (count < 2 || line_count_fields(row, separator) != count + 1 || !text_opens_with(row, '"'))
        return false;
    Text second = line_field(row, separator, 1);
    return field_is_id(line_field(row, separator, 0)) &&
           !(field_is_id(second) && second.at[-1] == '"');
}

static skerry_status take_choice(const Parser *parser, Text choice, Text names, int shift,
                                 int *column)
{
    *column = column_chosen(choice, names, parser->layout.separator);
    if (*column == NO_COLUMN)
        return parser_refuse(
            parser, "there is no column \"%s\" %s\"%s\"", text_excerpt(choice).text,
            text_is_empty(names) ? "and no header to name one: " : "in the header ",
            text_excerpt(names).text);
    *column += column_is_named(choice) ? shift : 0;
    return SKERRY_OK;
}

/* Data frames are often written with their row numbers in front, under no name. */
static skerry_status take_named_ends(Parser *parser, Text names, Text row, int shift)
{
    Layout *layout = &parser->layout;
    int source = find_among(names, layout->separator, SOURCES);
    int target = find_among(names, layout->separator, TARGETS);
    bool elsewhere =
        shift ? text_is(line_field(row, layout->separator, 0), "1") : source + target > 1;
    if (source != NO_COLUMN && target != NO_COLUMN && elsewhere) {
        layout->ends[0] = source + shift;
        layout->ends[1] = target + shift;
        parser_note(parser, "the header puts the ends of an edge in columns %d and %d",
                    layout->ends[0] + 1, layout->ends[1] + 1);
    } else if (shift || (text_is_empty(line_field(names, layout->separator, 0)) &&
                         line_count_fields(row, layout->separator) >= 3)) {
        return parser_refuse(parser, "the first column has no name, so it seems to number the "
                                     "rows; give --columns 2,3, or 1,2 if it does not");
    }
    return SKERRY_OK;
}

skerry_status table_choose_columns(Parser *parser, Text names, bool is_header, Text row)
{
    const ReadOptions *options = parser->options;
    Layout *layout = &parser->layout;
    int shift = is_header && lacks_first_name(names, row, layout->separator);
    layout->uses |= USES_COLUMNS | USES_WEIGHTS;
    for (size_t i = 0; i < 2 && options->columns[i].at; i++)
        TRY(take_choice(parser, options->columns[i], names, shift, &layout->ends[i]));
    if (!options->columns[0].at && is_header)
        TRY(take_named_ends(parser, names, row, shift));
    if (layout->ends[0] == layout->ends[1])
        return parser_refuse(parser, "--columns names one column twice");

    if (options->weight_column.at)
        return take_choice(parser, options->weight_column, names, shift, &layout->weight);
    if (!options->weighs || text_is_empty(row))
        return SKERRY_OK;
    if (is_header && find_name(names, layout->separator, text_of("weight")) != NO_COLUMN)
        return take_choice(parser, text_of("weight"), names, shift, &layout->weight);
    size_t count = line_count_fields(row, layout->separator);
    if (count != 3 || layout->ends[0] > 2 || layout->ends[1] > 2)
        return parser_refuse(parser,
                             "the first row has %zu columns; say which holds the weight with "
                             "--weight-column",
                             count);
    layout->weight = 3 - layout->ends[0] - layout->ends[1];
    return SKERRY_OK;
}
