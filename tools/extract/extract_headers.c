/* Takes the heads of an extraction's inputs, finds the mates among them, and assigns each input to
 * a side of the output and to a rank. */
#include <ctype.h>
#include <stdio.h>

#include "formats/stream/vertex_text.h"
#include "tools/extract/extract_state.h"

/* The formats whose records can be copied. Each tells the observer where they start, or is made of
 * pairs of ids. */
static const Format *const COPIED[] = {NULL,
                                       &EDGE_LIST_FORMAT,
                                       &CSV_FORMAT,
                                       &PAF_FORMAT,
                                       &ADJACENCY_FORMAT,
                                       &SIF_FORMAT,
                                       &U64_FORMAT,
                                       &U32_FORMAT,
                                       &GRAPH500_FORMAT,
                                       &KMER_PAIRS_FORMAT,
                                       &KMER_COUNTS_FORMAT,
                                       &KMER_LIST_FORMAT,
                                       &KMER_FASTA_FORMAT,
                                       &FASTA_FORMAT,
                                       &FASTQ_FORMAT,
                                       &GFA_FORMAT,
                                       &UNITIGS_FORMAT,
                                       &FASTG_FORMAT,
                                       &FASTA_NAMES_FORMAT};

static uint8_t place_of(const Format *format)
{
    uint8_t place = sizeof COPIED / sizeof(const Format *) - 1;
    while (place > 0 && COPIED[place] != format)
        place--;
    return place;
}

static bool is_reads(const Format *format)
{
    return format == &FASTA_FORMAT || format == &FASTQ_FORMAT;
}

static skerry_status refuse_format(const Extraction *extraction, const Parser *parser)
{
    const char *title = parser->layout.format->title;
    if (extraction->partitions)
        return parser_refuse(parser, "partition takes reads, and not %s", title);
    if (extraction->selection.bins > 0)
        return parser_refuse(
            parser, "%s has no records to pack into bins; skerry convert makes an edge list of it",
            title);
    return parser_refuse(
        parser, "extract cannot copy from %s, but can write its edges; " GRAPH_ENDINGS_ADVICE,
        title);
}

static skerry_status check_format(const Extraction *extraction, const Parser *parser)
{
    const Format *format = parser->layout.format;
    Vertices own = parser->layout.vertices;
    Vertices wanted = extraction->result.vertices;
    if (format == EMPTY_LAYOUT.format || parser->lists_vertices)
        return SKERRY_OK;
    if (extraction->partitions ? !is_reads(format) : !place_of(format) && !extraction->rewrites)
        return refuse_format(extraction, parser);
    if (parser->layout.any_vertices ||
        ((own.kind == VERTICES_NUMBERS || parser->options->table.bipartite) &&
         wanted.kind == VERTICES_NAMES) ||
        (own.kind == wanted.kind && own.k == wanted.k && own.canonical == wanted.canonical))
        return SKERRY_OK;
    return parser_refuse(parser, "its vertices are %s, but those of %s are %s" RUN_INPUTS_ADVICE,
                         vertices_title(own).text, extraction->result.path,
                         vertices_title(wanted).text);
}

skerry_status extract_take_head(Extraction *extraction, const Parser *parser)
{
    const Layout *layout = &parser->layout;
    FileHead *head = &extraction->heads[parser->file_index];
    if (parser->masks)
        return SKERRY_OK;
    head->columns = layout->table.columns;
    head->format = place_of(layout->format);
    head->separator = layout->table.separator;
    head->has_names = layout->vertices.kind == VERTICES_NAMES;
    head->is_compressed = stream_compression(&parser->lines.stream) != NULL;
    head->is_transcoded = parser->origin != NULL;
    if (pairs_reads(extraction))
        extraction->mate_files[parser->file_index] =
            (MateFile){layout->read_names, .is_seen = true};
    return check_format(extraction, parser);
}

static skerry_status describe_head(Extraction *extraction, const Parser *parser)
{
    const Format *format = parser->layout.format;
    char description[192];
    parser_describe(parser, description, sizeof description);
    if (!parser->lists_vertices && format != EMPTY_LAYOUT.format)
        extraction->rewrites |= extraction->wants_gfa
                                    ? format != &GFA_FORMAT
                                    : extraction->wants_graph && !place_of(format);
    /* Whatever reads the graph describes the inputs. */
    if (extraction->input.log && parser->file_index < DESCRIBED_FILES && !extraction->rewrites &&
        !extraction->selection.around)
        extraction->input.log(parser->name, description);
    return extract_take_head(extraction, parser);
}

static skerry_status read_head(Extraction *extraction, size_t index)
{
    SourceReader reader;
    uint64_t line = 0;
    ReadOptions options = extraction->input.options;
    options.link_mates = pairs_reads(extraction); /* so that a BAM's head shows its pairs */
    skerry_status status = source_open(extraction, index, &options, &reader);
    if (status == SKERRY_OK && (status = parser_open(&reader.parser, reader.source.source)))
        line = parser_line(&reader.parser);
    if (status == SKERRY_OK)
        status = describe_head(extraction, &reader.parser);
    source_close(&reader);
    return source_locate_error(extraction, index, line, status, "");
}

skerry_status extract_read_heads(Extraction *extraction)
{
    Comm *comm = extraction->work->comm;
    extraction->host = input_host(extraction->job, &extraction->input_error);
    extraction->progress.total = UINT64_MAX;
    for (size_t i = 0; i < extraction->input.count && comm->rank == 0; i++)
        if ((!extraction->rewrites || i >= extraction->first_list) &&
            !extraction->sources[i].is_skipped)
            TRY(read_head(extraction, i));
    uint64_t rewrites = extraction->rewrites;
    TRY(comm_reduce(comm, &rewrites, 1, MPI_BOR));
    extraction->rewrites = rewrites;
    return skerry_agree(extraction->job);
}

/* Among integers, tabs and blanks may be mixed. */
static bool can_share_file(const FileHead *a, const FileHead *b)
{
    bool are_blank =
        is_blank(a->separator) && is_blank(b->separator) && !a->has_names && !b->has_names;
    return a->format == b->format && (a->separator == b->separator || are_blank) &&
           memcmp(&a->columns, &b->columns, offsetof(Columns, shows_weight)) == 0;
}

static void choose_ending(SideFiles *side, const char *name, bool is_compressed)
{
    Text stem = text_of(name);
    if (name_says_compressed(name))
        stem.end = strrchr(name, '.');
    const char *start = stem.end;
    while (start > stem.at && isalnum((unsigned char)start[-1]))
        start--;
    int length = (int)(stem.end - start);
    bool has_ending = start > stem.at && start[-1] == '.' && length > 0 && length <= ENDING_LETTERS;
    snprintf(side->ending, sizeof side->ending, "%s%.*s%s", has_ending ? "." : "",
             has_ending ? length : 0, start, is_compressed ? ".gz" : "");
}

static const char *name_for_ending(const Extraction *extraction, size_t index)
{
    return extraction->heads[index].is_transcoded ? ".fastq" : extraction->input.files[index].name;
}

/* `firsts` has the first input of each side. */
static skerry_status join_side(Extraction *extraction, size_t index, size_t firsts[OUTPUT_SIDES])
{
    const InputName *names = extraction->input.files;
    const FileHead *head = &extraction->heads[index];
    const Format *format = COPIED[head->format];
    SourceFile *source = &extraction->sources[index];
    if (index >= extraction->first_list)
        source->side = extraction->first_list > 0 ? SIDE_LISTED : SIDE_SINGLE;
    if (source->side == SIDE_INTERLEAVED && !is_reads(format))
        source->side = SIDE_SINGLE;
    source->is_empty = !format;
    source->is_skipped =
        index < extraction->first_list ? extraction->rewrites : format != &FASTA_NAMES_FORMAT;
    source->size = source->is_skipped ? 0 : source->size;
    if (source->is_empty || source->is_skipped)
        return SKERRY_OK;
    source->id_bytes = (uint8_t)format->id_bytes;
    source->is_gfa = format == &GFA_FORMAT;
    source->is_reads = is_reads(format);
    source->is_transcoded = head->is_transcoded;
    source->lists_neighbours = format == &UNITIGS_FORMAT || format == &FASTG_FORMAT ||
                               format == &ADJACENCY_FORMAT || format == &SIF_FORMAT;
    SideFiles *files = &extraction->files.sides[source->side];
    if (!files->is_used) {
        files->is_used = source->gives_header = true;
        files->has_reads = source->is_reads;
        choose_ending(files, name_for_ending(extraction, index), head->is_compressed);
        firsts[source->side] = index;
    }
    if (can_share_file(&extraction->heads[firsts[source->side]], head))
        return SKERRY_OK;
    return skerry_fail(extraction->job, SKERRY_ERROR_INPUT,
                       "%s: its format or its columns differ from those of %s, so they cannot "
                       "share a file; extract from one at a time",
                       names[index].name, names[firsts[source->side]].name);
}

static skerry_status check_mates(Extraction *extraction, size_t index)
{
    const SourceFile *sources = &extraction->sources[index];
    for (size_t i = 0; i < 2 && sources->side == SIDE_FIRST; i++)
        if (!sources[i].is_reads && !(sources[0].is_empty && sources[1].is_empty))
            return source_refuse(
                extraction, index + i,
                "it is taken for a file of mates, but has no reads; if the reads are not "
                "paired, give --unpaired");
    return SKERRY_OK;
}

/* Sets the side of each source. */
static skerry_status find_mates(Extraction *extraction)
{
    Pairing pairing = PAIRING_NONE;
    PairingRequest request = {
        &extraction->input,     extraction->report,
        extraction->mate_files, 0,
        extraction->first_list, (Pairing)extraction->result.kmer_settings.pairing};
    TRY(pairing_choose(request, &pairing, extraction->work->comm->error));
    pairing_log(request);
    for (size_t i = 0; i < extraction->first_list; i++) {
        extraction->sources[i].side = (uint8_t)extraction->mate_files[i].side;
        extraction->sources[i].pairing = (uint8_t)pairing;
    }
    return SKERRY_OK;
}

static skerry_status join_sides(Extraction *extraction)
{
    size_t firsts[OUTPUT_SIDES] = {0};
    if (pairs_reads(extraction) && extraction->first_list > 0 && !extraction->rewrites)
        TRY(find_mates(extraction));
    for (size_t i = 0; i < extraction->input.count; i++) {
        TRY(join_side(extraction, i, firsts));
        if (extraction->sources[i].side == SIDE_SECOND)
            TRY(check_mates(extraction, i - 1));
    }
    SideFiles *sides = extraction->files.sides;
    if (extraction->rewrites || sides[SIDE_SINGLE].is_used || sides[SIDE_FIRST].is_used ||
        sides[SIDE_INTERLEAVED].is_used)
        return SKERRY_OK;
    if (extraction->first_list == 0)
        return source_refuse(
            extraction, 0, "of --vertices only a file of FASTA is copied, so give the inputs too");
    /* With no record anywhere, the first input still says what to write. */
    for (size_t i = 0; i <= (extraction->sources->side == SIDE_FIRST); i++) {
        SideFiles *files = &sides[extraction->sources[i].side];
        files->is_used = extraction->sources[i].gives_header = true;
        choose_ending(files, name_for_ending(extraction, i), false);
    }
    return SKERRY_OK;
}

/* A file, or two of mates, goes to the rank that has its middle byte. */
static void assign_files(Extraction *extraction)
{
    const SourceFile *sources = extraction->sources;
    size_t count = extraction->input.count;
    uint64_t ranks = (uint64_t)extraction->work->comm->size;
    uint64_t total = 1;
    for (size_t i = 0; i < count; i++)
        total += sources[i].size;
    uint64_t rank = 0;
    for (uint64_t i = 0, offset = 0; i < count; offset += sources[i++].size) {
        uint64_t bytes =
            sources[i].size + (sources[i].side == SIDE_FIRST ? sources[i + 1].size : 0);
        while (sources[i].side != SIDE_SECOND && rank < scale_u64(ranks, offset + bytes / 2, total))
            extraction->unit_starts[++rank] = unit_id(i, 0);
    }
    while (rank < ranks)
        extraction->unit_starts[++rank] = unit_id(count, 0);
}

/* Collective. Each byte is set on one rank at most. */
static skerry_status share(Comm *comm, void *items, size_t bytes)
{
    assert(bytes % sizeof(uint64_t) == 0);
    return comm_reduce(comm, items, bytes / sizeof(uint64_t), MPI_BOR);
}

skerry_status extract_choose_sides(Extraction *extraction)
{
    Workspace *work = extraction->work;
    size_t count = extraction->input.count;
    TRY_ALLOC(work->budget, extraction->unit_starts, (size_t)work->comm->size + 1);
    TRY(share(work->comm, extraction->heads, count * sizeof(FileHead)));
    if (pairs_reads(extraction))
        TRY(share(work->comm, extraction->mate_files, count * sizeof(MateFile)));
    if (work->comm->rank == 0)
        TRY(join_sides(extraction));
    extraction_free_heads(extraction);
    TRY(share(work->comm, extraction->sources, count * sizeof(SourceFile)));
    TRY(share(work->comm, extraction->files.sides, sizeof extraction->files.sides));
    assign_files(extraction);
    return skerry_agree(extraction->job);
}
