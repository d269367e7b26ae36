/* Reads the samples in tests/data, for tests that are compiled with TEST_DATA. */
#ifndef SKERRY_TESTS_FORMATS_TEST_FILES_H
#define SKERRY_TESTS_FORMATS_TEST_FILES_H

#include <limits.h>

#include "testing.h"

/* Returns its length. */
static inline size_t read_test_file(const char *name, void *data, size_t room)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", TEST_DATA, name);
    FILE *stream = fopen(path, "rbe");
    if (!stream)
        abort();
    size_t bytes = fread(data, 1, room, stream);
    fclose(stream);
    assert_true(bytes > 0 && bytes < room);
    return bytes;
}

#endif
