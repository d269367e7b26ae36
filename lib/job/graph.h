/* A job's graph, for callers whose vertices are more than plain numbers, or who want the graph
 * itself and not its components. This is for skerry's own formats, and is not a stable interface.
 *
 *   job_open_graph    then the calls of graph/builder.h, in place of skerry_add_edges
 *   job_close_graph   then skerry_run, or job_edge_store if the edges are stored
 *   job_name_rows     after skerry_run, if there is a dictionary; then job_next_names
 */
#ifndef SKERRY_JOB_GRAPH_H
#define SKERRY_JOB_GRAPH_H

#include "lib/graph/builder.h"
#include "lib/graph/edge_store.h"

/* Local, with the same arguments on all ranks. With `stores_edges` the graph goes to the edge
 * store. */
skerry_status job_open_graph(skerry_job *job, GraphRules rules, bool stores_edges,
                             Builder **builder);

/* Before job_open_graph, for a caller that looks at the vertices of the iterations. */
void job_show_vertices(skerry_job *job);

/* Local, for a graph that joins reads. Those that follow are this vertex. */
skerry_status job_number_reads(skerry_job *job, uint64_t vertex);

/* Collective. Frees the builder. The caller must hold no more than SKERRY_CALLER_BYTES. */
skerry_status job_close_graph(skerry_job *job);

Vertices job_vertices(const skerry_job *job);
KmerSettings job_kmer_settings(const skerry_job *job);
Workspace *job_workspace(skerry_job *job);

/* NULL if ids stand for themselves. */
Dictionary *job_dictionary(skerry_job *job);

/* For a job that stores its edges. The summary has its vertices and edges. */
EdgeStore *job_edge_store(skerry_job *job);

/* Collective, if the caller has changed those or the dictionary. Counts them anew. */
skerry_status job_recount_graph(skerry_job *job);

/* Local. Whether skerry_alloc can afford this much now. */
bool job_can_lend(const skerry_job *job, size_t bytes);

/* This rank's rows of names. They lie on the ranks as the dictionary does. */
typedef struct {
    uint64_t rows, key_bytes;
} NamedRows;

/* Collective. Looks up the key of every vertex's label. It must come before any row is read.
 * Unless `from_start`, a job that resumes goes on after the last names that were taken. */
skerry_status job_name_rows(skerry_job *job, bool from_start, NamedRows *own);

/* Local. The next vertex and its label, in order; the keys are NULL at the end. */
skerry_status job_next_names(skerry_job *job, FoundKey *vertex, FoundKey *label);

typedef struct {
    /* Collective. The summary is that of the level. With `wants_rows` the job is as after
     * skerry_run, and may be written. */
    skerry_status (*visit)(void *state, size_t level);
    void *state;
    bool wants_rows;
} LevelVisitor;

/* Collective, in place of skerry_run, for a job whose rules had levels and that makes no
 * checkpoints. Solves and visits each level. */
skerry_status job_sweep(skerry_job *job, LevelVisitor visitor);

/* The calls below are for a sort-only job: one that solves no graph, and only lends its sorts and
 * its scratch to the caller. */

/* Local. Frees the result of skerry_run, which makes the job a sort-only one. */
void job_drop_labels(skerry_job *job);

/* What the caller may take from the workspace's budget at any time. */
enum { SORT_ONLY_CALLER_BYTES = 4 << 20 };

/* Collective. Divides the memory for sorts of pairs, and perhaps of entries. No sort may be open.
 * While none is, the caller may take *idle_bytes more. */
skerry_status sort_only_divide(skerry_job *job, bool sorts_entries, uint64_t *idle_bytes);

/* Collective. As sampled_stream_sort, but all records of a key meet on one rank. */
skerry_status sort_only_by_key(SampledStream *stream, Workspace *work, Sorter *sorter);

/* Takes sorted pairs one at a time. Set the sorter, after sorter_read, and zero the rest. */
typedef struct {
    Sorter *sorter;
    Block unread;
} PairStream;

/* The next pair, which stays the next; NULL at the end. */
static inline skerry_status pair_stream_peek(PairStream *stream, const Pair **pair)
{
    if (stream->unread.count == 0)
        TRY(reader_next(&stream->sorter->reader, &stream->unread));
    *pair = stream->unread.count > 0 ? stream->unread.records : NULL;
    return SKERRY_OK;
}

static inline void pair_stream_pass(PairStream *stream)
{
    stream->unread = (Block){stream->unread.records + 1, stream->unread.count - 1};
}

#endif
