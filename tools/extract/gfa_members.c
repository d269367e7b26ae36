#include "tools/extract/gfa_members.h"

#include <ctype.h>

#include "lib/graph/rules.h"

/* Fields count from 0. In a path, a name ends with its strand and may hold the separators. */
typedef struct {
    char type;
    bool has_strands;
    unsigned first_field, last_field;
    const char *separators;
} Listing;

static Listing listing_of(char type)
{
    static const Listing listings[] = {{'P', true, 2, 2, ",;"},
                                       {'W', false, 6, 6, "><"},
                                       {'O', true, 2, 2, " "},
                                       {'U', false, 2, 2, " "},
                                       {'G', true, 2, 3, ""}};
    for (size_t i = 0; i < sizeof listings / sizeof *listings; i++)
        if (listings[i].type == toupper((unsigned char)type))
            return listings[i];
    return (Listing){type, false, 1, 1, ""};
}

typedef struct {
    Listing listing;
    MemberVisitor visit;
    void *state;
    size_t length; /* beyond the room if the name is too long to be a vertex */
    char last, name[NAME_MAX_BYTES + 2];
} Member;

static bool is_strand(char c)
{
    return c == '+' || c == '-';
}

static skerry_status end_member(Member *member)
{
    size_t length = member->length;
    member->length = 0;
    if (length > sizeof member->name)
        return SKERRY_OK;
    Text name = text_trim((Text){member->name, member->name + length});
    name.end -= member->listing.has_strands && !text_is_empty(name) && is_strand(name.end[-1]);
    bool fits = !text_is_empty(name) && text_length(name) <= NAME_MAX_BYTES;
    return fits ? member->visit(member->state, name) : SKERRY_OK;
}

static skerry_status take_letter(Member *member, char c)
{
    const Listing *listing = &member->listing;
    if (strchr(listing->separators, c) && (!listing->has_strands || is_strand(member->last)))
        return end_member(member);
    if (member->length < sizeof member->name)
        member->name[member->length] = c;
    member->length++;
    member->last = c;
    return SKERRY_OK;
}

/* As in the parser, blanks part the fields of a line without a tab. A group then ends the line. */
skerry_status gfa_visit_members(Lines *lines, Text line, MemberVisitor visit, void *state)
{
    bool tabbed = text_has(line, '\t');
    line.at = text_trim(line).at;
    Member member = {listing_of(*line.at), visit, state, .length = 0};
    const Listing *listing = &member.listing;
    unsigned field = 0;
    for (char before = '\0'; field <= listing->last_field; before = *line.at++) {
        while (text_is_empty(line) && lines->cut)
            TRY(lines_more(lines, &line));
        if (text_is_empty(line))
            break;
        bool is_listed = field >= listing->first_field;
        bool is_gap = !tabbed && *line.at == ' ' && !(is_listed && *listing->separators == ' ');
        if (*line.at == '\t' || is_gap) {
            TRY(end_member(&member));
            field += !is_gap || before != ' ';
        } else if (is_listed) {
            TRY(take_letter(&member, *line.at));
        }
    }
    return end_member(&member);
}
