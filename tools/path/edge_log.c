#include "tools/path/edge_log.h"

#include <assert.h>
#include <math.h>

static Entry *pending_entry(EdgeLog *log)
{
    return (Entry *)log->pending;
}

static skerry_status flush(EdgeLog *log)
{
    Entry *entry = pending_entry(log);
    if (entry->value == NO_PLACE)
        return SKERRY_OK;
    TRY(entry_spill(&log->entries, entry));
    entry->value = NO_PLACE;
    return SKERRY_OK;
}

static skerry_status begin_entry(EdgeLog *log, uint64_t place, unsigned kind)
{
    TRY(flush(log));
    entry_start(log->pending, place, 0, kind);
    return SKERRY_OK;
}

static void append(EdgeLog *log, const void *data, size_t bytes)
{
    Entry *entry = pending_entry(log);
    assert(entry->length + bytes <= LOGGED_KEY_BYTES);
    memcpy(entry->key + entry->length, data, bytes);
    entry->length = (uint16_t)(entry->length + bytes);
}

static bool has_lines(const Parser *parser)
{
    return parser->lines.block;
}

/* The parser sees alignments as FASTQ, whose lines are not the file's. */
static uint64_t place_of_line(const Parser *parser, uint64_t line)
{
    return stream_is_transcoded(&parser->lines.stream)
               ? PLACE_IS_RECORD | divide_up(line, FASTQ_LINES)
               : line;
}

static uint64_t rows_read(const EdgeLog *log)
{
    return log->parser->findings->rows + log->parser->tally.rows - log->rows_before;
}

/* The place of the first of `count` consecutive edges, of which the parser has just read the last.
 * Some formats count their rows only after a block of them. */
static uint64_t take_places(EdgeLog *log, size_t count)
{
    const Parser *parser = log->parser->at_mates ? log->parser->mates : log->parser;
    uint64_t file = (uint64_t)parser->file_index << PLACE_FILE_SHIFT;
    if (has_lines(parser))
        return file | place_of_line(parser, parser->lines.number + 1 - count);
    log->latest_record = max_u64(log->latest_record + count, rows_read(log));
    return file | PLACE_IS_RECORD | (log->latest_record + 1 - count);
}

/* A list of k-mers passes for a dump in which each has the count 1. */
static double weight_at_hand(const EdgeLog *log)
{
    bool has_none = weight_is_any(log->weight) || log->parser->layout.format == &KMER_LIST_FORMAT;
    return has_none ? NAN : log->weight.low;
}

static skerry_status log_edge(EdgeLog *log, uint64_t place, Pair ends)
{
    const Entry *entry = pending_entry(log);
    double weight = weight_at_hand(log);
    unsigned kind = LOGGED_EDGES | (isnan(weight) ? 0 : LOGGED_WEIGHED);
    if (entry->value == NO_PLACE || entry->count != kind || place != log->next_place ||
        entry->length + sizeof weight + sizeof ends > LOGGED_KEY_BYTES)
        TRY(begin_entry(log, place, kind));
    if (!isnan(weight))
        append(log, &weight, sizeof weight);
    append(log, &ends, sizeof ends);
    log->next_place = place + 1;
    return SKERRY_OK;
}

static skerry_status take_edges(void *state, const Pair *edges, size_t count)
{
    EdgeLog *log = state;
    uint64_t place = log->parser && count > 0 ? take_places(log, count) : NO_PLACE;
    for (size_t i = 0; i < count && place != NO_PLACE; i++)
        TRY(log_edge(log, place + i, edges[i]));
    return log->next.edges(log->next.state, edges, count);
}

static skerry_status take_vertices(void *state, const Pair *vertices, size_t count)
{
    const EdgeLog *log = state;
    return log->next.vertices(log->next.state, vertices, count);
}

/* Overlaps may link any k-mer, so there one that stands alone is logged too, as a loop. */
static skerry_status take_key(void *state, const void *key, size_t length, Step step, bool counted)
{
    EdgeLog *log = state;
    uint64_t vertex = key_fingerprint(log->rules.vertices, key, length);
    if (log->parser && (step == STEP_NEXT || step == STEP_ALONE))
        TRY(log_edge(log, take_places(log, 1),
                     (Pair){step == STEP_NEXT ? log->previous : vertex, vertex}));
    log->previous = vertex;
    return log->next.key(log->next.state, key, length, step, counted);
}

static skerry_status take_mark(void *state, Mark mark)
{
    EdgeLog *log = state;
    log->mate = mark;
    return log->next.mark(log->next.state, mark);
}

static skerry_status log_bases(EdgeLog *log, const char *letters, size_t count)
{
    double weight = weight_at_hand(log);
    bool is_same_record = log->in_sequence && log->next_place & PLACE_IS_RECORD;
    log->next_place = is_same_record ? log->next_place : take_places(log, 1);
    size_t done = 0;
    do {
        size_t piece = min_u64(count - done, LOGGED_KEY_BYTES - sizeof weight);
        TRY(begin_entry(log, log->next_place,
                        LOGGED_BASES | (isnan(weight) ? 0 : LOGGED_WEIGHED) |
                            (log->in_sequence ? 0 : LOGGED_START) |
                            (log->mate == MARK_FIRST_MATE ? LOGGED_FIRST_MATE : 0) |
                            (log->mate == MARK_SECOND_MATE ? LOGGED_SECOND_MATE : 0)));
        if (!isnan(weight))
            append(log, &weight, sizeof weight);
        append(log, letters + done, piece);
        log->in_sequence = true;
        done += piece;
    } while (done < count);
    return SKERRY_OK;
}

/* A read without a letter is logged too, since it may be a mate. */
static skerry_status take_bases(void *state, const char *letters, size_t count, Sequence sequence)
{
    EdgeLog *log = state;
    if (log->parser && sequence != SEQUENCE_MASK && (letters || !log->in_sequence))
        TRY(log_bases(log, letters ? letters : "", count));
    log->in_sequence &= letters != NULL;
    return log->next.bases(log->next.state, letters, count, sequence);
}

static void stand_between(void *state, Emitter *emitter)
{
    EdgeLog *log = state;
    log->weight = ANY_WEIGHT;
    log->rules = emitter->rules;
    log->next = emitter->sink;
    emitter->is_eager = true;
    emitter->weight = &log->weight;
    emitter->sink = (GraphSink){take_edges, take_vertices, take_key,
                                take_mark,  log,           log->next.bases ? take_bases : NULL};
}

static void begin_file(void *state, const Parser *parser)
{
    EdgeLog *log = state;
    log->parser = parser;
    log->rows_before = parser->findings->rows;
    log->latest_record = 0;
}

static skerry_status end_file(void *state)
{
    EdgeLog *log = state;
    const Parser *parser = log->parser;
    uint64_t numbers = has_lines(parser) ? lines_in_share(&parser->lines) : rows_read(log);
    log->parser = NULL;
    if (numbers >= PLACE_IS_RECORD / 2 || parser->file_index >= place_file(NO_PLACE))
        return parser_refuse(parser, "path takes at most 2^%d lines a file, and 2^%d files",
                             PLACE_NUMBER_BITS - 1, 63 - PLACE_FILE_SHIFT);
    if (!parser->is_shared)
        return SKERRY_OK;
    log->first_file = parser->share_start > 0 ? parser->file_index : log->first_file;
    log->last_file = parser->file_index;
    log->last_numbers = place_number(place_of_line(parser, numbers));
    return SKERRY_OK;
}

static skerry_status note_stored(void *state, size_t index, GraphShare share)
{
    EdgeLog *log = state;
    TRY(begin_entry(log, (uint64_t)index << PLACE_FILE_SHIFT | PLACE_IS_RECORD, LOGGED_STORED));
    append(log, &share, sizeof share);
    return SKERRY_OK;
}

void edge_log_open(EdgeLog *log, Workspace *work)
{
    *log = (EdgeLog){spill_make(work->store, 1),
                     {stand_between, begin_file, end_file, note_stored, log},
                     .work = work,
                     .first_file = UINT64_MAX,
                     .last_file = UINT64_MAX};
    pending_entry(log)->value = NO_PLACE;
}

static skerry_status count_lower_ranks(EdgeLog *log, uint64_t *files, uint64_t *numbers)
{
    Comm *comm = log->work->comm;
    TRY(comm_gather(comm, log->last_file, files));
    TRY(comm_gather(comm, log->last_numbers, numbers));
    for (int rank = 0; rank < comm->rank; rank++)
        log->numbers_before += files[rank] == log->first_file ? numbers[rank] : 0;
    return SKERRY_OK;
}

skerry_status edge_log_seal(EdgeLog *log)
{
    size_t ranks = (size_t)log->work->comm->size;
    uint64_t *words = NULL;
    TRY(flush(log));
    TRY_ALLOC(log->work->budget, words, 2 * ranks);
    skerry_status status = count_lower_ranks(log, words, words + ranks);
    budget_free(log->work->budget, words);
    return status;
}

void edge_log_close(EdgeLog *log)
{
    spill_clear(&log->entries);
}
