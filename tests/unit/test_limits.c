/* Where the memory cap comes from, and how it is divided and enforced. */
#include <ftw.h>
#include <sys/stat.h>

#include "testing.h"

#include "base/machine.h"
#include "comm/exchange.h"
#include "job/plan.h"

#define GIB (UINT64_C(1) << 30)

TEST(budget_refuses_what_would_pass_its_limit)
{
    Fault fault;
    Budget budget = roomy_budget(&fault);
    budget.limit_bytes = MIB;
    char *first = budget_alloc(&budget, 1000);
    memset(first, 7, 1000);
    first = budget_grow(&budget, first, 600 * KIB);
    assert_int_equal(first[999], 7);
    assert_null(budget_alloc(&budget, 500 * KIB));
    assert_null(budget_alloc(&budget, SIZE_MAX));
    assert_null(budget_grow(&budget, first, MIB));
    assert_int_equal(fault.status, SKERRY_ERROR_MEMORY);
    budget_free(&budget, first);
    assert_int_equal(budget.used_bytes, 0);
}

static void check_plan(uint64_t buffer_bytes, int ranks, uint64_t sort_bytes, bool input_held)
{
    ReadingPlan reading = plan_reading(buffer_bytes, ranks, plan_page_bytes(buffer_bytes));
    uint64_t held_pages = input_held ? reading.input_keep_bytes / reading.page_bytes : 0;
    uint64_t held_bytes = held_pages * reading.page_bytes;
    PageUse use = {reading.page_bytes, held_pages, held_pages};
    SortingPlan sorting = plan_sorting(buffer_bytes, ranks, use, sort_bytes);
    uint64_t limit = buffer_bytes + plan_allowance(ranks) - SKERRY_CALLER_BYTES;
    uint64_t standing = max_u64(reading.exchange_bytes, exchange_boxes(ranks) * 16 * sizeof(Pair)) +
                        6 * reading.sample_pairs * sizeof(Pair) +
                        store_slab_bytes(reading.page_bytes);
    uint64_t pages = 2 * sorting.max_buckets + min_u64(sorting.max_buckets, MAX_SPLIT_BUCKETS);
    assert_true(standing + reading.forest_bytes <= limit);
    assert_true(standing + pages * reading.page_bytes + sorting.area_bytes + sorting.keep_bytes <=
                limit);
    assert_true(sorting.keep_bytes >= held_bytes);

    NamingPlan naming = plan_naming(reading.forest_bytes, use);
    uint64_t paged = standing + naming.keep_bytes + naming.max_buckets * reading.page_bytes;
    assert_true(paged + naming.roster_bytes <= limit);
    assert_true(paged + naming.run_bytes + naming.area_bytes <= limit);
    assert_true(naming.keep_bytes >= held_bytes);
}

TEST(shares_fit_the_budget_at_any_scale)
{
    for (uint64_t buffer = SKERRY_MIN_BUFFER_BYTES; buffer < 2048 * GIB; buffer += buffer / 3)
        for (int ranks = 1; ranks <= 4096; ranks *= 4)
            for (uint64_t sort_bytes = 0; sort_bytes < 4096 * GIB; sort_bytes = 9 * sort_bytes + 16)
                check_plan(buffer, ranks, sort_bytes, sort_bytes % 32 == 0);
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
    const struct CMUnitTest tests[] = {cmocka_unit_test(budget_refuses_what_would_pass_its_limit),
                                       cmocka_unit_test(shares_fit_the_budget_at_any_scale),
                                       ROOTED(tightest_enclosing_cgroup_limits_the_default),
                                       ROOTED(version_1_cgroups_count_too),
                                       ROOTED(slurm_allocation_limits_the_default)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
