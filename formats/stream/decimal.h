/* Unsigned 64-bit numbers to and from decimal text. */
#ifndef SKERRY_FORMATS_STREAM_DECIMAL_H
#define SKERRY_FORMATS_STREAM_DECIMAL_H

#include <string.h>

#include "lib/base/base.h"

enum { DECIMAL_MAX_DIGITS = 20 };

static const uint64_t POWERS_OF_TEN[DECIMAL_MAX_DIGITS] = {1U,
                                                           10U,
                                                           100U,
                                                           1000U,
                                                           10000U,
                                                           100000U,
                                                           1000000U,
                                                           10000000U,
                                                           100000000U,
                                                           1000000000U,
                                                           10000000000U,
                                                           100000000000U,
                                                           1000000000000U,
                                                           10000000000000U,
                                                           100000000000000U,
                                                           1000000000000000U,
                                                           10000000000000000U,
                                                           100000000000000000U,
                                                           1000000000000000000U,
                                                           10000000000000000000U};

/* The value of eight digits, one a byte, with the first in the lowest byte. */
static inline uint64_t decimal_fold(uint64_t digits)
{
    digits = (digits * 10 + (digits >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
    digits = (digits * 100 + (digits >> 16)) & UINT64_C(0x0000ffff0000ffff);
    return (digits * 10000 + (digits >> 32)) & UINT32_MAX;
}

/* Reads a number that has no sign and no leading zero, and returns its end; NULL if there is
 * none or it is too large. It takes eight bytes at a time, and may look as far past the end. */
static inline const char *decimal_parse(const char *text, uint64_t *number)
{
    const uint64_t each = UINT64_C(0x0101010101010101);
    const char *at = text;
    uint64_t value = 0;
    for (unsigned length = 8; length == 8; at += length) {
        uint64_t digits;
        memcpy(&digits, at, sizeof digits);
        digits ^= each * '0';
        uint64_t others = ((digits + each * (0x80 - 10)) | digits) & each * 0x80;
        length = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
        if (length == 0)
            break;
        if (__builtin_mul_overflow(value, POWERS_OF_TEN[length], &value) ||
            __builtin_add_overflow(value, decimal_fold(digits << (64 - 8 * length)), &value))
            return NULL;
    }
    *number = value;
    return at == text || (*text == '0' && at > text + 1) ? NULL : at;
}

static inline size_t decimal_length(uint64_t number)
{
    size_t guess = bit_length(number) * 1233 >> 12; /* 1233 / 4096 is just under log10(2) */
    return max_u64(guess + (number >= POWERS_OF_TEN[guess]), 1);
}

/* Writes the digits, without a terminator, and returns their end. */
static inline char *decimal_print(char *text, uint64_t number)
{
    char *end = text + decimal_length(number);
    char *at = end;
    for (; number >= 100; number /= 100) {
        unsigned two = (unsigned)(number % 100);
        *--at = (char)('0' + two % 10);
        *--at = (char)('0' + two / 10);
    }
    at[-1] = (char)('0' + number % 10);
    if (number >= 10)
        at[-2] = (char)('0' + number / 10);
    return end;
}

#endif
