/* The fast paths agree with plain code, and a file is the same graph however it is shared
 * and stopped. */
#include <inttypes.h>

#include "testing.h"

#include "formats/parse/scan.h"
#include "formats/stream/bases.h"
#include "parsing.h"

enum { TEXT_BYTES = 1 << 16 };

typedef struct {
    char slack[LINES_SLACK], text[TEXT_BYTES];
    size_t length;
} Buffer;

__attribute__((format(printf, 2, 3))) static void append(Buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer->length += (size_t)vsnprintf(buffer->text + buffer->length, TEXT_BYTES - buffer->length,
                                        format, arguments);
    va_end(arguments);
    assert_true(buffer->length + LINES_SLACK < TEXT_BYTES);
}

/* Both scans must take the row and find `wanted`; or, without that, leave it alone. */
static void check_row(const char *row, ScanRule rule, const Pair *wanted)
{
    static Buffer buffer;
    buffer.length = 0;
    append(&buffer, "%s\n", row);
    const Scans all[] = {PORTABLE_SCANS, *best_scans()};
    for (size_t i = 0; i < COUNT(all); i++) {
        Text run = {buffer.text, buffer.text + buffer.length};
        Pair edge;
        assert_int_equal((rule.k ? all[i].kmers : all[i].numbers)(&run, rule, &edge, 1),
                         wanted != NULL);
        assert_ptr_equal(run.at, wanted ? run.end : buffer.text);
        if (wanted)
            assert_memory_equal(&edge, wanted, sizeof edge);
    }
}

TEST(scans_read_numbers_of_every_length)
{
    uint64_t seed = 1;
    for (int round = 0; round < 20000; round++) {
        Pair edge = {hash_next(&seed) >> random_below(&seed, 64),
                     hash_next(&seed) >> random_below(&seed, 64)};
        char row[64];
        snprintf(row, sizeof row, "%" PRIu64 ",%" PRIu64 "%s", edge.key, edge.value,
                 round % 2 ? ",0.5,x" : "");
        check_row(row, (ScanRule){.separator = ','}, &edge);
    }
    check_row("18446744073709551615 0", (ScanRule){.separator = ' '}, &(Pair){UINT64_MAX, 0});
}

TEST(scans_leave_doubtful_numbers)
{
    static const char *const rows[] = {"",
                                       "1",
                                       "1 ",
                                       " 1 2",
                                       "1  2",
                                       "1\t2",
                                       "01 2",
                                       "1 02",
                                       "1 2x",
                                       "1 -2",
                                       "1 2 \"a\"",
                                       "1/ 2",
                                       "1 :",
                                       "18446744073709551616 1",
                                       "1 99999999999999999999",
                                       "1 100000000000000000000"};
    for (size_t i = 0; i < COUNT(rows); i++)
        check_row(rows[i], (ScanRule){.separator = ' '}, NULL);
}

static void random_letters(char *letters, unsigned count, uint64_t *seed)
{
    for (unsigned i = 0; i < count; i++)
        letters[i] = "ACGTacgt"[random_below(seed, 8)];
}

static uint64_t code_of(char letter)
{
    return strcspn("ACGTacgt", (char[]){letter, 0}) % 4;
}

static uint64_t plain_id(const char *letters, ScanRule rule)
{
    uint64_t forwards = 0;
    uint64_t backwards = 0;
    for (unsigned i = 0; i < rule.k; i++) {
        forwards = forwards * 4 + code_of(letters[i]);
        backwards = backwards * 4 + 3 - code_of(letters[rule.k - 1 - i]);
    }
    return rule.canonical && backwards < forwards ? backwards : forwards;
}

TEST(scans_read_kmers_and_leave_any_other_byte)
{
    uint64_t seed = 2;
    for (unsigned round = 0; round < 32 * 255; round++) {
        ScanRule rule = {'\t', round % 32 + 1, .canonical = random_below(&seed, 2)};
        char row[80] = "";
        random_letters(row, 2 * rule.k + 1, &seed);
        row[rule.k] = '\t';
        check_row(row, rule, &(Pair){plain_id(row, rule), plain_id(row + rule.k + 1, rule)});
        char other = (char)(round / 32 + 1);
        row[random_below(&seed, rule.k) + random_below(&seed, 2) * (rule.k + 1)] = other;
        if (!strchr("ACGTacgt", other))
            check_row(row, rule, NULL);
    }
}

TEST(long_kmers_pack_slide_and_turn_as_their_letters_do)
{
    uint64_t seed = 3;
    for (unsigned k = 1; k <= KMER_MAX_BASES; k++) {
        KmerShape shape = kmer_shape(k);
        char letters[KMER_MAX_BASES + 16] = "";
        random_letters(letters, k + 3, &seed);
        Kmer forwards = {{0}};
        Kmer backwards = {{0}};
        for (unsigned i = 0; i < k + 3; i++) {
            kmer_push_back(&forwards, shape, code_of(letters[i]));
            kmer_push_front(&backwards, shape, 3 - code_of(letters[i]));
        }
        Kmer packed = {{0}};
        assert_true(bases_pack(letters + 3, shape, &packed));
        assert_memory_equal(&packed, &forwards, sizeof packed);
        Kmer twin = kmer_reverse_complement(&packed, shape);
        assert_memory_equal(&twin, &backwards, sizeof twin);

        char printed[KMER_MAX_BASES + 1] = "";
        bases_print(printed, &twin, shape);
        for (unsigned i = 0; i < k; i++)
            assert_int_equal(printed[i], "TGCA"[code_of(letters[k + 2 - i])]);
    }
}

enum { RECORDS = 60 };

/* In the patterns, A stands for the number of a record and B for the next. */
typedef struct {
    const char *format, *head, *record, *tail, *bad_record;
    unsigned k;
    uint64_t links; /* a record */
} Pattern;

static const Pattern PATTERNS[] = {
    {"edgelist", "from,to\n", "A,B\n", "", "A\n", 0, 1},
    {"edgelist", "", "nA\tnB\t0123456789012345678901234567890123456789\n", "", "\tnB\n", 0, 1},
    {"mtx", "%MatrixMarket\n61 61 60\n", "A B\n", "", "A 62\n", 0, 1},
    {"dimacs", "p edge 61 60\n", "c A\ne A B\n", "", "c\ne A\n", 0, 1},
    {"metis", "61 60\n", "% A\nB\n", "\n", "%\n0\n", 0, 1},
    {"gfa", "H\tVN:Z:1.0\n", "S\tA\t*\nL\tA\t+\tB\t-\t0M\n", "", "H\nL\tA\n", 0, 1},
    {"unitigs", "", ">A L:+:B:-\nCG\nTT\n", "", "\n\n>A L:+\nT\n", 0, 1},
    {"dot", "digraph g {\n", "\"A+\" -> \"B-\"\n", "}\n", "A -> B\n", 0, 1},
    {"fasta", "", ">rA/1\nCGT\nTG\n>rA/2\nGGGTC\n", "", ">rA/1\nC\nT\n>rA/2\n+\n", 3, 5},
    {"fastq", "", "@rA\nCGTT\n+\n@@@@\n@rA\nGGGT\n+\n+@+@\n", "", "@rA\nC\n+\n@\n@rA\nG\n+\n@@\n",
     3, 3}};

static void expand(Buffer *buffer, const char *pattern, int number, const char *ending,
                   uint64_t *lines)
{
    for (const char *at = pattern; *at; at++) {
        if (*at == 'A' || *at == 'B')
            append(buffer, "%d", number + (*at == 'B'));
        else
            append(buffer, "%s", *at == '\n' ? ending : (char[]){*at, '\0'});
        *lines += *at == '\n';
    }
}

/* Returns the line at which the bad record, if any, goes wrong. */
static uint64_t make_file(Buffer *buffer, const Pattern *kind, const char *ending, int bad)
{
    uint64_t lines = 0;
    uint64_t bad_line = 0;
    buffer->length = 0;
    expand(buffer, kind->head, 0, ending, &lines);
    for (int i = 1; i <= RECORDS; i++) {
        expand(buffer, i == bad ? kind->bad_record : kind->record, i, ending, &lines);
        bad_line = i == bad ? lines - (strcmp(kind->format, "unitigs") == 0) : bad_line;
    }
    expand(buffer, kind->tail, 0, ending, &lines);
    return bad_line;
}

static Parsed parse_sample(const Buffer *buffer, const Pattern *kind, size_t shares, bool as_bgzf)
{
    ParseSetup setup = {.options = {.format = shares > 1 ? format_named(kind->format) : NULL,
                                    .k = kind->k,
                                    .link_mates = kind->k > 0},
                        .block_bytes = 512,
                        .shares = shares,
                        .resumes = shares < 4};
    size_t bytes = buffer->length;
    unsigned char *wrapped = as_bgzf ? wrap_in_bgzf(buffer->text, bytes, 7 + shares, &bytes) : NULL;
    Parsed parsed = parse_bytes(as_bgzf ? (void *)wrapped : buffer->text, bytes, &setup);
    free(wrapped);
    return parsed;
}

/* Each blank at the end moves the bounds of the shares a little. */
static void check_sharing(const Pattern *kind, const char *ending)
{
    static Buffer buffer;
    make_file(&buffer, kind, "\n", 0);
    Parsed whole = parse_sample(&buffer, kind, 1, false);
    assert_ok(whole.status);
    assert_true(whole.stops > 0 || buffer.length < 1024);
    assert_string_equal(whole.format, kind->format);
    assert_int_equal(whole.links, RECORDS * kind->links);
    for (size_t round = 0; round < 70; round++) {
        size_t shares = 2 + round % (MAX_SHARES - 1);
        make_file(&buffer, kind, ending, 0);
        buffer.length -= strlen(ending);
        append(&buffer, "%*s%s", (int)round, "", round % 3 || round == 0 ? ending : "");
        Parsed shared = parse_sample(&buffer, kind, shares, round % 2);
        assert_ok(shared.status);
        assert_int_equal(shared.shares_used, shares);
        assert_int_equal(shared.digest, whole.digest);

        uint64_t line = make_file(&buffer, kind, ending, 10 + (int)round % (RECORDS - 10));
        Parsed bad = parse_sample(&buffer, kind, shares, round % 2);
        assert_int_equal(bad.status, SKERRY_ERROR_INPUT);
        assert_int_equal(bad.line, line);
    }
}

TEST(shares_may_meet_at_any_byte)
{
    static const char *const endings[] = {"\n", "\r\n", "\r"};
    for (size_t i = 0; i < COUNT(PATTERNS); i++)
        for (size_t j = 0; j < COUNT(endings); j++)
            check_sharing(&PATTERNS[i], endings[j]);
}

/* A blank before a row means nothing, but keeps it from the scan of names. */
static Parsed parse_last_row(const char *first_row, const char *blank, const char *last_row)
{
    static Buffer buffer;
    buffer.length = 0;
    for (int i = 0; i < RECORDS; i++)
        append(&buffer, "n%d%s\n", i, first_row);
    append(&buffer, "%s%s\n", blank, last_row);
    return parse_bytes(buffer.text, buffer.length, &(ParseSetup){.block_bytes = 512, .shares = 1});
}

TEST(plain_names_are_read_as_the_general_parser_reads_them)
{
    static const char *const layouts[] = {"\tn1", ",n1", " n1", ";n1;0.5", "\tn1\t1\t2\t3"};
    static const char *const words[] = {"ann",        "7",         "a_name_of_many_bytes",
                                        "Zo\xc3\xab", "\xc3\xa9",  "NA",
                                        "null",       "Total",     "",
                                        "#N/A",       "#tag",      "%20",
                                        "\"q\"",      "5\"",       "a b",
                                        "a!",         "a\x01",     "---",
                                        "*",          "rows",      "(3",
                                        "rows)",      "selected.", "|",
                                        "target",     "source",    "a,b",
                                        "0.5"};
    uint64_t seed = 5;
    for (size_t round = 0; round < 4000; round++) {
        const char *layout = layouts[round % COUNT(layouts)];
        char row[256] = "";
        char *at = stpcpy(row, words[random_below(&seed, COUNT(words))]);
        for (size_t more = 1 + random_below(&seed, 5) / 3 * random_below(&seed, 4); more > 0;
             more--) {
            *at++ = *layout;
            at = stpcpy(at, words[random_below(&seed, COUNT(words))]);
        }
        Parsed scanned = parse_last_row(layout, "", row);
        Parsed general = parse_last_row(layout, " ", row);
        assert_int_equal(scanned.status, general.status);
        assert_int_equal(scanned.line, general.line);
        assert_int_equal(scanned.digest, general.digest);
        assert_int_equal(scanned.findings.warning_count, general.findings.warning_count);
    }
}

TEST(empty_read_hides_no_bad_line_from_the_shares)
{
    static const char *const texts[] = {"@r\n+\n+\nACGT\n", "@r\n\n+\nIIII\n@s\nACGT\n+\nIIII\n"};
    for (size_t i = 0; i < COUNT(texts); i++) {
        ParseSetup setup = {{.format = &READS_FORMAT, .k = 3}, .block_bytes = 512};
        for (setup.shares = 1; setup.shares <= MAX_SHARES; setup.shares++)
            assert_int_equal(parse_bytes(texts[i], strlen(texts[i]), &setup).status,
                             SKERRY_ERROR_INPUT);
    }
}

TEST(bgzf_that_is_cut_anywhere_is_noticed)
{
    static const char text[] = "10 20\n30 40\n50 60\n70 80\n";
    size_t bytes = 0;
    unsigned char *wrapped = wrap_in_bgzf(text, strlen(text), 6, &bytes);
    ParseSetup setup = {.block_bytes = 512, .shares = 2};
    assert_int_equal(parse_bytes(wrapped, bytes, &setup).links, 4);
    while (--bytes > 0) {
        Parsed cut = parse_bytes(wrapped, bytes, &setup);
        bool is_after_a_block = bytes % 37 == 0;
        assert_int_equal(cut.status, is_after_a_block ? SKERRY_OK : SKERRY_ERROR_INPUT);
        assert_true(!is_after_a_block || cut.findings.warning_count == 1);
    }
    free(wrapped);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scans_read_numbers_of_every_length),
        cmocka_unit_test(scans_leave_doubtful_numbers),
        cmocka_unit_test(scans_read_kmers_and_leave_any_other_byte),
        cmocka_unit_test(long_kmers_pack_slide_and_turn_as_their_letters_do),
        cmocka_unit_test(shares_may_meet_at_any_byte),
        cmocka_unit_test(plain_names_are_read_as_the_general_parser_reads_them),
        cmocka_unit_test(empty_read_hides_no_bad_line_from_the_shares),
        cmocka_unit_test(bgzf_that_is_cut_anywhere_is_noticed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
