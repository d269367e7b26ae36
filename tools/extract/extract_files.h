/* The files of an extraction: one for each bin and side, and one a side for unplaced records.
 *
 * They grow in the folder OUT.partial, under OUT's lock. For bins that becomes OUT; otherwise its
 * files move out of it. One buffer serves all of them, and only one is open at a time.
 */
#ifndef SKERRY_TOOLS_EXTRACT_EXTRACT_FILES_H
#define SKERRY_TOOLS_EXTRACT_EXTRACT_FILES_H

#include "formats/file/output.h"
#include "formats/input/input.h"
#include "formats/input/pairing.h"
#include "formats/stream/bgzf_write.h"
#include "tools/extract/selection.h"

/* Beside the sides of reads, there is one for the FASTA of --vertices. */
enum { SIDE_LISTED = SIDES, OUTPUT_SIDES };

enum { ENDING_LETTERS = 16, BYTES_PER_BIN = sizeof(Pair) + sizeof(uint64_t) };

typedef struct {
    _Alignas(uint64_t) bool is_used;
    bool has_reads;
    char ending[ENDING_LETTERS + sizeof "..gz"]; /* for the names of bins, and of listed vertices */
} SideFiles;

/* Set the job, the bins and then the sides; zero the rest. */
typedef struct {
    skerry_job *job;
    unsigned bins; /* 0 for one file a side */
    SideFiles sides[OUTPUT_SIDES];
    bool places_all;             /* so there is no file of unplaced reads */
    Pair *contents;              /* (records, bases) of each bin, and of the unplaced */
    uint64_t *components;        /* likewise; on rank 0, with bins */
    uint64_t unplaced_sequences; /* among the listed vertices */
    const Output *output;
    Lock lock;
    bool has_folder; /* OUT.partial is there, and is this rank's to publish or remove */

    /* While it is this rank's turn to write: */
    char *text, *block;
    Pair *pieces; /* (the file above the offset in the text, bytes), and room to sort them */
    size_t text_bytes, text_capacity, piece_count, piece_capacity;
    BgzfPacker *packer;
} ExtractFiles;

static inline uint64_t files_unplaced_bin(const ExtractFiles *files)
{
    return max_u64(files->bins, 1);
}

/* Collective. Refuses to replace an input, or a folder that holds anything. */
skerry_status files_claim(ExtractFiles *files, const Output *output, const Input *input);

/* Local; one rank at a time. The buffer takes half a megabyte, and up to `spare_bytes` more. */
skerry_status files_begin_turn(ExtractFiles *files, uint64_t spare_bytes);
skerry_status files_append(ExtractFiles *files, unsigned side, uint64_t bin, Text bytes);
skerry_status files_end_turn(ExtractFiles *files);

/* Local, after all turns. Rank 0 puts the files in place, and counts them. */
skerry_status files_publish(ExtractFiles *files, Extracted *extracted);

/* Once all ranks have stopped. Removes whatever was not published. */
void files_free(ExtractFiles *files);

#endif
