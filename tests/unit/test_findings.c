/* Formats are read by their specifications, and their rows and warnings do not depend on how a file
 * is shared or stopped. */
#include <lz4.h>
#include <lz4frame.h>

#include "testing.h"

#include "parsing.h"

static Parsed parse_in(const void *data, size_t bytes, ReadOptions options, size_t shares)
{
    ParseSetup setup = {options, .block_bytes = 512, .shares = shares, .resumes = shares % 2};
    return parse_bytes(data, bytes, &setup);
}

static Parsed parse(const char *text, ReadOptions options)
{
    Parsed parsed = parse_in(text, strlen(text), options, 2);
    assert_ok(parsed.status);
    assert_int_equal(parsed.findings.warning_count, 0);
    return parsed;
}

static void assert_same_graph(const char *text, const char *plain, ReadOptions options)
{
    Parsed parsed = parse(text, options);
    assert_true(parsed.links > 0);
    assert_int_equal(parsed.digest, parse(plain, options).digest);
}

static void assert_refused(const void *data, size_t bytes, ReadOptions options)
{
    assert_int_equal(parse_in(data, bytes, options, 2).status, SKERRY_ERROR_INPUT);
}

TEST(rows_are_counted_once_in_any_shares)
{
    enum { RECORDS = 100 };
    static const struct {
        const char *head, *record, *tail;
        unsigned k;
        uint64_t rows;
    } kinds[] = {{"%MatrixMarket\n% c\n9 9 100\n", "1 2\n%\n", "", 0, RECORDS},
                 {"c x\np edge 9 100\n", "e 1 2\nc y\n", "n 1 5\n", 0, RECORDS + 1},
                 {"100 100\n", "1\n%\n", "\n\n", 0, RECORDS},
                 {"H\tVN:Z:1.0\nP\tp\t1+\t*\n", "S\t1\t*\n#\n", "W\tx\n", 0, RECORDS + 2},
                 {"", ">1 L:+:2:-\nCG\nTT\n", "", 0, RECORDS},
                 {"digraph g {\n", "\"1+\" -> \"2-\"\n", "}\n", 0, RECORDS},
                 {"100 9 21 1\n", "NODE 1 5\nAC\nGT\n", "ARC 1 2 1\n", 0, RECORDS + 1},
                 {"", "@r\nCGTT\n+\n@@@@\n", "", 3, RECORDS},
                 {"kmer\n", "ACGTAC\n\n", "", 0, RECORDS}};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        char text[4096];
        char *end = stpcpy(text, kinds[i].head);
        for (int record = 0; record < RECORDS; record++)
            end = stpcpy(end, kinds[i].record);
        end = stpcpy(end, kinds[i].tail);
        for (size_t shares = 1; shares <= MAX_SHARES; shares++) {
            ReadOptions options = {.k = kinds[i].k, .link_mates = kinds[i].k > 0};
            Parsed parsed = parse_in(text, (size_t)(end - text), options, shares);
            assert_ok(parsed.status);
            assert_int_equal(parsed.findings.rows, kinds[i].rows);
        }
    }
}

__attribute__((format(printf, 3, 4))) static void warn(Findings *findings, WarningPlace place,
                                                       const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    findings_warnv(findings, place, format, arguments);
    va_end(arguments);
}

TEST(the_earliest_warning_of_a_kind_stands)
{
    Findings findings = {0};
    warn(&findings, (WarningPlace){7, 0}, "a %d", 1);
    warn(&findings, (WarningPlace){2, 50}, "a %d", 2);
    warn(&findings, (WarningPlace){2, 10}, "a %d", 3);
    warn(&findings, (WarningPlace){2, 10}, "a %d", 4);
    warn(&findings, (WarningPlace){3, 0}, "b");
    assert_int_equal(findings.warning_count, 2);
    assert_string_equal(findings.warnings[0].text, "a 3");
    assert_int_equal(findings.warnings[0].last_file, 7);
    for (uint64_t kind = 1; kind < 2 * (uint64_t)MAX_WARNINGS; kind++)
        findings_merge_warning(&findings, &(InputWarning){.kind = kind});
    assert_int_equal(findings.warning_count, MAX_WARNINGS);
}

TEST(u_is_t_in_reads)
{
    assert_same_graph(">r\nACGUuGCAU\n", ">r\nACGTTGCAT\n", (ReadOptions){.k = 3});
    assert_same_graph("@r\nUUGCA\n+\nIIIII\n", ">r\nTTGCA\n", (ReadOptions){.k = 3});
}

TEST(kmers_may_have_no_count_or_several)
{
    static const char list[] = "ACGTAC\nggtaca\n";
    assert_same_graph(list, "ACGTAC 1\nGGTACA 5\n", (ReadOptions){0});
    assert_same_graph(list, "ACGTAC 1\nGGTACA 5\n", (ReadOptions){.format = &KMER_COUNTS_FORMAT});
    assert_refused(list, strlen(list), (ReadOptions){.min_count = 2});

    static const char matrix[] = "ACGTAC 1 0 2\nCCCTAC 1 1 0\nGGTACA 0 3 0\n";
    assert_same_graph(matrix, "ACGTAC 3\nGGTACA 3\n", (ReadOptions){.min_count = 3});
    assert_int_equal(parse(matrix, (ReadOptions){.min_count = 3}).findings.dropped_rows, 1);
}

TEST(logan_links_stay_within_their_accession)
{
    assert_same_graph(">A_1_0 ka:f:2 L:+:12:-\nC\n>B_0 L:+:12:+ L:+:x:+\nC\n>c L:+:7:+\nC\n",
                      ">A_1_0 L:+:A_1_12:-\nC\n>B_0 L:+:B_12:+ L:+:x:+\nC\n>c L:+:7:+\nC\n",
                      (ReadOptions){0});
    assert_string_equal(parse(">A_0 ka:f:2\nC\n", (ReadOptions){0}).format, "unitigs");
    assert_string_equal(parse(">A_0 ka:f:2\nC\n", (ReadOptions){.k = 3}).format, "fasta");
}

TEST(dimacs_may_count_edges_twice_but_not_arcs)
{
    static const char *const cut[] = {"p sp 4 4\na 1 2 1\na 3 4 1\n", "p edge 4 3\ne 1 2\ne 3 4\n"};
    assert_same_graph("p edge 4 4\ne 1 2\ne 3 4\n", "p edge 4 2\ne 1 2\ne 3 4\n", (ReadOptions){0});
    for (size_t i = 0; i < COUNT(cut); i++)
        assert_refused(cut[i], strlen(cut[i]), (ReadOptions){0});
}

/* A ring whose edges are all there twice. Its lines go on beyond the window. */
static void print_ring(char *text, const char *flags, const char *size)
{
    enum { VERTICES = 200 };
    text += sprintf(text, "%d %d %s\n", VERTICES, 2 * VERTICES, flags);
    for (int i = 0; i < VERTICES; i++) {
        int before = (i + VERTICES - 1) % VERTICES + 1;
        int after = (i + 1) % VERTICES + 1;
        text += sprintf(text, "%s %d %d %d %d\n", size, after, before, before, after);
    }
}

TEST(fmt_100_means_sizes_or_repeated_edges)
{
    static const char *const sizes[] = {"", "1", "150", "0"};
    static char ring[8192];
    static char plain[8192];
    ReadOptions options = {.format = &METIS_FORMAT};
    print_ring(plain, "", "");
    for (size_t i = 0; i < COUNT(sizes); i++) {
        print_ring(ring, "100", sizes[i]);
        assert_same_graph(ring, plain, options);
    }
    assert_same_graph("3 3 100\n2 2\n1 1 3\n2\n", "3 3\n2 2\n1 1 3\n2\n", (ReadOptions){0});
    assert_same_graph("3 2 100\n2 2\n1 1 3\n2 2\n", "3 2\n2\n1 3\n2\n", (ReadOptions){0});
}

TEST(bgzf_without_its_marker_must_end_with_a_whole_record)
{
    enum { MARKER_BYTES = 28 };
    static const struct {
        const char *text;
        unsigned k;
        bool is_whole;
    } cases[] = {{"10 20\n30 40\n50 60\n", 0, true},
                 {"10 20\n30 40\n50 6", 0, false},
                 {"@r\nACGT\n+\nIIII\n@s\nACGT\n+\nIIII", 3, true},
                 {"@r\nACGT\n+\nIIII\n@s\nACGT\n+\nII", 3, false},
                 {"@r\nACGT\n+\nIIII\n@s\nACGT\n", 3, false},
                 {">r\nACGT\n>s\nAC", 3, false}};
    for (size_t i = 0; i < COUNT(cases) * MAX_SHARES; i++) {
        const char *text = cases[i / MAX_SHARES].text;
        bool is_whole = cases[i / MAX_SHARES].is_whole;
        size_t bytes = 0;
        unsigned char *wrapped = wrap_in_bgzf(text, strlen(text), 5, &bytes);
        Parsed parsed = parse_in(wrapped, bytes - MARKER_BYTES,
                                 (ReadOptions){.k = cases[i / MAX_SHARES].k}, 1 + i % MAX_SHARES);
        free(wrapped);
        assert_int_equal(parsed.status, is_whole ? SKERRY_OK : SKERRY_ERROR_INPUT);
        assert_int_equal(parsed.findings.warning_count, is_whole);
    }
}

static char *put_word(char *at, uint32_t word)
{
    return mempcpy(at, &word, sizeof word);
}

static char *put_legacy_block(char *at, const char *text)
{
    int bytes = LZ4_compress_default(text, at + 4, (int)strlen(text), 100);
    return put_word(at, (uint32_t)bytes) + bytes;
}

static char *put_skippable(char *at, unsigned number, uint32_t bytes)
{
    return (char *)memset(put_word(put_word(at, 0x184d2a50 + number), bytes), 'x', bytes) + bytes;
}

/* One raw block. */
static char *put_zstd(char *at, const char *text)
{
    at = put_word(at, 0xfd2fb528);
    *at++ = 0x20;
    *at++ = (char)strlen(text);
    return stpcpy(put_word(at, (uint32_t)strlen(text) << 3 | 1) - 1, text);
}

static void assert_has_links(const char *start, const char *end, uint64_t links)
{
    for (size_t pipe_bytes = 0; pipe_bytes < 4; pipe_bytes++) {
        ParseSetup setup = {.block_bytes = 512, .shares = 1, .pipe_bytes = pipe_bytes};
        Parsed parsed = parse_bytes(start, (size_t)(end - start), &setup);
        assert_ok(parsed.status);
        assert_int_equal(parsed.links, links);
    }
    assert_refused(start, (size_t)(end - start) - 1, (ReadOptions){0});
}

TEST(frames_of_every_kind_may_follow_each_other)
{
    static char file[8192];
    for (unsigned number = 0; number < 16; number++) {
        char *frames = put_skippable(put_skippable(file, number, number * 300), 15 - number, 3);
        assert_has_links(file, frames, 0);
        char *end = put_skippable(put_zstd(frames, "1 2\n"), number, 1);
        assert_has_links(file, put_zstd(end, "3 4\n"), 2);

        end = put_legacy_block(put_legacy_block(put_word(frames, 0x184c2102), "1 2\n3"), " 4\n");
        assert_has_links(number % 2 ? file : frames, end, 2);
        end += LZ4F_compressFrame(end, 100, "5 6\n", 4, NULL);
        end = put_legacy_block(put_word(put_skippable(end, number, 2), 0x184c2102), "7 8\n");
        assert_has_links(file, end, 4);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_are_counted_once_in_any_shares),
        cmocka_unit_test(the_earliest_warning_of_a_kind_stands),
        cmocka_unit_test(u_is_t_in_reads),
        cmocka_unit_test(kmers_may_have_no_count_or_several),
        cmocka_unit_test(logan_links_stay_within_their_accession),
        cmocka_unit_test(dimacs_may_count_edges_twice_but_not_arcs),
        cmocka_unit_test(fmt_100_means_sizes_or_repeated_edges),
        cmocka_unit_test(bgzf_without_its_marker_must_end_with_a_whole_record),
        cmocka_unit_test(frames_of_every_kind_may_follow_each_other)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
