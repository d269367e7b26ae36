/* The groups /iterations, /steps and /phases, and the attributes of memory, which result.md
 * specifies. */
#ifndef SKERRY_FORMATS_RESULT_STATISTICS_FILE_H
#define SKERRY_FORMATS_RESULT_STATISTICS_FILE_H

#include "formats/file/h5_file.h"
#include "lib/observe/statistics.h"

/* The names of the datasets, which are the keys of `inspect --json` too. */
extern const char *const FIGURE_NAMES[FIGURE_COUNT];
extern const char *const LOAD_NAMES[LOAD_COUNT];
extern const char *const PART_NAMES[PART_COUNT];
extern const char *const STEP_FIGURE_NAMES[STEP_FIGURE_COUNT];

enum { PHASE_NAME_BYTES = 16 };
extern const char PHASE_NAMES[PHASE_COUNT][PHASE_NAME_BYTES];

void statistics_put(FileMaker *maker, const Statistics *statistics);

/* Collective, once a result is whole. Its statistics were put before its rows; this overwrites the
 * phases and the peak with what they have come to since. */
skerry_status statistics_revise(skerry_job *job, const char *path);

/* What an older file lacks is FIGURE_UNKNOWN, or for a time NaN. Call statistics_free whatever this
 * returns. */
skerry_status statistics_read(const StoredFile *file, Budget *budget, Statistics *statistics);

#endif
