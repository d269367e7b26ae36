/* Guesses what a mistyped command or flag was meant to be. */
#ifndef SKERRY_TOOLS_CLI_SUGGESTION_H
#define SKERRY_TOOLS_CLI_SUGGESTION_H

#include <stddef.h>

enum { SUGGESTION_MAX_BYTES = 64 };

/* Start with `typed`, and zeros in the rest. */
typedef struct {
    const char *typed;               /* up to its end, or to an = */
    char word[SUGGESTION_MAX_BYTES]; /* the best so far; empty if none was close */
    size_t cost;
} Suggestion;

/* Remembers a word if it is close to the typed one, and closer than those before it. */
void suggestion_offer(Suggestion *suggestion, const char *word, size_t length);

/* Prints a guess, if it has one, for the first flag among the arguments that `help` does not list.
 * Flags are listed on lines that begin "  -", ahead of any two spaces. */
void suggest_flag(const char *help, int count, char **arguments);

#endif
