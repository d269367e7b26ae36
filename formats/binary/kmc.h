/* The names of the two files of KMC's database. The input that stands for both is the second. */
#ifndef SKERRY_FORMATS_BINARY_KMC_H
#define SKERRY_FORMATS_BINARY_KMC_H

#include "formats/stream/text.h"

#define KMC_TABLES_ENDING ".kmc_pre"
#define KMC_RECORDS_ENDING ".kmc_suf"

static inline bool kmc_path_ends(const char *path, const char *ending)
{
    return strlen(path) >= strlen(ending) &&
           strcmp(path + strlen(path) - strlen(ending), ending) == 0;
}

#endif
