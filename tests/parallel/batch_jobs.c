#include "batch_jobs.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "formats/file/output.h"
#include "formats/graph/graph_export.h"
#include "formats/graph/graph_file.h"
#include "formats/input/fingerprint.h"
#include "formats/result/result_walk.h"
#include "formats/result/tsv.h"
#include "graphs.h"
#include "lib/base/checksum.h"
#include "parsing.h"

enum { READ_BASES = 60, BGZF_BLOCK_BYTES = 3000 };

/* Of the first so many ranks. Making a communicator spins, so each is made once for the inputs. */
static MPI_Comm made[8];
static bool is_made[COUNT(made)];

static Path place_of(const char *name)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%s", world.scratch.path, name);
    return path;
}

static void write_edges(FILE *file, const char *pattern, Shape shape, IdKind ids, size_t count)
{
    Pair *edges = make_graph(shape, ids, count, count);
    for (size_t i = 0; i < count && pattern; i++)
        fprintf(file, "%.*s%" PRIu64 "\t%.*s%" PRIu64 "\n", (int)(edges[i].key % 40), pattern,
                edges[i].key, (int)(edges[i].value % 40), pattern, edges[i].value);
    if (!pattern)
        fwrite(edges, sizeof *edges, count, file);
    free(edges);
}

static void write_numbers(FILE *file, size_t scale)
{
    write_edges(file, "", SPARSE, IDS_SCATTERED, 10 * scale);
}

static void write_few_numbers(FILE *file, size_t scale)
{
    write_edges(file, "", SPARSE, IDS_SCATTERED, scale);
}

static void write_binary(FILE *file, size_t scale)
{
    write_edges(file, NULL, RANDOM_PATH, IDS_EXTREME, 10 * scale);
}

static void write_hubs(FILE *file, size_t scale)
{
    write_edges(file, "", LATE_STARS, IDS_SCATTERED, 12 * scale);
}

static void write_grid(FILE *file, size_t scale)
{
    write_edges(file, "", GRID, IDS_SMALL, 20 * scale);
}

/* It outgrows the dense union-find of a buffer of 256K if the scale is 200 or more. */
static void write_strip(FILE *file, size_t scale)
{
    write_edges(file, NULL, GRID, IDS_SMALL, 600 * min_u64(scale, 200));
}

static const char LONG_NAME[] = "a_name_whose_beginning_many_others_have_too";

static void write_names(FILE *file, size_t scale)
{
    fputs("first\tsecond_name\nfirst\tthird\n", file);
    write_edges(file, LONG_NAME, SPARSE, IDS_SMALL, 4 * scale);
}

static void write_other_names(FILE *file, size_t scale)
{
    fputs("third\tfourth\nthird\tfifth\n", file);
    write_edges(file, LONG_NAME, MATCHING, IDS_SMALL, 2 * scale);
}

static void write_matrix(FILE *file, size_t scale)
{
    uint64_t seed = 1;
    fprintf(file, "%%%%MatrixMarket matrix coordinate pattern general\n%zu %zu %zu\n", 6 * scale,
            7 * scale, 5 * scale);
    for (size_t i = 0; i < 5 * scale; i++) {
        uint64_t row = 1 + random_below(&seed, 6 * scale);
        fprintf(file, "%" PRIu64 " %" PRIu64 "\n", row, 1 + random_below(&seed, 7 * scale));
    }
}

static void write_reads(FILE *file, size_t scale, uint64_t seed, int mate)
{
    for (size_t read = 0; read < scale / 2; read++) {
        uint64_t start = random_below(&seed, 16 * scale);
        fprintf(file, "@read%zu/%d\n", read, mate);
        for (uint64_t at = start; at < start + READ_BASES; at++)
            fputc("ACGT"[hash_mix(hash_mix(at)) >> 62], file);
        fprintf(file, "\n+\n%0*d\n", READ_BASES, 0);
    }
}

static void write_first_mates(FILE *file, size_t scale)
{
    write_reads(file, scale, 1, 1);
}

static void write_second_mates(FILE *file, size_t scale)
{
    write_reads(file, scale, 2, 2);
}

static const struct {
    const char *name;
    void (*write)(FILE *file, size_t scale);
    enum { PLAIN, BGZF, CONVERTED } form;
} INPUTS[] = {{"numbers", write_numbers, PLAIN},
              {"numbers.gz", write_numbers, BGZF},
              {"numbers.h5", write_numbers, CONVERTED},
              {"few", write_few_numbers, PLAIN},
              {"binary", write_binary, PLAIN},
              {"hubs", write_hubs, PLAIN},
              {"grid", write_grid, PLAIN},
              {"strip", write_strip, PLAIN},
              {"matrix", write_matrix, PLAIN},
              {"names", write_names, PLAIN},
              {"names.h5", write_other_names, CONVERTED},
              {"reads_1", write_first_mates, PLAIN},
              {"reads_2", write_second_mates, PLAIN}};

static void ignore_note(const char *name, const char *text)
{
    (void)name;
    (void)text;
}

static void write_file(const char *path, const void *data, size_t bytes)
{
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    assert_int_equal(fwrite(data, 1, bytes, file), bytes);
    assert_int_equal(fclose(file), 0);
}

static void convert_in_place(const char *path)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    Input input = {&(InputName){.name = path, .path = path}, 1, .stores_edges = true,
                   .note = ignore_note};
    skerry_job *job = NULL;
    assert_ok(skerry_create(MPI_COMM_SELF, &options, &job));
    assert_ok(input_read(job, &input, &(InputReport){0}));
    write_file(path, "", 0);
    assert_ok(graph_file_write(job, path, "test", NULL));
    skerry_destroy(job);
}

void batch_inputs_write(size_t scale)
{
    for (size_t i = 0; i < COUNT(INPUTS) && world.rank == 0; i++) {
        char *text = NULL;
        size_t bytes = 0;
        FILE *stream = open_memstream(&text, &bytes);
        INPUTS[i].write(stream, scale);
        assert_int_equal(fclose(stream), 0);
        void *packed =
            INPUTS[i].form == BGZF ? wrap_in_bgzf(text, bytes, BGZF_BLOCK_BYTES, &bytes) : NULL;
        write_file(place_of(INPUTS[i].name).text, packed ? packed : text, bytes);
        if (INPUTS[i].form == CONVERTED)
            convert_in_place(place_of(INPUTS[i].name).text);
        free(packed);
        free(text);
    }
    sum_over_ranks(0);
}

void batch_inputs_remove(void)
{
    for (size_t i = 0; i < COUNT(INPUTS) && world.rank == 0; i++)
        assert_int_equal(unlink(place_of(INPUTS[i].name).text), 0);
    rmdir(place_of("second").text);
    for (size_t i = 0; i < COUNT(made); is_made[i++] = false)
        if (is_made[i] && made[i] != MPI_COMM_NULL)
            MPI_Comm_free(&made[i]);
}

static skerry_status convert(const BatchJob *batch, skerry_job *job, const Output *output)
{
    const char *path = output->partial;
    if (strcmp(batch->to, "graph") == 0)
        return graph_file_write(job, path, "test", NULL);
    ExportForm form = strcmp(batch->to, "u64") == 0   ? EXPORT_U64
                      : strcmp(batch->to, "mtx") == 0 ? EXPORT_MATRIX_MARKET
                                                      : EXPORT_TSV;
    if (form == EXPORT_TSV || !job_dictionary(job))
        return graph_export(job, graph_export_source(job), form, path, NULL);
    Output names;
    output_name(&names, place_of("out.names").text);
    if (output_claim(&names, job, world.rank, (InputNames){0}) == SKERRY_OK)
        graph_export(job, graph_export_source(job), form, path, names.partial);
    return output_finish(&names, job);
}

static skerry_status label(const BatchJob *batch, skerry_job *job, JobFingerprint *fingerprint,
                           Output *output)
{
    TRY(fingerprint_enter(fingerprint));
    if (batch->output)
        TRY(output_claim(output, job, world.rank, input_names(fingerprint->input)));
    TRY(input_read(job, fingerprint->input, &(InputReport){0}));
    if (batch->to)
        return convert(batch, job, output);
    if (!batch->output || !strstr(batch->output, ".tsv"))
        job_defer_rows(job);
    TRY(skerry_run(job));
    if (!batch->output)
        return SKERRY_OK;
    if (strstr(batch->output, ".tsv"))
        return tsv_write(job, output->partial);
    return result_write(job, output->partial,
                        (ResultProvenance){.command = "test", .algorithm = batch->algorithm});
}

static skerry_job *attempt_on(MPI_Comm comm, const BatchJob *batch, Attempt attempt)
{
    Path paths[MAX_BATCH_INPUTS];
    InputName files[MAX_BATCH_INPUTS];
    Input input = {files, 0, batch->options, .note = ignore_note};
    input.stores_edges = batch->to != NULL;
    input.renumber = batch->to && strcmp(batch->to, "mtx") == 0;
    input.options.format = batch->format ? format_named(batch->format) : NULL;
    for (size_t i = 0; i < MAX_BATCH_INPUTS && batch->inputs[i]; i++) {
        paths[i] = place_of(batch->inputs[i]);
        files[input.count++] = (InputName){.name = batch->inputs[i], .path = paths[i].text};
    }
    Output output;
    output_name(&output, place_of(batch->output ? batch->output : "none").text);

    Path second = place_of("second");
    JobBatch setup = {{world.scratch.path, second.text},
                      1 + attempt.spreads,
                      .checkpoints = true,
                      .resume = true,
                      .has_interval = true,
                      .every_seconds = attempt.every_seconds};
    skerry_options options = small_options(batch->algorithm);
    options.buffer_bytes = max_u64(options.buffer_bytes, attempt.buffer_bytes);
    options.scratch_key = "key";
    skerry_job *job = NULL;
    if (job_create(comm, &options, &setup, &job) != SKERRY_OK)
        return job;
    job_checkpoints(job)->cost_factor = 0;
    job_checkpoints(job)->stop_after = attempt.stop_after;
    JobFingerprint fingerprint = {job, &input, .algorithm = batch->algorithm,
                                  .conversion = batch->to};
    label(batch, job, &fingerprint, &output);
    output_finish(&output, job);
    fingerprint_leave(&fingerprint);
    return job;
}

static MPI_Comm first_ranks(int ranks)
{
    assert_true(ranks < (int)COUNT(made));
    if (!is_made[ranks])
        MPI_Comm_split(MPI_COMM_WORLD, world.rank < ranks ? 0 : MPI_UNDEFINED, 0, &made[ranks]);
    is_made[ranks] = true;
    return made[ranks];
}

skerry_job *batch_attempt(const BatchJob *job, Attempt attempt)
{
    MPI_Comm comm = first_ranks(attempt.ranks);
    return comm == MPI_COMM_NULL ? NULL : attempt_on(comm, job, attempt);
}

static uint64_t digest_of_text(const char *path, uint64_t digest)
{
    char block[4096];
    FILE *file = fopen(path, "re");
    assert_non_null(file);
    for (size_t got = 0; (got = fread(block, 1, sizeof block, file)) > 0;)
        digest = checksum(block, got, digest);
    fclose(file);
    return digest;
}

static skerry_status digest_rows(void *digest, const uint64_t *first, const uint64_t *second,
                                 size_t rows)
{
    for (size_t i = 0; i < rows; i++)
        *(uint64_t *)digest = hash_mix(hash_mix(*(uint64_t *)digest + first[i]) + second[i]);
    return SKERRY_OK;
}

static skerry_status digest_lines(void *digest, const char *lines, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        *(uint64_t *)digest = hash_mix(*(uint64_t *)digest + (unsigned char)lines[i]);
    return SKERRY_OK;
}

/* Reading it checks its checksums as well. */
static uint64_t digest_of_result(const char *path, uint64_t digest)
{
    Error error = {0};
    StoredFile file;
    assert_ok(stored_file_open(&file, path, NULL, &error));
    for (size_t i = 0; i < RESULT_TABLE_COUNT; i++)
        assert_ok(result_read(&file, &RESULT_TABLES[i], digest_rows, &digest));
    if (vertices_need_dictionary(file.vertices))
        assert_ok(result_read_names(&file, digest_lines, &digest));
    stored_file_close(&file);
    return digest;
}

/* The order of the lines, or of the binary pairs, depends on the ranks. */
static uint64_t digest_of_records(const char *path, bool is_binary)
{
    char record[512];
    uint64_t digest = 0;
    FILE *file = fopen(path, "re");
    assert_non_null(file);
    while (is_binary ? fread(record, sizeof(Pair), 1, file) == 1
                     : !!fgets(record, sizeof record, file))
        digest += checksum(record, is_binary ? sizeof(Pair) : strlen(record), 0);
    digest += (uint64_t)ftell(file);
    fclose(file);
    return digest;
}

static void export_in_place(const char *path)
{
    skerry_options options = small_options(SKERRY_ALGORITHM_AUTO);
    Input input = {&(InputName){.name = path, .path = path}, 1, .stores_edges = true,
                   .note = ignore_note};
    skerry_job *job = NULL;
    assert_ok(skerry_create(MPI_COMM_SELF, &options, &job));
    assert_ok(input_read(job, &input, &(InputReport){0}));
    assert_ok(graph_export(job, graph_export_source(job), EXPORT_TSV, path, NULL));
    skerry_destroy(job);
}

static uint64_t digest_of_conversion(const BatchJob *job, const char *path, uint64_t digest)
{
    if (strcmp(job->to, "graph") == 0)
        export_in_place(path);
    digest += digest_of_records(path, strcmp(job->to, "u64") == 0);
    Path names = place_of("out.names");
    if (access(names.text, F_OK) == 0) {
        digest = digest_of_text(names.text, digest);
        assert_int_equal(unlink(names.text), 0);
    }
    return digest;
}

uint64_t batch_collect(const BatchJob *job, skerry_job *done)
{
    uint64_t digest = 0;
    if (done && skerry_agree(done) != SKERRY_OK)
        fail_msg("%s", skerry_message(done));
    if (world.rank == 0) {
        const skerry_summary *summary = skerry_get_summary(done);
        uint64_t counts[] = {summary->vertices, summary->edges, summary->components,
                             summary->largest};
        digest = checksum(counts, sizeof counts, 0);
    }
    skerry_destroy(done);
    if (world.rank == 0 && job->output) {
        Path path = place_of(job->output);
        digest = job->to ? digest_of_conversion(job, path.text, digest)
                         : (strstr(job->output, ".tsv") ? digest_of_text
                                                        : digest_of_result)(path.text, digest);
        assert_int_equal(unlink(path.text), 0);
    }
    return sum_over_ranks(digest);
}

uint64_t batch_expected(const BatchJob *job)
{
    BatchJob plain = *job;
    plain.algorithm = SKERRY_ALGORITHM_AUTO;
    Attempt attempt = {.ranks = 1, .buffer_bytes = 32 * MIB, .every_seconds = INFINITY};
    return batch_collect(job, batch_attempt(&plain, attempt));
}
