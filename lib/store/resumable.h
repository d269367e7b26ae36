/* The file that marks each scratch folder of a job with a checkpoint, and lists them all. So any
 * folder that remains can tell which one is gone.
 *
 * All folders are marked before any lists the others, and the lists are withdrawn before any mark
 * goes. A kill therefore never leaves a list that names a folder without a mark.
 *
 * Each function returns 0 or an errno value.
 */
#ifndef SKERRY_STORE_RESUMABLE_H
#define SKERRY_STORE_RESUMABLE_H

#include <stddef.h>

#include "lib/store/cleanup.h"

typedef struct {
    char (*paths)[FOLDER_BYTES];
    size_t count;
} JobFolders;

int resumable_mark(const char *job_folder);
int resumable_list(const char *job_folder, JobFolders folders);
int resumable_withdraw_list(const char *job_folder);

/* If the list in `job_folder` is longer than the number of `folders` that are marked, names one
 * that it has and they lack. Otherwise *missing is empty. Folders may have moved. */
int resumable_find_missing(const char *job_folder, JobFolders folders, Path *missing);

#endif
