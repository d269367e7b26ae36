/* skerry-sort-stxxl: sorts the pairs of skerry-sort with stxxl::sorter.
 *
 * STXXL forms and merges its runs on OMP_NUM_THREADS threads. Like skerry, it reads and writes a
 * file through the page cache. MEMORY_BYTES is for its buffers alone.
 */
#include <cstdlib>
#include <exception>
#include <string>
#include <sys/resource.h>

#include <stxxl/sorter>
#include <stxxl/stats>

#include "sort_trial.h"

namespace
{

/* Half the default, so that a small memory still merges all runs at once. */
constexpr unsigned BLOCK_BYTES = 1 << 20;

struct Pair {
    uint64_t key, value;
};

/* The keys are distinct, so the values need no comparing. */
struct ByKey {
    bool operator()(const Pair &a, const Pair &b) const
    {
        return a.key < b.key;
    }
    static Pair min_value()
    {
        return {0, 0};
    }
    static Pair max_value()
    {
        return {UINT64_MAX, UINT64_MAX};
    }
};

void sort(uint64_t pairs, uint64_t memory_bytes, const std::string &scratch)
{
    stxxl::config::get_instance()->add_disk(stxxl::disk_config(
        scratch + "/stxxl", 2 * pairs * sizeof(Pair), "syscall autogrow unlink direct=off"));
    stxxl::sorter<Pair, ByKey, BLOCK_BYTES> sorter(ByKey(), memory_bytes);
    for (uint64_t i = 0; i < pairs; i++)
        sorter.push({trial_key(i), trial_value(i)});
    Tally tally = {};
    for (sorter.sort(); !sorter.empty(); ++sorter)
        tally_pair(&tally, sorter->key, sorter->value, pairs);

    rusage usage = {};
    getrusage(RUSAGE_SELF, &usage);
    tally_print(&tally, static_cast<uint64_t>(stxxl::stats::get_instance()->get_written_volume()),
                static_cast<uint64_t>(usage.ru_maxrss) << 10);
}

} // namespace

int main(int argc, char **argv)
{
    if (argc != 4) {
        fputs("usage: skerry-sort-stxxl PAIRS MEMORY_BYTES SCRATCH\n", stderr);
        return 2;
    }
    try {
        sort(strtoull(argv[1], nullptr, 10), strtoull(argv[2], nullptr, 10), argv[3]);
    } catch (const std::exception &error) {
        fprintf(stderr, "skerry-sort-stxxl: %s\n", error.what());
        return 1;
    }
    return 0;
}
