#include "tools/cli/suggestion.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "formats/stream/escape.h"
#include "lib/base/base.h"

/* A third of the letters may be wrong, up to this many. An abbreviation ranks behind one edit. */
enum { MAX_EDITS = 2, EDIT_COST = 2, ABBREVIATION_COST = 3, MIN_ABBREVIATION = 3 };

typedef struct {
    char letters[SUGGESTION_MAX_BYTES];
    size_t length;
} Stem;

/* Case and leading dashes do not count. */
static Stem stem_of(const char *word, size_t length)
{
    Stem stem = {.length = 0};
    for (size_t i = 0; i < length && stem.length < sizeof stem.letters; i++)
        if (stem.length > 0 || word[i] != '-')
            stem.letters[stem.length++] = (char)tolower((unsigned char)word[i]);
    return stem;
}

/* Counts insertions, deletions, substitutions and swaps of neighbours. */
static size_t edit_distance(const Stem *from, const Stem *to)
{
    const char *a = from->letters;
    const char *b = to->letters;
    size_t edits[SUGGESTION_MAX_BYTES + 1][SUGGESTION_MAX_BYTES + 1] = {{0}};
    for (size_t i = 0; i <= from->length; i++)
        for (size_t j = 0; j <= to->length; j++) {
            size_t least = i + j;
            if (i > 0 && j > 0)
                least = min_u64(min_u64(edits[i - 1][j], edits[i][j - 1]) + 1,
                                edits[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                least = min_u64(least, edits[i - 2][j - 2] + 1);
            edits[i][j] = least;
        }
    return edits[from->length][to->length];
}

void suggestion_offer(Suggestion *suggestion, const char *word, size_t length)
{
    Stem typed = stem_of(suggestion->typed, strcspn(suggestion->typed, "="));
    Stem offered = stem_of(word, length);
    size_t edits = edit_distance(&typed, &offered);
    size_t cost = SIZE_MAX;
    if (edits <= min_u64(max_u64(typed.length, offered.length) / 3, MAX_EDITS))
        cost = edits * EDIT_COST;
    if (typed.length >= MIN_ABBREVIATION && typed.length < offered.length &&
        memcmp(typed.letters, offered.letters, typed.length) == 0)
        cost = min_u64(cost, ABBREVIATION_COST);
    if (cost < (suggestion->word[0] ? suggestion->cost : SIZE_MAX)) {
        snprintf(suggestion->word, sizeof suggestion->word, "%.*s", (int)length, word);
        suggestion->cost = cost;
    }
}

/* Returns whether the help lists the typed flag itself. */
static bool offer_flags(Suggestion *suggestion, const char *help)
{
    size_t typed_length = strcspn(suggestion->typed, "=");
    suggestion_offer(suggestion, "--help", strlen("--help"));
    for (const char *at = strstr(help, "\n  -"); at; at = strstr(at, "\n  -"))
        for (at += strlen("\n "); at[0] == ' ' && at[1] != ' '; at += strcspn(at, " \n")) {
            size_t length = strcspn(++at, " ,=\n");
            if (*at != '-')
                continue;
            if (length == typed_length && memcmp(at, suggestion->typed, length) == 0)
                return true;
            suggestion_offer(suggestion, at, length);
        }
    return strcmp(suggestion->typed, "--help") == 0;
}

void suggest_flag(const char *help, int count, char **arguments)
{
    for (int i = 0; i < count && strcmp(arguments[i], "--") != 0; i++) {
        Suggestion suggestion = {.typed = arguments[i]};
        if (arguments[i][0] == '-' && !offer_flags(&suggestion, help) && suggestion.word[0]) {
            print_escaped(stderr, "skerry: for %.*s, did you mean %s?\n",
                          (int)strcspn(arguments[i], "="), arguments[i], suggestion.word);
            return;
        }
    }
}
