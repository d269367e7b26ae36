/* Calls the library as a host program would. It prints only the checks that fail.
 *
 * usage: mpiexec -n RANKS library-caller SCENE
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include <skerry.h>

/* Programs that were built against an earlier header rely on these. */
#define PLACED(type, field, offset) _Static_assert(offsetof(type, field) == (offset), #field)
PLACED(skerry_options, algorithm, 8);
PLACED(skerry_options, memory_bytes, 16);
PLACED(skerry_options, scratch_directory, 40);
PLACED(skerry_options, progress_context, 64);
PLACED(skerry_options, ks_threshold, 80);
PLACED(skerry_progress, fraction, 16);
PLACED(skerry_progress, note, 24);
PLACED(skerry_summary, buffer_bytes, 96);
PLACED(skerry_summary, fit_chose_bfs, 144);
PLACED(skerry_iteration, seconds, 40);

#define CHECK(condition) check(condition, #condition, __LINE__)

enum { EDGES = 30000, BATCH = 100 };

static int failures;
static int world_rank;

static void check(bool holds, const char *condition, int line)
{
    if (!holds)
        printf("rank %d, line %d: %s\n", world_rank, line, condition);
    failures += !holds;
}

static skerry_options spilling(void)
{
    skerry_options options = SKERRY_OPTIONS_INIT;
    options.buffer_bytes = SKERRY_MIN_BUFFER_BYTES;
    return options;
}

/* The last rank joins every v to v + chains, so that the label of v is v % chains. */
static skerry_job *start_chains(MPI_Comm comm, const skerry_options *options, uint64_t chains)
{
    int rank = 0;
    int ranks = 0;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    skerry_job *job = NULL;
    CHECK(skerry_create(comm, options, &job) == SKERRY_OK);
    CHECK(skerry_add_edges(job, NULL, 0) == SKERRY_OK);
    for (uint64_t first = 0; first < EDGES && rank == ranks - 1; first += BATCH) {
        uint64_t ids[2 * BATCH];
        for (uint64_t i = 0; i < 2 * BATCH; i++)
            ids[i] = first + i / 2 + i % 2 * chains;
        skerry_add_edges(job, ids, BATCH);
    }
    return job;
}

/* The number of chains must divide EDGES. */
static void finish_chains(MPI_Comm comm, skerry_job *job, uint64_t chains)
{
    CHECK(skerry_run(job) == SKERRY_OK);
    uint64_t keys[BATCH];
    uint64_t values[BATCH];
    int64_t totals[3] = {0}; /* rows, components and wrong ones */
    size_t count = 0;
    while (skerry_read_labels(job, keys, values, BATCH, &count) == SKERRY_OK && count > 0)
        for (size_t i = 0; i < count; i++, totals[0]++)
            totals[2] += values[i] != keys[i] % chains;
    while (skerry_read_components(job, keys, values, BATCH, &count) == SKERRY_OK && count > 0)
        for (size_t i = 0; i < count; i++, totals[1]++)
            totals[2] += keys[i] >= chains || values[i] != EDGES / chains + 1;
    CHECK(skerry_agree(job) == SKERRY_OK && !*skerry_message(job));
    MPI_Allreduce(MPI_IN_PLACE, totals, 3, MPI_INT64_T, MPI_SUM, comm);
    CHECK(totals[0] == EDGES + (int64_t)chains && totals[1] == (int64_t)chains && totals[2] == 0);
    skerry_destroy(job);
}

static void expect_failure(skerry_job *job, skerry_status status, const char *text)
{
    CHECK(skerry_run(job) == status);
    CHECK(strstr(skerry_message(job), text));
    skerry_destroy(job);
}

static void split_communicators(void)
{
    MPI_Comm half;
    MPI_Comm_split(MPI_COMM_WORLD, world_rank % 2, -world_rank, &half);
    skerry_options options = spilling();
    uint64_t chains = world_rank % 2 ? 5 : 300;
    finish_chains(half, start_chains(half, &options, chains), chains);
    MPI_Comm_free(&half);
}

static void two_jobs_at_once(void)
{
    skerry_options options = spilling();
    skerry_job *first = start_chains(MPI_COMM_WORLD, &options, 3);
    skerry_job *second = start_chains(MPI_COMM_WORLD, &options, 1000);
    finish_chains(MPI_COMM_WORLD, second, 1000);
    finish_chains(MPI_COMM_WORLD, first, 3);
}

static void own_messages(void)
{
    int received = -1;
    int arrived = 0;
    MPI_Request request;
    MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
    skerry_options options = spilling();
    finish_chains(MPI_COMM_WORLD, start_chains(MPI_COMM_WORLD, &options, 10), 10);
    MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
    CHECK(!arrived);
    MPI_Send(&world_rank, 1, MPI_INT, world_rank, 0, MPI_COMM_WORLD);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    CHECK(received == world_rank);
}

static void older_options(void)
{
    skerry_options options;
    memset(&options, 0xff, sizeof options);
    memset(&options, 0, offsetof(skerry_options, scratch_directory));
    options.struct_bytes = offsetof(skerry_options, scratch_directory);
    finish_chains(MPI_COMM_WORLD, start_chains(MPI_COMM_WORLD, &options, 10), 10);
}

static bool stop_on_rank_one(void *calls, const skerry_progress *progress)
{
    CHECK(progress->phase && progress->fraction >= 0 && progress->fraction <= 1);
    ++*(int *)calls;
    return world_rank != 1;
}

static void cancel(void)
{
    int calls = 0;
    skerry_options options = spilling();
    options.progress = stop_on_rank_one;
    options.progress_context = &calls;
    expect_failure(start_chains(MPI_COMM_WORLD, &options, 1), SKERRY_ERROR_CANCELLED, "stopped");
    CHECK(calls > 0 || world_rank != 1);
}

static void misuse(void)
{
    skerry_job *job = NULL;
    CHECK(skerry_create(MPI_COMM_WORLD, &(skerry_options){0}, &job) == SKERRY_ERROR_ARGUMENT);
    expect_failure(job, SKERRY_ERROR_ARGUMENT, "SKERRY_OPTIONS_INIT");

    job = start_chains(MPI_COMM_WORLD, &SKERRY_OPTIONS_INIT, 1);
    uint64_t row[2];
    size_t count = 0;
    if (world_rank == 1)
        CHECK(skerry_read_labels(job, row, row + 1, 1, &count) == SKERRY_ERROR_ARGUMENT);
    expect_failure(job, SKERRY_ERROR_ARGUMENT, "before skerry_run");
}

/* The host must be able to go on, to run another job, and to end in good order. */
static void full_disk(void)
{
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    signal(SIGXFSZ, SIG_IGN);
    skerry_options options = spilling();
    for (rlim_t bytes = 0; bytes <= 16384; bytes = 4 * bytes + 256) {
        setrlimit(RLIMIT_FSIZE, &limit);
        skerry_job *job = start_chains(MPI_COMM_WORLD, &options, 1);
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){bytes, limit.rlim_max});
        expect_failure(job, SKERRY_ERROR_IO, "");
    }
    setrlimit(RLIMIT_FSIZE, &limit);
    finish_chains(MPI_COMM_WORLD, start_chains(MPI_COMM_WORLD, &options, 10), 10);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*play)(void);
    } scenes[] = {{"split-communicators", split_communicators},
                  {"two-jobs-at-once", two_jobs_at_once},
                  {"own-messages", own_messages},
                  {"older-options", older_options},
                  {"cancel", cancel},
                  {"misuse", misuse},
                  {"full-disk", full_disk}};
    int threading = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
    size_t scene = 0;
    size_t count = sizeof scenes / sizeof *scenes;
    while (scene < count && (argc != 2 || strcmp(argv[1], scenes[scene].name) != 0))
        scene++;
    CHECK(scene < count);
    if (scene < count)
        scenes[scene].play();
    MPI_Finalize();
    return failures > 0;
}
