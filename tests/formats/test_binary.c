/* NumPy's arrays and Graph500's packed edges are the graph that their text is, however they are
 * stored, shared and stopped. */
#include <inttypes.h>

#include "testing.h"

#include "parsing.h"

enum { EDGES = 700, ROOM = 64 << 10 };

typedef struct {
    unsigned char data[ROOM];
    size_t bytes;
} File;

typedef struct {
    size_t value_bytes;
    bool is_signed, is_big_endian, is_wide, is_fortran;
    int version;
} Form;

static const ParseSetup WHOLE = {.block_bytes = 2048, .shares = 1};

static void put(File *file, uint64_t value, size_t bytes, bool is_big_endian)
{
    for (size_t i = 0; i < bytes; i++)
        file->data[file->bytes++] =
            (unsigned char)(value >> 8 * (is_big_endian ? bytes - 1 - i : i));
}

static void begin_array(File *file, int version, const char *dictionary)
{
    file->bytes = (size_t)snprintf((char *)file->data, ROOM, "\x93NUMPY%c%c", version, 0);
    put(file, strlen(dictionary), version == 1 ? 2 : 4, false);
    for (const char *at = dictionary; *at; at++)
        put(file, (unsigned char)*at, 1, false);
}

static void make_array(File *file, Form form, uint64_t ids[2][EDGES])
{
    char dictionary[128];
    snprintf(dictionary, sizeof dictionary,
             "{'descr': '%c%c%zu', 'fortran_order': %s, 'shape': (%d, %d), }  \n",
             form.is_big_endian ? '>' : '<', form.is_signed ? 'i' : 'u', form.value_bytes,
             form.is_fortran ? "True" : "False", form.is_wide ? 2 : EDGES,
             form.is_wide ? EDGES : 2);
    begin_array(file, form.version, dictionary);
    for (size_t i = 0; i < 2 * (size_t)EDGES; i++)
        put(file, form.is_wide != form.is_fortran ? ids[i / EDGES][i % EDGES] : ids[i % 2][i / 2],
            form.value_bytes, form.is_big_endian);
}

static Parsed parse_as_text(uint64_t ids[2][EDGES], bool is_signed)
{
    static char text[ROOM];
    char *at = text;
    for (size_t i = 0; i < EDGES; i++)
        at += sprintf(at, is_signed ? "%" PRId64 " %" PRId64 "\n" : "%" PRIu64 " %" PRIu64 "\n",
                      ids[0][i], ids[1][i]);
    Parsed parsed = parse_bytes(text, (size_t)(at - text), &WHOLE);
    assert_ok(parsed.status);
    return parsed;
}

static void check_same(Parsed parsed, Parsed wanted)
{
    assert_string_equal(parsed.message, "");
    assert_int_equal(parsed.digest, wanted.digest);
    assert_int_equal(parsed.findings.rows, EDGES);
}

static void check_every_way(const File *file, ParseSetup setup, Parsed wanted, bool fits_a_pipe)
{
    check_same(parse_bytes(file->data, file->bytes, &setup), wanted);
    ParseSetup piped = setup;
    piped.pipe_bytes = 7;
    Parsed parsed = parse_bytes(file->data, file->bytes, &piped);
    if (fits_a_pipe)
        check_same(parsed, wanted);
    else
        assert_contains(parsed.message, "save it to a file");

    setup.shares = 3;
    setup.resumes = true;
    parsed = parse_bytes(file->data, file->bytes, &setup);
    check_same(parsed, wanted);
    assert_true(parsed.shares_used == 3 && parsed.stops > 3);
    size_t bytes = 0;
    unsigned char *wrapped = wrap_in_bgzf(file->data, file->bytes, 300, &bytes);
    check_same(parse_bytes(wrapped, bytes, &setup), wanted);
    assert_int_equal(parse_bytes(wrapped, bytes / 2, &setup).status, SKERRY_ERROR_INPUT);
    free(wrapped);
    assert_contains(parse_bytes(file->data, file->bytes - 1, &setup).message, "cut short");
}

TEST(array_of_any_type_and_order_is_its_text)
{
    static File file;
    static uint64_t ids[2][EDGES];
    uint64_t seed = 1;
    for (unsigned i = 0; i < 64; i++) {
        Form form = {(size_t)1 << i / 16, i & 1, i & 2, i & 4, i & 8, 1 + (int)i % 3};
        unsigned spare_bits = 64 - 8 * (unsigned)form.value_bytes;
        for (size_t j = 0; j < 2 * (size_t)EDGES; j++) {
            uint64_t word = hash_next(&seed);
            ids[j % 2][j / 2] =
                form.is_signed ? (uint64_t)((int64_t)word >> spare_bits) : word >> spare_bits;
        }
        make_array(&file, form, ids);
        check_every_way(&file, WHOLE, parse_as_text(ids, form.is_signed),
                        form.is_wide == form.is_fortran);
    }
}

TEST(array_that_is_no_edges_is_refused)
{
    static const char *const cases[][2] = {
        {"{'descr': '<f8', 'fortran_order': False, 'shape': (1, 2)}", "\"<f8\""},
        {"{'descr': '|O', 'fortran_order': False, 'shape': (1, 2)}", "must be integers"},
        {"{'descr': '|b1', 'fortran_order': False, 'shape': (8, 2)}", "must be integers"},
        {"{'descr': [('a', '<i8')], 'fortran_order': False, 'shape': (2,)}", "named fields"},
        {"{'descr': '<i8', 'fortran_order': False, 'shape': (2,)}", "shape (2,)"},
        {"{'descr': '<i8', 'fortran_order': False, 'shape': ()}", "shape ()"},
        {"{'descr': '<i2', 'fortran_order': False, 'shape': (2, 2, 2)}", "shape (2, 2, 2)"},
        {"{'descr': '|u1', 'fortran_order': False, 'shape': (4, 4)}", "shape (4, 4)"},
        {"{'descr': '<i4', 'fortran_order': False, 'shape': (1, 2)}", "more data follows"},
        {"{'descr': '<i8', 'fortran_order': False, 'shape': (1152921504606846977, 2)}",
         "cut short"},
        {"{'descr': '|i8', 'fortran_order': False, 'shape': (1, 2)}", "damaged"},
        {"{'descr': '<i8', 'fortran_order': Maybe, 'shape': (1, 2)}", "damaged"},
        {"{'descr': '<i8', 'descr': '<i8', 'shape': (1, 2)}", "damaged"},
        {"{\"shape\": (1L, 2L), \"descr\": \"<i8\", \"fortran_order\": False}", ""}};
    static File file;
    for (size_t i = 0; i < COUNT(cases); i++) {
        begin_array(&file, 1, cases[i][0]);
        put(&file, 3, 8, false);
        put(&file, 4, 8, false);
        Parsed parsed = parse_bytes(file.data, file.bytes, &WHOLE);
        assert_contains(parsed.message, cases[i][1]);
        assert_string_equal(parsed.transcript, *cases[i][1] ? "" : "3~4");
    }
}

TEST(packed_edges_are_their_text)
{
    static File file;
    static uint64_t ids[2][EDGES];
    uint64_t seed = 1;
    for (size_t i = 0; i < EDGES; i++) {
        for (size_t side = 0; side < 2; side++)
            put(&file, ids[side][i] = hash_next(&seed) >> 17, 4, false);
        for (size_t side = 0; side < 2; side++)
            put(&file, ids[side][i] >> 32, 2, false);
    }
    ParseSetup setup = WHOLE;
    setup.options.format = format_named("graph500");
    check_every_way(&file, setup, parse_as_text(ids, false), true);
    file.data[file.bytes - 1] |= 0x80;
    assert_contains(parse_bytes(file.data, file.bytes, &setup).message, "negative");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(array_of_any_type_and_order_is_its_text),
                                       cmocka_unit_test(array_that_is_no_edges_is_refused),
                                       cmocka_unit_test(packed_edges_are_their_text)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
