/* The first failure that a rank met, and the macro that passes failures up. */
#ifndef SKERRY_BASE_ERROR_H
#define SKERRY_BASE_ERROR_H

#include <stdarg.h>

#include "skerry.h"

enum { ERROR_MESSAGE_BYTES = 5120 }; /* the longest path, and a sentence */

typedef struct {
    skerry_status status;
    bool agreed; /* every rank holds this same failure */
    int rank;    /* that met it, once agreed */
    char message[ERROR_MESSAGE_BYTES];
} Error;

/* Record a failure unless one is recorded already, and return the one that stands. */
skerry_status error_set(Error *error, skerry_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
skerry_status error_setv(Error *error, skerry_status status, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

#define TRY(call)                                                                                  \
    do {                                                                                           \
        skerry_status tried = (call);                                                              \
        if (tried != SKERRY_OK)                                                                    \
            return tried;                                                                          \
    } while (0)

#endif
