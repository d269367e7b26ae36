#include "tools/cli/disk_estimate.h"

#include <libgen.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/vfs.h>

#include "formats/parse/parser.h"
#include "formats/result/label_text.h"
#include "formats/stream/vertex_text.h"
#include "tools/cli/units.h"

enum {
    RESULT_FRAME_BYTES = 8 << 10, /* the attributes and small datasets of a result */
    /* Scratch and output for a byte of input, at the worst: two new names in a dozen bytes of text,
     * or a new k-mer in each base. */
    WORST_BYTES_PER_BYTE = 64,
    WORST_BYTES_PER_BASE = 1024,
    WORST_COMPRESSION_RATIO = 32, /* what compresses better has too few vertices to matter */
    /* For an input whose decompressor needs more memory than the warning has. */
    USUAL_COMPRESSION_RATIO = 3,
    USUAL_BYTES_PER_EDGE = 24,
    USUAL_BYTES_PER_KMER = 3
};

static const SampleEffort QUICK_SAMPLE = {.heads = 4,
                                          .windows = 12,
                                          .window_mentions = 1 << 16,
                                          .slots = 1 << 14,
                                          .compression_sample_edges = 1 << 13,
                                          .seconds = 0.025};

/* The magic numbers of NFS, Lustre, GPFS, BeeGFS, CephFS, PanFS, CIFS, SMB2, OrangeFS and FUSE. */
static const uint32_t SHARED_SYSTEMS[] = {0x6969,     0x0bd00bd0, 0x47504653, 0x19830326,
                                          0x00c36400, 0xaad7aaea, 0xff534d42, 0xfe534d42,
                                          0x20030528, 0x65735546};

static double text_bytes_of_vertex(const Profile *profile, const Forecast *forecast)
{
    Vertices vertices = profile->rules.vertices;
    const CompressionSample *sample = &profile->sample;
    if (vertices.kind == VERTICES_KMERS)
        return vertices.k;
    if (vertices.kind == VERTICES_NAMES)
        return forecast->key_bytes;
    size_t bytes = 0;
    for (size_t i = 0; i < sample->edge_count; i++)
        bytes += vertex_id_length(vertices, sample->edges[i].key) +
                 vertex_id_length(vertices, sample->edges[i].value);
    return bytes ? (double)bytes / (double)(2 * sample->edge_count)
                 : (double)vertex_id_length(vertices, UINT64_MAX);
}

static double output_bytes(const char *path, const Profile *profile, const Forecast *forecast)
{
    double text_bytes = forecast->vertices * 2 * (text_bytes_of_vertex(profile, forecast) + 1);
    if (ending_holds_label_text(ending_of(path))) /* what compression saves is not known */
        return text_bytes;
    return RESULT_FRAME_BYTES + (forecast->vertices + forecast->least_components) * sizeof(Pair) +
           (vertices_need_dictionary(profile->rules.vertices) ? text_bytes : 0);
}

skerry_status disk_estimate_from_profile(const PlannedJob *job, const Profile *profile,
                                         Budget *budget, DiskEstimate *estimate)
{
    const Options *options = job->options;
    JobShape shape = {.algorithm = options->job.algorithm,
                      .compression = options->job.compression,
                      .ranks = job->ranks,
                      .nodes = job->nodes,
                      .buffer_bytes = job->buffer_bytes,
                      .checkpoint_seconds = job->checkpoint_seconds,
                      .writes_labels = options->output,
                      .writes_text =
                          options->output && ending_holds_label_text(ending_of(options->output))};
    TRY(forecast_job(profile, shape, budget, &estimate->forecast));
    estimate->output_bytes =
        options->output ? output_bytes(options->output, profile, &estimate->forecast) : 0;
    return SKERRY_OK;
}

typedef struct {
    bool is_known, is_shared;
    dev_t device;
    double free_bytes;
} Disk;

/* A scratch directory need not exist yet. */
static Disk disk_of(const char *folder)
{
    char parent[PATH_MAX];
    struct stat file;
    struct statvfs space;
    struct statfs system;
    if (stat(folder, &file) != 0) {
        snprintf(parent, sizeof parent, "%s", folder);
        folder = dirname(parent);
    }
    if (stat(folder, &file) != 0 || statvfs(folder, &space) != 0 || statfs(folder, &system) != 0)
        return (Disk){0};
    Disk disk = {.is_known = space.f_blocks > 0,
                 .device = file.st_dev,
                 .free_bytes = (double)space.f_bavail * (double)space.f_frsize};
    for (size_t i = 0; i < sizeof SHARED_SYSTEMS / sizeof *SHARED_SYSTEMS; i++)
        disk.is_shared |= (uint32_t)system.f_type == SHARED_SYSTEMS[i];
    return disk;
}

static bool is_on_disk(const char *folder, Disk disk)
{
    Disk other = folder ? disk_of(folder) : (Disk){0};
    return other.is_known && other.device == disk.device;
}

/* The scratch directories, and after them OUT's folder. */
static const char *folder_at(const PlannedJob *job, size_t index)
{
    if (index < job->scratch_count)
        return job->scratch[index];
    if (index == 0)
        return machine_scratch_directory();
    return job->output_folder;
}

/* Scratch stays at its peak while OUT is written. */
static Warning check_disk(const PlannedJob *job, const DiskEstimate *estimate, const char *folder)
{
    Warning warning = {""};
    Disk disk = folder ? disk_of(folder) : (Disk){0};
    size_t count = max_u64(job->scratch_count, 1);
    double share = 0;
    for (size_t i = 0; i < count; i++)
        share += is_on_disk(folder_at(job, i), disk) / (double)count;
    bool has_output = is_on_disk(job->output_folder, disk);
    /* All nodes see OUT, so they share its file system whatever that is. */
    bool is_local = !disk.is_shared && !has_output && job->nodes > 1;
    share /= is_local ? job->nodes : 1;

    const Forecast *forecast = &estimate->forecast;
    double needed = share * forecast->scratch_bytes + (has_output ? estimate->output_bytes : 0);
    bool has_scratch = share * forecast->scratch_bytes > 0;
    if (disk.is_known && needed > disk.free_bytes)
        snprintf(warning.text, sizeof warning.text,
                 "%s has %s free, but the job is estimated to need %s there%s for %s", folder,
                 show_size((uint64_t)disk.free_bytes).text,
                 show_size((uint64_t)fmin(needed, 0x1p63)).text, is_local ? " on each node" : "",
                 !has_output   ? "scratch"
                 : has_scratch ? "scratch and the output"
                               : "the output");
    return warning;
}

Warning disk_estimate_shortage(const PlannedJob *job, const DiskEstimate *estimate)
{
    Warning warning = {""};
    for (size_t i = 0; i <= max_u64(job->scratch_count, 1) && !warning.text[0]; i++)
        warning = check_disk(job, estimate, folder_at(job, i));
    return warning;
}

/* A job hears no request to stop while it makes its quick forecast, so a longer list is sampled. */
enum { MOST_MEASURED_INPUTS = 4096 };

static double uncompressed_bytes(const Input *input, double compression_ratio)
{
    double bytes = 0;
    Error error = {0};
    size_t looks = min_u64(input->count, MOST_MEASURED_INPUTS);
    for (size_t i = 0; i < looks; i++) {
        const InputName *name = &input->files[scale_u64(input->count, i, looks)];
        uint64_t size = 0;
        bool is_compressed = name_says_compressed(name->path) || name_has_ending(name->path, ".h5");
        if (input_sample_size(name, &error, &size) == SKERRY_OK && size != SOURCE_IS_PIPE)
            bytes += (double)size * (is_compressed ? compression_ratio : 1);
    }
    return bytes * (double)input->count / (double)max_u64(looks, 1);
}

static bool worst_case_fits(const PlannedJob *job)
{
    double bytes = uncompressed_bytes(job->input, WORST_COMPRESSION_RATIO) *
                   (job->input->options.k ? WORST_BYTES_PER_BASE : WORST_BYTES_PER_BYTE);
    DiskEstimate worst = {.forecast.scratch_bytes = bytes, .output_bytes = bytes};
    return !disk_estimate_shortage(job, &worst).text[0];
}

/* A sparse graph with scattered ids, in no order. */
static Profile guess_profile(const Input *input)
{
    double edges = uncompressed_bytes(input, USUAL_COMPRESSION_RATIO) /
                   (input->options.k ? USUAL_BYTES_PER_KMER : USUAL_BYTES_PER_EDGE);
    return (Profile){.amounts = {.edges = edges, .mentions = 2 * edges},
                     .growth = growth_regular(edges, 2)};
}

Warning disk_estimate_warning(const PlannedJob *job)
{
    Warning warning = {""};
    if (worst_case_fits(job))
        return warning;
    Error error = {0};
    Budget budget = {.error = &error, .limit_bytes = SKERRY_CALLER_BYTES};
    InputSample sample = {0};
    DiskEstimate estimate;
    skerry_status status = job->input->count > MOST_MEASURED_INPUTS
                               ? SKERRY_ERROR_MEMORY
                               : input_sample(&sample, job->input, QUICK_SAMPLE, &budget);
    if (status == SKERRY_OK)
        status = disk_estimate_from_profile(job, &sample.profiler.profile, &budget, &estimate);
    input_sample_free(&sample);

    /* Any other failure is the job's to report. */
    bool guesses = status == SKERRY_ERROR_MEMORY;
    if (guesses) {
        Profile guess = guess_profile(job->input);
        error = (Error){0};
        status = disk_estimate_from_profile(job, &guess, &budget, &estimate);
    }
    if (status == SKERRY_OK)
        warning = disk_estimate_shortage(job, &estimate);
    size_t length = strlen(warning.text);
    if (length > 0)
        snprintf(warning.text + length, sizeof warning.text - length,
                 "%s; 'skerry plan' gives a better estimate",
                 guesses ? ", by the size of the input alone" : "");
    return warning;
}
