/* Parses the values of flags. A bad value sets the error, and a harmless one is returned. */
#ifndef SKERRY_TOOLS_CLI_ARGUMENTS_H
#define SKERRY_TOOLS_CLI_ARGUMENTS_H

#include "lib/base/base.h"

typedef struct {
    const char *flag;
    const char *value; /* NULL if the command line ends after the flag */
    Error *error;
} Argument;

/* Returns the name of a choice, or NULL past the last. */
typedef const char *(*ChoiceName)(int choice);

void argument_refuse(Argument argument, const char *wanted);

int argument_choice(Argument argument, ChoiceName name);

/* The index in a list that ends with NULL. */
int argument_word(Argument argument, const char *const *words);

uint64_t argument_size(Argument argument);
const char *argument_text(Argument argument, const char *wanted);
unsigned argument_count(Argument argument, unsigned least, unsigned most);
uint64_t argument_large_count(Argument argument);
double argument_number(Argument argument);

#endif
