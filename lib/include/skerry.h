/* skerry: connected components of graphs far larger than memory.
 *
 * A job runs on every rank of a communicator, and its calls come in this order:
 *
 *   skerry_create            collective
 *   skerry_add_edges         local, any number of times, from any rank
 *   skerry_run               collective
 *   skerry_read_labels       local, until it returns no rows
 *   skerry_read_components   local, until it returns no rows
 *   skerry_destroy           collective
 *
 * A vertex is any unsigned 64-bit id that appears in an edge. Its label is the smallest id in
 * its component.
 *
 * Failure is final. After a local call fails, go on to the next collective call: it returns the
 * same status on every rank, and skerry_message then gives the same text on every rank.
 * The library never prints, exits or finalises MPI; it turns off HDF5's printing of errors, for
 * the whole process. It is not thread-safe. Threads of its own delete files and renew locks. They
 * make no MPI call, so initialise MPI with MPI_THREAD_FUNNELED or more.
 */
#ifndef SKERRY_H
#define SKERRY_H

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    SKERRY_OK = 0,
    SKERRY_ERROR_ARGUMENT = 1,  /* a bad option, or a call out of order */
    SKERRY_ERROR_INPUT = 2,     /* the input is not a graph that can be read exactly */
    SKERRY_ERROR_MEMORY = 3,    /* the cap or the system refused memory */
    SKERRY_ERROR_IO = 4,        /* a file could not be made, written or read */
    SKERRY_ERROR_CORRUPT = 5,   /* stored data failed its checksum or count */
    SKERRY_ERROR_CANCELLED = 6, /* the progress callback asked to stop */
    SKERRY_ERROR_PEER = 7       /* another rank failed; the next collective call says how */
} skerry_status;

typedef enum {
    SKERRY_ALGORITHM_AUTO = 0,        /* local contraction, then SV, then an in-memory finish */
    SKERRY_ALGORITHM_SV = 1,          /* shrinking Shiloach-Vishkin, run to the end */
    SKERRY_ALGORITHM_SV_NAIVE = 2,    /* Jain et al.: four sorts of all tuples an iteration */
    SKERRY_ALGORITHM_SV_EXCLUDE = 3,  /* the same, less completed partitions */
    SKERRY_ALGORITHM_SV_BALANCED = 4, /* the same, with ranks evened out between iterations */
    /* These hold an array over the vertices. If that does not fit, SV shrinks the graph first. */
    SKERRY_ALGORITHM_BFS_SV = 5,       /* a breadth-first search of one component, then SV */
    SKERRY_ALGORITHM_ADAPTIVE = 6,     /* that if the degrees fit a power law, or else SV alone */
    SKERRY_ALGORITHM_FASTSV = 7,       /* Zhang, Azad and Hu */
    SKERRY_ALGORITHM_LACC = 8,         /* Azad and Buluc */
    SKERRY_ALGORITHM_LOCAL_GLOBAL = 9, /* Krishnamurthy et al. */
    SKERRY_ALGORITHM_UNION_FIND = 10,  /* asynchronous, by messages */
    SKERRY_ALGORITHM_CONTOUR = 11      /* minimum mapping, by Du et al. */
} skerry_algorithm;

/* The order of Contour's minimum mapping; m is 1024. */
typedef enum {
    SKERRY_CONTOUR_2 = 0,
    SKERRY_CONTOUR_SYN = 1, /* 2, with synchronous updates and no early check */
    SKERRY_CONTOUR_1 = 2,
    SKERRY_CONTOUR_M = 3,
    SKERRY_CONTOUR_11MM = 4, /* 1 twice, and then m */
    SKERRY_CONTOUR_1M1M = 5  /* 1 and m by turns */
} skerry_contour_variant;

typedef enum {
    SKERRY_COMPRESS_AUTO = 0, /* LZ4 for the scratch chunks that it shrinks by a quarter */
    SKERRY_COMPRESS_NEVER = 1
} skerry_compression;

typedef enum {
    SKERRY_SCRATCH_CACHE_KEEP = 0, /* the kernel caches scratch as it does any file */
    SKERRY_SCRATCH_CACHE_DROP = 1  /* scratch leaves the page cache once it is written, or read */
} skerry_scratch_cache;

typedef struct {
    const char *phase;  /* such as "connecting", or a name given to skerry_report */
    uint64_t iteration; /* from 1; 0 outside the iterations */
    double fraction;    /* estimated share of the phase that this rank has done, 0 to 1 */
    const char *note;   /* NULL, or a line for the log, which is valid during the call */
} skerry_progress;

/* Called on each rank, about ten times a second. Returning false on any rank cancels the job. */
typedef bool (*skerry_progress_callback)(void *context, const skerry_progress *progress);

/* Start from SKERRY_OPTIONS_INIT. Fields are only ever added at the end, and zero is always the
 * default. All ranks must give the same algorithm, variant and key. */
typedef struct {
    size_t struct_bytes;
    skerry_algorithm algorithm;
    skerry_compression compression;
    /* Cap on the summed peak RSS of the ranks on one node, at least SKERRY_MIN_RANK_BYTES for
     * each. What the ranks hold at skerry_create counts. Default: skerry_default_memory(). */
    uint64_t memory_bytes;
    /* Part of that cap which is spent outside the ranks, by a supervising process, say. */
    uint64_t outside_bytes;
    /* A rank's working buffer, at least SKERRY_MIN_BUFFER_BYTES. Default: what the cap leaves. */
    uint64_t buffer_bytes;
    /* Where to spill; it may be node-local. Default: $TMPDIR, or else /var/tmp. Under SLURM, a
     * TMPDIR that is /tmp or in memory is passed over. */
    const char *scratch_directory;
    /* Names the job's part of the scratch directory. A second job with the same key is refused
     * while the first runs, and clears what a killed one left. Default: a unique key. */
    const char *scratch_key;
    skerry_progress_callback progress;
    void *progress_context;
    skerry_scratch_cache scratch_cache;
    skerry_contour_variant contour_variant;
    /* For SKERRY_ALGORITHM_ADAPTIVE: it searches if the Kolmogorov-Smirnov statistic of the fit is
     * below this, which is at most 1. Default: 0.2. */
    double ks_threshold;
} skerry_options;

#ifdef __cplusplus
static inline skerry_options skerry_initial_options()
{
    skerry_options options = skerry_options();
    options.struct_bytes = sizeof options;
    return options;
}
#define SKERRY_OPTIONS_INIT (skerry_initial_options())
#else
#define SKERRY_OPTIONS_INIT ((skerry_options){.struct_bytes = sizeof(skerry_options)})
#endif
#define SKERRY_MIN_RANK_BYTES (UINT64_C(64) << 20)
#define SKERRY_MIN_BUFFER_BYTES (UINT64_C(64) << 10)
#define SKERRY_CALLER_BYTES (UINT64_C(3) << 19)

/* Totals are over all ranks. The library owns the struct; fields are only added at the end. */
typedef struct {
    uint64_t vertices;
    uint64_t edges; /* as added: loops and repeats count */
    uint64_t components;
    uint64_t largest; /* in vertices */
    uint64_t iterations;
    uint64_t rank_vertices;        /* rows that skerry_read_labels returns on this rank */
    uint64_t rank_components;      /* rows that skerry_read_components returns on this rank */
    uint64_t spilled_bytes;        /* written to scratch, after compression */
    uint64_t exchanged_bytes;      /* records sent to other ranks */
    uint64_t peak_scratch_bytes;   /* the sum of each rank's peak */
    uint64_t peak_rss_bytes;       /* summed over a node with outside_bytes; the fullest node */
    uint64_t memory_bytes;         /* the cap on this node */
    uint64_t buffer_bytes;         /* a rank's working buffer */
    uint64_t shrinking_iterations; /* of SV, until the vertices fitted an algorithm's array */
    /* For SKERRY_ALGORITHM_ADAPTIVE: the power law of the degrees from fit_xmin on, which is 0 if
     * they have no tail to fit. */
    double fit_ks, fit_exponent;
    uint64_t fit_xmin;
    double fit_seconds;     /* for counting the degrees and fitting them, on this rank's clock */
    uint64_t fit_chose_bfs; /* 1 or 0 */
    /* Since the job began or resumed: */
    uint64_t messages;           /* that carried records to other ranks */
    uint64_t peak_buffer_bytes;  /* the most that one rank's buffers held at once */
    uint64_t scratch_read_bytes; /* as stored, whether from the disk or the page cache */
} skerry_summary;

/* The library owns the struct; fields are only added at the end. */
typedef struct {
    uint64_t live_tuples;          /* at the start of the iteration, on all ranks */
    uint64_t rank_tuples;          /* those of them on this rank */
    uint64_t completed_partitions; /* components that were finished in this iteration */
    uint64_t spilled_bytes;
    uint64_t exchanged_bytes;
    double seconds; /* on this rank's clock */
} skerry_iteration;

typedef struct skerry_job skerry_job;

/* The release, such as "0.1.0". */
const char *skerry_version(void);

/* The name of an algorithm, such as "sv-naive"; NULL past the last one. */
const char *skerry_algorithm_name(skerry_algorithm algorithm);

/* The name of a variant of Contour, such as "11mm"; NULL past the last one. */
const char *skerry_contour_variant_name(skerry_contour_variant variant);

/* Three quarters of the memory that is available now, within cgroup and SLURM limits and
 * those on this process's address space. */
uint64_t skerry_default_memory(void);

/* The processors that this process may use, within its affinity, cgroup and SLURM limits. */
int skerry_usable_cores(void);

/* The peak resident memory of this process, in bytes. */
uint64_t skerry_peak_rss(void);

/* Collective. On failure *job still carries the message and must be destroyed; it is NULL only
 * if some rank could not allocate the handle itself. */
skerry_status skerry_create(MPI_Comm comm, const skerry_options *options, skerry_job **job);

/* Collective. Frees the job and removes its scratch. Accepts NULL. */
void skerry_destroy(skerry_job *job);

/* Local. Adds `count` undirected edges, given as 2 * count ids. */
skerry_status skerry_add_edges(skerry_job *job, const uint64_t *ids, size_t count);

/* Collective. Ends the input and finds the components. */
skerry_status skerry_run(skerry_job *job);

/* Local. Fetches this rank's next rows, at most `capacity`; *count is less only at the end.
 * Taken in rank order, the rows of all ranks are sorted by vertex. */
skerry_status skerry_read_labels(skerry_job *job, uint64_t *vertices, uint64_t *labels,
                                 size_t capacity, size_t *count);

/* Local. The same for the components, which are sorted by label. */
skerry_status skerry_read_components(skerry_job *job, uint64_t *labels, uint64_t *sizes,
                                     size_t capacity, size_t *count);

/* Local. Call it before the first skerry_read_labels to allow one skerry_rewind_labels. The rows
 * that are read in between are held in memory or scratch. */
skerry_status skerry_hold_labels(skerry_job *job);

/* Local. Makes skerry_read_labels start again from this rank's first row. */
skerry_status skerry_rewind_labels(skerry_job *job);

/* Local. The figures as of skerry_run or the latest skerry_agree after it. */
const skerry_summary *skerry_get_summary(const skerry_job *job);

/* Local. The figures of one iteration, counted from 0; NULL past the last one. */
const skerry_iteration *skerry_get_iteration(const skerry_job *job, uint64_t index);

/* Local. Why the job failed; empty if it has not. */
const char *skerry_message(const skerry_job *job);

/* The calls below let the code that reads edges and writes labels share the job's memory budget,
 * progress reports and error handling. */

/* Local. Zeroed memory from the job's budget, which sets SKERRY_CALLER_BYTES aside for this.
 * While edges are being added more can be had, at the cost of the working buffer; free that before
 * skerry_run, and the rest before skerry_destroy. Returns NULL, and fails the job, if there is
 * none. */
void *skerry_alloc(skerry_job *job, size_t bytes);
void skerry_free(skerry_job *job, void *memory);

/* Local. Passes the caller's own progress to the callback, and looks for failures on other ranks.
 * Call it often during long local work. `phase` must stay valid while the job does. */
skerry_status skerry_report(skerry_job *job, const char *phase, double fraction);

/* Local. Fails the job with a printf-style message, unless it has failed before.
 * Returns the job's status. */
skerry_status skerry_fail(skerry_job *job, skerry_status status, const char *format, ...)
#ifdef __GNUC__
    __attribute__((format(printf, 3, 4)))
#endif
    ;

/* Collective. Returns the failure of the lowest rank that has one. */
skerry_status skerry_agree(skerry_job *job);

#ifdef __cplusplus
}
#endif

#endif
