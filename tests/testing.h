/* What the C tests share: cmocka, a budget without a limit, and a temporary folder. */
#ifndef SKERRY_TESTS_TESTING_H
#define SKERRY_TESTS_TESTING_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/budget.h"
#include "lib/base/hash.h"

#define TEST(name) static void name(__attribute__((unused)) void **state)
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define assert_ok(call) assert_int_equal(call, SKERRY_OK)
#define assert_contains(text, part) assert_non_null(strstr(text, part))

static inline Budget roomy_budget(Error *error)
{
    *error = (Error){0};
    return (Budget){.error = error, .limit_bytes = UINT64_MAX};
}

static inline void *must_allocate(size_t count, size_t bytes)
{
    void *memory = calloc(count + 1, bytes);
    if (!memory)
        abort();
    return memory;
}

/* A number from the environment, by which a search is made longer or different. */
static inline uint64_t test_setting(const char *name, uint64_t fallback)
{
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : fallback;
}

static inline uint64_t random_below(uint64_t *seed, uint64_t range)
{
    return hash_reduce(hash_next(seed), range);
}

/* For qsort. It shares no code with the comparisons under test. */
static inline int compare_pairs(const void *left, const void *right)
{
    const Pair *a = left;
    const Pair *b = right;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->value > b->value) - (a->value < b->value);
}

typedef struct {
    char path[64];
} Folder;

/* In the working directory, which CTest puts in the build folder. */
static inline Folder make_folder(void)
{
    Folder folder = {"test-XXXXXX"};
    assert_non_null(mkdtemp(folder.path));
    return folder;
}

#endif
