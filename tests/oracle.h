/* Connected components by depth-first search in memory. It shares no logic with the library. */
#ifndef SKERRY_TESTS_ORACLE_H
#define SKERRY_TESTS_ORACLE_H

#include "lib/base/numbers.h"

typedef struct {
    Pair *rows;       /* (vertex, label), sorted */
    Pair *components; /* (label, size), sorted */
    size_t vertex_count, component_count;
    uint64_t largest;
} Answer;

Answer oracle_solve(const Pair *edges, size_t count);
void oracle_free(Answer *answer);

#endif
