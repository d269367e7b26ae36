/* The portable scans, which take eight digits or letters at a time. */
#include "formats/parse/scan.h"

#include "formats/stream/bases.h"
#include "formats/stream/decimal.h"

static size_t scan_numbers(Text *run, ScanRule rule, Pair *edges, size_t capacity)
{
    size_t count = 0;
    for (; run->at < run->end && count < capacity; count++) {
        const char *at = decimal_parse(run->at, &edges[count].key);
        if (!at || *at != rule.separator)
            break;
        at = decimal_parse(at + 1, &edges[count].value);
        at = at ? scan_to_next_row(at, rule) : NULL;
        if (!at)
            break;
        run->at = at;
    }
    return count;
}

static size_t scan_kmers(Text *run, ScanRule rule, Pair *edges, size_t capacity)
{
    size_t count = 0;
    for (; run->at < run->end && count < capacity; count++) {
        const char *second = run->at + rule.k + 1;
        Pair edge;
        if (!bases_pack_word(run->at, rule.k, &edge.key) || second[-1] != rule.separator ||
            !bases_pack_word(second, rule.k, &edge.value))
            break;
        const char *next = scan_to_next_row(second + rule.k, rule);
        if (!next)
            break;
        if (rule.canonical)
            edge = (Pair){bases_canonical_word(edge.key, rule.k),
                          bases_canonical_word(edge.value, rule.k)};
        edges[count] = edge;
        run->at = next;
    }
    return count;
}

const Scans PORTABLE_SCANS = {"portable", scan_numbers, scan_kmers};
