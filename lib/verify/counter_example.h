/* What is wrong with a result: the first check that failed, and its counter-example. */
#ifndef SKERRY_VERIFY_COUNTER_EXAMPLE_H
#define SKERRY_VERIFY_COUNTER_EXAMPLE_H

#include "lib/base/numbers.h"

/* The comments list the values of each kind: first any vertices, and after a semicolon numbers. */
typedef enum {
    VIOLATION_NONE,
    VIOLATION_MISSING_ROW,    /* a vertex */
    VIOLATION_EXTRA_ROW,      /* what stands for a vertex in it */
    VIOLATION_REPEATED_ROW,   /* a vertex */
    VIOLATION_CROSSING_EDGE,  /* its ends, and their labels */
    VIOLATION_UNKNOWN_LABEL,  /* a vertex, and its label */
    VIOLATION_FOREIGN_LABEL,  /* a vertex, its label, and the label of that */
    VIOLATION_GREATER_LABEL,  /* a vertex, and its label */
    VIOLATION_SHARED_LABEL,   /* two vertices that are not connected, and their label */
    VIOLATION_UNSORTED_ROWS,  /* a vertex, and the one before it */
    VIOLATION_UNSORTED_SIZES, /* a label, and the one before it */
    VIOLATION_MISSING_SIZE,   /* a label */
    VIOLATION_EXTRA_SIZE,     /* what stands for a label */
    VIOLATION_WRONG_SIZE,     /* a label; the size given, and the true one */
    VIOLATION_WRONG_COPY,     /* ; an id at which the two differ */
    /* Whoever reads the result finds these: */
    VIOLATION_OTHER_VERTICES,
    VIOLATION_WRONG_ATTRIBUTE
} ViolationKind;

enum { COUNTER_EXAMPLE_VALUES = 4 };

/* Where ids are positions in a dictionary, this one stands for a key that is not in it. */
#define UNKNOWN_KEY_ID UINT64_MAX

typedef struct {
    ViolationKind kind;
    size_t vertex_count;
    uint64_t values[COUNTER_EXAMPLE_VALUES];
} CounterExample;

#endif
