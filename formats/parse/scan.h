/* The fast paths: rows that open with two plain integers, names, or k-mers of up to 32 bases.
 *
 * A scan takes rows until it meets one that it is unsure of, which it leaves to the general parser.
 * Further columns are skipped unless they hold a quote. Those for ids exist in portable C and for
 * AVX2, and the processor decides at run time.
 */
#ifndef SKERRY_FORMATS_PARSE_SCAN_H
#define SKERRY_FORMATS_PARSE_SCAN_H

#include "formats/stream/lines.h"

typedef struct {
    char separator; /* exactly one of it stands between the two */
    unsigned k;
    bool canonical;
    bool is_narrow; /* a row with further columns is left too */
} ScanRule;

/* `run` is from lines_run; what was read is taken off it. Returns the number of edges. */
typedef size_t (*Scan)(Text *run, ScanRule rule, Pair *edges, size_t capacity);

typedef struct {
    const char *name;
    Scan numbers, kmers;
} Scans;

extern const Scans PORTABLE_SCANS;

/* NULL if the processor has no vector code here. */
const Scans *vector_scans(void);

static inline const Scans *best_scans(void)
{
    return vector_scans() ? vector_scans() : &PORTABLE_SCANS;
}

/* The first byte from `at` on that is the separator, a blank, a control character, ! or ". */
static inline const char *scan_name(const char *at, char separator)
{
    const uint64_t each = UINT64_MAX / 255;
    for (;; at += sizeof each) {
        uint64_t word;
        memcpy(&word, at, sizeof word);
        uint64_t others = word ^ each * (unsigned char)separator;
        uint64_t ends = ((word - each * '#') & ~word) | ((others - each) & ~others);
        if (ends & each << 7)
            return at + __builtin_ctzll(ends & each << 7) / 8;
    }
}

/* From the byte after the second field: the start of the next row, or NULL if this is not plain. */
static inline const char *scan_to_next_row(const char *at, ScanRule rule)
{
    if (*at == '\n')
        return at + 1;
    if (*at == rule.separator && !rule.is_narrow)
        at += strcspn(at, "\n\"");
    return *at == '\n' ? at + 1 : NULL;
}

#endif
