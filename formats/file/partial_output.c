#include "formats/file/partial_output.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/base.h"
#include "lib/job/graph.h"

static skerry_status unwritable(const PartialOutput *partial)
{
    return skerry_fail(partial->job, SKERRY_ERROR_IO, "%s: cannot write: %s", partial->path,
                       strerror(errno ? errno : EIO));
}

static skerry_status sync_written(const PartialOutput *partial)
{
    errno = 0;
    return MPI_File_sync(partial->file.handle) == MPI_SUCCESS ? SKERRY_OK : unwritable(partial);
}

static skerry_status serialise_partial_output(Serialiser *serialiser, void *state)
{
    PartialOutput *partial = state;
    serialiser_common(serialiser, &partial->stamp, sizeof partial->stamp);
    serialiser_common(serialiser, &partial->length, sizeof partial->length);
    if (serialiser->own && partial->is_open && partial->flush)
        TRY(partial->flush(partial->flush_state));
    serialiser_own(serialiser, partial->position, partial->position_bytes);
    if (serialiser->loading)
        partial->resumes = serialiser->old_ranks == job_workspace(partial->job)->comm->size;
    return serialiser->own && partial->is_open ? sync_written(partial) : SKERRY_OK;
}

static skerry_status find_stamp(const PartialOutput *partial, uint64_t *found)
{
    uint64_t stamp = 0;
    int file = open(partial->path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return unwritable(partial);
    ssize_t got = pread(file, &stamp, sizeof stamp, (off_t)partial->length);
    skerry_status status = got < 0 ? unwritable(partial) : SKERRY_OK;
    close(file);
    *found = got == sizeof stamp && stamp == partial->stamp;
    return status;
}

skerry_status partial_output_open(PartialOutput *partial)
{
    Comm *comm = job_workspace(partial->job)->comm;
    partial->section = (CheckpointSection){partial->name ? partial->name : PARTIAL_OUTPUT_SECTION,
                                           serialise_partial_output, .state = partial};
    TRY(checkpoint_enter(job_checkpoints(partial->job), &partial->section));
    uint64_t resumes = partial->resumes;
    if (resumes && comm->rank == 0 && partial->stamp)
        TRY(find_stamp(partial, &resumes));
    TRY(comm_reduce(comm, &resumes, 1, MPI_MIN));
    partial->resumes = resumes;
    if (!resumes) {
        memset(partial->position, 0, partial->position_bytes);
        partial->stamp = 0;
    }
    if (!partial->stamp && comm->rank == 0 && truncate(partial->path, 0) != 0)
        return unwritable(partial);
    return SKERRY_OK;
}

static skerry_status write_stamp(PartialOutput *partial)
{
    MpiFile file;
    TRY(mpi_file_open(&file, partial->job, partial->path, true));
    return mpi_file_close(
        &file, mpi_file_write(&file, partial->length, &partial->stamp, sizeof partial->stamp));
}

skerry_status partial_output_stamp(PartialOutput *partial, uint64_t length)
{
    Comm *comm = job_workspace(partial->job)->comm;
    uint64_t words[] = {0, 0};
    if (comm->rank == 0) {
        words[0] = partial->stamp = machine_unique_word() | 1;
        words[1] = partial->length = length;
        TRY(write_stamp(partial));
    }
    TRY(comm_reduce(comm, words, 2, MPI_BOR));
    partial->stamp = words[0];
    partial->length = words[1];
    return SKERRY_OK;
}

typedef struct {
    PartialOutput *partial;
    Producer produce;
    void *state;
} Filling;

static skerry_status fill(void *state)
{
    const Filling *filling = state;
    PartialOutput *partial = filling->partial;
    TRY(mpi_file_open(&partial->file, partial->job, partial->path, true));
    partial->is_open = true;
    skerry_status status = filling->produce(filling->state);
    partial->is_open = false;
    return mpi_file_close(&partial->file, status);
}

skerry_status partial_output_fill(PartialOutput *partial, Producer produce, void *state)
{
    assert(partial->stamp != 0);
    return workspace_run(job_workspace(partial->job), fill, &(Filling){partial, produce, state});
}

skerry_status partial_output_fill_together(PartialOutput *partial, Producer write, void *state)
{
    assert(partial->stamp != 0);
    return fill(&(Filling){partial, write, state});
}

skerry_status partial_output_close(PartialOutput *partial)
{
    Checkpoints *checkpoints = job_checkpoints(partial->job);
    checkpoint_leave(checkpoints, &partial->section);
    checkpoint_disable(checkpoints);
    TRY(skerry_agree(partial->job));
    if (checkpoints->comm->rank == 0 && truncate(partial->path, (off_t)partial->length) != 0)
        unwritable(partial);
    return skerry_agree(partial->job);
}
