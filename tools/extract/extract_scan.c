/* The first pass of an extraction: where each record starts, and which vertices it names. */
#include <ctype.h>

#include "formats/stream/lines.h"
#include "formats/table/fields.h"
#include "lib/graph/rules.h"
#include "tools/extract/extract_state.h"

typedef skerry_status (*MemberVisitor)(void *state, Text name);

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

/* Visits the segments that a line of GFA names, where it is not a segment or a link: a path, a
 * walk, a group, a gap, a fragment, or an assembler's own kind of line. A group may also name edges
 * and groups. `line` was just taken from the lines, and may be cut.
 *
 * As in the parser, blanks separate the fields of a line without a tab. A group then ends the line.
 */
static skerry_status gfa_visit_members(Lines *lines, Text line, MemberVisitor visit, void *state)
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

typedef struct {
    Extraction *extraction;
    Emitter emitter;
    Batch references;

    size_t index;
    const SourceFile *source;
    SourceReader readers[2];
    uint64_t records;
    uint64_t unit;       /* the current id; 0 before the first */
    Reference reference; /* of its vertices */
    uint64_t offsets[2]; /* of its start in the text of each file */
} Scan;

static uint64_t offset_of(const Lines *lines, const char *at)
{
    return lines->block_offset + (uint64_t)(at - lines->block);
}

static skerry_status end_unit(Scan *scan, uint64_t bytes)
{
    return scan->unit ? spill_write(&scan->extraction->units, &(Pair){scan->unit, bytes}, 1)
                      : SKERRY_OK;
}

static skerry_status begin_unit(Scan *scan, uint64_t line, uint64_t bytes_of_last)
{
    if (line >> LINE_BITS)
        return error_set(&scan->extraction->input_error, SKERRY_ERROR_INPUT,
                         "extract takes at most 2^%d lines a file; split it", LINE_BITS);
    TRY(end_unit(scan, bytes_of_last));
    scan->unit = unit_id(scan->index, line);
    scan->reference = scan->source->is_reads ? REFERENCE_COUNTED : REFERENCE_REQUIRED;
    if (scan->index >= scan->extraction->first_list)
        scan->reference = REFERENCE_OPTIONAL;
    return SKERRY_OK;
}

static skerry_status begin_binary_unit(Scan *scan)
{
    size_t id_bytes = scan->source->id_bytes;
    return id_bytes ? begin_unit(scan, ++scan->records, 2 * id_bytes) : SKERRY_OK;
}

static skerry_status add_id_reference(Scan *scan, uint64_t id)
{
    return batch_add(&scan->references, id, scan->unit | scan->reference);
}

static skerry_status add_key_reference(Scan *scan, const void *key, size_t length)
{
    Pair room[NAME_MAX_BYTES / sizeof(Pair) + 1];
    memcpy(entry_start(room, scan->unit | scan->reference, length, 0)->key, key, length);
    return sampled_entries_add(&scan->extraction->key_references, room, entry_pairs(length));
}

/* The record of a vertex is near if that is, wherever its neighbours are. */
static bool ignores_neighbours(const Scan *scan)
{
    return scan->source->lists_neighbours && scan->extraction->selection.around;
}

static skerry_status take_edges(void *scan, const Pair *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        TRY(begin_binary_unit(scan));
        TRY(add_id_reference(scan, edges[i].key));
        if (!ignores_neighbours(scan))
            TRY(add_id_reference(scan, edges[i].value));
    }
    return SKERRY_OK;
}

static skerry_status take_vertices(void *scan, const Pair *vertices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(add_id_reference(scan, vertices[i].key));
    return SKERRY_OK;
}

static skerry_status take_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    (void)counted;
    Scan *scan = state;
    if (step == STEP_NEXT && ignores_neighbours(scan))
        return SKERRY_OK;
    if (step == STEP_START)
        TRY(begin_binary_unit(scan));
    return vertices_need_dictionary(scan->emitter.rules.vertices)
               ? add_key_reference(scan, key, length)
               : add_id_reference(scan, key_get_word(key));
}

static skerry_status ignore_mark(void *scan, Mark mark)
{
    (void)scan;
    (void)mark;
    return SKERRY_OK;
}

static skerry_status take_member(void *state, Text name)
{
    Scan *scan = state;
    uint64_t id = 0;
    VertexKind kind = scan->emitter.rules.vertices.kind;
    if (kind == VERTICES_NAMES)
        return add_key_reference(scan, name.at, text_length(name));
    return kind == VERTICES_NUMBERS && field_is_id(name) && text_to_count(name, &id)
               ? add_id_reference(scan, id)
               : SKERRY_OK;
}

/* Since the last call, up to `at` in the first file, and as far as the second has been read. */
static uint64_t take_bytes(Scan *scan, const char *at)
{
    const Lines *mates = &scan->readers[1].parser.lines;
    uint64_t before = scan->offsets[0] + scan->offsets[1];
    scan->offsets[0] = offset_of(&scan->readers[0].parser.lines, at);
    scan->offsets[1] = scan->source->side == SIDE_FIRST ? offset_of(mates, mates->at) : 0;
    return scan->offsets[0] + scan->offsets[1] - before;
}

static skerry_status at_record(void *state, Parser *parser, Text line, bool is_read)
{
    Scan *scan = state;
    Lines *lines = &parser->lines;
    if (parser->is_second_file || parser->at_second_mate)
        return SKERRY_OK;
    TRY(emitter_flush(&scan->emitter));
    TRY(begin_unit(scan, lines->number, take_bytes(scan, line.at)));
    if (is_read)
        return SKERRY_OK;
    scan->reference = REFERENCE_OPTIONAL;
    return gfa_visit_members(lines, line, take_member, scan);
}

static skerry_status after_fragment(void *scan, const Parser *parser, Fragment fragment)
{
    (void)parser;
    Pair details = details_of(fragment);
    return spill_write(&((Scan *)scan)->extraction->details, &details, 1);
}

static void follow(Scan *scan, Parser *parser)
{
    parser->emitter = &scan->emitter;
    parser->observer = (RecordObserver){at_record, after_fragment, .state = scan};
}

/* The header of GFA ends with its first segment, so paths may lie in it. That of a table has rows
 * that are no records. */
static skerry_status open_reader(Scan *scan, size_t which, const ReadOptions *options)
{
    SourceReader *reader = &scan->readers[which];
    TRY(source_open(scan->extraction, scan->index + which, options, reader));
    if (!reader->parser.lists_vertices)
        reader->parser.findings = &scan->extraction->report->findings;
    if (scan->source->is_gfa)
        follow(scan, &reader->parser);
    TRY(parser_open(&reader->parser, reader->source.source));
    follow(scan, &reader->parser);
    reader->parser.note = scan->extraction->input.note;
    reader->parser.mates_by_name = scan->source->pairing == PAIRING_NAMES;
    reader->parser.guesses_mates = !scan->extraction->input.options.link_mates;
    return SKERRY_OK;
}

static skerry_status read_units(Scan *scan, const ReadOptions *options)
{
    Parser *parser = &scan->readers[0].parser;
    TRY(open_reader(scan, 0, options));
    if (scan->source->side == SIDE_FIRST) {
        TRY(open_reader(scan, 1, options));
        parser->mates = &scan->readers[1].parser;
    }
    TRY(parser_read(parser));
    size_t id_bytes = scan->source->id_bytes;
    return end_unit(scan, id_bytes ? 2 * id_bytes : take_bytes(scan, parser->lines.at));
}

static skerry_status scan_file(void *state, size_t index)
{
    Scan *scan = state;
    Extraction *extraction = scan->extraction;
    ReadOptions options = extraction->input.options;
    scan->index = index;
    scan->source = &extraction->sources[index];
    scan->records = scan->unit = 0;
    memset(scan->readers, 0, sizeof scan->readers);
    bool is_guess =
        index < extraction->first_list && scan->source->side != SIDE_SINGLE && !options.link_mates;
    options.link_mates = scan->source->is_reads && scan->source->pairing != PAIRING_NONE;
    options.interleaved |= is_guess && scan->source->pairing == PAIRING_INTERLEAVED;

    skerry_status status = read_units(scan, &options);
    source_close(&scan->readers[0]);
    source_close(&scan->readers[1]);
    size_t which = scan->readers[0].parser.at_mates;
    return source_locate_error(
        extraction, index + which, parser_line(&scan->readers[which].parser), status,
        is_guess ? " (the reads were taken for mates; if not, give --unpaired)" : "");
}

static skerry_status scan_all(Scan *scan)
{
    Extraction *extraction = scan->extraction;
    scan->emitter.sink =
        (GraphSink){take_edges, take_vertices, take_key, ignore_mark, .state = scan};
    scan->emitter.rules.vertices = extraction->result.vertices;
    scan->emitter.error = &extraction->input_error;
    scan->references = (Batch){into_sampled_stream, .state = &extraction->id_references};
    bool named = vertices_need_dictionary(extraction->result.vertices);
    TRY(named ? sampled_entries_open(&extraction->key_references, extraction->work)
              : sampled_stream_open(&extraction->id_references, extraction->work, 1));
    TRY(sources_walk(extraction, scan_file, scan));
    return named ? SKERRY_OK : batch_flush(&scan->references);
}

skerry_status extract_scan(Extraction *extraction)
{
    Scan *scan = NULL;
    TRY_ALLOC(extraction->work->budget, scan, 1);
    scan->extraction = extraction;
    skerry_status status = scan_all(scan);
    budget_free(extraction->work->budget, scan);
    return status;
}
