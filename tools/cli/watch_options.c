#include "tools/cli/watch_options.h"

static const char *take_list(Argument argument)
{
    if (!argument.value || !iteration_list_is_valid(argument.value))
        argument_refuse(argument, "iterations from 1, such as 3 or 1,4-6,10-");
    return argument.value;
}

bool watch_options_take(Options *options, Argument argument)
{
    WatchOptions *watch = &options->watch;
    if (strcmp(argument.flag, "--keep") == 0)
        watch->folder = argument_text(argument, "a folder");
    else if (strcmp(argument.flag, "--keep-iterations") == 0)
        watch->list = take_list(argument);
    else if (strcmp(argument.flag, "--stop-after") == 0)
        watch->stop_after = argument_count(argument, 1, INT32_MAX);
    else
        return options_take_run_flag(options, argument);
    return true;
}

skerry_status watch_options_check(const Options *options, Error *error)
{
    const WatchOptions *watch = &options->watch;
    if (watch->list && !watch->folder)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "--keep-iterations needs --keep DIR");
    if ((watch->folder || watch->stop_after > 0) && !watch_follows(options->job.algorithm))
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s works with auto, sv, sv-naive, sv-exclude and sv-balanced, not with "
                         "%s; skerry inspect shows the statistics in the result of any algorithm",
                         watch->folder ? "--keep" : "--stop-after",
                         skerry_algorithm_name(options->job.algorithm));
    return SKERRY_OK;
}
