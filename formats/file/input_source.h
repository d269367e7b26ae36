/* The bytes of one input: a regular file through MPI-IO, or a pipe. */
#ifndef SKERRY_FORMATS_FILE_INPUT_SOURCE_H
#define SKERRY_FORMATS_FILE_INPUT_SOURCE_H

#include "formats/file/mpi_file.h"
#include "formats/stream/host.h"

typedef struct {
    const char *name; /* as the user gave it */
    const char *path;
    char *own_path; /* one that the caller has made up, and frees; or NULL */
    bool lists_vertices;
    bool masks;        /* it lists vertices, as sequences, that the graph is not to have */
    bool is_listed;    /* by --input-list */
    bool is_own_stdin; /* only rank 0 has it, and it is read where it stands */
    bool is_inherited; /* a descriptor of another process, whose writer may be gone already */
} InputName;

typedef struct {
    const InputName *files;
    size_t count;
    const char *list; /* the file that names them, if any */
} InputNames;

/* How far a rank is with all its inputs. Reading reports it, and so notices a failure elsewhere. */
typedef struct {
    skerry_job *job;
    uint64_t done, total;
    const char *phase; /* NULL for reading */
    bool silent;       /* the job has failed, and the input is read only to find the line */
} InputProgress;

/* It must not be moved while it is open. */
typedef struct {
    Source source;
    const InputName *name;
    InputProgress *progress;
    MpiFile file;
    int pipe;
    bool is_open;
} InputSource;

/* Local. The size of a regular file, or SOURCE_IS_PIPE. Refuses a directory. */
skerry_status input_measure(skerry_job *job, const InputName *name, uint64_t *size);

/* Local. For a loop over all inputs, which may be long: now and then looks for a request to stop.
 */
skerry_status input_poll_listed(skerry_job *job, size_t index);

/* Call input_source_close whatever this returns. */
skerry_status input_source_open(InputSource *input, const InputName *name, uint64_t size,
                                InputProgress *progress);

/* Accepts a zeroed or already closed source. */
void input_source_close(InputSource *input);

#endif
