/* The words in a file: paths, one a line, or the arguments of a process. */
#ifndef SKERRY_TOOLS_CLI_WORD_LIST_H
#define SKERRY_TOOLS_CLI_WORD_LIST_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    char **words; /* and then NULL */
    int count;
    char *text; /* of all words */
} WordList;

typedef struct {
    uint64_t count, bytes; /* with a zero after each word */
} WordListSize;

/* What word_list_read would hold, found in fixed memory. On failure errno says why. */
bool word_list_measure(WordListSize *size, const char *path, char delimiter);

/* `delimiter` is '\0' or '\n'; empty lines are left out. On failure errno says why. Call
 * word_list_free whatever this returns. */
bool word_list_read(WordList *list, const char *path, char delimiter);

/* Accepts a zeroed list. */
void word_list_free(WordList *list);

#endif
