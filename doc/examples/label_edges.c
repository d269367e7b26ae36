/* The least use of libskerry: labels a file of binary edges under a memory cap.
 *
 * usage: mpiexec -n RANKS label-edges EDGES MEBIBYTES OUT
 *
 * EDGES holds pairs of 64-bit ids. Each rank writes "vertex<TAB>label" lines to OUT.RANK; joined in
 * rank order, these are sorted by vertex.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <skerry.h>

enum { BATCH = 4096, EDGE_BYTES = 2 * sizeof(uint64_t) };

/* The ranks take batches in turn. */
static void add_edges(skerry_job *job, const char *path, long rank, long ranks)
{
    FILE *file = fopen(path, "rb");
    if (!file) {
        skerry_fail(job, SKERRY_ERROR_IO, "cannot open %s", path);
        return;
    }
    uint64_t ids[2 * BATCH];
    size_t bytes = sizeof ids;
    skerry_status status = SKERRY_OK;
    for (long batch = rank; status == SKERRY_OK && bytes == sizeof ids; batch += ranks) {
        bool placed = fseek(file, batch * (long)sizeof ids, SEEK_SET) == 0;
        bytes = fread(ids, 1, sizeof ids, file);
        status = placed && !ferror(file) && bytes % EDGE_BYTES == 0
                     ? skerry_add_edges(job, ids, bytes / EDGE_BYTES)
                     : skerry_fail(job, SKERRY_ERROR_INPUT, "cannot read edges from %s", path);
    }
    fclose(file);
}

static void write_labels(skerry_job *job, const char *out, int rank)
{
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s.%d", out, rank);
    FILE *file = fopen(path, "w");
    uint64_t vertices[BATCH];
    uint64_t labels[BATCH];
    size_t count = 0;
    while (file && skerry_read_labels(job, vertices, labels, BATCH, &count) == SKERRY_OK && count)
        for (size_t i = 0; i < count; i++)
            fprintf(file, "%" PRIu64 "\t%" PRIu64 "\n", vertices[i], labels[i]);
    bool written = file && !ferror(file);
    if ((file && fclose(file) != 0) || !written)
        skerry_fail(job, SKERRY_ERROR_IO, "cannot write %s", path);
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fputs("usage: label-edges EDGES MEBIBYTES OUT\n", stderr);
        return 2;
    }
    int threading = 0;
    int rank = 0;
    int ranks = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    skerry_options options = SKERRY_OPTIONS_INIT;
    options.memory_bytes = strtoull(argv[2], NULL, 10) << 20;
    skerry_job *job = NULL;
    skerry_status status = skerry_create(MPI_COMM_WORLD, &options, &job);
    if (status == SKERRY_OK) {
        add_edges(job, argv[1], rank, ranks);
        status = skerry_run(job); /* also tells every rank of a failure on any */
    }
    if (status == SKERRY_OK) {
        write_labels(job, argv[3], rank);
        status = skerry_agree(job);
    }

    if (rank == 0 && status == SKERRY_OK) {
        const skerry_summary *summary = skerry_get_summary(job);
        printf("components %" PRIu64 "\nspilled_bytes %" PRIu64 "\npeak_rss_bytes %" PRIu64 "\n",
               summary->components, summary->spilled_bytes, summary->peak_rss_bytes);
    } else if (rank == 0) {
        fprintf(stderr, "label-edges: %s\n", skerry_message(job));
    }
    skerry_destroy(job);
    MPI_Finalize();
    return status == SKERRY_OK ? 0 : 1;
}
