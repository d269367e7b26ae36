/* The GFA of unitigs and FASTG.
 *
 * Neither says by how much linked segments overlap, and both list most links twice. Two sorts by
 * name settle that. Each key is a name, one of the roles below, and what that role carries.
 *
 * 1. A segment meets its sequence, in pieces, and the links that lead to it. It is written, and
 *    each distinct link takes the letters that it enters by.
 * 2. A segment's two ends meet the links that leave it. Each link finds all lengths that it could
 *    overlap by, and votes for them.
 *
 * An assembler has one overlap for all links, so the length with most votes is taken.
 */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "formats/graph/gfa_state.h"
#include "formats/stream/vertex_text.h"

typedef enum {
    ROLE_VERTEX = 1, /* the graph has it; in the second sort, with its first and last letters */
    ROLE_SEQUENCE,   /* the words of its record, the piece's place, and the letters */
    ROLE_LINK        /* its strand, the other name and strand; in the second sort, letters too */
} Role;

enum { LENGTH_BYTES = 2, RECORD_BYTES = 2 * sizeof(uint64_t), WORD_BITS = 64 };

/* With its length in front, no name is the start of another, and numbers sort by value. */
static void key_add_name(GfaKey *key, Text name)
{
    key_add_byte(key, (int)(text_length(name) >> 8));
    key_add_byte(key, (int)(text_length(name) & UINT8_MAX));
    key_add(key, name);
}

static Text take_name(Text *key)
{
    const unsigned char *length = (const unsigned char *)key->at;
    Text name = {key->at + LENGTH_BYTES, key->at + LENGTH_BYTES + (length[0] << 8 | length[1])};
    key->at = name.end;
    return name;
}

static void key_add_word(GfaKey *key, uint64_t word)
{
    key_put_word((unsigned char *)key->bytes + key->length, word);
    key->length += sizeof word;
}

static void key_add_link(GfaKey *key, Segment own, Segment other)
{
    key_add_name(key, own.name);
    key_add_byte(key, ROLE_LINK);
    key_add_byte(key, own.is_reversed ? '-' : '+');
    key_add_name(key, other.name);
    key_add_byte(key, other.is_reversed ? '-' : '+');
}

/* Takes what follows the role. */
static void take_link(Text *key, Segment *own, Segment *other)
{
    own->is_reversed = *key->at++ == '-';
    other->name = take_name(key);
    other->is_reversed = *key->at++ == '-';
}

static int compare_names(Text a, Text b)
{
    if (text_length(a) != text_length(b))
        return text_length(a) < text_length(b) ? -1 : 1;
    return memcmp(a.at, b.at, text_length(a));
}

static Segment reversed(Segment segment)
{
    segment.is_reversed = !segment.is_reversed;
    return segment;
}

/* Of a link's two readings, the one that starts at the lesser name stands for both. */
static skerry_status add_link(void *state, Segment from, Segment to)
{
    GfaExport *export = state;
    int order = compare_names(from.name, to.name);
    if (order > 0 || (order == 0 && from.is_reversed))
        key_add_link(&export->key, reversed(from), reversed(to));
    else
        key_add_link(&export->key, to, from);
    return gfa_add_entry(export, 0);
}

/* The records of the forward strand sort first. The pieces of a reversed one are turned round. */
static skerry_status add_piece(GfaExport *export, Segment segment)
{
    uint64_t depth = 0;
    memcpy(&depth, &segment.depth, sizeof depth);
    if (segment.is_reversed)
        letters_reverse_complement(export->piece, export->held);
    key_add_name(&export->key, segment.name);
    key_add_byte(&export->key, ROLE_SEQUENCE);
    key_add_word(&export->key,
                 (uint64_t)segment.is_reversed << (WORD_BITS - 1) | export->file_index);
    key_add_word(&export->key, export->place);
    key_add_word(&export->key, segment.is_reversed ? ~export->pieces : export->pieces);
    key_add(&export->key, (Text){export->piece, export->piece + export->held});
    export->pieces++;
    export->held = 0;
    return gfa_add_entry(export, depth);
}

static skerry_status add_letters(void *state, const Parser *parser, Segment segment, Text letters)
{
    GfaExport *export = state;
    if (export->pieces == 0) {
        export->file_index = parser->file_index;
        export->place = parser->share_start + parser->lines.number;
    }
    for (const char *at = letters.at; at < letters.end; at++) {
        if (is_blank(*at))
            continue;
        if (!isalpha((unsigned char)*at))
            return parser_refuse(parser, "a sequence in GFA has only letters, but this has \"%s\"",
                                 text_excerpt((Text){at, letters.end}).text);
        export->piece[export->held++] = *at;
        if (export->held == sizeof export->piece)
            TRY(add_piece(export, segment));
    }
    return SKERRY_OK;
}

static skerry_status end_sequence(void *state, Segment segment, uint64_t bases)
{
    (void)bases;
    GfaExport *export = state;
    if (export->held > 0)
        TRY(add_piece(export, segment));
    export->pieces = 0;
    return SKERRY_OK;
}

RecordObserver gfa_segments_observer(GfaExport *export)
{
    return (RecordObserver){.state = export,
                            .at_link = add_link,
                            .at_letters = add_letters,
                            .after_segment = end_sequence};
}

static skerry_status add_vertex(GfaExport *export, Text key)
{
    char name[NAME_MAX_BYTES];
    const char *end = vertex_print_key(name, job_vertices(export->job),
                                       (const unsigned char *)key.at, text_length(key));
    key_add_name(&export->key, (Text){name, end});
    key_add_byte(&export->key, ROLE_VERTEX);
    return gfa_add_entry(export, 0);
}

/* Bit n says that the last n letters of one segment are the first of the other. */
typedef struct {
    uint64_t words[END_LETTERS / WORD_BITS];
} Overlaps;

typedef struct {
    GfaExport *export;
    SpillStream links; /* entries of a link's Overlaps and its four fields */
    EntryWalk walk;
    uint64_t votes[END_LETTERS]; /* every link votes for 0 */

    /* The segment at hand, if the graph has it. */
    Text name;
    bool is_written;
    char record[RECORD_BYTES]; /* that its sequence is taken from */
    uint64_t bases;
    double depth;
    size_t end_letters;
    char first[END_LETTERS], last[END_LETTERS];
    GfaKey latest_link;
    char room[NAME_MAX_BYTES];
} Linking;

static size_t name_bytes(const unsigned char *key)
{
    return LENGTH_BYTES + (size_t)(key[0] << 8 | key[1]);
}

/* Collective. It leaves all the entries of a name on one rank. */
static skerry_status sort_by_name(Linking *linking)
{
    linking->export->entries.group_bytes = name_bytes;
    linking->name = (Text){linking->room, linking->room};
    return gfa_sort(linking->export);
}

static void begin_segment(Linking *linking, Text name)
{
    linking->name = (Text){linking->room, mempcpy(linking->room, name.at, text_length(name))};
    linking->is_written = false;
    linking->bases = linking->end_letters = linking->latest_link.length = 0;
}

static void note_ends(Linking *linking, Text letters)
{
    size_t count = min_u64(text_length(letters), END_LETTERS);
    size_t held = linking->end_letters;
    size_t kept = min_u64(held, END_LETTERS - count);
    for (size_t i = 0; i < count && held + i < END_LETTERS; i++)
        linking->first[held + i] = (char)toupper(letters.at[i]);
    memmove(linking->last, linking->last + held - kept, kept);
    for (size_t i = 0; i < count; i++)
        linking->last[kept + i] = (char)toupper((letters.end - count)[i]);
    linking->end_letters = kept + count;
}

static skerry_status put_name(Linking *linking)
{
    StagedText *text = &linking->export->text;
    TRY(staged_text_add(text, text_of("S\t")));
    TRY(staged_text_add(text, linking->name));
    return staged_text_add(text, text_of("\t"));
}

static skerry_status put_piece(Linking *linking, Text piece, uint64_t depth)
{
    Text letters = text_after(piece, RECORD_BYTES + sizeof(uint64_t));
    if (linking->bases == 0) {
        memcpy(linking->record, piece.at, RECORD_BYTES);
        memcpy(&linking->depth, &depth, sizeof depth);
        TRY(put_name(linking));
    }
    if (memcmp(linking->record, piece.at, RECORD_BYTES) != 0)
        return SKERRY_OK;
    linking->bases += text_length(letters);
    note_ends(linking, letters);
    return staged_text_add(&linking->export->text, letters);
}

/* Ends the segment's line, and passes its ends on to the second sort. */
static skerry_status end_segment(Linking *linking)
{
    GfaExport *export = linking->export;
    char tags[96] = "*\n";
    if (text_is_empty(linking->name) || linking->is_written)
        return SKERRY_OK;
    linking->is_written = true;
    if (linking->bases == 0)
        TRY(put_name(linking));
    else if (linking->depth > 0)
        snprintf(tags, sizeof tags, "\tLN:i:%" PRIu64 "\tDP:f:%.9g\n", linking->bases,
                 linking->depth);
    else
        snprintf(tags, sizeof tags, "\tLN:i:%" PRIu64 "\n", linking->bases);
    TRY(staged_text_add(&export->text, text_of(tags)));
    key_add_name(&export->key, linking->name);
    key_add_byte(&export->key, ROLE_VERTEX);
    key_add(&export->key, (Text){linking->first, linking->first + linking->end_letters});
    key_add(&export->key, (Text){linking->last, linking->last + linking->end_letters});
    return gfa_add_entry(export, 0);
}

/* The letters at one end of the segment at hand, as a strand of it reads them. */
static Text read_end(const Linking *linking, bool is_reversed, bool is_last, char room[END_LETTERS])
{
    memcpy(room, is_last != is_reversed ? linking->last : linking->first, linking->end_letters);
    if (is_reversed)
        letters_reverse_complement(room, linking->end_letters);
    return (Text){room, room + linking->end_letters};
}

static skerry_status enter_segment(Linking *linking, Text link)
{
    GfaExport *export = linking->export;
    GfaKey *latest = &linking->latest_link;
    if (text_equal(link, (Text){latest->bytes, latest->bytes + latest->length}))
        return SKERRY_OK;
    latest->length = 0;
    key_add(latest, link);
    Segment from;
    Segment to = {.name = linking->name};
    char room[END_LETTERS];
    take_link(&link, &to, &from);
    key_add_link(&export->key, from, to);
    key_add(&export->key, read_end(linking, to.is_reversed, false, room));
    return gfa_add_entry(export, 0);
}

static skerry_status meet_first(Linking *linking, Text name, Role role, Text rest, uint64_t value)
{
    bool is_same = text_equal(name, linking->name);
    if (!is_same || role == ROLE_LINK)
        TRY(end_segment(linking));
    if (!is_same && role == ROLE_VERTEX)
        begin_segment(linking, name);
    if (!is_same || role == ROLE_VERTEX)
        return SKERRY_OK;
    return role == ROLE_LINK ? enter_segment(linking, rest) : put_piece(linking, rest, value);
}

static Overlaps vote(Linking *linking, Text last, Text first)
{
    Overlaps overlaps = {{0}};
    linking->votes[0]++;
    for (size_t length = 1; length < min_u64(text_length(last), text_length(first)); length++) {
        const char *start = last.end - length;
        if (*start != *first.at || memcmp(start, first.at, length) != 0)
            continue;
        overlaps.words[length / WORD_BITS] |= UINT64_C(1) << length % WORD_BITS;
        linking->votes[length]++;
    }
    return overlaps;
}

static skerry_status leave_segment(Linking *linking, Text link)
{
    GfaKey *key = &linking->export->key;
    Segment from = {.name = linking->name};
    Segment to;
    char room[END_LETTERS];
    take_link(&link, &from, &to);
    Overlaps overlaps = vote(linking, read_end(linking, from.is_reversed, true, room), link);
    key_add(key, (Text){(const char *)&overlaps, (const char *)(&overlaps + 1)});
    key_add(key, from.name);
    key_add(key, text_of(from.is_reversed ? "\t-\t" : "\t+\t"));
    key_add(key, to.name);
    key_add(key, text_of(to.is_reversed ? "\t-" : "\t+"));
    return entry_spill(&linking->links, gfa_take_entry(linking->export, 0));
}

static skerry_status meet_second(Linking *linking, Text name, Role role, Text rest, uint64_t value)
{
    (void)value;
    if (role == ROLE_LINK)
        return text_equal(name, linking->name) ? leave_segment(linking, rest) : SKERRY_OK;
    begin_segment(linking, name);
    linking->end_letters = text_length(rest) / 2;
    memcpy(linking->first, rest.at, linking->end_letters);
    memcpy(linking->last, rest.at + linking->end_letters, linking->end_letters);
    return SKERRY_OK;
}

/* Collective. */
static skerry_status sort_and_meet(Linking *linking,
                                   skerry_status (*meet)(Linking *, Text, Role, Text, uint64_t))
{
    TRY(sort_by_name(linking));
    for (;;) {
        const Entry *entry = NULL;
        TRY(runs_next(&linking->export->runs, &entry));
        if (!entry)
            break;
        Text key = entry_text(entry);
        Text name = take_name(&key);
        TRY(meet(linking, name, (Role)*key.at, text_after(key, 1), entry->value));
    }
    runs_free(&linking->export->runs);
    return SKERRY_OK;
}

/* Collective. Unitigs overlap by k - 1. SPAdes and MEGAHIT call their overlap k. A length that no
 * more than half of the links have is taken for chance, which leaves 0. */
static skerry_status choose_overlap(Linking *linking)
{
    GfaExport *export = linking->export;
    const uint64_t *votes = linking->votes;
    TRY(comm_reduce(export->work->comm, linking->votes, END_LETTERS, MPI_SUM));
    size_t best = 1;
    for (size_t length = 2; length < END_LETTERS; length++)
        best = votes[length] >= votes[best] ? length : best;
    bool is_common = 2 * votes[best] > votes[0];
    unsigned k = export->request.k;
    export->links.overlap = k ? k - !export->fastg_heads : is_common ? best : 0;
    if (!is_common || 2 * votes[export->links.overlap] > votes[0])
        return SKERRY_OK;
    return skerry_fail(export->job, SKERRY_ERROR_ARGUMENT,
                       "-k %u stands for an overlap of %" PRIu64 " bases, but the segments overlap "
                       "by %zu; leave out -k",
                       k, export->links.overlap, best);
}

static skerry_status put_links(Linking *linking)
{
    GfaExport *export = linking->export;
    uint64_t length = export->links.overlap;
    TRY(entry_walk_open(&linking->walk, &linking->links, GFA_KEY_BYTES));
    for (;;) {
        const Entry *entry = NULL;
        Overlaps overlaps;
        TRY(entry_walk_next(&linking->walk, &entry));
        if (!entry)
            return SKERRY_OK;
        memcpy(&overlaps, entry->key, sizeof overlaps);
        TRY(gfa_put_link(export, text_after(entry_text(entry), sizeof overlaps),
                         overlaps.words[length / WORD_BITS] >> length % WORD_BITS & 1));
        if (export->links.links % SAFE_POINT_ENTRIES == 0)
            TRY(progress_poll(export->work->progress));
    }
}

static skerry_status write_lines(Linking *linking, const char *path)
{
    TRY(gfa_visit_vertices(linking->export, add_vertex));
    TRY(sort_and_meet(linking, meet_first));
    TRY(end_segment(linking));
    TRY(staged_text_write(&linking->export->text, path, false));
    TRY(sort_and_meet(linking, meet_second));
    TRY(choose_overlap(linking));
    return put_links(linking);
}

skerry_status gfa_write_segments(GfaExport *export, const char *path)
{
    Linking *linking = NULL;
    TRY_ALLOC(export->work->budget, linking, 1);
    linking->export = export;
    linking->links = spill_make(export->work->store, 1);
    skerry_status status = write_lines(linking, path);
    entry_walk_close(&linking->walk);
    spill_clear(&linking->links);
    budget_free(export->work->budget, linking);
    return status;
}
