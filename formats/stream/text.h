/* Pieces of text that are not terminated. One of two null pointers is empty, and means "none". */
#ifndef SKERRY_FORMATS_STREAM_TEXT_H
#define SKERRY_FORMATS_STREAM_TEXT_H

#include <string.h>
#include <strings.h>

#include "lib/base/base.h"

typedef struct {
    const char *at, *end;
} Text;

static inline size_t text_length(Text text)
{
    return (size_t)(text.end - text.at);
}

static inline bool text_is_empty(Text text)
{
    return text.at == text.end;
}

static inline Text text_of(const char *string)
{
    return (Text){string, string + strlen(string)};
}

/* Without its first `bytes`. */
static inline Text text_after(Text text, size_t bytes)
{
    return text_is_empty(text) ? text
                               : (Text){text.at + min_u64(bytes, text_length(text)), text.end};
}

static inline bool text_equal(Text a, Text b)
{
    return text_length(a) == text_length(b) &&
           (text_is_empty(a) || memcmp(a.at, b.at, text_length(a)) == 0);
}

static inline bool text_has(Text text, char c)
{
    return !text_is_empty(text) && memchr(text.at, c, text_length(text));
}

static inline bool text_opens_with(Text text, char c)
{
    return text.at < text.end && *text.at == c;
}

static inline bool text_closes_with(Text text, char c)
{
    return text.at < text.end && text.end[-1] == c;
}

/* The next three ignore letter case. A list of words ends with NULL. */
static inline bool text_starts(Text text, const char *prefix)
{
    return text_length(text) >= strlen(prefix) && strncasecmp(text.at, prefix, strlen(prefix)) == 0;
}

static inline bool text_is(Text text, const char *word)
{
    return text_length(text) == strlen(word) && text_starts(text, word);
}

bool text_is_among(Text text, const char *const *words);

static inline bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static inline Text text_trim(Text text)
{
    while (text.at < text.end && is_blank(*text.at))
        text.at++;
    while (text.at < text.end && is_blank(text.end[-1]))
        text.end--;
    return text;
}

/* Takes off the next run of bytes between blanks; it is empty if there is none. */
static inline Text text_take_word(Text *text)
{
    while (text->at < text->end && is_blank(*text->at))
        text->at++;
    Text word = {text->at, text->at};
    while (word.end < text->end && !is_blank(*word.end))
        word.end++;
    text->at = word.end;
    return word;
}

/* Takes off all up to the next `delimiter`, and that too. */
static inline Text text_take_until(Text *text, char delimiter)
{
    if (text_is_empty(*text))
        return *text;
    const char *found = memchr(text->at, delimiter, text_length(*text));
    Text piece = {text->at, found ? found : text->end};
    text->at = found ? found + 1 : text->end;
    return piece;
}

size_t text_count_words(Text text);

/* Digits alone, with any leading zeros, that fit 64 bits. */
bool text_to_count(Text text, uint64_t *count);

/* Any decimal number, with a point or a comma. */
bool text_is_numeric(Text text);

/* Made fit for a message: short, and with unprintable bytes spelt out. */
typedef struct {
    char text[64];
} Excerpt;

Excerpt text_excerpt(Text text);

#endif
