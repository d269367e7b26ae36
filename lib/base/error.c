#include "lib/base/error.h"

#include <stdio.h>

skerry_status error_setv(Error *error, skerry_status status, const char *format, va_list arguments)
{
    if (error->status == SKERRY_OK) {
        error->status = status;
        vsnprintf(error->message, sizeof error->message, format, arguments);
    }
    return error->status;
}

skerry_status error_set(Error *error, skerry_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    status = error_setv(error, status, format, arguments);
    va_end(arguments);
    return status;
}
