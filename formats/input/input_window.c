#include "formats/input/input_window.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "formats/graph/graph_file.h"
#include "formats/parse/parser.h"
#include "lib/base/base.h"
#include "lib/store/h5.h"

enum {
    /* The parser gets its bytes in small pieces, so that where it stops says how much it used. */
    MIN_PIECE_BYTES = 4 << 10,
    PIECES = 32,
    MAX_PACKED_BLOCK_BYTES = 8 << 20, /* a decompressor may take this much before it yields any */
    PRESCAN_BYTES = 256 << 10,
    MIN_PRESCANNED_RECORDS = 4,
    OPENING_MENTIONS = 1024 /* as long as it takes to open a file */
};

static skerry_status failed(const InputWindow *window, const char *action)
{
    return error_set(window->host.error, SKERRY_ERROR_IO, "%s: cannot %s: %s", window->name->name,
                     action, errno ? strerror(errno) : "the file shrank");
}

static double mentions_of(const InputWindow *window)
{
    const Emitter *emitter = window->emitter;
    return window->profiler->window.mentions +
           (double)(2 * emitter->edge_count + emitter->vertex_count);
}

static double cost_of(const InputWindow *window)
{
    double bytes = (double)(window->reached - window->start);
    return mentions_of(window) + bytes / WINDOW_BYTES_PER_MENTION;
}

static bool is_spent(const InputWindow *window, double cost)
{
    return cost >= window->credit || machine_seconds() > window->deadline;
}

/* Right after a parser has yielded something, it has used nearly all that it was given. */
static bool should_stop(InputWindow *window, uint64_t offset)
{
    window->reached = max_u64(offset, window->start);
    if (mentions_of(window) > window->mentions)
        window->advanced_at = window->reached;
    window->mentions = mentions_of(window);
    uint64_t idle_bytes = window->reached - window->advanced_at;
    uint64_t patience = window->can_seek ? window->host.block_bytes : MAX_PACKED_BLOCK_BYTES;
    return (idle_bytes > patience || (idle_bytes == 0 && window->mentions > 0)) &&
           is_spent(window, cost_of(window));
}

static skerry_status read_piece(void *state, uint64_t offset, void *data, size_t bytes, size_t *got)
{
    InputWindow *window = state;
    if (window->is_reading && !window->parser.reads_units && should_stop(window, offset))
        return SKERRY_ERROR_CANCELLED;
    bytes = min_u64(bytes, max_u64((window->reached - window->start) / PIECES, MIN_PIECE_BYTES));
    errno = 0;
    ssize_t count = pread(window->descriptor, data, bytes, (off_t)offset);
    if (count <= 0)
        return failed(window, "read");
    *got = (size_t)count;
    window->read_bytes += *got;
    return SKERRY_OK;
}

static skerry_status advance(void *state, uint64_t offset, uint64_t unseen_bytes)
{
    InputWindow *window = state;
    window->read_bytes += unseen_bytes;
    return should_stop(window, offset) ? SKERRY_ERROR_CANCELLED : SKERRY_OK;
}

/* A parser's message names no file or line. Only from the start of a file is the line known. */
static skerry_status locate_error(const InputWindow *window, skerry_status status)
{
    Error *error = window->host.error;
    if (status != SKERRY_ERROR_INPUT && status != SKERRY_ERROR_MEMORY)
        return status;
    char location[48] = "";
    uint64_t line = parser_line(&window->parser);
    if (window->start > 0)
        snprintf(location, sizeof location, ": after byte %" PRIu64, window->start);
    else if (line > 0 && status == SKERRY_ERROR_INPUT)
        snprintf(location, sizeof location, ":%" PRIu64, line);
    Error cause = *error;
    *error = (Error){0};
    return error_set(error, status, "%s%s: %s", window->name->name, location, cause.message);
}

static skerry_status open_parser(InputWindow *window)
{
    parser_close(&window->parser);
    window->parser = (Parser){.host = &window->host,
                              .options = window->options,
                              .lists_vertices = window->name->lists_vertices,
                              .masks = window->name->masks,
                              .findings = window->findings,
                              .file_index = window->file_index,
                              .emitter = window->emitter};
    window->start = window->reached = 0;
    return parser_open(&window->parser,
                       (Source){read_piece, window, window->size, window->name->name,
                                .advance = advance, .path = window->name->path});
}

/* Leaves the parser as it was opened. */
static skerry_status prescan_from(InputWindow *window, uint64_t start, Prescan *prescan)
{
    TRY(parser_share(&window->parser, start, min_u64(start + PRESCAN_BYTES, window->size)));
    TRY(parser_prescan(&window->parser, prescan));
    return open_parser(window);
}

/* A window cannot find the start of a wrapped FASTQ record, and sees nothing of a sequence whose
 * header lies before it. */
static skerry_status look_at_head(InputWindow *window)
{
    TRY(open_parser(window));
    const Format *format = window->parser.layout.format;
    window->can_seek = parser_can_share(&window->parser);
    if (!window->can_seek || window->parser.origin ||
        (format != &FASTQ_FORMAT && format != &FASTA_FORMAT))
        return SKERRY_OK;
    Prescan prescan;
    TRY(prescan_from(window, 0, &prescan));
    window->can_seek = prescan_is_regular(prescan, 0) && prescan.records >= MIN_PRESCANNED_RECORDS;
    return SKERRY_OK;
}

skerry_status window_open(InputWindow *window, const InputName *name, uint64_t size)
{
    window->name = name;
    window->size = size;
    window->credit -= OPENING_MENTIONS;
    window->descriptor = open(name->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return window->descriptor < 0 ? failed(window, "open")
                                  : locate_error(window, look_at_head(window));
}

/* A job prescans all that comes before a share. Here a guess at that has to do. */
static skerry_status seek(InputWindow *window, uint64_t start, uint64_t end)
{
    Parser *parser = &window->parser;
    uint64_t before = 0;
    if (parser->is_shared)
        TRY(open_parser(window));
    if (parser->layout.format == &FASTQ_FORMAT && !parser->origin && start > 0) {
        Prescan prescan;
        TRY(prescan_from(window, start, &prescan));
        while (before < FASTQ_LINES && !prescan_is_regular(prescan, before))
            before++;
    }
    if (parser->layout.format == &METIS_FORMAT)
        before = scale_u64(parser->layout.rows, start, window->size);
    parser->records_before = before;
    window->start = window->reached = start;
    return parser_share(parser, start, end);
}

static skerry_status read_range(InputWindow *window, uint64_t start, uint64_t end)
{
    if (window->can_seek)
        TRY(seek(window, start, end));
    window->advanced_at = start;
    window->mentions = 0;
    window->is_reading = true;
    skerry_status status = parser_read(&window->parser);
    window->is_reading = false;
    return status;
}

skerry_status window_read(InputWindow *window, uint64_t start, uint64_t end, uint64_t *bytes)
{
    skerry_status status = read_range(window, start, end);
    const Parser *parser = &window->parser;
    bool guessed_wrong = status == SKERRY_ERROR_INPUT && start > 0 && parser_needs_prescan(parser);
    if (guessed_wrong)
        *window->host.error = (Error){0};
    else if (status != SKERRY_OK && status != SKERRY_ERROR_CANCELLED)
        return locate_error(window, status);
    window->reached = status == SKERRY_OK ? end : window->reached;
    window->credit -= cost_of(window);
    *bytes = guessed_wrong && mentions_of(window) == 0 ? 0 : window->reached - start;
    /* A window that stops short does not make up for the part of a container that it began in. */
    if (parser->origin && status == SKERRY_ERROR_CANCELLED)
        *bytes -= min_u64(parser->lines.stream.transcoder.content->passed_over, *bytes);
    return emitter_flush(window->emitter);
}

void window_close(InputWindow *window)
{
    parser_close(&window->parser);
    if (window->descriptor >= 0)
        close(window->descriptor);
    window->descriptor = -1;
}

typedef struct {
    Pair edges[GRAPH_CHUNK_BYTES / sizeof(Pair)];
    ChunkScratch scratch;
} Chunk;

/* Checksums are left to the job; damage can only spoil a forecast. */
static bool read_chunk(InputWindow *window, hid_t dataset, uint64_t index, Chunk *chunk)
{
    size_t stored =
        graph_read_chunk(dataset, &GRAPH_TABLES[GRAPH_EDGES], index, &chunk->scratch, chunk->edges);
    window->read_bytes += stored;
    return stored > 0;
}

skerry_status window_read_graph(InputWindow *window, const StoredFile *file, uint64_t first_chunk,
                                uint64_t end_chunk, uint64_t *edges)
{
    const size_t chunk_edges = GRAPH_CHUNK_BYTES / sizeof(Pair);
    Chunk *chunk = NULL;
    HOST_ALLOC(&window->host, chunk, sizeof *chunk);
    hid_t dataset = H5Dopen2(file->file, GRAPH_TABLES[GRAPH_EDGES].name, H5P_DEFAULT);
    bool sound = stored_rows(dataset, 2) == (int64_t)file->edge_count;
    *edges = 0;
    for (uint64_t i = first_chunk; sound && i < end_chunk; i++) {
        size_t count = min_u64(file->edge_count - i * chunk_edges, chunk_edges);
        sound = read_chunk(window, dataset, i, chunk);
        profiler_add_edges(window->profiler, chunk->edges, count);
        *edges += count;
        window->credit -= 2 * (double)count;
        if (is_spent(window, 0))
            break;
    }
    H5Dclose(dataset);
    host_free(&window->host, chunk);
    return sound ? SKERRY_OK : stored_file_damaged(file);
}
