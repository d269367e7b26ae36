/* Where the memory cap comes from, and how it is divided and enforced. */
#include <ftw.h>
#include <inttypes.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "testing.h"

#include "lib/base/machine.h"
#include "lib/comm/exchange.h"
#include "lib/forecast/forecast.h"
#include "lib/job/batch.h"
#include "lib/job/graph.h"
#include "lib/job/job.h"

#define GIB (UINT64_C(1) << 30)

TEST(budget_refuses_what_would_pass_its_limit)
{
    Error error;
    Budget budget = roomy_budget(&error);
    budget.limit_bytes = MIB;
    char *first = budget_alloc(&budget, 1000);
    memset(first, 7, 1000);
    first = budget_grow(&budget, first, 600 * KIB);
    assert_int_equal(first[999], 7);
    assert_null(budget_alloc(&budget, 500 * KIB));
    assert_null(budget_alloc(&budget, SIZE_MAX));
    assert_null(budget_grow(&budget, first, MIB));
    assert_int_equal(error.status, SKERRY_ERROR_MEMORY);
    budget_free(&budget, first);
    assert_int_equal(budget.used_bytes, 0);
}

static void check_plan(uint64_t buffer_bytes, int ranks, uint64_t sort_bytes, bool input_held)
{
    ReadingPlan reading = plan_reading(buffer_bytes, ranks, plan_page_bytes(buffer_bytes));
    uint64_t held_pages = input_held ? reading.input_cache_bytes / reading.page_bytes : 0;
    uint64_t held_bytes = held_pages * reading.page_bytes;
    PageUse use = {reading.page_bytes, held_pages, held_pages};
    SortingPlan sorting = plan_sorting(buffer_bytes, ranks, use, sort_bytes);
    uint64_t limit = buffer_bytes + plan_allowance(ranks) - SKERRY_CALLER_BYTES;
    uint64_t standing =
        max_u64(reading.exchange_bytes, exchange_buffer_count(ranks) * 16 * sizeof(Pair)) +
        6 * reading.sample_pairs * sizeof(Pair) + store_slab_bytes(reading.page_bytes);
    uint64_t pages = 2 * sorting.max_buckets + min_u64(sorting.max_buckets, MAX_SPLIT_BUCKETS);
    assert_true(standing + reading.union_find_bytes <= limit);
    assert_true(standing + pages * reading.page_bytes + sorting.area_bytes + sorting.cache_bytes <=
                limit);
    assert_true(sorting.cache_bytes >= held_bytes);

    NamingPlan naming = plan_naming(reading.union_find_bytes, use);
    uint64_t paged = standing + naming.cache_bytes + naming.max_buckets * reading.page_bytes;
    assert_true(paged + naming.intern_table_bytes <= limit);
    assert_true(paged + naming.run_bytes + naming.area_bytes <= limit);
    assert_true(naming.cache_bytes >= held_bytes);
}

TEST(shares_fit_the_budget_at_any_scale)
{
    for (uint64_t buffer = SKERRY_MIN_BUFFER_BYTES; buffer < 2048 * GIB; buffer += buffer / 3)
        for (int ranks = 1; ranks <= 4096; ranks *= 4)
            for (uint64_t sort_bytes = 0; sort_bytes < 4096 * GIB; sort_bytes = 9 * sort_bytes + 16)
                check_plan(buffer, ranks, sort_bytes, sort_bytes % 32 == 0);
}

enum {
    MANY_RANKS = 4096,
    NODE_RANKS = 64,
    CHAIN_EDGES = 40000,
    OWN_FILES = OPEN_SCRATCH_FILES + 8 /* locks, a checkpoint, input and output */
};

/* Through MPI's profiling interface, this one process poses as rank 0 of MANY_RANKS. The others
 * have no edges, and what it sends them comes back to it, so a job runs to its end with every
 * buffer as large as on that many ranks. */
int MPI_Comm_size(MPI_Comm comm, int *size)
{
    (void)comm;
    *size = MANY_RANKS;
    return MPI_SUCCESS;
}

int MPI_Issend(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
               MPI_Request *request)
{
    (void)dest;
    return PMPI_Issend(buf, count, datatype, 0, tag, comm, request);
}

int MPI_Iallgather(const void *sendbuf, int sendcount, MPI_Datatype sendtype, void *recvbuf,
                   int recvcount, MPI_Datatype recvtype, MPI_Comm comm, MPI_Request *request)
{
    int bytes = 0;
    MPI_Type_size(recvtype, &bytes);
    size_t each = (size_t)bytes * (size_t)recvcount;
    memset((char *)recvbuf + each, 0, (MANY_RANKS - 1) * each);
    return PMPI_Iallgather(sendbuf, sendcount, sendtype, recvbuf, recvcount, recvtype, comm,
                           request);
}

/* Returns the limit that was in force. */
static struct rlimit allow_more_files(int count)
{
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    int first_free = dup(STDERR_FILENO);
    close(first_free);
    struct rlimit few = {(rlim_t)first_free + (rlim_t)count, usual.rlim_max};
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &few), 0);
    return usual;
}

/* One path, whose edges come in a scattered order. */
static uint64_t chain_place(uint64_t edge)
{
    return edge * 7919 % CHAIN_EDGES;
}

static void add_numbers(skerry_job *job)
{
    for (uint64_t i = 0; i < CHAIN_EDGES; i++) {
        uint64_t ends[] = {hash_mix(chain_place(i)), hash_mix(chain_place(i) + 1)};
        assert_ok(skerry_add_edges(job, ends, 1));
    }
}

/* One long name sets the size of every send buffer. */
static void add_names(skerry_job *job, size_t longest_bytes)
{
    static char name[NAME_MAX_BYTES];
    memset(name, 'n', sizeof name);
    Builder *builder = NULL;
    assert_ok(job_open_graph(job, (GraphRules){.vertices.kind = VERTICES_NAMES}, false, &builder));
    GraphSink sink = builder_sink(builder);
    for (uint64_t i = 0; i < 2 * CHAIN_EDGES; i++) {
        uint64_t vertex = chain_place(i / 2) + i % 2;
        size_t length = (size_t)snprintf(name, sizeof name, "%" PRIu64, vertex);
        name[length] = 'n';
        if (vertex == 0)
            length = longest_bytes;
        assert_ok(sink.key(sink.state, name, length, i % 2 ? STEP_NEXT : STEP_START, false));
    }
    assert_ok(job_close_graph(job));
}

static void check_among_many(skerry_job *job, uint64_t buffer_bytes)
{
    Statistics statistics;
    assert_ok(job_gather_statistics(job, &statistics));
    statistics_free(&statistics, &job->budget);
    assert_ok(skerry_agree(job));
    const skerry_summary *summary = skerry_get_summary(job);
    assert_int_equal(summary->largest, CHAIN_EDGES + 1);
    assert_true(summary->iterations > 0 && summary->messages >= MANY_RANKS);
    assert_in_range(summary->peak_buffer_bytes, MANY_RANKS * sizeof(Pair),
                    buffer_bytes + plan_allowance(MANY_RANKS) - SKERRY_CALLER_BYTES);
}

/* The vertices are names of up to `name_bytes`, or numbers if that is 0. */
static void run_among_many(skerry_algorithm algorithm, uint64_t buffer_bytes, size_t name_bytes)
{
    Folder scratch = make_folder();
    skerry_options options = SKERRY_OPTIONS_INIT;
    options.algorithm = algorithm;
    options.memory_bytes = MANY_RANKS * GIB;
    options.buffer_bytes = buffer_bytes;
    options.scratch_directory = scratch.path;
    struct rlimit usual = allow_more_files(OWN_FILES);
    skerry_job *job = NULL;
    assert_ok(skerry_create(MPI_COMM_WORLD, &options, &job));
    if (name_bytes > 0)
        add_names(job, name_bytes);
    else
        add_numbers(job);
    assert_ok(skerry_run(job));
    NamedRows named;
    if (name_bytes > 0)
        assert_ok(job_name_rows(job, true, &named));
    check_among_many(job, buffer_bytes);
    skerry_destroy(job);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_int_equal(rmdir(scratch.path), 0);
}

TEST(a_job_on_4096_ranks_fits_its_budget_and_a_few_files)
{
    uint64_t buffer_bytes =
        forecast_buffer(NODE_RANKS * (128 * MIB), 0, MANY_RANKS, MANY_RANKS / NODE_RANKS);
    assert_true(buffer_bytes >= 48 * MIB);
    run_among_many(SKERRY_ALGORITHM_SV, buffer_bytes, 0);
    /* So small a buffer spills, and leaves all that grows with the ranks to the allowance. */
    run_among_many(SKERRY_ALGORITHM_AUTO, 256 * KIB, 0);
    run_among_many(SKERRY_ALGORITHM_AUTO, 256 * KIB, 3000);
}

/* A label array asks its peers and needs their answers, so only its allocations can be made here.
 */
TEST(the_rounds_of_a_label_array_on_4096_ranks_fit_the_allowance)
{
    Error error;
    Comm comm = {.error = &error, .size = MANY_RANKS};
    for (size_t capacity = 1024; capacity <= 1 << 22; capacity *= 4) {
        Budget budget = roomy_budget(&error);
        budget.limit_bytes = capacity * ROUNDS_BYTES_PER_RECORD + plan_allowance(MANY_RANKS) / 4;
        Rounds rounds;
        assert_ok(rounds_open(&rounds, &comm, &budget, capacity));
        rounds_free(&rounds);
    }
}

/* Writes a file under a stand-in for the root directory. */
static void put(const Folder *root, const char *name, const char *text)
{
    char path[256];
    snprintf(path, sizeof path, "%s/%s", root->path, name);
    for (char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    if (!file)
        abort();
    fputs(text, file);
    fclose(file);
}

static int open_root(void **state)
{
    static Folder root;
    root = make_folder();
    put(&root, "proc/meminfo", "MemTotal: 99999999 kB\nMemFree: 1 kB\nMemAvailable: 8388608 kB\n");
    unsetenv("SLURM_MEM_PER_NODE");
    unsetenv("SLURM_MEM_PER_CPU");
    unsetenv("SLURM_CPUS_ON_NODE");
    *state = &root;
    return 0;
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *walk)
{
    (void)file;
    (void)kind;
    (void)walk;
    return remove(path);
}

static int close_root(void **state)
{
    const Folder *root = *state;
    return nftw(root->path, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

TEST(tightest_enclosing_cgroup_limits_the_default)
{
    const Folder *root = *state;
    put(root, "proc/self/cgroup", "0::/job/step\n");
    put(root, "sys/fs/cgroup/job/step/memory.max", "max\n");
    assert_int_equal(machine_available_bytes(root->path), 8 * GIB);
    put(root, "sys/fs/cgroup/job/memory.max", "3221225472\n");
    put(root, "sys/fs/cgroup/job/memory.stat", "anon 1073741824\nfile 2000000000\n");
    assert_int_equal(machine_available_bytes(root->path), 2 * GIB);
    put(root, "sys/fs/cgroup/job/cpu.max", "150000 100000\n");
    assert_int_equal(machine_cores(root->path), 1);
}

TEST(version_1_cgroups_count_too)
{
    const Folder *root = *state;
    put(root, "proc/self/cgroup", "5:cpu,cpuacct:/job\n4:memory:/job\n");
    put(root, "sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
    put(root, "sys/fs/cgroup/memory/job/memory.limit_in_bytes", "1073741824\n");
    put(root, "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us", "50000\n");
    put(root, "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_period_us", "100000\n");
    assert_int_equal(machine_available_bytes(root->path), GIB);
    assert_int_equal(machine_cores(root->path), 1);
}

TEST(slurm_allocation_limits_the_default)
{
    const Folder *root = *state;
    setenv("SLURM_MEM_PER_NODE", "0", true);
    assert_int_equal(machine_available_bytes(root->path), 8 * GIB);
    setenv("SLURM_MEM_PER_NODE", "4096", true);
    assert_int_equal(machine_available_bytes(root->path), 4 * GIB);
    setenv("SLURM_MEM_PER_CPU", "512", true);
    setenv("SLURM_CPUS_ON_NODE", "6", true);
    assert_int_equal(machine_available_bytes(root->path), 3 * GIB);
}

#define ROOTED(test) cmocka_unit_test_setup_teardown(test, open_root, close_root)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(budget_refuses_what_would_pass_its_limit),
        cmocka_unit_test(shares_fit_the_budget_at_any_scale),
        cmocka_unit_test(a_job_on_4096_ranks_fits_its_budget_and_a_few_files),
        cmocka_unit_test(the_rounds_of_a_label_array_on_4096_ranks_fit_the_allowance),
        ROOTED(tightest_enclosing_cgroup_limits_the_default),
        ROOTED(version_1_cgroups_count_too),
        ROOTED(slurm_allocation_limits_the_default)};
    int threading = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &threading);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    MPI_Finalize();
    return failed;
}
