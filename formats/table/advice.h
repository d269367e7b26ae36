/* Where the understanding of a table puts its refusal and its warnings. */
#ifndef SKERRY_FORMATS_TABLE_ADVICE_H
#define SKERRY_FORMATS_TABLE_ADVICE_H

#include "formats/stream/findings.h"

typedef struct {
    Error *error;
    Findings *findings; /* NULL to ignore warnings */
    uint64_t file_index;
} Advice;

skerry_status advice_refuse(const Advice *advice, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void advice_warn(const Advice *advice, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
