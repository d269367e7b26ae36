/* An output that is being written, and that a resumed job can continue.
 *
 * Once the file is laid out, a stamp follows its last byte until it is complete. Writing resumes
 * only if the stamp is still there and the ranks are as many as before. Otherwise it starts over,
 * for which the job holds on to its rows.
 */
#ifndef SKERRY_FORMATS_FILE_PARTIAL_OUTPUT_H
#define SKERRY_FORMATS_FILE_PARTIAL_OUTPUT_H

#include "formats/file/mpi_file.h"
#include "lib/job/batch.h"

#define PARTIAL_OUTPUT_SECTION "output"

typedef struct {
    skerry_job *job;
    const char *path;
    void *position; /* the writer's state on this rank, which checkpoints save; zeroed for a fresh
                       start */
    size_t position_bytes;
    const char *name; /* of its section, for a second file that is written alongside; or NULL */

    CheckpointSection section;
    bool resumes;
    uint64_t stamp, length; /* the stamp is 0 until the file is laid out */
    MpiFile file;           /* open during partial_output_fill */
    bool is_open;
    /* Optional, while it is open. Writes what the writer holds, before a checkpoint saves
     * *position. */
    Producer flush;
    void *flush_state;
} PartialOutput;

/* Collective. The caller sets the first five fields, and zeroes the rest and *position. The file
 * must exist. Call partial_output_close whatever this returns. */
skerry_status partial_output_open(PartialOutput *partial);

/* Collective. Rank 0 has laid the file out, and says how long it is to be. */
skerry_status partial_output_stamp(PartialOutput *partial, uint64_t length);

/* Collective. Runs a producer that writes to partial->file, and may call checkpoint_safe_point. */
skerry_status partial_output_fill(PartialOutput *partial, Producer produce, void *state);

/* The same for a writer that makes collective calls, and so runs its safe points itself. */
skerry_status partial_output_fill_together(PartialOutput *partial, Producer write, void *state);

/* Collective. No checkpoint may follow. */
skerry_status partial_output_close(PartialOutput *partial);

#endif
