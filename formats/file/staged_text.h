/* Text that all ranks write to one file, plain or as BGZF, without measuring it first.
 *
 * A rank's place in the file is known only once the ranks before it have made and compressed their
 * text, so that waits in scratch.
 *
 * Cost: one write and one read of scratch for each byte of the file.
 */
#ifndef SKERRY_FORMATS_FILE_STAGED_TEXT_H
#define SKERRY_FORMATS_FILE_STAGED_TEXT_H

#include "formats/stream/bgzf_write.h"
#include "lib/job/graph.h"

enum { STAGED_BATCH_PAIRS = 1024 };

/* Zeroed, it is closed. */
typedef struct {
    skerry_job *job;
    BgzfPacker *packer; /* NULL for plain text */
    uint64_t file_bytes;
    SpillStream staged;
    uint64_t staged_bytes;
    Pair records[STAGED_BATCH_PAIRS]; /* the first has the bytes that fill no whole one yet */
    size_t held;
    char block[BGZF_TEXT_BYTES];
} StagedText;

/* Call staged_text_close whatever this returns. */
skerry_status staged_text_open(StagedText *text, skerry_job *job, bool is_gzip);

skerry_status staged_text_add(StagedText *text, Text bytes);

/* Collective. Appends what the ranks have added since the last call, in their order, to a file that
 * was empty at first. */
skerry_status staged_text_write(StagedText *text, const char *path, bool is_last);

void staged_text_close(StagedText *text);

#endif
