#include "formats/table/advice.h"

skerry_status advice_refuse(const Advice *advice, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error_setv(advice->error, SKERRY_ERROR_INPUT, format, arguments);
    va_end(arguments);
    return SKERRY_ERROR_INPUT;
}

void advice_warn(const Advice *advice, const char *format, ...)
{
    if (!advice->findings)
        return;
    va_list arguments;
    va_start(arguments, format);
    findings_warnv(advice->findings, (WarningPlace){advice->file_index, 0}, format, arguments);
    va_end(arguments);
}
