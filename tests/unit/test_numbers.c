/* Numbers as text, and the permutations that rename vertices. */
#include <inttypes.h>

#include "testing.h"

#include "formats/stream/decimal.h"
#include "tools/cli/units.h"

static void check_decimal(uint64_t number)
{
    char wanted[40] = "";
    char text[40] = "";
    int length = snprintf(wanted, sizeof wanted, "%" PRIu64, number);
    assert_int_equal(decimal_print(text, number) - text, length);
    assert_string_equal(text, wanted);
    uint64_t parsed = 0;
    assert_ptr_equal(decimal_parse(text, &parsed), text + length);
    assert_int_equal(parsed, number);
}

TEST(decimals_agree_with_printf)
{
    uint64_t seed = 0;
    for (unsigned i = 0; i < 20000; i++)
        check_decimal(hash_next(&seed) >> i % 64);
    for (size_t i = 0; i < DECIMAL_MAX_DIGITS; i++) {
        check_decimal(POWERS_OF_TEN[i]);
        check_decimal(POWERS_OF_TEN[i] - 1);
    }
    check_decimal(UINT64_MAX);
}

TEST(every_byte_but_a_digit_ends_a_decimal)
{
    for (size_t length = 1; length < 19; length++) {
        for (int byte = 0; byte < 256; byte++) {
            char text[40] = "";
            memset(text, '1', length);
            text[length] = (char)byte;
            uint64_t number = 0;
            assert_ptr_equal(decimal_parse(text, &number),
                             text + length + (byte >= '0' && byte <= '9'));
        }
    }
}

TEST(inexact_decimals_are_refused)
{
    const char texts[][40] = {"",
                              "007",
                              "00",
                              "+1",
                              "-1",
                              "x",
                              "18446744073709551616",
                              "36893488147419103233",
                              "100000000000000000000000"};
    for (size_t i = 0; i < COUNT(texts); i++)
        assert_null(decimal_parse(texts[i], &(uint64_t){0}));
}

TEST(sizes_are_read_as_people_write_them)
{
    const struct {
        const char *text;
        uint64_t bytes; /* 0 if it is refused */
    } cases[] = {{"65536", 65536},     {"64K", 65536},    {"64kb", 65536}, {"256MiB", 256 * MIB},
                 {"1.5G", 1536 * MIB}, {"2T", MIB << 21}, {"", 0},         {"0", 0},
                 {"-1G", 0},           {"1e9", 0},        {"12X", 0},      {"1GG", 0},
                 {"inf", 0},           {"99999P", 0}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        uint64_t bytes = 0;
        assert_int_equal(parse_size(cases[i].text, &bytes), cases[i].bytes > 0);
        assert_int_equal(bytes, cases[i].bytes);
    }
}

TEST(permutations_can_be_undone_at_every_width)
{
    uint64_t seed = 0;
    for (unsigned i = 0; i < 20000; i++) {
        Permutation permutation = permutation_make(1 + i % 64, i);
        uint64_t name = hash_next(&seed) & permutation.mask;
        uint64_t image = permutation_apply(permutation, name);
        assert_true(image <= permutation.mask);
        assert_int_equal(permutation_undo(permutation, image), name);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(decimals_agree_with_printf),
                                       cmocka_unit_test(every_byte_but_a_digit_ends_a_decimal),
                                       cmocka_unit_test(inexact_decimals_are_refused),
                                       cmocka_unit_test(sizes_are_read_as_people_write_them),
                                       cmocka_unit_test(permutations_can_be_undone_at_every_width)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
