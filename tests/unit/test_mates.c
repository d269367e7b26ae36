/* The names of mates, and pairs among lone reads however a file is shared. */
#include <stdio.h>

#include "formats/stream/read_names.h"
#include "parsing.h"
#include "testing.h"

static bool are_mates(const char *first, const char *second)
{
    return read_names_are_mates(read_name_parse(text_of(first)), read_name_parse(text_of(second)));
}

static void names_of_each_standard_are_known(void **state)
{
    (void)state;
    static const struct {
        const char *first, *second;
        bool are_mates, is_standard;
    } cases[] = {{"frag/1", "frag/2 note", true, true},
                 {"frag/1", "frag/1", false, true},
                 {"frag/1", "frog/2", false, true},
                 {"SRR7.15.1 15 length=50", "SRR7.15.2 15 length=50", true, true},
                 {"SRR7.15.2", "SRR7.16.1", false, true},
                 {"local.15.1 15 length=50", "local.15.2 15 length=50", true, true},
                 {"SRR7.1 1 length=50", "SRR7.1 1 length=50", true, true},
                 {"SRR7.1 1 length=50", "SRR7.2 2 length=50", false, true},
                 {"ERR7.1 HS:1:2/1", "ERR7.1 HS:1:2/2", true, true},
                 {"M1:5:FC:1:11:20:30 1:N:0:ACGT", "M1:5:FC:1:11:20:30 2:N:0:ACGT", true, true},
                 {"M1:5:FC:1:11:20:31", "M1:5:FC:1:11:20:32", false, true},
                 {"a 1:Y:0:7", "b 2:N:0:7", false, true},
                 {"PB.4.1", "PB.4.2", false, false},
                 {"read", "read", true, false},
                 {"read1", "read2", false, false},
                 {"", "", false, false}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_int_equal(are_mates(cases[i].first, cases[i].second), cases[i].are_mates);
        assert_int_equal(read_name_parse(text_of(cases[i].first)).is_standard,
                         cases[i].is_standard);
    }
}

static bool resemble(const char *first, const char *second)
{
    return read_names_resemble(read_name_parse(text_of(first)), read_name_parse(text_of(second)));
}

static void serial_numbers_do_not_resemble_mates(void **state)
{
    (void)state;
    assert_true(resemble("x7_1", "x7_2") && resemble("x7.f", "x7.r") && resemble("x_R1", "x_R2"));
    assert_false(resemble("frag21", "frag22") || resemble("frag1", "frag2") ||
                 resemble("x7_1", "x8_2") || resemble("SRR7.1", "SRR7.2"));
}

enum { FRAGMENTS = 40, FILE_BYTES = 8192 };

/* Each read is one k-mer, so the only links are those of mates. */
static size_t write_reads(char *text, bool is_fastq, uint64_t lone)
{
    size_t length = 0;
    for (unsigned read = 0; read < 2 * FRAGMENTS; read++) {
        if (lone >> read / 2 & 1 && read % 2 == read / 2 % 2)
            continue;
        length += (size_t)snprintf(text + length, FILE_BYTES - length,
                                   is_fastq ? "@f%u/%u\nA%c%c\n+\n@+@\n" : ">f%u/%u\nA%c\n%c\n",
                                   read / 2, read % 2 + 1, "ACGT"[read % 4], "ACGT"[read / 4 % 4]);
    }
    return length;
}

static void check_shares(bool is_fastq, uint64_t lone)
{
    static char text[FILE_BYTES];
    size_t length = write_reads(text, is_fastq, lone);
    ParseSetup setup = {.options = {.k = 3, .link_mates = true}, .block_bytes = 512, .shares = 1};
    Parsed whole = parse_bytes(text, length, &setup);
    assert_int_equal(whole.links, FRAGMENTS - __builtin_popcountll(lone));
    for (setup.resumes = true; setup.shares <= MAX_SHARES; setup.shares++) {
        Parsed shared = parse_bytes(text, length, &setup);
        assert_int_equal(shared.status, SKERRY_OK);
        assert_int_equal(shared.digest, whole.digest);
        assert_int_equal(shared.findings.rows, 2 * FRAGMENTS - __builtin_popcountll(lone));
        assert_true(lone != 0 || shared.shares_used == setup.shares);
    }
}

/* Two lone reads in a row leave the later pairs in step, so only their own place betrays them. */
static void lone_reads_are_found_at_any_place(void **state)
{
    (void)state;
    for (int is_fastq = 0; is_fastq < 2; is_fastq++) {
        check_shares(is_fastq, 0);
        for (unsigned place = 0; place + 1 < FRAGMENTS; place++) {
            check_shares(is_fastq, UINT64_C(2) << place);
            check_shares(is_fastq, UINT64_C(3) << place);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(names_of_each_standard_are_known),
                                       cmocka_unit_test(serial_numbers_do_not_resemble_mates),
                                       cmocka_unit_test(lone_reads_are_found_at_any_place)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
