#include "formats/stream/findings.h"

#include <stdio.h>

static uint64_t kind_of(const char *format)
{
    uint64_t hash = 0;
    for (; *format; format++)
        hash = hash_mix(hash + (unsigned char)*format);
    return (hash >> 1) | 1;
}

static bool is_before(WarningPlace a, WarningPlace b)
{
    return a.file < b.file || (a.file == b.file && a.position < b.position);
}

void findings_merge_warning(Findings *findings, const InputWarning *warning)
{
    for (size_t i = 0; i < findings->warning_count; i++) {
        InputWarning *held = &findings->warnings[i];
        if (held->kind != warning->kind)
            continue;
        InputWarning merged = is_before(warning->first, held->first) ? *warning : *held;
        merged.last_file = max_u64(held->last_file, warning->last_file);
        merged.is_printed = held->is_printed | warning->is_printed;
        *held = merged;
        return;
    }
    if (findings->warning_count < MAX_WARNINGS)
        findings->warnings[findings->warning_count++] = *warning;
}

void findings_warnv(Findings *findings, WarningPlace place, const char *format, va_list arguments)
{
    InputWarning warning = {kind_of(format), place, .last_file = place.file};
    vsnprintf(warning.text, sizeof warning.text, format, arguments);
    findings_merge_warning(findings, &warning);
}
