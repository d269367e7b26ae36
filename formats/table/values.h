/* What a cell holds: an integer in any spelling, a mark for a missing value, or a weight. Nothing
 * here depends on how the cell was cut from its row. */
#ifndef SKERRY_FORMATS_TABLE_VALUES_H
#define SKERRY_FORMATS_TABLE_VALUES_H

#include "formats/table/options.h"

typedef struct {
    Text text; /* without its quotes; NULL if the row has no such column */
    bool is_quoted;
} Cell;

typedef struct {
    bool is_integer;
    char sign;           /* '+', '-' or 0 */
    bool is_float;       /* it was written as one, such as 7.0 or 1e+05, and lies below 2^53 */
    bool could_be_name;  /* such as 1e5 */
    bool may_be_rounded; /* such as 1.23457E+11 */
    bool may_be_grouped; /* such as 12.000 */
    uint64_t magnitude;
} Integer;

/* A leading zero makes a name. Where `comma_is_decimal`, a point may mark thousands. */
Integer integer_parse(Text text, bool comma_is_decimal);

bool text_has_digit(Text text);

enum { INTEGER_TEXT_BYTES = 32 };

/* As an id is printed, and with an LF after it. */
Text integer_print(Integer integer, char room[INTEGER_TEXT_BYTES]);

/* Whether a text is empty or among the marks, which are as for --missing; NULL for the usual. */
bool value_is_missing(Text text, const char *marks);

/* Whether it is a usual mark, or anything else that people put where they have no number. */
bool value_is_placeholder(Text text);

/* Fails with a message that names no file or line. */
skerry_status weight_parse(Text text, bool comma_is_decimal, double *weight, Error *error);

/* NaN for anything but a number. */
double weight_if_any(Text text, bool comma_is_decimal);

typedef struct {
    char text[32];
} WeightText;

/* With 15 digits, or as many more as it takes to read the same weight back. */
WeightText weight_print(double weight);

static inline bool bound_holds(const Bound *bound, double weight)
{
    return weight >= bound->least && weight <= bound->most;
}

#endif
