/* Checkpoints: what a job holds at a moment when no record is on its way.
 *
 * Each layer of the job that is at work has entered a section, whose function describes its state
 * to a serialiser. A producer marks a safe point wherever those states say all that is left to do.
 * If a checkpoint is due there, the ranks pause and each writes one file: what it has in memory,
 * and the names of its chunks. Those are synced, and then outlive their use until the next
 * checkpoint.
 *
 * A job that resumes makes the same calls as any other. Each section gets its state back as it is
 * entered, and that state leads the job past what was done, down to the pass that was interrupted.
 *
 * Cost: one write of what is in memory, and a sync of the scratch written since the last one.
 */
#ifndef SKERRY_STORE_CHECKPOINT_H
#define SKERRY_STORE_CHECKPOINT_H

#include "lib/base/progress.h"
#include "lib/store/serialiser.h"
#include "lib/store/store.h"

enum { CHECKPOINT_VERSION = 3, MAX_SECTIONS = 16, SECTION_NAME_BYTES = 16 };

typedef struct CheckpointSection {
    const char *name;
    skerry_status (*serialise)(Serialiser *serialiser, void *state);
    void *state;
    bool restored; /* set by checkpoint_enter */
    struct CheckpointSection *outer;
} CheckpointSection;

/* The first block of a rank's file. */
typedef struct {
    char magic[8];
    uint64_t version;
    uint64_t stamp; /* the same in all files of one checkpoint, and in no others */
    uint64_t generation, ranks, page_bytes;
    uint64_t serial; /* no file of the checkpoint has a higher one */
    uint64_t section_count;
    struct {
        char name[SECTION_NAME_BYTES];
        uint64_t starts[3]; /* of the common part, of the own part, and of what follows */
    } sections[MAX_SECTIONS];
} CheckpointHead;

#define CHECKPOINT_MAGIC "skerrycp"

/* The caller sets the first four fields. */
typedef struct {
    Comm *comm;
    Store *store;
    Scratch *scratch;
    Progress *progress;

    bool enabled, resumed;
    double every_seconds;
    double cost_factor; /* the next one waits at least this many times as long as the last took */
    double due_at;
    uint64_t stop_after; /* the job stops once it has made this many; 0 for never */
    uint64_t made;
    double seconds; /* spent on them */

    CheckpointSection *innermost, files;
    CheckpointHead last; /* its generation is 0 if there is none */
    uint32_t unclaimed;  /* a bit for each of its sections that is still to be restored */
    uint64_t file_bytes; /* of this rank's latest file */
    Serialiser serialiser;
} Checkpoints;

/* Collective. Looks for the latest checkpoint of which every rank's file is there, and sets `last`.
 * *incomplete says whether some other was seen. The store need not be open. */
skerry_status checkpoint_find(Checkpoints *checkpoints, Budget *budget, bool *incomplete);

/* Local, once the store is open. Takes over the files of `last`, and starts the clock. */
skerry_status checkpoint_start(Checkpoints *checkpoints, Budget *budget);

/* Local, but all ranks enter the same sections. Call checkpoint_leave whatever this returns. */
skerry_status checkpoint_enter(Checkpoints *checkpoints, CheckpointSection *section);
void checkpoint_leave(Checkpoints *checkpoints, CheckpointSection *section);

/* Whether the last checkpoint has a section of this name. */
bool checkpoint_has(const Checkpoints *checkpoints, const char *name);

/* For a producer in an exchange. Fails with SKERRY_ERROR_CANCELLED after a checkpoint that a
 * request to stop has caused. It is cheap, but not for each record. */
skerry_status checkpoint_safe_point(Checkpoints *checkpoints);

/* The two halves of that, for a producer that must put its state in order first. */
skerry_status checkpoint_is_due(Checkpoints *checkpoints, bool *due);
skerry_status checkpoint_pause(Checkpoints *checkpoints);

/* No further checkpoint is made. The last one stands. */
void checkpoint_disable(Checkpoints *checkpoints);

typedef struct {
    Checkpoints *checkpoints;
    bool were_enabled;
} Suspension;

/* Local, but all ranks do so together. No checkpoint falls between the two calls, which is for work
 * that no section describes. Suspensions may nest. */
Suspension checkpoint_suspend(Checkpoints *checkpoints);
void checkpoint_end_suspension(Suspension suspension);

void checkpoint_free(Checkpoints *checkpoints);

#endif
