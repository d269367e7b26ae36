#include "formats/table/vocabulary.h"

#include <assert.h>
#include <ctype.h>

typedef struct {
    TermKind kind;
    const char *first, *second;
    ToolTable tool;
} Term;

/* A shape has a letter for each column: n a number, x a number or *, s a strand, o a strand, * or a
 * dot, u a record type of UCLUST, w anything. A final + allows further columns. */
static const Term TERMS[] = {
    {TERM_ENDS, "source src from", .second = "target dst dest destination to"},
    {TERM_ROLES, "source src from query qseq qacc origin start",
     .second = "target dst destination dest to subject sseq sacc hit end"},
    {TERM_SIDES, "source src from origin", .second = "target tgt trg dst dest destination to sink"},
    {TERM_SIDES, "query qry", .second = "target subject match hit ref reference"},
    {TERM_SIDES, "subject", .second = "object"},
    {TERM_SIDES, "parent", .second = "child"},
    {TERM_SIDES, "head", .second = "tail"},
    {TERM_SIDES, "centroid representative rep cluster", .second = "member"},
    {TERM_SIDES, "sender", .second = "recipient receiver"},
    {TERM_SIDES, "follower", .second = "followee followed following"},
    {TERM_SIDES, "citing", .second = "cited"},
    {TERM_SIDES, "caller", .second = "callee"},
    {TERM_SIDES, "payer", .second = "payee"},
    {TERM_SIDES, "bait", .second = "prey"},
    {TERM_SIDES, "regulator tf", .second = "target"},
    {TERM_RANGE, "start", .second = "end"},
    {TERM_RANGE, "left", .second = "right"},
    {TERM_RANGE, "first", .second = "second"},
    {TERM_RANGE, "old", .second = "new"},
    {TERM_MARKERS, "1 a 0 l x i u q q q", .second = "2 b 1 r y j v s t r"},
    {TERM_TOOL_ENDS, "biogrididinteractora", .second = "biogrididinteractorb"},
    {TERM_TOOL_SHAPE, "uxxxowwwww", .tool = {"UCLUST's clusters", {8, 9}, "*"}},
    {TERM_TOOL_SHAPE, "wnnnswnnnn+", .tool = {"mappings, as MashMap writes them", {0, 5}, NULL}},
    {TERM_TOOL_SHAPE, "nnnnnnnnswnnnwnnnnwww", .tool = {"BLAT's PSL", {9, 13}, NULL}},
    {TERM_VERTEX, .first = "node vertex protein gene id name kmer seq read user item person end "
                           "col contig genome interactor"},
    {TERM_NOUN,
     .first = "nodes vertices names ids genes proteins samples users sample sequence record entity "
              "account address customer member author actor paper doc document page url host ip "
              "file cluster unitig segment transcript locus snp variant individual indiv strain "
              "isolate taxon species otu asv compound drug product entry word term unique string "
              "external internal entrez ensembl uniprot official preferred display column var "
              "field v x c"},
    {TERM_KEY, .first = "id iid uid uuid key name accession acc symbol identifier idx index"},
    {TERM_QUALIFIER, .first = "fid sourcedataset dataset"},
    {TERM_RELATIVE, .first = "parent child friend manager boss supervisor follower followee father "
                             "mother spouse partner neighbor neighbour neighbors neighbours next "
                             "previous prev root duplicate related other referrer label"},
    {TERM_MEASURE,
     .first = "weight score count length len distance dist similarity identity pident evalue "
              "bitscore probability pvalue correlation ani time timestamp date type interaction "
              "relation relationship predicate strand edge edgeid linkid pairid matchweight "
              "matchprobability"},
    {TERM_INDEX, .first = "unnamed0 unnamed01 rownames rowname rownumber rownum level0"},
    {TERM_LISTED, .first = "id ids nodeid vertexid node nodes vertex vertices name names"},
    {TERM_LABEL, .first = "label component componentid cluster"},
    {TERM_TYPE, .first = "string str text varchar chr character int integer int32 int64 bigint "
                         "long float double dbl numeric number id name unit units"},
    {TERM_MISSING, .first = "NA NaN nan NULL null None <NA> \\N"},
    {TERM_PLACEHOLDER, .first = "N/A n/a na none Null NAN NaT nil undefined unknown - . ? *"},
    {TERM_RELATION, .first = "pp pd pr rc cr gl pm mp -> --> <- <-> -- => - + interacts "
                             "interacts_with interacts-with"},
    {TERM_TOTAL, .first = "total totals subtotal grandtotal sum summe gesamt"}};

enum { TERM_COUNT = sizeof TERMS / sizeof *TERMS, FOLDED_BYTES = 48 };

Text vocabulary_words(TermKind kind)
{
    size_t i = 0;
    while (i + 1 < TERM_COUNT && TERMS[i].kind != kind)
        i++;
    assert(TERMS[i].kind == kind);
    return text_of(TERMS[i].first);
}

/* The letters and digits of a name, in lower case; none if there are too many for any term. What
 * stands in brackets is a unit or a space of ids. */
static Text fold(Text name, char room[FOLDED_BYTES])
{
    size_t length = 0;
    for (const char *at = name.at; at < name.end && *at != '(' && *at != '['; at++) {
        unsigned char c = (unsigned char)*at;
        if (length == FOLDED_BYTES)
            return (Text){room, room};
        if (isalnum(c) || !isascii(c))
            room[length++] = (char)tolower(c);
    }
    return (Text){room, room + length};
}

static bool is_in(Text words, Text text)
{
    while (!text_is_empty(words))
        if (text_equal(text_take_word(&words), text))
            return true;
    return false;
}

/* These take a word off a text, if it is there. */
static bool take_start(Text *text, Text word)
{
    bool found = !text_is_empty(*text) && text_length(*text) >= text_length(word) &&
                 *text->at == *word.at && memcmp(text->at, word.at, text_length(word)) == 0;
    if (found)
        text->at += text_length(word);
    return found;
}

static bool take_end(Text *text, Text word)
{
    bool found = !text_is_empty(*text) && text_length(*text) >= text_length(word) &&
                 text->end[-1] == word.end[-1] &&
                 memcmp(text->end - text_length(word), word.at, text_length(word)) == 0;
    if (found)
        text->end -= text_length(word);
    return found;
}

typedef bool (*Take)(Text *text, Text word);

static bool has_affix(Text folded, TermKind kind, Take take)
{
    for (Text words = vocabulary_words(kind); !text_is_empty(words);)
        if (take(&folded, text_take_word(&words)))
            return true;
    return false;
}

bool vocabulary_has_name(TermKind kind, Text name)
{
    char room[FOLDED_BYTES];
    return is_in(vocabulary_words(kind), fold(name, room));
}

bool vocabulary_has_cell(TermKind kind, Text cell)
{
    return is_in(vocabulary_words(kind), cell);
}

/* A single letter counts only on its own. */
static bool is_nouns(Text folded, unsigned most_words)
{
    static const TermKind kinds[] = {TERM_VERTEX, TERM_NOUN, TERM_KEY};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds && most_words > 0; i++) {
        for (Text words = vocabulary_words(kinds[i]); !text_is_empty(words);) {
            Text rest = folded;
            Text word = text_take_word(&words);
            if (text_length(word) > 1 && take_start(&rest, word) &&
                (text_is_empty(rest) || is_nouns(rest, most_words - 1)))
                return true;
        }
    }
    return false;
}

enum { MOST_NOUNS = 4 };

/* The key must be a word of its own: "order_id" and "orderId", but not "David". */
bool name_is_key(Text name)
{
    char room[FOLDED_BYTES];
    Text last = {name.end, name.end};
    while (last.at > name.at && isalpha((unsigned char)last.at[-1])) {
        last.at--;
        if (last.at > name.at && isupper((unsigned char)*last.at) &&
            islower((unsigned char)last.at[-1]))
            break;
    }
    return is_in(vocabulary_words(TERM_KEY), fold(last, room));
}

bool name_is_of_vertices(Text name)
{
    char room[FOLDED_BYTES];
    return is_nouns(fold(name, room), MOST_NOUNS) || name_is_key(name);
}

bool name_is_known(Text name)
{
    char room[FOLDED_BYTES];
    Text folded = fold(name, room);
    for (size_t i = 0; i < TERM_COUNT && text_length(folded) > 1; i++) {
        const Term *term = &TERMS[i];
        if (term->kind < TERM_TYPE && term->kind != TERM_TOOL_SHAPE &&
            (is_in(text_of(term->first), folded) ||
             (term->second && is_in(text_of(term->second), folded))))
            return true;
    }
    return name_is_of_vertices(name);
}

bool name_hints_at_end(Text name)
{
    char room[FOLDED_BYTES];
    Text folded = fold(name, room);
    for (const Term *term = TERMS; term->kind <= TERM_ROLES; term++)
        for (Text words = text_of(term->second); !text_is_empty(words);)
            if (take_start(&folded, text_take_word(&words)))
                return true;
    return has_affix(folded, TERM_ROLES, take_start) || has_affix(folded, TERM_VERTEX, take_start);
}

bool name_extends(Text name, Text stem)
{
    char rooms[2][FOLDED_BYTES];
    Text whole = fold(name, rooms[0]);
    Text part = fold(stem, rooms[1]);
    return !text_is_empty(part) && (take_start(&whole, part) || take_end(&whole, part));
}

int name_side(Text name)
{
    const Term *ends = &TERMS[0];
    assert(ends->kind == TERM_ENDS);
    char room[FOLDED_BYTES];
    Text folded = fold(name, room);
    if (text_length(folded) != text_length(name))
        return -1;
    if (is_in(text_of(ends->first), folded))
        return 0;
    return is_in(text_of(ends->second), folded) ? 1 : -1;
}

/* Whether the names are one stem, each with a word of its side. */
static bool share_stem(const Term *term, Text first, Text second, Take take, Text *stem)
{
    for (Text firsts = text_of(term->first); !text_is_empty(firsts);) {
        *stem = first;
        if (!take(stem, text_take_word(&firsts)))
            continue;
        for (Text seconds = text_of(term->second); !text_is_empty(seconds);) {
            Text other = second;
            if (take(&other, text_take_word(&seconds)) && text_equal(*stem, other))
                return true;
        }
    }
    return false;
}

static bool ends_in_digit(Text text)
{
    return !text_is_empty(text) && isdigit((unsigned char)text.end[-1]);
}

static void pair_by_words(const Term *term, Text first, Text second, NamePairing *pairing)
{
    Text stem;
    bool in_front = share_stem(term, first, second, take_start, &stem);
    if (!in_front &&
        (term->kind == TERM_ROLES || !share_stem(term, first, second, take_end, &stem)))
        return;
    if (ends_in_digit(stem))
        return;
    bool is_keyed = has_affix(stem, TERM_KEY, take_end);
    pairing->is_pair = true;
    pairing->are_favoured |= term->kind == TERM_TOOL_ENDS;
    pairing->show_header |= term->kind == TERM_ROLES || is_keyed;
    pairing->of_vertices |= is_keyed || pairing->are_favoured || is_nouns(stem, MOST_NOUNS) ||
                            (text_is_empty(stem) && term->kind == TERM_SIDES);
}

static bool are_markers(const Term *term, char first, char second)
{
    for (size_t i = 0; i < strlen(term->first); i += 2)
        if (term->first[i] == first && term->second[i] == second)
            return true;
    return false;
}

static void pair_by_marker(const Term *term, Text first, Text second, NamePairing *pairing)
{
    size_t length = text_length(first);
    size_t at = 0;
    while (length == text_length(second) && at < length && first.at[at] == second.at[at])
        at++;
    if (length != text_length(second) || at == length ||
        !are_markers(term, first.at[at], second.at[at]) ||
        !text_equal(text_after(first, at + 1), text_after(second, at + 1)))
        return;
    char room[FOLDED_BYTES];
    memcpy(mempcpy(room, first.at, at), first.at + at + 1, length - at - 1);
    Text stem = {room, room + length - 1};
    bool is_nominal = is_nouns(stem, MOST_NOUNS);
    bool is_last = at + 1 == length;
    if (ends_in_digit(stem) || (!is_last && !is_nominal))
        return;
    pairing->is_pair = pairing->by_marker = true;
    pairing->are_bare = length == 1;
    pairing->qualify = is_in(vocabulary_words(TERM_QUALIFIER), stem);
    pairing->of_vertices |=
        !pairing->qualify && (is_nominal || is_in(vocabulary_words(TERM_NOUN), stem));
    pairing->show_header |=
        (is_last && strchr("1a", first.at[at]) && has_affix(stem, TERM_VERTEX, take_start)) ||
        (is_nominal && has_affix(stem, TERM_KEY, take_end));
}

static NamePairing pair_in_order(Text first, Text second)
{
    NamePairing pairing = {0};
    for (const Term *term = TERMS; term->kind < TERM_TOOL_SHAPE; term++)
        (term->kind == TERM_MARKERS ? pair_by_marker : pair_by_words)(term, first, second,
                                                                      &pairing);
    return pairing;
}

NamePairing names_pair(Text first, Text second)
{
    char rooms[2][FOLDED_BYTES];
    Text folded[] = {fold(first, rooms[0]), fold(second, rooms[1])};
    NamePairing pairing = pair_in_order(folded[0], folded[1]);
    if (!pairing.is_pair) {
        pairing = pair_in_order(folded[1], folded[0]);
        pairing.are_swapped = pairing.is_pair;
        pairing.show_header &= name_is_key(first);
    }
    pairing.are_ends = pairing.is_pair && name_side(first) + name_side(second) == 1;
    pairing.show_header |= pairing.are_ends;
    return pairing;
}

static bool fits_letter(Text field, char letter)
{
    const char *single = letter == 's' ? "+-" : letter == 'o' ? "+-*." : "SHCN";
    if (letter == 'n' || letter == 'x')
        return text_is_numeric(field) || (letter == 'x' && text_is(field, "*"));
    return letter == 'w' || (text_length(field) == 1 && strchr(single, *field.at));
}

static bool fits_shape(const char *shape, const Text *fields, size_t count)
{
    size_t length = strcspn(shape, "+");
    if (count < length || (count > length && !shape[length]))
        return false;
    for (size_t i = 0; i < length; i++)
        if (!fits_letter(fields[i], shape[i]))
            return false;
    return true;
}

ToolTable vocabulary_find_tool(const Text *fields, size_t count)
{
    for (size_t i = 0; i < TERM_COUNT; i++)
        if (TERMS[i].kind == TERM_TOOL_SHAPE && fits_shape(TERMS[i].first, fields, count))
            return TERMS[i].tool;
    return (ToolTable){0};
}
