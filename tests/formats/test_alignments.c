/* SAM, BAM and CRAM are the graph of their reads as FASTQ, however they are ordered, shared and
 * stopped.
 */
#include "testing.h"

#include "formats/test_files.h"
#include "parsing.h"

enum { TEMPLATES = 150, MOST_BASES = 900, MOST_RECORDS = 5 * TEMPLATES, ROOM = 1 << 20 };
enum { PAIRED = 1, REVERSE = 0x10, FIRST = 0x41, LAST = 0x81, SECONDARY = 0x100, EXTRA = 0x800 };

typedef struct {
    char name[32];
    unsigned flags;
    char bases[MOST_BASES + 1]; /* as stored */
    const char *tag;            /* of BAM: the bytes of an array */
    size_t tag_bytes;
} Record;

typedef struct {
    char data[ROOM];
    size_t bytes;
} File;

typedef struct {
    Record records[MOST_RECORDS];
    size_t count;
    File fastq;
} Sample;

static Sample sample;
static File file;

static void put(File *to, const void *data, size_t bytes)
{
    assert_true(to->bytes + bytes <= ROOM);
    memcpy(to->data + to->bytes, data, bytes);
    to->bytes += bytes;
}

static void put_text(File *to, const char *text)
{
    put(to, text, strlen(text));
}

static void put_number(File *to, int64_t value, size_t bytes)
{
    put(to, &value, bytes);
}

static void put_qualities(File *to, char quality, size_t count)
{
    for (size_t i = 0; i < count; i++)
        put(to, &quality, 1);
}

/* The FASTQ gets primary reads, on the strand that they were sequenced on. */
static void add_record(size_t number, unsigned flags, uint64_t *seed)
{
    Record *record = &sample.records[sample.count++];
    size_t length = random_below(seed, random_below(seed, 20) ? 40 : MOST_BASES);
    char read[MOST_BASES + 1] = "";
    *record = (Record){.flags = flags | (random_below(seed, 2) ? REVERSE : 0)};
    snprintf(record->name, sizeof record->name, "t%zu", number);
    for (size_t i = 0; i < length; i++) {
        size_t code = random_below(seed, 50) ? random_below(seed, 4) : 4;
        read[i] = "ACGTN"[code];
        if (record->flags & REVERSE)
            record->bases[length - 1 - i] = "TGCAN"[code];
        else
            record->bases[i] = read[i];
    }
    if (flags & (SECONDARY | EXTRA))
        return;
    char header[64];
    snprintf(header, sizeof header, "@t%zu/%d\n", number, flags == LAST ? 2 : 1);
    put_text(&sample.fastq, header);
    put_text(&sample.fastq, read);
    put_text(&sample.fastq, "\n+\n");
    put_qualities(&sample.fastq, 'I', length);
    put_text(&sample.fastq, "\n");
}

static void make_sample(uint64_t seed)
{
    static const unsigned kinds[][4] = {{FIRST, LAST},
                                        {FIRST, FIRST | EXTRA, LAST | SECONDARY, LAST},
                                        {LAST | SECONDARY, FIRST, LAST, LAST | EXTRA},
                                        {FIRST},
                                        {LAST},
                                        {SECONDARY},
                                        {PAIRED}};
    sample.count = sample.fastq.bytes = 0;
    for (size_t number = 0; number < TEMPLATES; number++) {
        const unsigned *flags = kinds[random_below(&seed, COUNT(kinds))];
        size_t first = sample.count;
        for (size_t i = 0; i < 4 && flags[i]; i++)
            add_record(number, flags[i], &seed);
        if (flags == kinds[0] && random_below(&seed, 2)) {
            Record swapped = sample.records[first];
            sample.records[first] = sample.records[first + 1];
            sample.records[first + 1] = swapped;
        }
    }
}

static void shuffle_sample(uint64_t seed)
{
    for (size_t i = sample.count; i > 1; i--) {
        size_t other = random_below(&seed, i);
        Record swapped = sample.records[i - 1];
        sample.records[i - 1] = sample.records[other];
        sample.records[other] = swapped;
    }
}

static void write_sam(const char *header)
{
    file.bytes = 0;
    put_text(&file, header);
    for (const Record *record = sample.records; record < sample.records + sample.count; record++) {
        char start[128];
        snprintf(start, sizeof start, "%.31s\t%u\tchr\t5\t0\t*\t=\t9\t0\t", record->name,
                 record->flags);
        put_text(&file, start);
        put_text(&file, *record->bases ? record->bases : "*");
        put_text(&file, "\t*\tRG:Z:a\n");
    }
}

static void put_bam_record(File *to, const Record *record)
{
    size_t length = strlen(record->bases);
    size_t name_bytes = strlen(record->name) + 1;
    const int64_t fields[][2] = {
        {(int64_t)(32 + name_bytes + (length + 1) / 2 + length + 8 + record->tag_bytes), 4},
        {0, 4},
        {5, 4},
        {(int64_t)name_bytes, 2},
        {0, 4},
        {record->flags, 2},
        {(int64_t)length, 4},
        {-1, 8},
        {0, 4}};
    for (size_t i = 0; i < COUNT(fields); i++)
        put_number(to, fields[i][0], (size_t)fields[i][1]);
    put(to, record->name, name_bytes);
    for (size_t i = 0; i < length; i += 2) {
        static const char letters[] = "=ACMGRSVTWYHKDBN";
        put_number(to,
                   (strchr(letters, record->bases[i]) - letters) * 16 +
                       (strchr(letters, record->bases[i + 1]) - letters) % 16,
                   1);
    }
    put_qualities(to, 30, length);
    put_text(to, "xxBC");
    put_number(to, (int64_t)record->tag_bytes, 4);
    put(to, record->tag ? record->tag : "", record->tag_bytes);
}

static void write_bam(const char *header)
{
    file.bytes = 0;
    put_text(&file, "BAM\1");
    put_number(&file, (int64_t)strlen(header), 4);
    put_text(&file, header);
    put_number(&file, 1, 4);
    put_number(&file, 4, 4);
    put(&file, "chr", 4);
    put_number(&file, 1000, 4);
    for (size_t i = 0; i < sample.count; i++)
        put_bam_record(&file, &sample.records[i]);
}

static ParseSetup setup_of(bool links_mates)
{
    return (ParseSetup){{.k = 7, .both_strands = true, .link_mates = links_mates},
                        .block_bytes = 1024,
                        .shares = 1};
}

static Parsed parse_packed(ParseSetup setup, size_t block_bytes, size_t cut_bytes)
{
    size_t bytes = 0;
    unsigned char *packed = wrap_in_bgzf(file.data, file.bytes, block_bytes, &bytes);
    Parsed parsed = parse_bytes(packed, bytes - cut_bytes, &setup);
    free(packed);
    return parsed;
}

static void check_every_way(bool links_mates, bool is_shared)
{
    ParseSetup setup = setup_of(links_mates);
    Parsed wanted = parse_bytes(sample.fastq.data, sample.fastq.bytes, &setup);
    assert_true(wanted.status == SKERRY_OK && wanted.links > 1000);
    for (setup.shares = 1; setup.shares <= MAX_SHARES; setup.shares++) {
        setup.resumes = setup.shares % 3 == 2;
        setup.pipe_bytes = setup.shares == 3 ? 77 : 0;
        Parsed both[] = {parse_bytes(file.data, file.bytes, &setup),
                         parse_packed(setup, 50 * setup.shares * setup.shares, 0)};
        for (size_t i = 0; i < COUNT(both); i++) {
            assert_string_equal(both[i].message, "");
            assert_int_equal(both[i].digest, wanted.digest);
            assert_int_equal(both[i].shares_used,
                             is_shared && !setup.pipe_bytes ? setup.shares : 1);
            assert_true(!setup.resumes || both[i].stops > 5);
        }
    }
}

static const char BY_NAME[] = "@HD\tVN:1.6\tSO:unsorted\tGO:query\n@SQ\tSN:chr\tLN:1000\n";
static const char BY_COORDINATE[] = "@HD\tVN:1.6\tGO:query\tSO:coordinate\n";
static const char UNSAID[] = "@SQ\tSN:chr\tLN:1000\n@CO\tSO:queryname\n";

static void (*const WRITERS[])(const char *) = {write_sam, write_bam};

/* The larger the file, the more of it lies beyond what the head has read ahead. */
static void pad_sample(void)
{
    static const char padding[600];
    for (size_t i = 0; i < sample.count; i++) {
        sample.records[i].tag = padding;
        sample.records[i].tag_bytes = sizeof padding;
    }
}

TEST(reads_are_those_of_the_fastq)
{
    for (uint64_t seed = 1; seed <= test_setting("SKERRY_TEST_ROUNDS", 4); seed++) {
        make_sample(seed);
        pad_sample();
        WRITERS[seed % 2](BY_NAME);
        check_every_way(false, true);
        check_every_way(true, true);
    }
}

TEST(mates_that_lie_apart_are_paired)
{
    for (uint64_t seed = 1; seed <= test_setting("SKERRY_TEST_ROUNDS", 4); seed++) {
        make_sample(seed);
        shuffle_sample(seed);
        WRITERS[seed % 2](seed % 4 < 2 ? BY_COORDINATE : UNSAID);
        check_every_way(false, true);
        check_every_way(true, false);
    }
}

static Parsed parse_records(const char *header, const Record *records, size_t count, bool mates)
{
    ParseSetup setup = setup_of(mates);
    memcpy(sample.records, records, count * sizeof *records);
    sample.count = count;
    write_bam(header);
    return parse_bytes(file.data, file.bytes, &setup);
}

#define READ(title, bits)                                                                          \
    {                                                                                              \
        title, bits, .bases = "ACGTACGG"                                                           \
    }

TEST(only_flags_make_mates)
{
    static const struct {
        Record records[3];
        uint64_t links; /* one in each read, and one for each pair */
        const char *message;
    } cases[] = {
        {{READ("a b", FIRST), READ("c", 0), READ("a b", LAST)}, 4, ""},
        {{READ("SRR1.1.1", 0), READ("SRR1.1.2", 0), READ("c", 0)}, 3, ""},
        {{READ("a", FIRST), READ("a", 0), READ("b", LAST)}, 3, ""},
        {{READ("a", FIRST), READ("a", FIRST), READ("a", LAST)}, 3, ""},
        {{READ("*", 0), READ("*", 0), READ("*", 0)}, 3, ""},
        {{READ("*", FIRST), READ("*", LAST), READ("c", 0)}, 0, "has no name"},
        {{READ("a", FIRST), READ("b", 0), READ("a", FIRST)}, 0, "two reads are mate 1 of \"a\""},
        {{READ("a\nb", 0), READ("b", 0), READ("c", 0)}, 0, "is no name for a read"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        Parsed parsed = parse_records(BY_COORDINATE, cases[i].records, 3, true);
        assert_contains(parsed.message, cases[i].message);
        assert_int_equal(parsed.links, cases[i].links);
    }
    assert_contains(parse_records(BY_NAME, cases[0].records, 3, true).message,
                    "not next to its mate");
}

TEST(record_within_a_record_is_never_read)
{
    static File inner;
    static const Record decoy = READ("decoy", 0);
    for (size_t i = 0; i < 10; i++)
        put_bam_record(&inner, &decoy);
    make_sample(1);
    for (size_t i = 0; i < sample.count; i++) {
        sample.records[i].tag = inner.data;
        sample.records[i].tag_bytes = inner.bytes;
    }
    write_bam(BY_NAME);
    ParseSetup setup = setup_of(false);
    Parsed wanted = parse_bytes(sample.fastq.data, sample.fastq.bytes, &setup);
    setup.resumes = true;
    assert_int_equal(parse_packed(setup, 3000, 0).digest, wanted.digest);
    setup.shares = MAX_SHARES;
    assert_true(parse_packed(setup, 3000, 0).needs_one_rank);
}

TEST(damage_gets_its_cause)
{
    enum { MARKER_BYTES = 28 };
    make_sample(1);
    pad_sample();
    for (size_t shares = 1; shares <= 4; shares += 3) {
        ParseSetup setup = setup_of(false);
        setup.shares = shares;
        write_bam(BY_NAME);
        assert_contains(parse_packed(setup, 999, MARKER_BYTES).message, "marker that ends BGZF");
        assert_contains(parse_packed(setup, 999, 2 * MARKER_BYTES).message, "cut short");
        assert_contains(parse_bytes(file.data, file.bytes - 1, &setup).message, "within a record");
        assert_contains(parse_bytes(file.data, 30, &setup).message, "within its header");
        put(&file, "BAM\1@HD\tVN:1.6\tSO:unsorted\tGO:query\n", 36);
        assert_contains(parse_bytes(file.data, file.bytes, &setup).message, "samtools cat");

        static const char *const endings[][2] = {
            {"x\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tII", "\"x\" ends too soon"},
            {"x\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tII\n", "\"x\" is not valid SAM"},
            {"@HD\tVN:1.6\n", "stands among the records"}};
        for (size_t i = 0; i < COUNT(endings); i++) {
            write_sam(BY_NAME);
            put_text(&file, endings[i][0]);
            assert_contains(parse_bytes(file.data, file.bytes, &setup).message, endings[i][1]);
        }
        write_sam("");
        assert_contains(parse_bytes(file.data, file.bytes, &setup).message, "samtools view -h");
    }
}

/* The sample is the SAM beside it, from samtools view -C with no_ref and two records a slice. */
TEST(cram_is_shared_and_resumed_by_containers)
{
    ParseSetup setup = setup_of(true);
    file.bytes = read_test_file("seeds/bam/reads.sam", file.data, ROOM);
    Parsed wanted = parse_bytes(file.data, file.bytes, &setup);
    assert_true(wanted.status == SKERRY_OK && wanted.links > 500);
    file.bytes = read_test_file("seeds/bam/containers.cram", file.data, ROOM);
    setup.block_bytes = 512;
    for (setup.shares = 1; setup.shares <= MAX_SHARES; setup.shares++) {
        setup.resumes = setup.shares % 2;
        Parsed found = parse_bytes(file.data, file.bytes, &setup);
        assert_int_equal(found.digest, wanted.digest);
        assert_int_equal(found.shares_used, setup.shares);
        assert_true(!setup.resumes || found.stops > 2);
        assert_contains(parse_bytes(file.data, file.bytes - 38, &setup).message, "ends CRAM");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(reads_are_those_of_the_fastq),
                                       cmocka_unit_test(mates_that_lie_apart_are_paired),
                                       cmocka_unit_test(only_flags_make_mates),
                                       cmocka_unit_test(record_within_a_record_is_never_read),
                                       cmocka_unit_test(damage_gets_its_cause),
                                       cmocka_unit_test(cram_is_shared_and_resumed_by_containers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
