#include "tools/cli/units.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char PREFIXES[] = "KMGTP";

bool parse_size(const char *text, uint64_t *bytes)
{
    char *unit = NULL;
    double size = strtod(text, &unit);
    if (unit == text || unit != text + strspn(text, "0123456789."))
        return false;
    const char *prefix = *unit ? strchr(PREFIXES, toupper((unsigned char)*unit)) : NULL;
    if (prefix) {
        size *= (double)(UINT64_C(1) << 10 * (prefix - PREFIXES + 1));
        unit += strcasecmp(unit + 1, "iB") == 0 ? 2 : 1;
    }
    if ((*unit && strcasecmp(unit, "B") != 0) || size < 1 || size >= 0x1p63)
        return false;
    *bytes = (uint64_t)size;
    return true;
}

Amount show_size(uint64_t bytes)
{
    Amount amount;
    double size = (double)bytes / 1024;
    const char *prefix = PREFIXES;
    for (; size >= 1024 && prefix[1]; prefix++)
        size /= 1024;
    if (bytes < 1024)
        snprintf(amount.text, sizeof amount.text, "%" PRIu64 " B", bytes);
    else
        snprintf(amount.text, sizeof amount.text, "%.*f %ciB", size < 10, size, *prefix);
    return amount;
}

Amount show_seconds(double seconds)
{
    Amount amount;
    unsigned whole = seconds < 1e9 ? (unsigned)seconds : 1000000000;
    if (whole < 60)
        snprintf(amount.text, sizeof amount.text, "%.1f s", seconds);
    else if (whole < 3600)
        snprintf(amount.text, sizeof amount.text, "%u min %02u s", whole / 60, whole % 60);
    else
        snprintf(amount.text, sizeof amount.text, "%u h %02u min", whole / 3600, whole / 60 % 60);
    return amount;
}
