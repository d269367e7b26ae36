#include "tools/cli/word_list.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    WordListSize size;
    uint64_t word_start;
    WordList *list;    /* NULL while measuring */
    WordListSize room; /* in the list */
} Splitter;

static void put(Splitter *splitter, char byte)
{
    if (splitter->list && splitter->size.bytes < splitter->room.bytes)
        splitter->list->text[splitter->size.bytes] = byte;
    splitter->size.bytes++;
}

static void end_word(Splitter *splitter)
{
    put(splitter, '\0');
    if (splitter->list && splitter->size.count < splitter->room.count &&
        splitter->size.bytes <= splitter->room.bytes)
        splitter->list->words[splitter->list->count++] =
            splitter->list->text + splitter->word_start;
    splitter->size.count++;
    splitter->word_start = splitter->size.bytes;
}

static bool split(Splitter *splitter, const char *path, char delimiter)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    for (int byte = 0; byte != EOF;) {
        byte = getc_unlocked(file);
        if (byte != EOF && byte != delimiter && !(delimiter == '\n' && byte == '\r'))
            put(splitter, (char)byte);
        else if (splitter->size.bytes > splitter->word_start || byte == '\0')
            end_word(splitter);
    }
    int cause = ferror(file) ? errno : 0;
    fclose(file);
    errno = cause;
    return cause == 0;
}

bool word_list_measure(WordListSize *size, const char *path, char delimiter)
{
    Splitter splitter = {0};
    bool ok = split(&splitter, path, delimiter);
    *size = splitter.size;
    return ok;
}

bool word_list_read(WordList *list, const char *path, char delimiter)
{
    *list = (WordList){0};
    Splitter splitter = {.list = list};
    if (!word_list_measure(&splitter.room, path, delimiter))
        return false;
    errno = E2BIG;
    if (splitter.room.count >= INT_MAX)
        return false;
    list->text = malloc(splitter.room.bytes + 1);
    list->words = calloc(splitter.room.count + 1, sizeof *list->words);
    if (!list->text || !list->words || !split(&splitter, path, delimiter))
        return false;
    errno = EAGAIN; /* the file has changed meanwhile */
    return splitter.size.count == splitter.room.count && splitter.size.bytes == splitter.room.bytes;
}

void word_list_free(WordList *list)
{
    free(list->text);
    free(list->words);
    *list = (WordList){0};
}
