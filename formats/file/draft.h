/* An output that is being written, and that a job which resumes can go on with.
 *
 * Once the file is laid out, a stamp follows its last byte until it is complete. The writing goes
 * on only if the stamp is still there and the ranks are as many as before. Otherwise it starts
 * over, for which the job holds on to its rows.
 */
#ifndef SKERRY_FORMATS_FILE_DRAFT_H
#define SKERRY_FORMATS_FILE_DRAFT_H

#include "formats/file/mpi_file.h"
#include "lib/job/batch.h"

#define DRAFT_SECTION "output"

typedef struct {
    skerry_job *job;
    const char *path;
    void *place; /* the writer's own words, on this rank; zeroed for a fresh start */
    size_t place_bytes;

    Keeper keeper;
    bool goes_on;
    uint64_t stamp, length; /* the stamp is 0 until the file is laid out */
    MpiFile file;           /* open during draft_fill */
    bool is_open;
} Draft;

/* Collective. The caller sets the first four fields, and zeroes the rest and the place. The file
 * must exist. Call draft_close whatever this returns. */
skerry_status draft_open(Draft *draft);

/* Collective. Rank 0 has laid the file out, and says how long it is to be. */
skerry_status draft_stamp(Draft *draft, uint64_t length);

/* Collective. Runs a producer that writes to draft->file, and may offer chances. */
skerry_status draft_fill(Draft *draft, Producer produce, void *state);

/* Collective. No checkpoint may follow. */
skerry_status draft_close(Draft *draft);

#endif
