#include "formats/table/grid.h"

#include <assert.h>
#include <ctype.h>

#include "formats/table/values.h"

enum { SET_SLOTS = sizeof(((ValueSet *)0)->slots) / sizeof(Text) };

static size_t slot_of(const ValueSet *set, Text value)
{
    uint64_t hash = 0;
    for (const char *at = value.at; at < value.end; at++)
        hash = hash * 131 + (unsigned char)*at;
    size_t slot = hash_mix(hash) % SET_SLOTS;
    while (set->slots[slot].at && !text_equal(set->slots[slot], value))
        slot = (slot + 1) % SET_SLOTS;
    return slot;
}

size_t value_set_add(ValueSet *set, Text value)
{
    assert(value.at && set->count <= SET_SLOTS / 2);
    size_t slot = slot_of(set, value);
    set->count += !set->slots[slot].at;
    set->slots[slot] = value;
    return slot;
}

bool value_set_has(const ValueSet *set, Text value)
{
    return set->slots[slot_of(set, value)].at;
}

/* In a pattern, 9 stands for any digit. */
static bool starts_like(Text text, const char *pattern)
{
    for (; *pattern && text.at < text.end; pattern++, text.at++)
        if (*pattern == '9' ? !isdigit((unsigned char)*text.at) : *pattern != *text.at)
            return false;
    return !*pattern && (text_is_empty(text) || strchr(" T", *text.at));
}

static bool is_date(Text text)
{
    return starts_like(text, "9999-99-99") || starts_like(text, "9999/99/99") ||
           starts_like(text, "99/99/9999") || starts_like(text, "99.99.9999");
}

/* Of MD5, SHA-1 or SHA-256. */
static bool is_checksum(Text text)
{
    size_t length = text_length(text);
    while (text.at < text.end && isxdigit((unsigned char)*text.at))
        text.at++;
    return text_is_empty(text) && (length == 32 || length == 40 || length == 64);
}

static bool has_fraction(Text number)
{
    return text_has(number, '.') || text_has(number, ',') || text_has(text_after(number, 1), '-');
}

static bool is_filled(const Grid *grid, Text value)
{
    return text_is_numeric(value) ||
           (!value_is_placeholder(value) && !value_is_missing(value, grid->missing));
}

ColumnProfile grid_profile(const Grid *grid, int column)
{
    ColumnProfile profile = {.counts_up = grid->rows > 0};
    ValueSet seen = {0};
    for (size_t row = 0; row < grid->rows; row++) {
        Text value = grid_cell(grid, row, column);
        Integer integer = integer_parse(value, false);
        profile.first = row == 0 ? integer.magnitude : profile.first;
        profile.counts_up &=
            integer.is_integer && !integer.sign && integer.magnitude == profile.first + row;
        if (!is_filled(grid, value))
            continue;
        bool is_number = text_is_numeric(value);
        value_set_add(&seen, value);
        profile.filled++;
        profile.numbers += is_number;
        profile.integers += integer.is_integer;
        profile.fractions += is_number && !integer.is_integer && has_fraction(value);
        profile.dates += is_date(value);
        profile.checksums += is_checksum(value);
        profile.largest = max_u64(profile.largest, integer.magnitude);
    }
    profile.distinct = seen.count;
    return profile;
}

size_t grid_overlap(const Grid *grid, int column, int other)
{
    ValueSet values = {0};
    for (size_t row = 0; row < grid->rows; row++) {
        Text value = grid_cell(grid, row, other);
        if (is_filled(grid, value))
            value_set_add(&values, value);
    }
    size_t shared = 0;
    bool differ = false;
    for (size_t row = 0; row < grid->rows; row++) {
        Text value = grid_cell(grid, row, column);
        shared += value_set_has(&values, value);
        differ |= !text_equal(value, grid_cell(grid, row, other));
    }
    return differ ? shared : 0;
}

bool grid_determines(const Grid *grid, int column, int other)
{
    ValueSet keys = {0};
    uint16_t first_rows[SET_SLOTS];
    for (size_t row = 0; row < grid->rows; row++) {
        Text key = grid_cell(grid, row, column);
        size_t before = keys.count;
        if (text_is_empty(key))
            continue;
        size_t slot = value_set_add(&keys, key);
        if (keys.count > before)
            first_rows[slot] = (uint16_t)row;
        else if (!text_equal(grid_cell(grid, row, other), grid_cell(grid, first_rows[slot], other)))
            return false;
    }
    return true;
}
