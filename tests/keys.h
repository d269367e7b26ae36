/* Distributions of pairs that are hard for a sort in different ways. */
#ifndef SKERRY_TESTS_KEYS_H
#define SKERRY_TESTS_KEYS_H

#include "testing.h"

typedef enum {
    KEYS_UNIFORM,
    KEYS_RISING,
    KEYS_FEW,      /* long groups, and many equal pairs */
    KEYS_TWINS,    /* groups of about two, as on a sparse graph */
    KEYS_HUB,      /* half have one key */
    KEYS_ALIKE,    /* all are the greatest pair there is */
    KEYS_EXTREMES, /* at both ends of the range */
    KEYS_SKEWED,   /* of every bit length alike */
    KEY_KINDS
} KeyKind;

static inline Pair draw_pair(KeyKind kind, uint64_t index, uint64_t *seed)
{
    uint64_t key = hash_next(seed);
    uint64_t value = hash_next(seed);
    switch (kind) {
    case KEYS_RISING:
        return (Pair){index, value};
    case KEYS_FEW:
        return (Pair){key % 7, value % 5};
    case KEYS_TWINS:
        return (Pair){hash_mix(index / 2 + key % 2), value};
    case KEYS_HUB:
        return (Pair){key % 2 ? UINT64_MAX / 3 : key, value};
    case KEYS_ALIKE:
        return (Pair){UINT64_MAX, UINT64_MAX};
    case KEYS_EXTREMES:
        return (Pair){key % 6 - 3, value % 6 - 3};
    case KEYS_SKEWED:
        return (Pair){key >> value % 64, value >> key % 64};
    default:
        return (Pair){key, value};
    }
}

/* A second pair, if there is one, is a function of the first, so any sorted order is the same. */
static inline Pair *draw_records(KeyKind kind, size_t count, size_t width, uint64_t seed)
{
    Pair *records = must_allocate(count * width, sizeof(Pair));
    for (size_t i = 0; i < count; i++) {
        Pair pair = draw_pair(kind, i, &seed);
        records[i * width + width - 1] = (Pair){~pair.value, ~pair.key};
        records[i * width] = pair;
    }
    return records;
}

#endif
