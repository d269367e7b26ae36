#include "formats/input/input_rules.h"

#include "formats/input/stored_bounds.h"
#include "formats/result/result.h"
#include "formats/stream/vertex_text.h"

void file_info_from_layout(FileInfo *info, const Layout *layout)
{
    info->vertices.kind = layout->vertices.kind;
    info->vertices.k = layout->vertices.k;
    info->vertices.canonical = layout->vertices.canonical;
    info->uses = layout->uses;
    info->is_known = true;
    info->any_vertices = layout->any_vertices;
    info->has_segments = layout->format && layout->format->segments != SEGMENTS_NONE;
    info->overlaps = layout->overlaps;

    const TableLayout *table = &layout->table;
    info->has_words = layout->vertices.kind == VERTICES_NAMES && table->ids != TABLE_SIGNED;
    info->header_digest = *table->header ? table_row_digest(text_of(table->header)) : 0;
    info->row_digest = table->is_one_row ? table->first_row_digest : 0;
    if (layout->uses & USES_COLUMNS && !table->tool && layout->format != &PAF_FORMAT) {
        info->width = (uint16_t)min_u64(table->width, UINT16_MAX);
        for (size_t side = 0; side < 2; side++)
            info->ends[side] = (uint16_t)(table->columns.ends[side][0] + 1);
    }
}

void file_infos_drop_lone_headers(FileInfo *infos, size_t count)
{
    uint64_t header = 0;
    for (size_t i = 0; i < count && !header; i++)
        header = infos[i].header_digest;
    for (size_t i = 0; i < count && header; i++)
        if (infos[i].row_digest == header)
            infos[i] = (FileInfo){infos[i].size, .is_known = true, .any_vertices = true,
                                  .is_lone_header = true};
}

/* Options that ask for what the file is already have been met. */
static unsigned uses_of(const StoredFile *file, const ReadOptions *options)
{
    unsigned kept = file->kept.keeps == KEEPS_WEIGHTS  ? USES_WEIGHTS
                    : file->kept.keeps == KEEPS_COUNTS ? USES_KEPT_COUNTS
                                                       : 0;
    if (file->vertices.kind != VERTICES_KMERS)
        return kept;
    return kept | (options->k == file->vertices.k ? USES_K : 0) |
           (file->vertices.canonical ? 0 : USES_STRANDS) |
           (file->kind == &RESULT_FILE ? USES_LINKS : 0);
}

skerry_status file_info_from_stored(FileInfo *info, const StoredFile *file,
                                    const ReadOptions *options)
{
    Layout layout = {.vertices = file->vertices, .uses = uses_of(file, options)};
    GraphBounds bounds;
    TRY(stored_bounds_find(file, options, NULL, &bounds));
    info->is_bounded = bounds.apply;
    info->is_graph_file = true;
    info->is_result = file->kind == &RESULT_FILE;
    info->kmer_settings.min_count = file->kmer_settings.min_count;
    info->kmer_settings.max_count = file->kmer_settings.max_count;
    info->kmer_settings.masked = file->kmer_settings.masked;
    info->kmer_settings.overlaps = file->kmer_settings.overlaps;
    info->kmer_settings.mates = file->kmer_settings.mates;
    info->kmer_settings.pairing = file->kmer_settings.pairing;
    if (info->is_result) {
        uint64_t components = 0;
        TRY(stored_file_number(file, "components", &components));
        info->edges = file->edge_count;
        info->tree_edges = file->vertex_count - components;
        layout.any_vertices = file->vertex_count == 0 && file->vertices.kind == VERTICES_NUMBERS;
        layout.overlaps = layout.uses & USES_LINKS && options->links == LINKS_OVERLAP;
    } else if (vertices_need_dictionary(file->vertices)) {
        info->names = file->vertex_count;
    }
    file_info_from_layout(info, &layout);
    return SKERRY_OK;
}

/* Numbers are names too. */
static bool fits_into(Vertices part, Vertices whole)
{
    if (part.kind == VERTICES_NUMBERS && whole.kind == VERTICES_NAMES)
        return true;
    return part.kind == whole.kind && part.k == whole.k && part.canonical == whole.canonical;
}

static const char *what_it_has(const FileInfo *info)
{
    if (info->uses & (USES_MIN_COUNT | USES_KEPT_COUNTS))
        return "counts, for --min-count and --max-count, and no weights";
    return info->uses & USES_WEIGHTS ? "weights, for --min-weight and --max-weight, and no counts"
                                     : "neither weights nor counts";
}

static const char *how_to_keep(const FileInfo *info, Keeps wanted)
{
    if (!info->is_graph_file || info->uses & (USES_WEIGHTS | USES_KEPT_COUNTS))
        return "";
    return wanted == KEEPS_COUNTS ? "; convert the original with --keep-counts"
                                  : "; convert the original with --keep-weights";
}

static skerry_status admit_kept(Keeps keeps, const FileInfo *info, Error *error)
{
    unsigned needed = keeps == KEEPS_COUNTS ? USES_MIN_COUNT | USES_KEPT_COUNTS : USES_WEIGHTS;
    if (!keeps || info->uses & needed)
        return SKERRY_OK;
    return error_set(error, SKERRY_ERROR_INPUT, "its %s are needed, but it has %s%s",
                     keeps_name(keeps), what_it_has(info), how_to_keep(info, keeps));
}

skerry_status input_rules_admit(const Input *input, const InputRules *rules, const FileInfo *info,
                                Error *error)
{
    Vertices whole = rules->graph.vertices;
    if (info->any_vertices)
        return SKERRY_OK;
    TRY(admit_kept(input->options.keeps, info, error));
    if (input->options.link_mates && !(info->uses & USES_MATES) && !info->is_result)
        return error_set(error, SKERRY_ERROR_INPUT, "--link-mates needs every input to be reads");
    bool wants_names = info->vertices.kind == VERTICES_NAMES && whole.kind == VERTICES_NUMBERS;
    const FileInfo *moved = rules->moved;
    if (moved && info->width == moved->width && !info->header_digest)
        return error_set(
            error, SKERRY_ERROR_INPUT,
            "it has no header, but as many columns as an input whose header puts the "
            "ends in columns %d and %d; if they are parts of one table, give --columns "
            "%d,%d",
            moved->ends[0], moved->ends[1], moved->ends[0], moved->ends[1]);
    bool has_sides = input->options.table.bipartite && info->vertices.kind == VERTICES_BIPARTITE;
    if (!fits_into(info->vertices, whole) &&
        !(has_sides && whole.kind == VERTICES_NAMES && info->uses & USES_TABLE))
        return error_set(error, SKERRY_ERROR_INPUT, "its vertices are %s, but those of %s are %s%s",
                         vertices_title(info->vertices).text, rules->first_name,
                         vertices_title(whole).text, wants_names ? "; give --ids names" : "");
    if (info->overlaps && !rules->graph.overlaps)
        return error_set(error, SKERRY_ERROR_INPUT,
                         "its links are overlaps, unlike those of %s; give --links overlap",
                         rules->first_name);
    return SKERRY_OK;
}

static bool has_mask(const Input *input)
{
    bool masks = false;
    for (size_t i = 0; i < input->count; i++)
        masks |= input->files[i].masks;
    return masks;
}

/* Refuses bounds that a graph file cannot meet, for the first input or for some that has counts. */
static skerry_status refuse_stored_bounds(const Input *input, const FileInfo *infos, unsigned uses,
                                          Error *error)
{
    const ReadOptions *options = &input->options;
    bool counts = options->min_count > 1 || options->max_count;
    Keeps lacked = counts && !(uses & (USES_MIN_COUNT | USES_KEPT_COUNTS))    ? KEEPS_COUNTS
                   : options_bound_weights(options) && !(uses & USES_WEIGHTS) ? KEEPS_WEIGHTS
                                                                              : KEEPS_NOTHING;
    const char *flag = options->min_count > 1 ? "--min-count" : "--max-count";
    if (lacked && infos->is_graph_file && !infos->is_result)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s: %s does not apply to this graph file, which has %s%s",
                         input->files->name, lacked == KEEPS_WEIGHTS ? "a bound on weights" : flag,
                         what_it_has(infos), how_to_keep(infos, lacked));
    bool has_several = input->count > 1 && !input->files[1].lists_vertices;
    for (size_t i = 0; i < input->count && has_several && (counts || options->keeps); i++)
        if (infos[i].uses & USES_KEPT_COUNTS)
            return error_set(error, SKERRY_ERROR_ARGUMENT,
                             "%s: its counts cannot be added to those of other inputs; convert "
                             "all the originals together",
                             input->files[i].name);
    return SKERRY_OK;
}

static skerry_status refuse_unused(const Input *input, unsigned uses, Error *error)
{
    static const char tables[] = "tables";
    static const char kmers[] = "reads and k-mers; to take a file for reads, give --format reads";
    const ReadOptions *options = &input->options;
    if (options->keeps) /* input_rules_admit says more of an input that lacks what is kept */
        uses |= options->keeps == KEEPS_WEIGHTS ? USES_WEIGHTS : USES_KEPT_COUNTS;
    const struct {
        bool given;
        unsigned use;
        const char *flag, *purpose;
    } checks[] = {
        {options->table.columns[0].at, USES_COLUMNS, "--columns", tables},
        {options->table.separator, USES_TABLE, "--separator", tables},
        {options->table.missing, USES_TABLE, "--missing", tables},
        {options->table.comments, USES_TABLE, "--comment", tables},
        {options->table.bipartite, USES_TABLE, "--bipartite", tables},
        {options_bound_weights(options), USES_WEIGHTS, "a bound on weights",
         "edge lists, PAF and Matrix Market"},
        {options->k, USES_K, "-k", kmers},
        {options->min_count > 1, USES_MIN_COUNT | USES_KEPT_COUNTS, "--min-count",
         "reads and k-mer counts"},
        {options->max_count, USES_MIN_COUNT | USES_KEPT_COUNTS, "--max-count",
         "reads and k-mer counts"},
        {has_mask(input), USES_MIN_COUNT, "--mask", "reads and k-mer counts"},
        {options->links != LINKS_DEFAULT, USES_LINKS, "--links", "reads and k-mer counts"},
        {options->both_strands, USES_STRANDS, "--no-canonical", kmers}};
    for (size_t i = 0; i < sizeof checks / sizeof *checks; i++)
        if (checks[i].given && !(uses & checks[i].use))
            return error_set(error, SKERRY_ERROR_ARGUMENT,
                             "%s: %s does not apply to %s; it is for %s", input->files[0].name,
                             checks[i].flag, input->count > 1 ? "any of the inputs" : "this file",
                             checks[i].purpose);
    return SKERRY_OK;
}

/* The first file with a kind of its own sets it; names anywhere turn numbers into names. */
static void choose_vertices(const Input *input, const FileInfo *infos, InputRules *rules)
{
    Vertices *vertices = &rules->graph.vertices;
    const char *named = NULL;
    rules->first_name = NULL;
    for (size_t i = 0; i < input->count; i++) {
        const FileInfo *info = &infos[i];
        if (!rules->first_name && info->is_known && !info->any_vertices) {
            *vertices = info->vertices;
            rules->first_name = input->files[i].name;
        }
        /* A list for a bipartite graph has "row:7" among integers too. */
        bool counts = !(input->options.table.bipartite && input->files[i].lists_vertices);
        if (!named && counts && info->vertices.kind == VERTICES_NAMES)
            named = input->files[i].name;
        rules->has_words |= counts && info->has_words;
        if (!rules->moved && !input->options.table.columns[0].at && info->width > 0 &&
            info->ends[0] + info->ends[1] > 3)
            rules->moved = info;
        rules->graph.overlaps |= info->overlaps;
    }
    const ReadOptions *options = &input->options;
    if (!rules->first_name && options->k) {
        *vertices = (Vertices){VERTICES_KMERS, options->k, !options->both_strands};
        rules->graph.overlaps = options->links == LINKS_OVERLAP;
    }
    bool has_integers = vertices->kind == VERTICES_NUMBERS ||
                        (vertices->kind == VERTICES_BIPARTITE && options->table.bipartite);
    if (has_integers && (named || options->table.ids == IDS_NAMES)) {
        vertices->kind = VERTICES_NAMES;
        rules->first_name = named ? named : rules->first_name;
    }
    rules->first_name = rules->first_name ? rules->first_name : input->files[0].name;
}

static const char *why_unfit(const Input *input, const InputRules *rules, const FileInfo *result)
{
    const ReadOptions *options = &input->options;
    if (result->vertices.kind == VERTICES_NUMBERS && !result->any_vertices &&
        rules->graph.vertices.kind == VERTICES_NAMES && options->table.ids != IDS_NAMES)
        return "it has integer ids, and another input has names; to make names of them all, give "
               "--ids names";
    if (result->vertices.kind != VERTICES_KMERS)
        return NULL;
    if (options->min_count > 1)
        return "a result keeps no counts, so --min-count cannot apply; run over all the reads";
    if (options->max_count)
        return "a result keeps no counts, so --max-count cannot apply; run over all the reads";
    if (has_mask(input))
        return "a result keeps no links, so --mask cannot part its components; run over all the "
               "reads";
    if (input->count == 1 && options->links == LINKS_DEFAULT)
        return NULL;
    if (result->kmer_settings.min_count == 0)
        return "it does not record whether it was made with --min-count or --links overlap; run "
               "over all the inputs";
    if (result->kmer_settings.min_count > 1)
        return "it was made with --min-count, and lacks the rare k-mers that new reads could make "
               "frequent; run over all the reads";
    if (result->kmer_settings.max_count || result->kmer_settings.masked)
        return "it was made with --max-count or --mask, and does not list the k-mers that were "
               "dropped; run over all the reads";
    if (result->kmer_settings.overlaps && !rules->graph.overlaps)
        return "it was made with --links overlap; give that again";
    return NULL;
}

static void merge_kmer_settings(KmerSettings *whole, KmerSettings part)
{
    bool is_known = whole->min_count > 0 && part.min_count > 0;
    whole->min_count = is_known ? (unsigned)max_u64(whole->min_count, part.min_count) : 0;
    if (!whole->max_count || (part.max_count && part.max_count < whole->max_count))
        whole->max_count = part.max_count;
    whole->mates |= part.mates;
    whole->masked |= part.masked;
    whole->pairing = part.pairing != PAIRING_NONE ? part.pairing : whole->pairing;
}

/* Completes the rules once the vertices and links are chosen. Refuses a result as an input if the
 * run could differ from one over all the edges. */
static skerry_status admit_results(const Input *input, const FileInfo *infos, InputRules *rules,
                                   Error *error)
{
    GraphRules *graph = &rules->graph;
    graph->kmer_settings =
        (KmerSettings){(unsigned)max_u64(input->options.min_count, 1), input->options.max_count,
                       graph->overlaps || (input->count == 1 && infos->kmer_settings.overlaps),
                       input->options.link_mates, .masked = has_mask(input)};
    for (size_t i = 0; i < input->count; i++) {
        const FileInfo *info = &infos[i];
        if (info->is_graph_file && info->vertices.kind == VERTICES_KMERS)
            merge_kmer_settings(&graph->kmer_settings, info->kmer_settings);
        if (!info->is_result)
            continue;
        const char *cause = why_unfit(input, rules, info);
        if (!cause && input->options.link_mates && i > rules->leading_results)
            cause = "with --link-mates, a result must come before the reads";
        if (cause)
            return error_set(error, SKERRY_ERROR_INPUT, "%s: cannot build on this result: %s",
                             input->files[i].name, cause);
        rules->leading_results += i == rules->leading_results;
        /* Overlaps are all found anew, and counted then. */
        graph->unseen_edges += (graph->overlaps ? 0 : info->edges) - info->tree_edges;
    }
    return SKERRY_OK;
}

/* A dump drops its own lines; only the k-mers of reads have to be counted. Edges alone gain nothing
 * by minimizers, so a dump whose counts are kept goes past them if it can. A later pipe can hold
 * reads only if -k is given. */
static skerry_status choose_counting(const Input *input, unsigned uses, bool has_unknown,
                                     GraphRules *graph, Error *error)
{
    const ReadOptions *options = &input->options;
    bool counts = has_unknown || uses & USES_MATES;
    graph->min_count = counts ? options->min_count : 0;
    graph->max_count = counts ? options->max_count : 0;
    graph->masks = has_mask(input);
    bool has_kmers = graph->keeps ? uses & USES_MATES || graph->masks : uses & USES_MIN_COUNT;
    graph->by_minimizer =
        graph->vertices.kind == VERTICES_KMERS && graph->keeps != KEEPS_WEIGHTS &&
        (has_kmers || graph->overlaps || graph->joins_reads || (has_unknown && options->k));
    if (graph->keeps && options->link_mates)
        return error_set(
            error, SKERRY_ERROR_ARGUMENT,
            "--link-mates links other k-mers under other bounds, so it needs a run for "
            "each; leave it out to keep or sweep the counts");
    if (graph->min_count > MAX_MIN_COUNT)
        return error_set(error, SKERRY_ERROR_ARGUMENT, "for reads, --min-count may be at most %d",
                         MAX_MIN_COUNT);
    if (options->max_count && options->max_count < options->min_count)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "--max-count is below --min-count, which would drop every k-mer");
    return SKERRY_OK;
}

skerry_status input_rules_find(const Input *input, const FileInfo *infos, InputRules *rules,
                               Error *error)
{
    *rules = (InputRules){.graph = {.renumber = input->renumber,
                                    .joins_reads = input->joins_reads,
                                    .keeps = input->options.keeps,
                                    .levels = input->levels}};
    choose_vertices(input, infos, rules);
    TRY(admit_results(input, infos, rules, error));
    unsigned uses = 0;
    bool has_unknown = false;
    bool all_empty = true;
    for (size_t i = 0; i < input->count; i++) {
        const FileInfo *info = &infos[i];
        if (input->files[i].lists_vertices || info->any_vertices)
            continue;
        all_empty &= !info->is_known;
        uses |= info->uses;
        has_unknown |= !info->is_known;
    }
    TRY(refuse_stored_bounds(input, infos, uses, error));
    TRY(refuse_unused(input, all_empty ? ~0U : uses, error));
    TRY(choose_counting(input, uses, has_unknown, &rules->graph, error));
    rules->graph.only_listed = input->count == 1 && infos[0].is_graph_file && !infos[0].is_result &&
                               vertices_need_dictionary(infos[0].vertices);
    /* Bounds leave names without a vertex. A solved job drops those, and any other numbers afresh.
     */
    if (infos[0].is_bounded && input->stores_edges && !input->levels)
        rules->graph.only_listed = false;
    rules->graph.has_spare_keys = rules->graph.only_listed && infos[0].is_bounded;
    return SKERRY_OK;
}
