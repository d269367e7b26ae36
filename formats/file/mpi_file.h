/* A file that one rank reads or writes through MPI-IO, on its own.
 *
 * No call here is collective, so a rank that meets an error can leave at once. A failure fails
 * the job with a message that names the file.
 */
#ifndef SKERRY_FORMATS_FILE_MPI_FILE_H
#define SKERRY_FORMATS_FILE_MPI_FILE_H

#include "lib/base/base.h"

/* For skerry_report, which tells phases apart by their address. */
extern const char PHASE_READING[], PHASE_WRITING[];

typedef struct {
    skerry_job *job;
    const char *path;
    MPI_File handle;
    int descriptor;
    bool writing;
    uint64_t cached_bytes; /* written since the cache was last dropped */
} MpiFile;

/* Takes KEY=VALUE as a hint for every file that this process opens afterwards. The text must last.
 * It needs no MPI yet. A later hint with the same key wins, and any wins over ROMIO's hints file.
 */
skerry_status mpi_file_add_hint(const char *text, Error *error);

/* Makes a new, empty file. ROMIO applies hints for striping only to files that it creates. */
skerry_status mpi_file_create(skerry_job *job, const char *path);

/* The file must exist. Call mpi_file_close only if this succeeds. */
skerry_status mpi_file_open(MpiFile *file, skerry_job *job, const char *path, bool writing);

/* Both transfer all of `bytes`, which must be less than 2 GiB, or fail. */
skerry_status mpi_file_read(MpiFile *file, uint64_t offset, void *data, size_t bytes);
skerry_status mpi_file_write(MpiFile *file, uint64_t offset, const void *data, size_t bytes);

/* If `status` is SKERRY_OK, first makes what was written durable. Returns the first failure. */
skerry_status mpi_file_close(MpiFile *file, skerry_status status);

#endif
