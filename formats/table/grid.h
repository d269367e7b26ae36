/* The first rows of a table as cells under the names of their columns, whatever they were stored
 * as; and what the values of a column show. Each question costs one pass over the rows. */
#ifndef SKERRY_FORMATS_TABLE_GRID_H
#define SKERRY_FORMATS_TABLE_GRID_H

#include "formats/stream/text.h"

enum {
    GRID_ROWS = 256,
    JUDGED_COLUMNS = 24 /* later ones are used only if they are asked for, or plainly named */
};

typedef struct {
    Text (*cell)(const void *source, size_t row, int column); /* empty if there is none */
    const void *source;
    size_t rows; /* at most GRID_ROWS */
    int width;   /* of the widest row */
    bool is_all;
    const Text *names;
    int name_count;
    const char *missing; /* as for --missing */
} Grid;

static inline Text grid_cell(const Grid *grid, size_t row, int column)
{
    return grid->cell(grid->source, row, column);
}

static inline Text grid_name(const Grid *grid, int column)
{
    return column < grid->name_count ? grid->names[column] : text_of("");
}

static inline int grid_judged_width(const Grid *grid)
{
    return grid->width < JUDGED_COLUMNS ? grid->width : JUDGED_COLUMNS;
}

/* Counts of a column's values, missing ones aside. */
typedef struct {
    size_t filled, distinct;
    size_t numbers, integers; /* the first include the second */
    size_t fractions, dates, checksums;
    uint64_t first, largest; /* of the integers */
    bool counts_up;          /* by one, from each row to the next */
} ColumnProfile;

ColumnProfile grid_profile(const Grid *grid, int column);

static inline bool profile_is_integers(const ColumnProfile *profile)
{
    return profile->filled > 0 && profile->integers == profile->filled;
}

static inline bool profile_is_words(const ColumnProfile *profile)
{
    return profile->filled > 2 * profile->numbers;
}

/* Numbers of which many are no integers. */
static inline bool profile_is_scores(const ColumnProfile *profile)
{
    return profile->numbers == profile->filled && profile->fractions > 0 &&
           4 * profile->fractions >= profile->filled;
}

/* The rows whose value in one column is also in another. It is 0 for two columns that are equal. */
size_t grid_overlap(const Grid *grid, int column, int other);

/* Whether rows that agree in one column always agree in another. */
bool grid_determines(const Grid *grid, int column, int other);

/* The values of some cells. Zero it. */
typedef struct {
    Text slots[4 * GRID_ROWS];
    size_t count;
} ValueSet;

/* For at most 2 * GRID_ROWS values. Returns the slot of the value, which must not be NULL. */
size_t value_set_add(ValueSet *set, Text value);

bool value_set_has(const ValueSet *set, Text value);

#endif
