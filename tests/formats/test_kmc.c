/* KMC's database is read alike however it is shared and stopped, and no damage to it goes unseen
 * in one way and not in another. test_kmc.py compares it with KMC's own dumps. */
#include "formats/test_files.h"
#include "parsing.h"

enum { ROOM = 1 << 20 };

static unsigned char database[ROOM];
static char dump[ROOM];

static const char *const SAMPLES[] = {"seeds/kmc/sorted", "seeds/kmc/in-bins"};

static ParseSetup setup_of(size_t shares, bool resumes)
{
    return (ParseSetup){{.min_count = 2}, .block_bytes = 512, .shares = shares, .resumes = resumes};
}

TEST(database_is_its_dump)
{
    ParseSetup setup = setup_of(1, false);
    Parsed wanted = parse_bytes(dump, read_test_file("seeds/kmc/dump.txt", dump, ROOM), &setup);
    assert_true(wanted.links > 20);
    for (size_t i = 0; i < COUNT(SAMPLES) * MAX_SHARES; i++) {
        size_t bytes = read_test_file(SAMPLES[i / MAX_SHARES], database, ROOM);
        setup = setup_of(1 + i % MAX_SHARES, i % 2 == 0);
        Parsed found = parse_kmc_bytes(database, bytes, &setup);
        assert_string_equal(found.message, "");
        assert_int_equal(found.digest, wanted.digest);
        assert_int_equal(found.findings.rows, wanted.findings.rows);
        assert_true(!setup.resumes || found.stops > 2);
    }
}

TEST(damage_is_judged_alike_in_shares)
{
    uint64_t seed = test_setting("SKERRY_TEST_SEED", 1);
    size_t refused = 0;
    for (uint64_t round = 0; round < test_setting("SKERRY_TEST_ROUNDS", 400); round++) {
        size_t bytes = read_test_file(SAMPLES[round % COUNT(SAMPLES)], database, ROOM);
        database[random_below(&seed, bytes)] ^= (unsigned char)(1 << random_below(&seed, 8));
        ParseSetup setups[] = {setup_of(1, false), setup_of(2 + round % 7, round % 3 == 0)};
        Parsed whole = parse_kmc_bytes(database, bytes, &setups[0]);
        Parsed shared = parse_kmc_bytes(database, bytes, &setups[1]);
        assert_int_equal(whole.status, shared.status);
        assert_true(whole.status != SKERRY_OK || whole.digest == shared.digest);
        refused += whole.status != SKERRY_OK;
    }
    assert_true(refused > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(database_is_its_dump),
                                       cmocka_unit_test(damage_is_judged_alike_in_shares)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
