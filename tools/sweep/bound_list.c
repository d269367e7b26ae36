#include "tools/sweep/bound_list.h"

#include <limits.h>
#include <stdio.h>

#include "formats/table/values.h"

static const struct {
    const char *flag;
    Keeps keeps;
    bool is_upper;
} BOUNDS[] = {{"--min-weight", KEEPS_WEIGHTS, false},
              {"--max-weight", KEEPS_WEIGHTS, true},
              {"--min-count", KEEPS_COUNTS, false},
              {"--max-count", KEEPS_COUNTS, true}};

enum { BOUND_KINDS = sizeof BOUNDS / sizeof *BOUNDS };

static bool parse_value(Text text, Keeps keeps, double *value)
{
    char word[64];
    Argument argument = {"", word, &(Error){0}};
    if ((size_t)snprintf(word, sizeof word, "%.*s", (int)text_length(text), text.at) >= sizeof word)
        return false;
    *value =
        keeps == KEEPS_COUNTS ? argument_count(argument, 1, UINT_MAX) : argument_number(argument);
    return argument.error->status == SKERRY_OK && isfinite(*value);
}

/* Returns how many there are, or 0 if the list is refused. */
static size_t parse_values(Argument argument, Keeps keeps, double values[MAX_LEVELS])
{
    size_t count = 0;
    Text rest = text_of(argument.value);
    for (bool has_more = true; has_more; count++) {
        has_more = text_has(rest, ',');
        if (count == MAX_LEVELS) {
            error_set(argument.error, SKERRY_ERROR_ARGUMENT, "%s takes at most %d values",
                      argument.flag, MAX_LEVELS);
            return 0;
        }
        bool is_sound = parse_value(text_take_until(&rest, ','), keeps, &values[count]);
        for (size_t i = 0; i < count; i++)
            is_sound &= values[i] != values[count];
        if (!is_sound) {
            argument_refuse(argument, keeps == KEEPS_COUNTS
                                          ? "a list of different counts from 1, such as 2,5,10"
                                          : "a list of different numbers, such as 0.5,0.7,1e3");
            return 0;
        }
    }
    return count;
}

static void order_levels(BoundList *list, const double *values)
{
    SweepLevels *levels = &list->levels;
    for (size_t i = 0; i < levels->count; i++) {
        for (size_t j = 0; j < levels->count; j++)
            list->order[i] += levels->is_upper ? values[j] < values[i] : values[j] > values[i];
        levels->bounds[list->order[i]] = values[i];
    }
}

static void give_loosest(BoundList *list, Options *options, Argument argument)
{
    ReadOptions *read = &options->input.options;
    double loosest = list->levels.bounds[list->levels.count - 1];
    if (list->keeps == KEEPS_COUNTS) {
        *(list->levels.is_upper ? &read->max_count : &read->min_count) = (unsigned)loosest;
        return;
    }
    WeightText text = weight_print(loosest);
    argument.value = text.text;
    table_flags_take(&options->table_flags, &read->table, argument);
    list->bound = read->table.bound_count - 1;
}

bool bound_list_take(BoundList *list, Options *options, Argument argument)
{
    size_t kind = 0;
    while (kind < BOUND_KINDS && strcmp(argument.flag, BOUNDS[kind].flag) != 0)
        kind++;
    if (kind == BOUND_KINDS || !argument.value || !strchr(argument.value, ','))
        return false;
    if (list->flag) {
        error_set(argument.error, SKERRY_ERROR_ARGUMENT,
                  "only one bound takes a list, but %s and %s have one", list->flag, argument.flag);
        return true;
    }
    double values[MAX_LEVELS] = {0};
    *list = (BoundList){BOUNDS[kind].flag, BOUNDS[kind].keeps,
                        .levels = {parse_values(argument, BOUNDS[kind].keeps, values),
                                   .is_upper = BOUNDS[kind].is_upper}};
    order_levels(list, values);
    if (list->levels.count > 0)
        give_loosest(list, options, argument);
    return true;
}

/* The weights that are kept are those of the first bound. */
static Bound put_first(const BoundList *list, TableOptions *table)
{
    size_t place = min_u64(list->bound, table->bound_count - 1); /* two may have become one */
    Bound swept = table->bounds[place];
    memmove(table->bounds + 1, table->bounds, place * sizeof swept);
    return table->bounds[0] = swept;
}

skerry_status bound_list_finish(BoundList *list, Options *options, Error *error)
{
    ReadOptions *read = &options->input.options;
    const SweepLevels *levels = &list->levels;
    if (!list->flag)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "sweep needs a list of values for one of --min-weight, --max-weight, "
                         "--min-count and --max-count, such as --min-weight 0.5,0.7,0.9");
    Bound given = list->keeps == KEEPS_WEIGHTS
                      ? put_first(list, &read->table)
                      : (Bound){.least = read->min_count,
                                .most = read->max_count ? (double)read->max_count : INFINITY};
    if ((levels->is_upper ? given.most : given.least) != levels->bounds[levels->count - 1])
        return error_set(error, SKERRY_ERROR_ARGUMENT, "%s is given again after its list",
                         list->flag);
    if (!bound_holds(&given, levels->bounds[0]))
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s %s is %s the other bound, %s, so nothing would be left", list->flag,
                         weight_print(levels->bounds[0]).text, levels->is_upper ? "below" : "above",
                         weight_print(levels->is_upper ? given.least : given.most).text);
    options_keep(options, list->keeps);
    options->input.stores_edges = true;
    options->input.levels = &list->levels;
    return SKERRY_OK;
}

void bound_list_revise(const BoundList *list, size_t level, char flags[BOUNDS_BYTES])
{
    char *value = list->keeps == KEEPS_WEIGHTS ? strstr(flags, list->flag) : NULL;
    if (!value || !value[strlen(list->flag)])
        return;
    value += strlen(list->flag) + 1;
    char revised[BOUNDS_BYTES];
    snprintf(revised, sizeof revised, "%.*s%s%s", (int)(value - flags), flags,
             weight_print(list->levels.bounds[level]).text, strchrnul(value, ' '));
    memcpy(flags, revised, sizeof revised);
}
