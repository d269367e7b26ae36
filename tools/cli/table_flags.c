/* The flags that say how tables are read. */
#include <ctype.h>
#include <math.h>

#include "tools/cli/options.h"

bool table_flags_switch(TableOptions *options, const char *flag)
{
    if (strcmp(flag, "--header") == 0)
        options->header = HEADER_PRESENT;
    else if (strcmp(flag, "--no-header") == 0)
        options->header = HEADER_ABSENT;
    else if (strcmp(flag, "--bipartite") == 0)
        options->bipartite = true;
    else
        return false;
    return true;
}

static bool is_column(Text choice)
{
    uint64_t number = 0;
    return !text_is_empty(choice) && !text_has(choice, ',') &&
           !(text_to_count(choice, &number) && number == 0);
}

static void take_columns(TableOptions *options, Argument argument)
{
    static const char wanted[] = "two columns such as 1,6 or source,target or 1+2,3+4";
    Text second = text_of(argument_text(argument, wanted));
    options->columns[0] = text_take_until(&second, ',');
    options->columns[1] = second;
    if (!is_column(options->columns[0]) || !is_column(second))
        argument_refuse(argument, wanted);
}

static Bound *bound_for(TableFlags *flags, TableOptions *options, bool is_column, Error *error)
{
    Bound *last = &options->bounds[options->bound_count - (options->bound_count > 0)];
    if (options->bound_count == 0)
        flags->bounds_come_first = !is_column;
    else if (!last->column.at || is_column == flags->bounds_come_first)
        return last;
    if (options->bound_count == MAX_BOUNDS) {
        error_set(error, SKERRY_ERROR_ARGUMENT, "at most %d columns may have bounds", MAX_BOUNDS);
        return last;
    }
    options->bounds[options->bound_count] = OPEN_BOUND;
    return &options->bounds[options->bound_count++];
}

static void take_weight_column(Bound *bound, Argument argument)
{
    static const char wanted[] = "a column's number, from 1, or its name";
    bound->column = text_of(argument_text(argument, wanted));
    if (!is_column(bound->column))
        argument_refuse(argument, wanted);
}

static char take_separator(Argument argument)
{
    static const char wanted[] =
        "tab, comma, semicolon, bar, space, or one character that is no letter, digit or quote";
    static const char *const words[] = {"tab", "\\t", "comma", "semicolon", "bar", "space", NULL};
    static const char meanings[] = "\t\t,;| ";
    const char *value = argument_text(argument, wanted);
    for (size_t i = 0; words[i]; i++)
        if (strcasecmp(value, words[i]) == 0)
            return meanings[i];
    if (strlen(value) != 1 || isalnum((unsigned char)*value) || strchr("\"'\r\n", *value))
        argument_refuse(argument, wanted);
    return *value;
}

static const char *take_comments(Argument argument)
{
    const char *value = argument.value && strcmp(argument.value, "none") != 0 ? argument.value : "";
    if (!argument.value || strpbrk(value, "0123456789 \t\""))
        argument_refuse(argument, "the characters that start a comment, or none");
    return value;
}

static const char *take_missing(Argument argument)
{
    if (!argument.value)
        argument_refuse(argument, "a list of marks such as NA,NULL, which may be empty");
    return argument.value;
}

bool table_flags_take(TableFlags *flags, TableOptions *options, Argument argument)
{
    static const char *const ids[] = {"auto", "numbers", "names", NULL};
    const char *flag = argument.flag;
    if (strcmp(flag, "--min-weight") == 0)
        bound_for(flags, options, false, argument.error)->least = argument_number(argument);
    else if (strcmp(flag, "--max-weight") == 0)
        bound_for(flags, options, false, argument.error)->most = argument_number(argument);
    else if (strcmp(flag, "--weight-column") == 0)
        take_weight_column(bound_for(flags, options, true, argument.error), argument);
    else if (strcmp(flag, "--ids") == 0)
        options->ids = (IdsChoice)argument_word(argument, ids);
    else if (strcmp(flag, "--columns") == 0)
        take_columns(options, argument);
    else if (strcmp(flag, "--separator") == 0)
        options->separator = take_separator(argument);
    else if (strcmp(flag, "--missing") == 0)
        options->missing = take_missing(argument);
    else if (strcmp(flag, "--comment") == 0)
        options->comments = take_comments(argument);
    else
        return false;
    return true;
}

/* With one column, its bounds may stand on either side of it. */
static void merge_around_column(TableOptions *options)
{
    Bound *bounds = options->bounds;
    if (options->bound_count != 2 || bounds[1].column.at)
        return;
    bounds[0].least = bounds[1].least == -INFINITY ? bounds[0].least : bounds[1].least;
    bounds[0].most = bounds[1].most == INFINITY ? bounds[0].most : bounds[1].most;
    options->bound_count = 1;
}

skerry_status table_flags_finish(TableOptions *options, bool keeps_first, Error *error)
{
    merge_around_column(options);
    for (size_t i = 0; i < options->bound_count; i++) {
        const Bound *bound = &options->bounds[i];
        const char *message = NULL;
        if (bound->column.at && !bound_has_limit(bound) && !(keeps_first && i == 0))
            message = "--weight-column needs --min-weight or --max-weight";
        else if (i > 0 && !bound->column.at)
            message = "give each --weight-column before its bounds";
        else if (bound->least > bound->most)
            message = "--min-weight is above --max-weight, so no edge would be left";
        if (message)
            return error_set(error, SKERRY_ERROR_ARGUMENT, "%s", message);
    }
    return SKERRY_OK;
}
