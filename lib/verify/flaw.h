/* What is wrong with a result: the first check that failed, and its counter-example. */
#ifndef SKERRY_VERIFY_FLAW_H
#define SKERRY_VERIFY_FLAW_H

#include "lib/base/numbers.h"

/* The comments list the values of each kind: first any vertices, and after a semicolon numbers. */
typedef enum {
    FLAW_NONE,
    FLAW_MISSING_ROW,    /* a vertex */
    FLAW_EXTRA_ROW,      /* what stands for a vertex in it */
    FLAW_REPEATED_ROW,   /* a vertex */
    FLAW_CROSSING_EDGE,  /* its ends, and their labels */
    FLAW_UNKNOWN_LABEL,  /* a vertex, and its label */
    FLAW_FOREIGN_LABEL,  /* a vertex, its label, and the label of that */
    FLAW_GREATER_LABEL,  /* a vertex, and its label */
    FLAW_SHARED_LABEL,   /* two vertices that are not connected, and their label */
    FLAW_UNSORTED_ROWS,  /* a vertex, and the one before it */
    FLAW_UNSORTED_SIZES, /* a label, and the one before it */
    FLAW_MISSING_SIZE,   /* a label */
    FLAW_EXTRA_SIZE,     /* what stands for a label */
    FLAW_WRONG_SIZE,     /* a label; the size given, and the true one */
    FLAW_WRONG_COPY,     /* ; an id at which the two differ */
    /* Whoever reads the result finds these: */
    FLAW_OTHER_VERTICES,
    FLAW_WRONG_ATTRIBUTE
} FlawKind;

enum { FLAW_VALUES = 4 };

/* Where ids are places in a dictionary, this one stands for a key that is not in it. */
#define FLAW_STRANGER UINT64_MAX

typedef struct {
    FlawKind kind;
    size_t vertex_count;
    uint64_t values[FLAW_VALUES];
} Flaw;

#endif
