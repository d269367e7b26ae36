#include "parsing.h"

#include <isa-l/crc.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "formats/stream/vertex_text.h"
#include "lib/base/hash.h"

enum { MOST_MEMORY = 16 << 20 };

typedef struct {
    const unsigned char *data;
    size_t bytes, pipe_offset;
    const ParseSetup *setup;
    Error error;
    Host host;
    Parser parser;
    Emitter emitter;
    Parsed parsed;
    uint64_t previous, mate;
    Mark seeking;
    ParserPosition position, resume;
} Trial;

static void *allocate(void *state, size_t bytes)
{
    (void)state;
    return bytes <= MOST_MEMORY ? calloc(1, bytes) : NULL;
}

static void release(void *state, void *memory)
{
    (void)state;
    free(memory);
}

static skerry_status read_memory(void *state, uint64_t offset, void *data, size_t bytes,
                                 size_t *got)
{
    Trial *trial = state;
    if (trial->setup->pipe_bytes) {
        offset = trial->pipe_offset;
        bytes = min_u64(min_u64(bytes, trial->setup->pipe_bytes), trial->bytes - offset);
    }
    if (offset + bytes > trial->bytes)
        abort();
    memcpy(data, trial->data + offset, bytes);
    trial->pipe_offset += *got = bytes;
    return SKERRY_OK;
}

static void transcribe(Trial *trial, char before, Text vertex)
{
    char *text = trial->parsed.transcript;
    size_t length = strlen(text);
    if (length + text_length(vertex) + 2 > sizeof trial->parsed.transcript)
        return;
    if (length > 0)
        text[length++] = before;
    memcpy(text + length, vertex.at, text_length(vertex));
}

static void transcribe_id(Trial *trial, char before, uint64_t id)
{
    char text[ID_TEXT_MAX_BYTES];
    Vertices vertices = trial->emitter.rules.vertices;
    if (vertices.kind != VERTICES_KMERS)
        transcribe(trial, before, (Text){text, vertex_print_id(text, vertices, id)});
}

static void count_link(Trial *trial, uint64_t a, uint64_t b)
{
    trial->parsed.digest += hash_mix(hash_mix(a + 1) + b);
    trial->parsed.links++;
}

static skerry_status take_edges(void *state, const Pair *edges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        count_link(state, edges[i].key, edges[i].value);
        transcribe_id(state, ' ', edges[i].key);
        transcribe_id(state, '~', edges[i].value);
    }
    return SKERRY_OK;
}

static skerry_status take_vertices(void *state, const Pair *vertices, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        ((Trial *)state)->parsed.digest += hash_mix(~vertices[i].key);
        transcribe_id(state, ' ', vertices[i].key);
    }
    return SKERRY_OK;
}

/* A k-mer of one word counts as its id, since the fast path passes it on as that. */
static skerry_status take_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    Trial *trial = state;
    Vertices vertices = trial->emitter.rules.vertices;
    bool is_name = vertices.kind == VERTICES_NAMES;
    if (length == 0 || length > NAME_MAX_BYTES || (is_name && memchr(key, '\n', length)) ||
        (!is_name && length != kmer_key_bytes(kmer_shape(vertices.k))))
        abort();
    uint64_t id = vertices_need_dictionary(vertices) ? 0 : key_get_word(key);
    for (size_t i = 0; i < length && vertices_need_dictionary(vertices); i++)
        id = hash_mix(id + ((const unsigned char *)key)[i] + 1);
    if (is_name)
        transcribe(trial, step == STEP_NEXT ? '~' : ' ', (Text){key, (const char *)key + length});
    if (step == STEP_NEXT)
        count_link(trial, trial->previous, id);
    if (counted || is_name || step == STEP_ALONE)
        trial->parsed.digest += hash_mix(~id);
    if (trial->seeking == MARK_SECOND_MATE)
        count_link(trial, trial->mate, id);
    if (trial->seeking == MARK_FIRST_MATE)
        trial->mate = id;
    trial->seeking = MARK_NO_MATE;
    trial->previous = id;
    return SKERRY_OK;
}

static skerry_status take_mark(void *state, Mark mark)
{
    Trial *trial = state;
    trial->seeking = mark;
    trial->mate = mark == MARK_SECOND_MATE ? trial->mate : 0;
    return SKERRY_OK;
}

static skerry_status open_share(Trial *trial, size_t share, size_t shares)
{
    Parser *parser = &trial->parser;
    parser_close(parser);
    *parser = (Parser){.host = &trial->host,
                       .options = &trial->setup->options,
                       .lists_vertices = trial->setup->lists_vertices,
                       .findings = &trial->parsed.findings,
                       .emitter = &trial->emitter};
    trial->pipe_offset = 0;
    uint64_t size = trial->setup->pipe_bytes ? SOURCE_IS_PIPE : trial->bytes;
    TRY(parser_open(parser, (Source){read_memory, trial, size, .name = "input",
                                     .path = size == SOURCE_IS_PIPE ? NULL : trial->setup->path}));
    trial->emitter.rules =
        (GraphRules){parser->layout.vertices, .overlaps = parser->layout.overlaps};
    if (share > 0)
        parser->tally = (Tally){0};
    return shares == 1 ? SKERRY_OK
                       : parser_share(parser, trial->bytes * share / shares,
                                      trial->bytes * (share + 1) / shares);
}

static skerry_status plan_shares(Trial *trial, uint64_t before[MAX_SHARES + 1], size_t *shares)
{
    TRY(open_share(trial, 0, 1));
    trial->parsed.format = trial->parser.layout.format->name;
    *shares =
        parser_can_share(&trial->parser) ? clamp_u64(trial->bytes, 1, trial->setup->shares) : 1;
    for (size_t i = 0; i<*shares && * shares> 1 && parser_needs_prescan(&trial->parser); i++) {
        Prescan prescan;
        TRY(open_share(trial, i, *shares));
        TRY(parser_prescan(&trial->parser, &prescan));
        before[i + 1] = before[i] + prescan.records;
        *shares = prescan_is_regular(prescan, before[i]) ? *shares : 1;
    }
    return SKERRY_OK;
}

static uint64_t lines_before(Trial *trial, uint64_t offset)
{
    if (offset == 0 || trial->setup->shares == 1 || !trial->parser.lines.block)
        return 0;
    open_share(trial, 0, 1);
    parser_share(&trial->parser, 0, offset);
    for (Text line = text_of(""); line.at;)
        if (lines_next(&trial->parser.lines, &line) != SKERRY_OK)
            break;
    return parser_line(&trial->parser);
}

static skerry_status stop_at(void *state, const ParserPosition *position)
{
    Trial *trial = state;
    trial->position = *position;
    trial->parsed.stops++;
    TRY(emitter_flush(&trial->emitter));
    return SKERRY_ERROR_CANCELLED;
}

static skerry_status read_share(Trial *trial, size_t share, uint64_t records_before)
{
    skerry_status status = SKERRY_ERROR_CANCELLED;
    for (bool resumed = false; status == SKERRY_ERROR_CANCELLED; resumed = true) {
        TRY(open_share(trial, share, trial->parsed.shares_used));
        trial->resume = trial->position;
        trial->parser.records_before = records_before;
        trial->parser.resume = resumed ? &trial->resume : NULL;
        trial->parser.at_position = trial->setup->resumes ? stop_at : NULL;
        trial->parser.position_state = trial;
        status = parser_read(&trial->parser);
    }
    return status;
}

static skerry_status read_shares(Trial *trial, Tally *total)
{
    uint64_t before[MAX_SHARES + 1] = {0};
    TRY(plan_shares(trial, before, &trial->parsed.shares_used));
    for (size_t i = 0; i < trial->parsed.shares_used; i++) {
        TRY(read_share(trial, i, before[i]));
        total->records += trial->parser.tally.records;
        total->entries += trial->parser.tally.entries;
    }
    return SKERRY_OK;
}

Parsed parse_bytes(const void *data, size_t bytes, const ParseSetup *setup)
{
    Trial *trial = calloc(1, sizeof *trial);
    if (!trial)
        abort();
    trial->data = data;
    trial->bytes = bytes;
    trial->setup = setup;
    trial->host = (Host){&trial->error, allocate, release, NULL, .block_bytes = setup->block_bytes};
    trial->emitter.sink =
        (GraphSink){take_edges, take_vertices, take_key, take_mark, .state = trial};
    trial->emitter.error = &trial->error;

    Tally total = {0};
    skerry_status status = read_shares(trial, &total);
    if (status == SKERRY_OK) {
        trial->parsed.line = trial->parser.layout.head_line;
        status = parser_check(&trial->parser.layout, total, &trial->error);
    } else {
        trial->parsed.line = parser_line(&trial->parser);
        trial->parsed.line += lines_before(trial, trial->parser.share_start);
    }
    if (status != trial->error.status || (status != SKERRY_OK && !trial->error.message[0]))
        abort();
    Parsed parsed = trial->parsed;
    parsed.status = status;
    parsed.needs_one_rank = strstr(trial->error.message, "--ranks 1") ||
                            strstr(trial->error.message, "save it to a file");
    snprintf(parsed.message, sizeof parsed.message, "%.500s", trial->error.message);
    parser_close(&trial->parser);
    free(trial);
    return parsed;
}

Parsed parse_kmc_bytes(const void *data, size_t bytes, const ParseSetup *setup)
{
    char path[] = "/tmp/skerry-test-XXXXXX.kmc_pre";
    char records_path[sizeof path];
    const char *records = memmem(data, bytes, "KMCS", 4);
    size_t table_bytes = records ? (size_t)(records - (const char *)data) : bytes / 2;
    int tables = mkstemps(path, strlen(".kmc_pre"));
    if (tables < 0 || write(tables, data, table_bytes) != (ssize_t)table_bytes)
        abort();
    close(tables);
    snprintf(records_path, sizeof records_path, "%.*ssuf", (int)(strlen(path) - 3), path);
    ParseSetup beside = *setup;
    beside.path = records_path;
    Parsed parsed = parse_bytes((const char *)data + table_bytes, bytes - table_bytes, &beside);
    unlink(path);
    return parsed;
}

static unsigned char *put_little(unsigned char *at, uint64_t value, size_t bytes)
{
    return mempcpy(at, &value, bytes);
}

unsigned char *wrap_in_bgzf(const void *data, size_t bytes, size_t block_bytes, size_t *wrapped)
{
    static const char header[] = "\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02";
    enum { OVERHEAD = 31, MARKER_BYTES = 28 };
    unsigned char *start = malloc(bytes + (bytes / block_bytes + 2) * OVERHEAD);
    unsigned char *at = start;
    if (!start)
        abort();
    for (size_t done = 0; done < bytes; done += block_bytes) {
        const unsigned char *block = (const unsigned char *)data + done;
        size_t length = min_u64(bytes - done, block_bytes);
        at = put_little(mempcpy(at, header, sizeof header), length + OVERHEAD - 1, 2);
        at = put_little(at, 1 | length << 8 | (length ^ 0xffff) << 24, 5); /* stored, and final */
        at = put_little(mempcpy(at, block, length), crc32_gzip_refl(0, block, length), 4);
        at = put_little(at, length, 4);
    }
    at = put_little(mempcpy(at, header, sizeof header), MARKER_BYTES - 1, 2);
    at = put_little(put_little(at, 3, 2), 0, 8);
    *wrapped = (size_t)(at - start);
    return start;
}
