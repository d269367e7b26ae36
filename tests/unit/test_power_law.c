/* The histogram of degrees and its fit, at sizes that no test graph can have. */
#include <math.h>

#include "lib/graph/power_law.h"
#include "testing.h"

TEST(bins_cover_every_degree_once)
{
    assert_int_equal(degree_bin_least(0), 0);
    for (size_t bin = 0; bin < DEGREE_BINS; bin++) {
        uint64_t least = degree_bin_least(bin);
        uint64_t greatest = degree_bin_greatest(bin);
        assert_int_equal(degree_bin(least), bin);
        assert_int_equal(degree_bin(greatest), bin);
        assert_true(greatest - least <= least / 64);
    }
    assert_int_equal(degree_bin(UINT64_MAX), DEGREE_BINS - 1);
}

TEST(a_tail_that_lies_wholly_in_wide_bins_is_fitted)
{
    DegreeHistogram histogram = {{0}};
    histogram.vertices[3] = UINT64_C(1) << 50;
    for (size_t bin = degree_bin(4096); bin < DEGREE_BINS; bin++) {
        double from = (double)degree_bin_least(bin) / 4096;
        double beyond = ((double)degree_bin_greatest(bin) + 1) / 4096;
        histogram.vertices[bin] = (uint64_t)(0x1p48 * (pow(from, -1.3) - pow(beyond, -1.3)));
    }
    PowerLaw fit = power_law_fit(&histogram);
    assert_true(fit.xmin >= 4096 && fabs(fit.exponent - 2.3) < 1e-3 && fit.ks < 1e-3);
}

/* A vertex picks up to three others, and is picked by a Poisson number with a mean of 1.5. */
TEST(no_ad3_graph_is_scale_free)
{
    for (int digits = 2; digits <= 15; digits++) {
        DegreeHistogram histogram = {{0}};
        double vertices = pow(10, digits) * exp(-1.5) / 4;
        for (size_t picked = 0; vertices >= 0.5; picked++) {
            for (size_t picks = 0; picks <= 3; picks++)
                histogram.vertices[picked + picks] += (uint64_t)llround(vertices);
            vertices *= 1.5 / (double)(picked + 1);
        }
        assert_false(power_law_holds(power_law_fit(&histogram), POWER_LAW_KS_THRESHOLD));
    }
}

TEST(a_few_hubs_do_not_make_a_de_bruijn_graph_scale_free)
{
    DegreeHistogram histogram = {{0, 20000, 960000, 18000, 2000}};
    assert_int_equal(power_law_fit(&histogram).xmin, 0);
    for (uint64_t i = 1; i <= 1000; i++)
        degree_histogram_add(&histogram, 10000 / i);
    assert_false(power_law_holds(power_law_fit(&histogram), POWER_LAW_KS_THRESHOLD));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bins_cover_every_degree_once),
        cmocka_unit_test(a_tail_that_lies_wholly_in_wide_bins_is_fitted),
        cmocka_unit_test(no_ad3_graph_is_scale_free),
        cmocka_unit_test(a_few_hubs_do_not_make_a_de_bruijn_graph_scale_free)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
