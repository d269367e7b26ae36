#include "formats/input/input_sample.h"

#include <errno.h>
#include <math.h>
#include <sys/stat.h>

#include "formats/graph/graph_file.h"
#include "formats/input/input_rules.h"
#include "formats/input/input_window.h"
#include "formats/result/result_walk.h"
#include "formats/stream/library.h"
#include "lib/base/base.h"

enum {
    MIN_PART_BYTES = 1 << 20, /* well beyond a head, and a block of BGZF */
    /* A visit is as long as a window, but in a small input only a few hundredths of the whole. */
    VISIT_DIVISOR = 512,
    CHUNK_EDGES = GRAPH_CHUNK_BYTES / sizeof(Pair)
};

typedef struct {
    InputSample *sample;
    Input input;
    SampleEffort effort;
    Budget *budget;
    InputWindow window;
    uint64_t seed;
    double covered_bytes; /* that the windows stand for */
    double stored_names, stored_name_bytes;
} Sampling;

/* The parser reports a lack of memory itself, so the budget must not fail first. */
static void *allocate(void *budget, size_t bytes)
{
    return bytes + 4 * KIB < budget_left(budget) ? budget_alloc(budget, bytes) : NULL;
}

static void release(void *budget, void *memory)
{
    budget_free(budget, memory);
}

skerry_status input_sample_size(const InputName *name, Error *error, uint64_t *size)
{
    struct stat file;
    *size = SOURCE_IS_PIPE;
    if (name->is_own_stdin)
        return SKERRY_OK;
    if (stat(name->path, &file) != 0)
        return error_set(error, SKERRY_ERROR_IO, "%s: cannot open: %s", name->name,
                         strerror(errno));
    if (S_ISDIR(file.st_mode))
        return error_set(error, SKERRY_ERROR_INPUT, "%s: is a directory; name the files in it",
                         name->name);
    *size = S_ISREG(file.st_mode) ? (uint64_t)file.st_size : SOURCE_IS_PIPE;
    return SKERRY_OK;
}

static skerry_status measure(Sampling *sampling)
{
    InputSample *sample = sampling->sample;
    for (size_t i = 0; i < sampling->input.count; i++) {
        const InputName *name = &sampling->input.files[i];
        uint64_t size = 0;
        TRY(input_sample_size(name, sampling->budget->error, &size));
        if (size != SOURCE_IS_PIPE && !name->masks)
            sample->bytes += size;
    }
    return SKERRY_OK;
}

static skerry_status detect_graph_file(Sampling *sampling, const InputName *name, bool *is_graph)
{
    *is_graph = false;
    return name->lists_vertices ? SKERRY_OK
                                : stored_file_detect(name->path, is_graph, sampling->budget->error);
}

static skerry_status look_at_graph(Sampling *sampling, const InputName *name, FileInfo *info)
{
    StoredFile file;
    skerry_status status = stored_file_open(&file, name->path, NULL, sampling->budget->error);
    if (status == SKERRY_OK)
        status = file_info_from_stored(info, &file, &sampling->input.options);
    stored_file_close(&file);
    return status;
}

static skerry_status look_at(Sampling *sampling, const InputName *name, FileInfo *info)
{
    TRY(input_sample_size(name, sampling->budget->error, &info->size));
    if (info->size == SOURCE_IS_PIPE)
        return SKERRY_OK;
    bool is_graph = false;
    TRY(detect_graph_file(sampling, name, &is_graph));
    if (is_graph)
        return look_at_graph(sampling, name, info);
    skerry_status status = window_open(&sampling->window, name, info->size);
    file_info_from_layout(info, &sampling->window.parser.layout);
    window_close(&sampling->window);
    return status;
}

static skerry_status judge_heads(Sampling *sampling, Input *few, FileInfo *infos, InputRules *rules)
{
    const Input *all = &sampling->input;
    InputWindow *window = &sampling->window;
    window->findings = &sampling->sample->findings;
    for (size_t i = 0; i < few->count; i++) {
        window->file_index = scale_u64(all->count, i, few->count);
        few->files[i] = all->files[window->file_index];
        TRY(look_at(sampling, &few->files[i], &infos[i]));
    }
    window->findings = NULL;
    file_infos_drop_lone_headers(infos, few->count);
    TRY(input_rules_find(few, infos, rules, sampling->budget->error));
    for (size_t i = 0; i < few->count; i++) {
        Error cause = {0};
        if (infos[i].is_known && input_rules_admit(few, rules, &infos[i], &cause))
            return error_set(sampling->budget->error, cause.status, "%s: %s", few->files[i].name,
                             cause.message);
    }
    return SKERRY_OK;
}

static skerry_status find_rules(Sampling *sampling, InputRules *rules)
{
    Input few = sampling->input;
    few.count = min_u64(few.count, sampling->effort.heads);
    few.files = budget_alloc(sampling->budget, few.count * sizeof *few.files);
    FileInfo *infos = budget_alloc(sampling->budget, few.count * sizeof *infos);
    skerry_status status =
        few.files && infos ? judge_heads(sampling, &few, infos, rules) : SKERRY_ERROR_MEMORY;
    budget_free(sampling->budget, infos);
    budget_free(sampling->budget, few.files);
    return status;
}

static bool is_late(const Sampling *sampling)
{
    return sampling->covered_bytes > 0 && machine_seconds() > sampling->window.deadline;
}

static void add_credit(Sampling *sampling, double windows)
{
    InputWindow *window = &sampling->window;
    window->credit = fmax(window->credit, 0) + windows * (double)sampling->effort.window_mentions;
}

/* Windows at the same offset in each part would be in step with files that are each sorted. */
static uint64_t random_offset(Sampling *sampling, uint64_t start, uint64_t end, uint64_t length)
{
    return start + hash_reduce(hash_next(&sampling->seed), end - min_u64(start + length, end));
}

/* A window has taken `taken` of a part's `whole`, which is `bytes` of the input. */
static void end_window(Sampling *sampling, uint64_t taken, uint64_t whole, double bytes)
{
    profiler_end_window(&sampling->sample->profiler, taken ? (double)whole / (double)taken : 0);
    sampling->covered_bytes += taken ? bytes : 0;
    sampling->sample->is_whole &= taken == whole;
}

/* Estimated from the windows so far, and no less than a small file, which is then read whole. */
static uint64_t next_window_bytes(const Sampling *sampling)
{
    const InputWindow *window = &sampling->window;
    double mentions = (double)sampling->sample->profiler.visits.mentions;
    double bytes_each = mentions > 0
                            ? fmin((double)window->read_bytes / mentions, WINDOW_BYTES_PER_MENTION)
                            : WINDOW_BYTES_PER_MENTION;
    return max_u64((uint64_t)(window->credit * bytes_each), MIN_PART_BYTES);
}

static skerry_status sample_parts(Sampling *sampling, uint64_t size, uint64_t windows)
{
    InputWindow *window = &sampling->window;
    uint64_t parts = window->can_seek ? max_u64(min_u64(windows, size / MIN_PART_BYTES), 1) : 1;
    for (uint64_t i = 0; i < parts && !is_late(sampling); i++) {
        uint64_t start = scale_u64(size, i, parts);
        uint64_t end = scale_u64(size, i + 1, parts);
        uint64_t taken = 0;
        add_credit(sampling, (double)windows / (double)parts);
        uint64_t offset = window->can_seek
                              ? random_offset(sampling, start, end, next_window_bytes(sampling))
                              : start;
        TRY(window_read(window, offset, end, &taken));
        end_window(sampling, taken, end - start, (double)(end - start));
        sampling->sample->starts_only |= !window->can_seek && taken < size;
    }
    return SKERRY_OK;
}

static skerry_status sample_text(Sampling *sampling, const InputName *name, uint64_t size,
                                 uint64_t windows)
{
    Profile *profile = &sampling->sample->profiler.profile;
    InputWindow *window = &sampling->window;
    skerry_status status = window_open(window, name, size);
    const Layout *layout = &window->parser.layout;
    bool has_columns = layout->vertices.kind == VERTICES_BIPARTITE;
    profile->declared =
        fmax(profile->declared, (double)(layout->rows + (has_columns ? layout->columns : 0)));
    if (!window->can_seek)
        profile->largest_whole =
            fmax(profile->largest_whole, (double)size / (double)sampling->sample->bytes);
    if (status == SKERRY_OK)
        status = sample_parts(sampling, size, windows);
    window_close(window);
    return status;
}

static uint64_t table_rows(const StoredFile *file, size_t table)
{
    hid_t dataset = H5Dopen2(file->file, GRAPH_TABLES[table].name, H5P_DEFAULT);
    int64_t rows = stored_rows(dataset, GRAPH_TABLES[table].width);
    H5Dclose(dataset);
    return rows < 0 ? 0 : (uint64_t)rows;
}

static skerry_status sample_chunks(Sampling *sampling, const StoredFile *file, uint64_t size,
                                   uint64_t windows)
{
    Profile *profile = &sampling->sample->profiler.profile;
    profile->amounts.isolated += (double)table_rows(file, GRAPH_DECLARED);
    profile->known_vertices = sampling->input.count == 1 ? (double)file->vertex_count : 0;
    if (vertices_need_dictionary(file->vertices)) {
        sampling->stored_names += (double)file->vertex_count;
        sampling->stored_name_bytes += (double)table_rows(file, GRAPH_NAMES);
    }
    uint64_t chunks = divide_up(file->edge_count, CHUNK_EDGES);
    uint64_t parts = min_u64(max_u64(windows, 1), chunks);
    sampling->covered_bytes += parts == 0 ? (double)size : 0;
    for (uint64_t i = 0; i < parts && !is_late(sampling); i++) {
        uint64_t first = scale_u64(chunks, i, parts);
        uint64_t end = scale_u64(chunks, i + 1, parts);
        uint64_t edges = min_u64(end * CHUNK_EDGES, file->edge_count) - first * CHUNK_EDGES;
        uint64_t taken = 0;
        add_credit(sampling, (double)windows / (double)parts);
        first = random_offset(sampling, first, end,
                              divide_up((uint64_t)sampling->window.credit + 1, 2 * CHUNK_EDGES));
        TRY(window_read_graph(&sampling->window, file, first, end, &taken));
        end_window(sampling, taken, edges, (double)size * (double)edges / (double)file->edge_count);
    }
    return SKERRY_OK;
}

/* A result is an edge a vertex, and its first piece stands for all. */
static skerry_status sample_rows(Sampling *sampling, ResultWalk *walk, uint64_t size)
{
    Profiler *profiler = &sampling->sample->profiler;
    ResultRows rows;
    TRY(result_walk_rows(walk, walk->length, &rows));
    for (size_t i = 0; i < rows.count; i++)
        profiler_add_edges(profiler, &(Pair){rows.first[i], rows.second[i]}, 1);
    end_window(sampling, rows.count, walk->length, (double)size);
    profiler->profile.known_vertices = sampling->input.count == 1 ? (double)walk->length : 0;
    if (vertices_need_dictionary(walk->file->vertices)) {
        sampling->stored_names += (double)walk->length;
        sampling->stored_name_bytes += (double)table_rows(walk->file, GRAPH_NAMES) / 2;
    }
    return SKERRY_OK;
}

static skerry_status sample_result(Sampling *sampling, const StoredFile *file, uint64_t size)
{
    ResultWalk walk;
    skerry_status status =
        result_walk_open(&walk, file, &RESULT_TABLES[RESULT_LABELS], sampling->budget);
    if (status == SKERRY_OK)
        status = sample_rows(sampling, &walk, size);
    result_walk_close(&walk);
    return status;
}

static skerry_status sample_graph(Sampling *sampling, const InputName *name, uint64_t size,
                                  uint64_t windows)
{
    StoredFile file;
    skerry_status status = stored_file_open(&file, name->path, NULL, sampling->budget->error);
    if (status == SKERRY_OK)
        status = file.kind == &RESULT_FILE ? sample_result(sampling, &file, size)
                                           : sample_chunks(sampling, &file, size, windows);
    stored_file_close(&file);
    return status;
}

static uint64_t windows_before(const Sampling *sampling, uint64_t offset)
{
    uint64_t bytes = max_u64(sampling->sample->bytes, 1);
    uint64_t windows = sampling->effort.windows;
    return windows - scale_u64(windows, bytes - min_u64(offset, bytes), bytes);
}

static skerry_status sample_files(Sampling *sampling)
{
    uint64_t offset = 0;
    for (size_t i = 0; i < sampling->input.count && !is_late(sampling); i++) {
        const InputName *name = &sampling->input.files[i];
        uint64_t size = 0;
        TRY(input_sample_size(name, sampling->budget->error, &size));
        if (size == SOURCE_IS_PIPE || size == 0 || name->masks)
            continue;
        uint64_t windows =
            windows_before(sampling, offset + size) - windows_before(sampling, offset);
        offset += size;
        if (windows == 0 && sampling->window.credit <= 0) {
            sampling->sample->is_whole = false;
            continue;
        }
        bool is_graph = false;
        TRY(detect_graph_file(sampling, name, &is_graph));
        TRY((is_graph ? sample_graph : sample_text)(sampling, name, size, windows));
    }
    return SKERRY_OK;
}

static void finish_profile(Sampling *sampling)
{
    InputSample *sample = sampling->sample;
    Profile *profile = &sample->profiler.profile;
    sample->is_whole &= !is_late(sampling);
    sample->read_bytes = min_u64(sampling->window.read_bytes, sample->bytes);
    double weight =
        sampling->covered_bytes > 0 ? (double)sample->bytes / sampling->covered_bytes : 1;
    profiler_finish(&sample->profiler, sample->is_whole ? 1 : weight);
    if (sampling->stored_names > 0) {
        Vertices vertices = profile->rules.vertices;
        double key_bytes = vertices.kind == VERTICES_KMERS
                               ? (double)kmer_key_bytes(kmer_shape(vertices.k))
                               : sampling->stored_name_bytes / sampling->stored_names - 1;
        profile->amounts.key_bytes = profile->amounts.mentions * key_bytes;
    }
    /* Beside other files, a head says only how many vertices there are at least. */
    if (profile->declared > 0 &&
        (sampling->input.count == 1 || profile->declared > growth_vertices(&profile->growth, 1)))
        profile->known_vertices = profile->declared;
}

static skerry_status take_sample(Sampling *sampling)
{
    InputSample *sample = sampling->sample;
    InputWindow *window = &sampling->window;
    SampleEffort effort = sampling->effort;
    InputRules rules;
    TRY(measure(sampling));
    window->deadline = machine_seconds() + effort.seconds;
    TRY(find_rules(sampling, &rules));
    uint64_t visit = min_u64(effort.window_mentions, sample->bytes / VISIT_DIVISOR);
    TRY(profiler_open(&sample->profiler, sampling->budget, rules.graph,
                      (ProfilerSizes){effort.slots, effort.compression_sample_edges, visit}));
    TRY_ALLOC(sampling->budget, window->emitter, 1);
    window->emitter->sink = profiler_sink(&sample->profiler);
    window->emitter->rules = rules.graph;
    window->emitter->rules.overlaps = false; /* chains show how long the sequences are */
    window->emitter->error = sampling->budget->error;
    window->read_bytes = 0;
    TRY(sample_files(sampling));
    finish_profile(sampling);
    return SKERRY_OK;
}

skerry_status input_sample(InputSample *sample, const Input *input, SampleEffort effort,
                           Budget *budget)
{
    *sample = (InputSample){.is_whole = true};
    Sampling sampling = {.sample = sample, .input = *input, .effort = effort, .budget = budget};
    sampling.input.options.link_mates = false; /* one edge among the hundreds of two reads */
    sampling.window = (InputWindow){
        .host = {budget->error, allocate, release, budget, .block_bytes = HOST_BLOCK_BYTES},
        .options = &sampling.input.options,
        .profiler = &sample->profiler};
    library_enter(&sampling.window.host);
    skerry_status status = take_sample(&sampling);
    library_leave(&sampling.window.host);
    sample->profiler.profile.links_mates = input->options.link_mates;
    budget_free(budget, sampling.window.emitter);
    if (status != SKERRY_ERROR_INPUT || !sampling.window.parser.met_sign ||
        input->options.table.signed_ids)
        return status;
    Input with_signs = *input;
    with_signs.options.table.signed_ids = true;
    input_sample_free(sample);
    *budget->error = (Error){0};
    return input_sample(sample, &with_signs, effort, budget);
}

void input_sample_free(InputSample *sample)
{
    profiler_free(&sample->profiler);
}
