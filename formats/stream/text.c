#include "formats/stream/text.h"

#include <ctype.h>
#include <stdio.h>

bool text_is_among(Text text, const char *const *words)
{
    while (*words && !text_is(text, *words))
        words++;
    return *words;
}

size_t text_count_words(Text text)
{
    size_t count = 0;
    while (!text_is_empty(text_take_word(&text)))
        count++;
    return count;
}

bool text_to_count(Text text, uint64_t *count)
{
    *count = 0;
    for (const char *at = text.at; at < text.end; at++)
        if (*at < '0' || *at > '9' || __builtin_mul_overflow(*count, 10, count) ||
            __builtin_add_overflow(*count, (uint64_t)(*at - '0'), count))
            return false;
    return !text_is_empty(text);
}

static bool skip_one(Text *text, const char *choices)
{
    bool found = text->at < text->end && *text->at && strchr(choices, *text->at);
    if (found)
        text->at++;
    return found;
}

static bool skip_digits(Text *text)
{
    const char *start = text->at;
    while (text->at < text->end && isdigit((unsigned char)*text->at))
        text->at++;
    return text->at > start;
}

bool text_is_numeric(Text text)
{
    skip_one(&text, "+-");
    bool digits = skip_digits(&text);
    if (skip_one(&text, ".,"))
        digits |= skip_digits(&text);
    if (digits && skip_one(&text, "eE")) {
        skip_one(&text, "+-");
        digits = skip_digits(&text);
    }
    return digits && text_is_empty(text);
}

Excerpt text_excerpt(Text text)
{
    Excerpt excerpt = {{0}};
    size_t length = 0;
    for (; text.at < text.end && length + sizeof "\\xff..." <= sizeof excerpt.text; text.at++) {
        unsigned char c = (unsigned char)*text.at;
        if (isprint(c) || c == '\t')
            excerpt.text[length++] = *text.at;
        else
            length += (size_t)snprintf(excerpt.text + length, sizeof "\\xff", "\\x%02x", c);
    }
    if (text.at < text.end)
        memcpy(excerpt.text + length, "...", sizeof "...");
    return excerpt;
}
