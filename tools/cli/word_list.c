#include "tools/cli/word_list.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool add_word(WordList *list, const char *word)
{
    char **words = reallocarray(list->words, (size_t)list->count + 2, sizeof *words);
    if (!words)
        return false;
    list->words = words;
    words[list->count] = strdup(word);
    if (!words[list->count])
        return false;
    words[++list->count] = NULL;
    return true;
}

bool word_list_read(WordList *list, const char *path, char delimiter)
{
    *list = (WordList){0};
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char *word = NULL;
    size_t capacity = 0;
    bool ok = true;
    while (ok && getdelim(&word, &capacity, delimiter, file) >= 0) {
        if (delimiter == '\n')
            word[strcspn(word, "\r\n")] = '\0';
        ok = (delimiter == '\n' && !*word) || add_word(list, word);
    }
    ok &= feof(file) != 0;
    free(word);
    fclose(file);
    return ok;
}

void word_list_free(WordList *list)
{
    for (int i = 0; i < list->count; i++)
        free(list->words[i]);
    free(list->words);
    *list = (WordList){0};
}
