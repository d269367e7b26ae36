/* Profiles the inputs from a sample whose size does not depend on theirs.
 *
 * The files are laid end to end, and a window is read in each of some equal parts. A file that
 * cannot be read from the middle has all its windows at its start. What a small file leaves unused
 * goes to the next, so a small input is read whole. Pipes are never opened, and masks are
 * left out.
 *
 * Cost: two calls of stat for every file, and the reading that the effort allows.
 */
#ifndef SKERRY_FORMATS_INPUT_INPUT_SAMPLE_H
#define SKERRY_FORMATS_INPUT_INPUT_SAMPLE_H

#include "formats/input/input_list.h"
#include "lib/forecast/profile.h"

typedef struct {
    size_t heads; /* files that are looked at to find what the vertices are */
    uint64_t windows, window_mentions;
    size_t slots, compression_sample_edges; /* of the profiler */
    double seconds;                         /* after which sampling stops */
} SampleEffort;

typedef struct {
    Profiler profiler;
    Findings findings;          /* in the heads */
    uint64_t bytes, read_bytes; /* of the regular files */
    bool is_whole;              /* nothing was left unread */
    bool starts_only;           /* some file could be sampled only at its start */
} InputSample;

/* The size of an input; SOURCE_IS_PIPE unless it is a regular file. */
skerry_status input_sample_size(const InputName *name, Error *error, uint64_t *size);

/* Local. Failures are recorded in the budget's error. Call input_sample_free whatever this returns.
 */
skerry_status input_sample(InputSample *sample, const Input *input, SampleEffort effort,
                           Budget *budget);

void input_sample_free(InputSample *sample);

#endif
