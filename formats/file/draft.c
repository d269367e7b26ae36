#include "formats/file/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/machine.h"
#include "lib/job/graph.h"

static skerry_status unwritable(const Draft *draft)
{
    return skerry_fail(draft->job, SKERRY_ERROR_IO, "%s: cannot write: %s", draft->path,
                       strerror(errno ? errno : EIO));
}

static skerry_status sync_written(const Draft *draft)
{
    errno = 0;
    return MPI_File_sync(draft->file.handle) == MPI_SUCCESS ? SKERRY_OK : unwritable(draft);
}

static skerry_status keep_draft(Archive *archive, void *state)
{
    Draft *draft = state;
    archive_common(archive, &draft->stamp, sizeof draft->stamp);
    archive_common(archive, &draft->length, sizeof draft->length);
    archive_own(archive, draft->place, draft->place_bytes);
    if (archive->loading)
        draft->goes_on = archive->old_ranks == job_workspace(draft->job)->comm->size;
    return archive->own && draft->is_open ? sync_written(draft) : SKERRY_OK;
}

static bool has_stamp(const Draft *draft)
{
    uint64_t stamp = 0;
    int file = open(draft->path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    bool found = pread(file, &stamp, sizeof stamp, (off_t)draft->length) == sizeof stamp;
    close(file);
    return found && stamp == draft->stamp;
}

skerry_status draft_open(Draft *draft)
{
    Comm *comm = job_workspace(draft->job)->comm;
    draft->keeper = (Keeper){DRAFT_SECTION, keep_draft, .state = draft};
    TRY(checkpoint_enter(job_checkpoints(draft->job), &draft->keeper));
    uint64_t goes_on = draft->goes_on && (comm->rank > 0 || !draft->stamp || has_stamp(draft));
    TRY(comm_reduce(comm, &goes_on, 1, MPI_MIN));
    draft->goes_on = goes_on;
    if (!goes_on) {
        memset(draft->place, 0, draft->place_bytes);
        draft->stamp = 0;
    }
    if (!draft->stamp && comm->rank == 0 && truncate(draft->path, 0) != 0)
        return unwritable(draft);
    return SKERRY_OK;
}

static skerry_status write_stamp(Draft *draft)
{
    MpiFile file;
    TRY(mpi_file_open(&file, draft->job, draft->path, true));
    return mpi_file_close(&file,
                          mpi_file_write(&file, draft->length, &draft->stamp, sizeof draft->stamp));
}

skerry_status draft_stamp(Draft *draft, uint64_t length)
{
    Comm *comm = job_workspace(draft->job)->comm;
    uint64_t words[] = {0, 0};
    if (comm->rank == 0) {
        words[0] = draft->stamp = machine_unique_word() | 1;
        words[1] = draft->length = length;
        TRY(write_stamp(draft));
    }
    TRY(comm_reduce(comm, words, 2, MPI_BOR));
    draft->stamp = words[0];
    draft->length = words[1];
    return SKERRY_OK;
}

typedef struct {
    Draft *draft;
    Producer produce;
    void *state;
} Filling;

static skerry_status fill(void *state)
{
    const Filling *filling = state;
    Draft *draft = filling->draft;
    TRY(mpi_file_open(&draft->file, draft->job, draft->path, true));
    draft->is_open = true;
    skerry_status status = filling->produce(filling->state);
    draft->is_open = false;
    return mpi_file_close(&draft->file, status);
}

skerry_status draft_fill(Draft *draft, Producer produce, void *state)
{
    return workspace_run(job_workspace(draft->job), fill, &(Filling){draft, produce, state});
}

skerry_status draft_close(Draft *draft)
{
    Checkpoints *checkpoints = job_checkpoints(draft->job);
    checkpoint_leave(checkpoints, &draft->keeper);
    checkpoint_disable(checkpoints);
    TRY(skerry_agree(draft->job));
    if (checkpoints->comm->rank == 0 && truncate(draft->path, (off_t)draft->length) != 0)
        unwritable(draft);
    return skerry_agree(draft->job);
}
