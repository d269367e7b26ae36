/* Divides the inputs among the ranks, and reads each rank's share. */
#include <assert.h>

#include "formats/input/input_report.h"
#include "formats/input/input_state.h"
#include "formats/input/stored_bounds.h"
#include "formats/parse/parser.h"
#include "formats/result/result_walk.h"

/* The bytes of one file that fall to this rank, of `whole`. */
typedef struct {
    size_t index;
    uint64_t start, end, whole;
    uint64_t first_name;
} Share;

typedef struct {
    Reading *reading;
    Part *parts; /* two for each share */
} Sharing;

static bool is_first_of_two(const Reading *reading, size_t index)
{
    return reading->mate_files && reading->mate_files[index].side == SIDE_FIRST;
}

static bool is_second_of_two(const Reading *reading, size_t index)
{
    return index > 0 && is_first_of_two(reading, index - 1);
}

static bool is_piped(const Reading *reading, size_t index)
{
    return reading->infos[index].size == SOURCE_IS_PIPE ||
           (is_first_of_two(reading, index) && reading->infos[index + 1].size == SOURCE_IS_PIPE);
}

/* An empty file has a byte too, so that it falls to some rank. */
static uint64_t weight_of(const Reading *reading, size_t index)
{
    if (is_second_of_two(reading, index) || is_piped(reading, index))
        return 0;
    uint64_t mates = is_first_of_two(reading, index) ? reading->infos[index + 1].size : 0;
    return max_u64(reading->infos[index].size + mates, 1);
}

static skerry_status for_each_share(Sharing *sharing, skerry_status (*visit)(Sharing *, Share))
{
    Reading *reading = sharing->reading;
    uint64_t total = 0;
    for (size_t i = 0; i < reading->input->count; i++)
        total += weight_of(reading, i);
    ShareCursor *cursor = input_cursor(reading);
    uint64_t start = scale_u64(total, cursor->number, reading->share_count);
    uint64_t end = scale_u64(total, cursor->number + 1, reading->share_count);
    reading->progress.total = end - start;

    Share share = {0};
    for (uint64_t offset = 0; share.index < reading->input->count; offset += share.whole) {
        share.whole = weight_of(reading, share.index);
        share.start = clamp_u64(start, offset, offset + share.whole) - offset;
        share.end = clamp_u64(end, offset, offset + share.whole) - offset;
        reading->progress.done = max_u64(offset, start) - start;
        if (share.start < share.end && share.index >= cursor->index) {
            cursor->index = share.index;
            TRY(visit(sharing, share));
            *cursor = (ShareCursor){cursor->number, share.index + 1,
                                    .parts = {cursor->parts[0], cursor->parts[1]}};
            if (reading->stage == INPUT_READING)
                TRY(input_safe_point(reading));
        }
        share.first_name += reading->infos[share.index++].names;
    }
    return SKERRY_OK;
}

static bool is_part(Share share)
{
    return share.end - share.start < share.whole;
}

static Part *own_part(const Sharing *sharing, Share share)
{
    assert(is_part(share));
    Part *part = &input_cursor(sharing->reading)->parts[share.start == 0];
    part->is_set = true;
    part->index = share.index;
    part->start = share.start;
    return part;
}

static void report_tally(Sharing *sharing, Share share, Tally tally)
{
    Part *part = own_part(sharing, share);
    part->records = tally.records;
    part->entries = tally.entries;
    part->was_read = true;
}

static size_t part_count(const Sharing *sharing)
{
    return 2 * sharing->reading->share_count;
}

static skerry_status share_parts(Sharing *sharing)
{
    Reading *reading = sharing->reading;
    size_t bytes = part_count(sharing) * sizeof(Part);
    memset(sharing->parts, 0, bytes);
    for (const ResumeCursor *cursor = reading->cursors.first; cursor; cursor = cursor->next) {
        const ShareCursor *share = (const ShareCursor *)cursor->state;
        memcpy(&sharing->parts[2 * share->number], share->parts, sizeof share->parts);
    }
    return comm_reduce(reading->comm, (uint64_t *)sharing->parts, bytes / sizeof(uint64_t),
                       MPI_BOR);
}

static skerry_status prescan_open_file(Sharing *sharing, Share share, Parser *parser)
{
    if (!parser_can_share(parser) || !parser_needs_prescan(parser))
        return SKERRY_OK;
    TRY(parser_share(parser, share.start, share.end));
    input_follow(sharing->reading, parser);
    return parser_prescan(parser, &own_part(sharing, share)->prescan);
}

static skerry_status prescan_share(Sharing *sharing, Share share)
{
    Reading *reading = sharing->reading;
    if (!is_part(share) || reading->infos[share.index].is_graph_file ||
        is_first_of_two(reading, share.index))
        return SKERRY_OK;
    skerry_status status = input_open(reading, &reading->file, share.index, false);
    if (status == SKERRY_OK)
        status = prescan_open_file(sharing, share, &reading->file.parser);
    return input_close(reading, &reading->file, status);
}

/* Parts lie in the order of the file. Returns whether each of them can be read on its own. */
static bool sum_prescans(const Sharing *sharing, Share share, uint64_t *records_before)
{
    uint64_t records = 0;
    bool regular = true;
    for (size_t i = 0; i < part_count(sharing); i++) {
        const Part *part = &sharing->parts[i];
        if (!part->is_set || part->index != share.index)
            continue;
        if (part->start == share.start)
            *records_before = records;
        regular &= prescan_is_regular(part->prescan, records);
        records += part->prescan.records;
    }
    return regular;
}

static skerry_status check_totals(Reading *reading, size_t index, const Layout *layout, Tally total)
{
    reading->declared[0] = max_u64(reading->declared[0], layout->rows);
    reading->declared[1] = max_u64(reading->declared[1], layout->columns);
    if (head_counts_twice(layout, total))
        reading->input->note(
            reading->input->files[index].name,
            "it has half the edges that it declares, so its head is taken to count each twice");
    if (layout->table.counted_rows > 0 && total.entries == layout->table.counted_rows + 1)
        input_report_warn(reading->report, index,
                          "the first row is read as an edge, but it counts the other rows, as a "
                          "size line does; give --header to skip it, or --no-header");
    return input_note_error(reading, index, layout->head_line,
                            parser_check(layout, total, reading->host.error));
}

/* The first pipe is open already. The others are seen here for the first time. */
static skerry_status open_to_read(Reading *reading, size_t index, OpenFile **file)
{
    if (reading->first_pipe.is_open && reading->first_pipe.index == index) {
        *file = &reading->first_pipe;
        return SKERRY_OK;
    }
    FileInfo info = reading->infos[index];
    TRY(input_open(reading, *file, index, !info.is_known));
    if (!info.is_known)
        input_describe(reading, *file);
    if (info.is_lone_header)
        (*file)->parser.layout = EMPTY_LAYOUT;
    file_info_from_layout(&info, &(*file)->parser.layout);
    return input_rules_admit(reading->input, &reading->rules, &info, reading->host.error);
}

static skerry_status read_whole(Reading *reading, OpenFile *file)
{
    Parser *parser = &file->parser;
    OpenFile *mates = &reading->mates;
    parser->note = reading->input->note;
    parser->emitter = reading->emitter;
    input_follow(reading, parser);
    if (!is_first_of_two(reading, file->index)) {
        TRY(parser_read(parser));
        return check_totals(reading, file->index, &parser->layout, parser->tally);
    }
    skerry_status status = open_to_read(reading, file->index + 1, &mates);
    if (status != SKERRY_OK)
        return input_close(reading, mates, status);
    parser->mates = &mates->parser;
    mates->parser.note = parser->note;
    if (parser->layout.any_vertices && !mates->parser.layout.any_vertices)
        status = parser_refuse(parser, "the file has no reads, but %s has", mates->parser.name);
    else
        status = parser_read(parser);
    input_close(reading, mates, parser->at_mates ? status : SKERRY_OK);
    return status;
}

static skerry_status read_open_file(Sharing *sharing, Share share, OpenFile *file)
{
    Reading *reading = sharing->reading;
    Parser *parser = &file->parser;
    uint64_t middle = share.whole / 2;
    if (!is_part(share) || !parser_can_share(parser) || is_first_of_two(reading, share.index) ||
        (parser_needs_prescan(parser) && !sum_prescans(sharing, share, &parser->records_before))) {
        parser->records_before = 0;
        reading->progress.total += share.whole - (share.end - share.start);
        return share.start <= middle && middle < share.end ? read_whole(reading, file) : SKERRY_OK;
    }
    parser->note = share.start == 0 ? reading->input->note : NULL;
    parser->emitter = reading->emitter;
    if (share.start > 0)
        parser->tally = (Tally){0}; /* the head is in the first share */
    TRY(parser_share(parser, share.start, share.end));
    input_follow(reading, parser);
    TRY(parser_read(parser));
    report_tally(sharing, share, parser->tally);
    return SKERRY_OK;
}

static skerry_status read_past_tap(Sharing *sharing, Share share, OpenFile *file)
{
    const InputTap *tap = sharing->reading->input->tap;
    if (tap)
        tap->begin_file(tap->state, &file->parser);
    TRY(read_open_file(sharing, share, file));
    return tap ? tap->end_file(tap->state) : SKERRY_OK;
}

static skerry_status emit_stored_edges(void *reading, const Pair *edges, size_t count)
{
    return emit_edges(((Reading *)reading)->emitter, edges, count);
}

static skerry_status emit_stored_vertices(void *reading, const Pair *vertices, size_t count)
{
    Emitter *emitter = ((Reading *)reading)->emitter;
    for (size_t i = 0; i < count; i++)
        TRY(emit_vertex(emitter, vertices[i].key));
    return emitter_flush(emitter);
}

static skerry_status emit_rows(ResultWalk *walk, uint64_t end, Emitter *emitter)
{
    ResultRows rows;
    TRY(result_walk_rows(walk, end, &rows));
    for (size_t i = 0; i < rows.count; i++)
        TRY(rows.first[i] == rows.second[i] ? emit_vertex(emitter, rows.first[i])
                                            : emit_edge(emitter, rows.first[i], rows.second[i]));
    return SKERRY_OK;
}

static skerry_status emit_lines(ResultWalk *walk, uint64_t end, Emitter *emitter)
{
    Text lines;
    TRY(result_walk_lines(walk, end, &lines));
    while (!text_is_empty(lines)) {
        NamedRow row;
        TRY(result_take_line(walk->file, &lines, &row));
        TRY(text_equal(row.vertex, row.label) ? emit_text_vertex(emitter, row.vertex)
                                              : emit_text_edge(emitter, row.vertex, row.label));
    }
    return SKERRY_OK;
}

static skerry_status emit_result_share(skerry_job *job, ResultWalk *walk, GraphShare share,
                                       Emitter *emitter, GraphReceiver receiver,
                                       GraphPosition *position)
{
    uint64_t start = scale_u64(walk->length, share.start, share.whole);
    uint64_t end = scale_u64(walk->length, share.end, share.whole);
    TRY(result_walk_jump(walk, start + position->chunks));
    while (walk->position < end) {
        TRY(skerry_report(job, PHASE_READING, (double)position->chunks / (double)(end - start)));
        TRY((walk->is_text ? emit_lines : emit_rows)(walk, end, emitter));
        position->chunks = walk->position - start;
        TRY(receiver.after_chunk(receiver.sink.state));
    }
    return emitter_flush(emitter);
}

/* Joins each vertex of a result to its label, which connects just what the edges of the earlier run
 * did. The position counts rows, or bytes of names, in `chunks`. */
static skerry_status read_result(skerry_job *job, const StoredFile *file, GraphShare share,
                                 Emitter *emitter, GraphReceiver receiver, GraphPosition *position)
{
    ResultWalk walk;
    skerry_status status =
        result_walk_open(&walk, file, result_rows_table(file), job_workspace(job)->budget);
    if (status == SKERRY_OK)
        status = emit_result_share(job, &walk, share, emitter, receiver, position);
    result_walk_close(&walk);
    return status;
}

static skerry_status check_names(Reading *reading, size_t index, Tally total)
{
    if (total.records == reading->infos[index].names)
        return SKERRY_OK;
    return stored_file_damaged(
        &(StoredFile){.path = reading->input->files[index].name, .error = reading->host.error});
}

static skerry_status read_graph_file(Sharing *sharing, Share share)
{
    Reading *reading = sharing->reading;
    GraphShare part = {share.start, share.end, share.whole, share.first_name};
    GraphReceiver receiver = {reading->builder,
                              reading->cursor->outputs,
                              {emit_stored_edges, emit_stored_vertices, .state = reading},
                              input_safe_point,
                              .findings = &reading->report->findings,
                              .weight = reading->emitter->weight};
    GraphPosition *position = &input_cursor(reading)->graph_position;
    const InputTap *tap = reading->input->tap;
    if (tap)
        TRY(tap->at_stored(tap->state, share.index, part));
    StoredFile file;
    skerry_status status =
        stored_file_open(&file, reading->input->files[share.index].path, NULL, reading->host.error);
    if (status == SKERRY_OK)
        status = stored_bounds_find(&file, &reading->input->options, reading->input->levels,
                                    &receiver.bounds);
    if (status == SKERRY_OK)
        status = file.kind == &RESULT_FILE
                     ? read_result(reading->job, &file, part, reading->emitter, receiver, position)
                     : graph_file_read(reading->job, &file, part, receiver, position);
    stored_file_close(&file);
    TRY(status);
    if (share.start == 0)
        reading->report->findings.rows +=
            file.kind == &RESULT_FILE ? file.vertex_count : file.edge_count;
    Tally tally = {.records = position->names};
    if (!is_part(share))
        return check_names(reading, share.index, tally);
    report_tally(sharing, share, tally);
    return SKERRY_OK;
}

static skerry_status read_share(Sharing *sharing, Share share)
{
    Reading *reading = sharing->reading;
    OpenFile *file = &reading->file;
    if (reading->infos[share.index].is_graph_file) {
        TRY(input_checks_begin_file(reading, share.index, NULL));
        return read_graph_file(sharing, share);
    }
    skerry_status status = open_to_read(reading, share.index, &file);
    if (status == SKERRY_OK)
        status = input_checks_begin_file(reading, share.index, file->parser.layout.format);
    if (status == SKERRY_OK)
        status = read_past_tap(sharing, share, file);
    return input_close(reading, file, status);
}

static skerry_status read_pipes(Sharing *sharing)
{
    Reading *reading = sharing->reading;
    reading->progress.total = UINT64_MAX; /* nothing tells how long a pipe is */
    for (size_t i = 0; i < reading->input->count; i++) {
        if (is_piped(reading, i) && !is_second_of_two(reading, i) &&
            input_pipe_rank(reading, i) == reading->comm->rank) {
            TRY(read_share(sharing, (Share){.index = i, .end = 1, .whole = 1}));
            input_cursor(reading)->has_position = false;
        }
    }
    return SKERRY_OK;
}

static skerry_status prescan_cursor(void *sharing)
{
    return for_each_share(sharing, prescan_share);
}

static skerry_status read_cursor(void *sharing)
{
    TRY(read_pipes(sharing));
    return for_each_share(sharing, read_share);
}

/* The share with the first part of a file checks the tallies of all. */
static skerry_status check_parts(const Sharing *sharing, size_t index)
{
    Reading *reading = sharing->reading;
    Tally total = {0};
    for (size_t i = 0; i < part_count(sharing); i++) {
        const Part *part = &sharing->parts[i];
        if (!part->is_set || part->index != index)
            continue;
        total.records += part->records;
        total.entries += part->entries;
    }
    if (reading->infos[index].is_graph_file)
        return check_names(reading, index, total);
    TRY(input_close(reading, &reading->file, input_open(reading, &reading->file, index, false)));
    const Layout *layout = &reading->file.parser.layout;
    return check_totals(reading, index, layout, total);
}

static skerry_status read_all(Sharing *sharing)
{
    Reading *reading = sharing->reading;
    if (reading->stage == INPUT_PRESCANNING)
        TRY(input_walk(reading, prescan_cursor, sharing));
    TRY(share_parts(sharing));
    TRY(input_walk(reading, read_cursor, sharing));
    TRY(share_parts(sharing));
    for (const ResumeCursor *cursor = reading->cursors.first; cursor; cursor = cursor->next) {
        const Part *first = &((const ShareCursor *)cursor->state)->parts[1];
        if (first->was_read)
            TRY(check_parts(sharing, first->index));
    }
    return SKERRY_OK;
}

skerry_status input_read_shares(Reading *reading)
{
    Sharing sharing = {
        reading, .parts = skerry_alloc(reading->job, 2 * reading->share_count * sizeof(Part))};
    skerry_status status = sharing.parts ? read_all(&sharing) : SKERRY_ERROR_MEMORY;
    skerry_free(reading->job, sharing.parts);
    return status;
}
