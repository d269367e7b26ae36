#include "lib/base/fault.h"

#include <stdio.h>

skerry_status fault_setv(Fault *fault, skerry_status status, const char *format, va_list arguments)
{
    if (fault->status == SKERRY_OK) {
        fault->status = status;
        vsnprintf(fault->message, sizeof fault->message, format, arguments);
    }
    return fault->status;
}

skerry_status fault_set(Fault *fault, skerry_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    status = fault_setv(fault, status, format, arguments);
    va_end(arguments);
    return status;
}
