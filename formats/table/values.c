#include "formats/table/values.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/stream/decimal.h"
#include "formats/table/vocabulary.h"

/* From here on, one double stands for several integers. */
#define EXACT_FLOATS (UINT64_C(1) << 53)

enum {
    ROUNDED_DIGITS = 5,      /* %g keeps six digits, of which the last may be a zero */
    SPREADSHEET_DIGITS = 12, /* a spreadsheet shows an integer this long with an exponent */
    GROUP_DIGITS = 3
};

static Text take_digits(Text *text)
{
    Text digits = {text->at, text->at};
    while (digits.end < text->end && isdigit((unsigned char)*digits.end))
        digits.end++;
    text->at = digits.end;
    return digits;
}

static char take_one_of(Text *text, const char *choices)
{
    return (char)(text->at < text->end && *text->at && strchr(choices, *text->at) ? *text->at++
                                                                                  : 0);
}

/* The digits of `whole` and then of `fraction`, with the point after `point` of them. */
static bool place_point(Text whole, Text fraction, int64_t point, uint64_t *value)
{
    int64_t first = (int64_t)text_length(whole);
    int64_t count = first + (int64_t)text_length(fraction);
    *value = 0;
    for (int64_t i = 0; i < count || i < point; i++) {
        int digit = i >= count ? 0 : (i < first ? whole.at[i] : fraction.at[i - first]) - '0';
        if (i >= point && digit != 0)
            return false;
        *value = i < point ? *value * 10 + (uint64_t)digit : *value;
        if (*value >= EXACT_FLOATS)
            return false;
    }
    return true;
}

static Integer parse_float(Integer integer, Text whole, Text rest, bool comma_is_decimal)
{
    char point = take_one_of(&rest, ".,");
    Text fraction = take_digits(&rest);
    char letter = take_one_of(&rest, "eE");
    char sign = (char)(letter ? take_one_of(&rest, "+-") : 0);
    uint64_t exponent = 0;
    if (letter ? !text_to_count(rest, &exponent) || exponent > DECIMAL_MAX_DIGITS
               : !text_is_empty(rest))
        return (Integer){0};
    if (!letter && text_length(fraction) == GROUP_DIGITS && (point == ',' || comma_is_decimal))
        return (Integer){0};
    int64_t places = (int64_t)text_length(whole) + (sign == '-' ? -1 : 1) * (int64_t)exponent;
    if (!place_point(whole, fraction, places, &integer.magnitude))
        return (Integer){0};
    int64_t written = (int64_t)(text_length(whole) + text_length(fraction));
    integer.is_integer = integer.is_float = true;
    integer.may_be_grouped = !letter && text_length(fraction) == GROUP_DIGITS &&
                             text_length(whole) <= GROUP_DIGITS && integer.magnitude > 0;
    integer.could_be_name = !point && !sign;
    integer.may_be_rounded = places > written && (written >= ROUNDED_DIGITS ||
                                                  (letter == 'E' && places >= SPREADSHEET_DIGITS));
    integer.sign = (char)(integer.magnitude ? integer.sign : 0);
    return integer;
}

Integer integer_parse(Text text, bool comma_is_decimal)
{
    Integer integer = {.sign = take_one_of(&text, "+-")};
    Text whole = take_digits(&text);
    if (text_is_empty(whole) || (*whole.at == '0' && text_length(whole) > 1))
        return (Integer){0};
    if (!text_is_empty(text))
        return parse_float(integer, whole, text, comma_is_decimal);
    integer.is_integer = text_to_count(whole, &integer.magnitude);
    return integer.is_integer ? integer : (Integer){0};
}

bool text_has_digit(Text text)
{
    while (text.at < text.end && !isdigit((unsigned char)*text.at))
        text.at++;
    return !text_is_empty(text);
}

Text integer_print(Integer integer, char room[INTEGER_TEXT_BYTES])
{
    memset(room, '\n', INTEGER_TEXT_BYTES);
    if (integer.sign)
        *room = integer.sign;
    return (Text){room, decimal_print(room + (integer.sign != 0), integer.magnitude)};
}

bool value_is_missing(Text text, const char *marks)
{
    if (text_is_empty(text) || !marks)
        return text_is_empty(text) || vocabulary_has_cell(TERM_MISSING, text);
    for (Text rest = text_of(marks); !text_is_empty(rest);)
        if (text_equal(text_trim(text_take_until(&rest, ',')), text))
            return true;
    return false;
}

bool value_is_placeholder(Text text)
{
    return value_is_missing(text, NULL) || vocabulary_has_cell(TERM_PLACEHOLDER, text);
}

skerry_status weight_parse(Text text, bool comma_is_decimal, double *weight, Error *error)
{
    char number[64] = "";
    size_t length = text_length(text);
    if (length > 0 && length < sizeof number)
        memcpy(number, text.at, length);
    char *comma = strchr(number, ',');
    if (comma && strlen(comma) == strlen(",000") && comma > number && number[0] != '0' &&
        !comma_is_decimal)
        return error_set(error, SKERRY_ERROR_INPUT,
                         "the comma in the weight \"%s\" could mark thousands or decimals; write "
                         "it without one",
                         text_excerpt(text).text);
    if (comma)
        *comma = '.';
    char *end = NULL;
    *weight = strtod(number, &end);
    if (end == number || *end || isnan(*weight))
        return error_set(error, SKERRY_ERROR_INPUT, "expected a weight, found \"%s\"",
                         text_excerpt(text).text);
    return SKERRY_OK;
}

double weight_if_any(Text text, bool comma_is_decimal)
{
    double weight = NAN;
    bool is_number = text_is_numeric(text) &&
                     weight_parse(text, comma_is_decimal, &weight, &(Error){0}) == SKERRY_OK;
    return is_number ? weight : NAN;
}

WeightText weight_print(double weight)
{
    WeightText printed;
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(printed.text, sizeof printed.text, "%.*g", digits, weight);
        if (strtod(printed.text, NULL) == weight)
            break;
    }
    return printed;
}
