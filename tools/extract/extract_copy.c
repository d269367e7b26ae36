/* The second pass of an extraction. It copies bytes, and knows records only by their lines.
 *
 * Ranks take turns, so that each file gets its records in the order of the inputs.
 */
#include "formats/alignments/alignments.h"
#include "tools/extract/extract_state.h"

enum { COPY_BLOCK_BYTES = 96 << 10 }; /* a whole number of edges of 8, 12 or 16 bytes */

#define DESTINATION_ALL (UINT64_MAX - 2) /* goes to every file of its side */
#define LAST_LINE UINT64_MAX

/* One input. It must not be moved. */
typedef struct {
    Extraction *extraction;
    size_t index;
    const SourceFile *source;
    SourceReader reader; /* of which only the stream is used */
    char *block;
    Text unread;
    bool has_cr, in_line;
    uint64_t line;        /* that the unread bytes start in */
    uint64_t destination; /* of the unread bytes */
} Copier;

static skerry_status refill(Copier *copier)
{
    Stream *stream = &copier->reader.parser.lines.stream;
    size_t got = 0;
    if (!text_is_empty(copier->unread))
        return SKERRY_OK;
    TRY(copier->source->id_bytes ? stream_fill(stream, copier->block, COPY_BLOCK_BYTES, &got)
                                 : stream_read(stream, copier->block, COPY_BLOCK_BYTES, &got));
    copier->unread = (Text){copier->block, copier->block + got};
    copier->has_cr = text_has(copier->unread, '\r');
    return SKERRY_OK;
}

static skerry_status put(Copier *copier, Text bytes)
{
    ExtractFiles *files = &copier->extraction->files;
    unsigned side = copier->source->side;
    uint64_t unplaced = files_unplaced_bin(files);
    if (copier->destination == DESTINATION_NONE)
        return SKERRY_OK;
    if (copier->destination != DESTINATION_ALL)
        return files_append(files, side, min_u64(copier->destination, unplaced), bytes);
    for (uint64_t bin = 0; bin <= unplaced; bin++)
        TRY(files_append(files, side, bin, bytes));
    return SKERRY_OK;
}

static skerry_status pass(Copier *copier, const char *end)
{
    Text bytes = {copier->unread.at, end};
    copier->unread.at = end;
    return put(copier, bytes);
}

static const char *next_ending(const Copier *copier, const char *at)
{
    const char *end = copier->unread.end;
    if (!copier->has_cr)
        return memchr(at, '\n', (size_t)(end - at));
    while (at < end && *at != '\n' && *at != '\r')
        at++;
    return at < end ? at : NULL;
}

/* Lines end as they do for the parsers: with LF, CRLF or CR. A last one without gets an LF. */
static skerry_status copy_lines(Copier *copier, uint64_t up_to)
{
    while (copier->line < up_to) {
        TRY(refill(copier));
        if (text_is_empty(copier->unread))
            return copier->in_line ? put(copier, text_of("\n")) : SKERRY_OK;
        const char *ending = next_ending(copier, copier->unread.at);
        copier->in_line = !ending;
        copier->line += ending != NULL;
        TRY(pass(copier, ending ? ending + 1 : copier->unread.end));
        if (!ending || *ending != '\r')
            continue;
        TRY(refill(copier));
        if (text_opens_with(copier->unread, '\n'))
            TRY(pass(copier, copier->unread.at + 1));
    }
    return SKERRY_OK;
}

/* A block is a whole number of edges. */
static skerry_status copy_edges(Copier *copier, uint64_t up_to)
{
    size_t edge_bytes = 2 * (size_t)copier->source->id_bytes;
    for (; copier->line < up_to; copier->line++) {
        TRY(refill(copier));
        if (text_length(copier->unread) < edge_bytes)
            break;
        TRY(pass(copier, copier->unread.at + edge_bytes));
    }
    return SKERRY_OK;
}

/* Ends the current record before a line, where one with a new destination starts. */
static skerry_status advance(Copier *copier, uint64_t line, uint64_t destination)
{
    skerry_status status = (copier->source->id_bytes ? copy_edges : copy_lines)(copier, line);
    copier->destination = destination;
    return status == SKERRY_OK
               ? status
               : source_locate_error(copier->extraction, copier->index, 0, status, "");
}

/* A byte-order mark belongs to no record. A decompressor may yield it a byte at a time. */
static skerry_status open_text(Copier *copier)
{
    static const char mark[] = "\xef\xbb\xbf";
    SourceReader *reader = &copier->reader;
    Stream *stream = &reader->parser.lines.stream;
    TRY(stream_open(stream, &copier->extraction->host, reader->source.source, STREAM_TEXT));
    if (copier->source->is_transcoded)
        TRY(alignments_attach(
            stream, (AlignmentOptions){copier->extraction->input.options.reference,
                                       .joins_mates = copier->source->pairing != PAIRING_NONE,
                                       .needs_qualities = true}));
    size_t held = 0;
    for (size_t got = 1; got > 0 && held < strlen(mark); held += got)
        TRY(stream_read(stream, copier->block + held, COPY_BLOCK_BYTES - held, &got));
    Text start = {copier->block, copier->block + held};
    copier->unread = text_after(start, text_starts(start, mark) ? strlen(mark) : 0);
    copier->has_cr = text_has(start, '\r');
    return SKERRY_OK;
}

static skerry_status open_copier(Copier *copier, Extraction *extraction, size_t index)
{
    const SourceFile *source = &extraction->sources[index];
    SourceReader *reader = &copier->reader;
    *copier = (Copier){extraction, index, source, .line = 1,
                       .destination = source->gives_header ? DESTINATION_ALL : DESTINATION_NONE};
    TRY_ALLOC(extraction->work->budget, copier->block, COPY_BLOCK_BYTES);
    TRY(source_open(extraction, index, &extraction->input.options, reader));
    return source_locate_error(
        extraction, index, 0,
        source->id_bytes ? parser_open(&reader->parser, reader->source.source) : open_text(copier),
        "");
}

static void close_copier(Copier *copier)
{
    if (!copier->extraction)
        return;
    source_close(&copier->reader);
    budget_free(copier->extraction->work->budget, copier->block);
}

/* The next pair of a spill stream, if its key is below `end`. */
static skerry_status take(SpillStream *spill, uint64_t end, const Pair **pair)
{
    TRY(spill_refill(spill));
    Block *unread = &spill->unread;
    *pair = unread->count > 0 && unread->records->key < end ? unread->records : NULL;
    if (*pair)
        *unread = (Block){unread->records + 1, unread->count - 1};
    return SKERRY_OK;
}

static void count_unit(Extraction *extraction, uint64_t destination, Pair details)
{
    Extracted *extracted = extraction->extracted;
    ExtractFiles *files = &extraction->files;
    uint64_t records = details.key > 0 ? 2 : 1;
    extracted->records += records;
    if (destination == DESTINATION_NONE)
        return;
    Pair *contents = &files->contents[min_u64(destination, files_unplaced_bin(files))];
    contents->key += records;
    contents->value += details.value;
}

static void count_sequence(Extraction *extraction, uint64_t destination)
{
    extraction->extracted->sequences += destination < DESTINATION_UNPLACED;
    extraction->files.unplaced_sequences += destination == DESTINATION_UNPLACED;
}

static skerry_status copy_units(Extraction *extraction, size_t index, Copier copiers[2])
{
    const SourceFile *source = &extraction->sources[index];
    size_t files = source->side == SIDE_FIRST ? 2 : 1;
    for (size_t i = 0; i < files; i++)
        TRY(open_copier(&copiers[i], extraction, index + i));
    for (;;) {
        const Pair *unit = NULL;
        const Pair *details = NULL;
        TRY(take(&extraction->destinations.spill, unit_id(index + 1, 0), &unit));
        if (!unit)
            break;
        TRY(advance(&copiers[0], unit_line(unit->key), unit->value));
        if (source->is_reads)
            TRY(take(&extraction->details, UINT64_MAX, &details));
        if (files == 2 && details)
            TRY(advance(&copiers[1], details->key, unit->value));
        if (source->side == SIDE_LISTED)
            count_sequence(extraction, unit->value);
        else
            count_unit(extraction, unit->value, details ? *details : (Pair){0});
    }
    for (size_t i = 0; i < files; i++) {
        TRY(advance(&copiers[i], LAST_LINE, DESTINATION_NONE));
        TRY(source_check_unchanged(extraction, index + i));
    }
    return SKERRY_OK;
}

static skerry_status copy_file(void *extraction, size_t index)
{
    Copier copiers[2] = {{0}, {0}};
    skerry_status status = copy_units(extraction, index, copiers);
    close_copier(&copiers[0]);
    close_copier(&copiers[1]);
    return status;
}

/* What the readers leave for the output. In a partition the job has lent them their memory, perhaps
 * before a checkpoint, so how much they take is not known, and may be nearly all. */
static uint64_t spare_bytes(const Extraction *extraction)
{
    enum { OUTPUT_DIVISOR = 8 };
    uint64_t lendable = extraction->lendable_bytes;
    if (extraction->partitions)
        return lendable / OUTPUT_DIVISOR;
    return lendable - min_u64(extraction->most_lent_bytes, lendable);
}

static skerry_status take_turn(Extraction *extraction)
{
    extraction->progress.phase = PHASE_WRITING;
    TRY(files_begin_turn(&extraction->files, spare_bytes(extraction)));
    TRY(sources_walk(extraction, copy_file, extraction));
    return files_end_turn(&extraction->files);
}

static skerry_status sum_contents(Extraction *extraction)
{
    Comm *comm = extraction->work->comm;
    Extracted *extracted = extraction->extracted;
    Pair *contents = extraction->files.contents;
    uint64_t bins = files_unplaced_bin(&extraction->files);
    TRY(comm_reduce(comm, &extracted->records, 1, MPI_SUM));
    TRY(comm_reduce(comm, &extracted->sequences, 1, MPI_SUM));
    TRY(comm_reduce(comm, &extraction->files.unplaced_sequences, 1, MPI_SUM));
    extracted->has_sequences = extraction->files.sides[SIDE_LISTED].is_used;
    TRY(comm_reduce(comm, &contents->key, 2 * (bins + 1), MPI_SUM));
    extracted->unplaced = contents[bins].key;
    extracted->least_bases = UINT64_MAX;
    for (const Pair *bin = contents; bin < contents + bins; bin++) {
        extracted->extracted += bin->key;
        extracted->bases += bin->value;
        extracted->most_bases = max_u64(extracted->most_bases, bin->value);
        extracted->least_bases = min_u64(extracted->least_bases, bin->value);
    }
    return SKERRY_OK;
}

skerry_status extract_copy(Extraction *extraction)
{
    Comm *comm = extraction->work->comm;
    ExtractFiles *files = &extraction->files;
    TRY_ALLOC(extraction->work->budget, files->contents, files_unplaced_bin(files) + 1);
    for (int rank = 0; rank < comm->size; rank++) {
        if (extraction->unit_starts[rank] == extraction->unit_starts[rank + 1])
            continue;
        if (rank == comm->rank)
            TRY(take_turn(extraction));
        TRY(skerry_agree(extraction->job));
    }
    return sum_contents(extraction);
}
