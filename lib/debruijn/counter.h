/* Counts the k-mers in a rank's buckets, one key at a time.
 *
 * The runs of one key are a group. It has every occurrence of each of its k-mers, and every link at
 * each of its junctions, so it can be counted and joined on its own. A bucket is loaded without
 * repeated runs, and sorted into groups. Nothing can break the memory cap:
 *
 *   a bucket that does not fit is split by key
 *   a group that does not fit, as of poly-A or an amplicon, is read from its pages for each pass
 *   a group with too many distinct k-mers, as behind a primer, is cut again by whole junctions
 *
 * Cost: one read per run, and a probe of a small table per k-mer of each distinct run.
 */
#ifndef SKERRY_DEBRUIJN_COUNTER_H
#define SKERRY_DEBRUIJN_COUNTER_H

#include "lib/debruijn/cutter.h"
#include "lib/debruijn/kmer_table.h"
#include "lib/debruijn/run_buckets.h"

/* A run that came `copies` times, and the index in the table of each of its k-mers. */
typedef struct {
    Run run;
    uint64_t copies;
    const uint32_t *kmers;
    size_t count;
} CountedRun;

typedef skerry_status (*RunVisitor)(void *state, const CountedRun *run);

typedef struct {
    /* The group at hand: */
    KmerTable table;
    unsigned run_marks; /* that any of its runs has */

    Workspace *work;
    const PageList *pages;   /* of the group, if it is not loaded */
    const Pair *first, *end; /* or else its part of the index */
    uint32_t *kmers;         /* of its runs in a row, if they all fit; else of one run */
    size_t kmer_capacity;
    bool has_all_kmers, is_full;

    uint8_t *loaded; /* distinct runs */
    size_t loaded_bytes;
    Pair *index; /* (key, offset << 32 | copies), and then as much room to sort it */
    size_t run_count, run_capacity;
    uint32_t *recent; /* places in the index, by a hash of the run */
    unsigned recent_bits;
} Counter;

typedef struct {
    Producer take_group;
    Producer end_bucket; /* puts the state in order for a safe point */
    void *state;
} GroupVisitor;

/* Takes the workspace's run_bytes, less `bytes_per_kmer` for each k-mer that the table can hold,
 * which the caller may take. Call counter_free whatever this returns. */
skerry_status counter_open(Counter *counter, Workspace *work, Vertices vertices,
                           size_t bytes_per_kmer);

/* For a producer. Counts and visits each group, and empties the buckets. It takes up to the
 * workspace's max_buckets pages, and has a safe point after each bucket. */
skerry_status counter_run(Counter *counter, RunBuckets *buckets, GroupVisitor visitor);

/* While a group is visited: passes on each of its runs. */
skerry_status counter_scan(Counter *counter, RunVisitor visit, void *state);

/* Accepts a zeroed or already freed counter. */
void counter_free(Counter *counter);

#endif
