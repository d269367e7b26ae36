/* The first reading of an extraction: where each record starts, and which vertices it names. */
#include "formats/parse/fields.h"
#include "tools/extract/extract_state.h"
#include "tools/extract/gfa_members.h"

typedef struct {
    Extraction *extraction;
    Emitter emitter;
    Batch claims;

    size_t index;
    const SourceFile *source;
    SourceReader readers[2];
    uint64_t records;
    uint64_t provisional; /* of the unit at hand; 0 before the first */
    Claim claim;          /* of its vertices */
    uint64_t offsets[2];  /* of its start in the text of each file */
} Scan;

static uint64_t offset_of(const Lines *lines, const char *at)
{
    return lines->block_offset + (uint64_t)(at - lines->block);
}

static skerry_status end_unit(Scan *scan, uint64_t bytes)
{
    return scan->provisional
               ? spill_write(&scan->extraction->units, &(Pair){scan->provisional, bytes}, 1)
               : SKERRY_OK;
}

static skerry_status begin_unit(Scan *scan, uint64_t line, uint64_t bytes_of_last)
{
    if (line >> LINE_BITS)
        return error_set(&scan->extraction->trouble, SKERRY_ERROR_INPUT,
                         "extract takes at most 2^%d lines a file; split it", LINE_BITS);
    TRY(end_unit(scan, bytes_of_last));
    scan->provisional = unit_provisional_id(scan->index, line);
    scan->claim = scan->source->is_reads ? CLAIM_COUNTED : CLAIM_FIRM;
    return SKERRY_OK;
}

static skerry_status begin_binary_unit(Scan *scan)
{
    size_t id_bytes = scan->source->id_bytes;
    return id_bytes ? begin_unit(scan, ++scan->records, 2 * id_bytes) : SKERRY_OK;
}

static skerry_status claim_id(Scan *scan, uint64_t id)
{
    return batch_add(&scan->claims, id, scan->provisional | scan->claim);
}

static skerry_status claim_key(Scan *scan, const void *key, size_t length)
{
    Pair room[NAME_MAX_BYTES / sizeof(Pair) + 1];
    memcpy(entry_start(room, scan->provisional | scan->claim, length, 0)->key, key, length);
    return sampled_entries_add(&scan->extraction->key_claims, room, entry_pairs(length));
}

static skerry_status take_edges(void *scan, const Pair *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        TRY(begin_binary_unit(scan));
        TRY(claim_id(scan, edges[i].key));
        TRY(claim_id(scan, edges[i].value));
    }
    return SKERRY_OK;
}

static skerry_status take_vertices(void *scan, const Pair *vertices, size_t count)
{
    for (size_t i = 0; i < count; i++)
        TRY(claim_id(scan, vertices[i].key));
    return SKERRY_OK;
}

static skerry_status take_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    (void)counted;
    Scan *scan = state;
    if (step == STEP_START)
        TRY(begin_binary_unit(scan));
    return vertices_need_dictionary(scan->emitter.rules.vertices)
               ? claim_key(scan, key, length)
               : claim_id(scan, key_get_word(key));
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
        return claim_key(scan, name.at, text_length(name));
    return kind == VERTICES_NUMBERS && field_is_id(name) && text_to_count(name, &id)
               ? claim_id(scan, id)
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
    bool is_second = scan->source->side != SIDE_SINGLE && scan->records++ % 2 == 1;
    if (parser != &scan->readers[0].parser)
        return spill_write(&scan->extraction->mate_lines, &(Pair){lines->number, 0}, 1);
    if (is_second)
        return SKERRY_OK;
    TRY(emitter_flush(&scan->emitter));
    TRY(begin_unit(scan, lines->number, take_bytes(scan, line.at)));
    if (is_read)
        return SKERRY_OK;
    scan->claim = CLAIM_LOOSE;
    return gfa_visit_members(lines, line, take_member, scan);
}

static void follow(Scan *scan, Parser *parser)
{
    parser->emitter = &scan->emitter;
    parser->at_record = at_record;
    parser->record_state = scan;
}

/* The head of GFA ends with its first segment, so paths may lie in it. That of a table has rows
 * that are no records. */
static skerry_status open_reader(Scan *scan, size_t which, const ReadOptions *options)
{
    SourceReader *reader = &scan->readers[which];
    TRY(source_open(scan->extraction, scan->index + which, options, reader));
    if (scan->source->is_gfa)
        follow(scan, &reader->parser);
    TRY(parser_open(&reader->parser, reader->source.source));
    follow(scan, &reader->parser);
    reader->parser.note = scan->extraction->input.note;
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
    scan->records = scan->provisional = 0;
    memset(scan->readers, 0, sizeof scan->readers);
    bool is_guess = scan->source->side != SIDE_SINGLE && !options.link_mates;
    options.link_mates = scan->source->side != SIDE_SINGLE;

    skerry_status status = read_units(scan, &options);
    source_close(&scan->readers[0]);
    source_close(&scan->readers[1]);
    size_t which = scan->readers[0].parser.at_mates;
    return source_blame(
        extraction, index + which, parser_line(&scan->readers[which].parser), status,
        is_guess ? " (the reads were taken for mates; if not, give --unpaired)" : "");
}

static skerry_status scan_all(Scan *scan)
{
    Extraction *extraction = scan->extraction;
    scan->emitter.sink = (GraphSink){take_edges, take_vertices, take_key, ignore_mark, scan};
    scan->emitter.rules.vertices = extraction->result.vertices;
    scan->emitter.error = &extraction->trouble;
    scan->claims = (Batch){into_sampled_stream, .state = &extraction->id_claims};
    bool named = vertices_need_dictionary(extraction->result.vertices);
    TRY(named ? sampled_entries_open(&extraction->key_claims, extraction->work)
              : sampled_stream_open(&extraction->id_claims, extraction->work, 1));
    TRY(sources_walk(extraction, scan_file, scan));
    TRY(spill_rest(&extraction->units));
    TRY(spill_rest(&extraction->mate_lines));
    return named ? SKERRY_OK : batch_flush(&scan->claims);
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
