/* A job that solves no graph, and only lends its sorts and its scratch. This is for skerry's own
 * formats, and is not a stable interface. */
#ifndef SKERRY_JOB_SORT_ONLY_H
#define SKERRY_JOB_SORT_ONLY_H

#include "lib/sort/sampled_stream.h"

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
