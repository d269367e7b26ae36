/* Reads a window, a run of bytes, of one input file into a profiler: from some offset, until it has
 * seen enough.
 *
 * It needs neither MPI nor a job. What a window costs is counted in mentions of vertices, and
 * bytes that yield none count a little too.
 */
#ifndef SKERRY_FORMATS_INPUT_INPUT_WINDOW_H
#define SKERRY_FORMATS_INPUT_INPUT_WINDOW_H

#include "formats/file/h5_file.h"
#include "formats/file/input_source.h"
#include "formats/parse/parser.h"
#include "lib/forecast/profile.h"

enum { WINDOW_BYTES_PER_MENTION = 32 };

/* The caller sets the first five fields. It must not be moved while a file is open. */
typedef struct {
    Host host;
    const ReadOptions *options;
    Profiler *profiler;
    Emitter *emitter; /* whose sink is the profiler */
    double deadline;  /* by machine_seconds */

    Findings *findings; /* optional, with the index of the file */
    size_t file_index;

    const InputName *name;
    uint64_t size;
    int descriptor;
    Parser parser;
    bool can_seek;

    double credit; /* mentions that may still be read; the caller adds to it */
    uint64_t read_bytes;

    bool is_reading;
    uint64_t start, reached, advanced_at; /* raw offsets */
    double mentions;                      /* when the parser last asked for bytes */
} InputWindow;

/* Opens a regular file that is not HDF5, and reads its head into window->parser. Call window_close
 * whatever this returns. */
skerry_status window_open(InputWindow *window, const InputName *name, uint64_t size);

/* Reads an open file from `start` towards `end`; one that cannot seek only from 0 to its size.
 * *bytes is how much the window took, or 0 if it shows nothing. */
skerry_status window_read(InputWindow *window, uint64_t start, uint64_t end, uint64_t *bytes);

void window_close(InputWindow *window);

/* The same for the chunks of edges in a graph file. *edges is how many it took. */
skerry_status window_read_graph(InputWindow *window, const StoredFile *file, uint64_t first_chunk,
                                uint64_t end_chunk, uint64_t *edges);

#endif
