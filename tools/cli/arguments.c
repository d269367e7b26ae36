#include "tools/cli/arguments.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/stream/text.h"
#include "tools/cli/units.h"

enum { MAX_CHOICES = 32 };

void argument_refuse(Argument argument, const char *wanted)
{
    if (argument.value)
        error_set(argument.error, SKERRY_ERROR_ARGUMENT, "%s takes %s, not \"%s\"", argument.flag,
                  wanted, argument.value);
    else
        error_set(argument.error, SKERRY_ERROR_ARGUMENT, "%s needs %s", argument.flag, wanted);
}

int argument_word(Argument argument, const char *const *words)
{
    char names[256] = "one of";
    for (int choice = 0; words[choice]; choice++) {
        if (argument.value && strcmp(argument.value, words[choice]) == 0)
            return choice;
        size_t length = strlen(names);
        snprintf(names + length, sizeof names - length, "%s %s", choice ? "," : "", words[choice]);
    }
    argument_refuse(argument, names);
    return 0;
}

int argument_choice(Argument argument, ChoiceName name)
{
    const char *words[MAX_CHOICES + 1] = {0};
    for (int choice = 0; choice < MAX_CHOICES && name(choice); choice++)
        words[choice] = name(choice);
    assert(!words[MAX_CHOICES - 1] || !name(MAX_CHOICES));
    return argument_word(argument, words);
}

uint64_t argument_size(Argument argument)
{
    uint64_t bytes = 0;
    if (!argument.value || !parse_size(argument.value, &bytes))
        argument_refuse(argument, "a size such as 256M or 100G");
    return bytes;
}

const char *argument_text(Argument argument, const char *wanted)
{
    if (argument.value && *argument.value)
        return argument.value;
    argument_refuse(argument, wanted);
    return "";
}

unsigned argument_count(Argument argument, unsigned least, unsigned most)
{
    char *end = NULL;
    long long count = argument.value ? strtoll(argument.value, &end, 10) : -1;
    if (count >= least && count <= most && end > argument.value && !*end)
        return (unsigned)count;
    char wanted[64];
    snprintf(wanted, sizeof wanted, "a number from %u to %u", least, most);
    argument_refuse(argument, wanted);
    return 0;
}

uint64_t argument_large_count(Argument argument)
{
    uint64_t count = 0;
    if (!argument.value || !text_to_count(text_of(argument.value), &count) || count == 0)
        argument_refuse(argument, "a whole number, from 1");
    return count;
}

double argument_number(Argument argument)
{
    char *end = NULL;
    double number = argument.value ? strtod(argument.value, &end) : NAN;
    if (isnan(number) || end == argument.value || *end)
        argument_refuse(argument, "a number such as 0.5 or 1e-10");
    return number;
}
