#include "lib/graph/power_law.h"

#include <assert.h>
#include <math.h>

/* Left free, the method fits the last two degrees of any graph with a steep law, and the few
 * degrees of a sparse mesh with a gentle one. These bounds leave it only heavy tails. */
#define MAX_EXPONENT 3.5
enum { MIN_TAIL_SPAN = 10, MAX_VERTICES_PER_TAIL_VERTEX = 100 };

#define EXPONENT_TOLERANCE 1e-7

uint64_t degree_bin_least(size_t bin)
{
    if (bin < DEGREE_EXACT_BINS)
        return bin;
    size_t steps = 1 << DEGREE_STEP_BITS;
    size_t beyond = bin - DEGREE_EXACT_BINS;
    return (steps + beyond % steps) << (beyond / steps + DEGREE_EXACT_BITS - DEGREE_STEP_BITS);
}

uint64_t degree_bin_greatest(size_t bin)
{
    return bin + 1 < DEGREE_BINS ? degree_bin_least(bin + 1) - 1 : UINT64_MAX;
}

/* Hurwitz's zeta function: the sum of x^-s over x = from, from + 1, and so on. The terms from 16 on
 * are summed by the Euler-Maclaurin formula, whose error is then below a part in 10^9. */
static double zeta(double s, double from)
{
    double sum = 0;
    double x = from;
    while (x < 16)
        sum += pow(x++, -s);
    double first = s / x;
    double third = first * (s + 1) * (s + 2) / (x * x);
    double fifth = third * (s + 3) * (s + 4) / (x * x);
    return sum + pow(x, -s) * (x / (s - 1) + 0.5 + first / 12 - third / 720 + fifth / 30240);
}

/* The log-likelihood is concave in the exponent, so a search by thirds finds its peak. */
static double likeliest_exponent(double xmin, double mean_log)
{
    double low = 1;
    double high = MAX_EXPONENT;
    while (high - low > EXPONENT_TOLERANCE) {
        double left = low + (high - low) / 3;
        double right = high - (high - low) / 3;
        if (left * mean_log + log(zeta(left, xmin)) < right * mean_log + log(zeta(right, xmin)))
            high = right;
        else
            low = left;
    }
    return high;
}

/* The data's distribution is level between two bins that have vertices, so the widest gap is at an
 * edge of one. The search ends early once the gap is `enough`. */
static double ks_statistic(const DegreeHistogram *histogram, PowerLaw law, double enough)
{
    double whole = zeta(law.exponent, (double)law.xmin);
    double tail = (double)law.tail_vertices;
    double gap = 0;
    uint64_t left = law.tail_vertices;
    for (size_t bin = degree_bin(law.xmin); left > 0 && gap < enough; bin++) {
        assert(bin < DEGREE_BINS);
        if (histogram->vertices[bin] == 0)
            continue;
        double from = zeta(law.exponent, (double)degree_bin_least(bin)) / whole;
        double beyond = zeta(law.exponent, (double)degree_bin_greatest(bin) + 1) / whole;
        gap = fmax(gap, fabs((double)left / tail - from));
        left -= histogram->vertices[bin];
        gap = fmax(gap, fabs((double)left / tail - beyond));
    }
    return gap;
}

PowerLaw power_law_fit(const DegreeHistogram *histogram)
{
    uint64_t linked = 0;
    uint64_t largest = 0;
    for (size_t bin = 1; bin < DEGREE_BINS; bin++) {
        linked += histogram->vertices[bin];
        largest = histogram->vertices[bin] ? degree_bin_least(bin) : largest;
    }
    PowerLaw best = {.ks = 1};
    PowerLaw law = {0};
    double log_sum = 0;
    for (size_t bin = degree_bin(largest); bin > 0; bin--) {
        uint64_t count = histogram->vertices[bin];
        if (count == 0)
            continue;
        law.xmin = degree_bin_least(bin);
        law.tail_vertices += count;
        log_sum += (double)count * log((double)law.xmin * (double)degree_bin_greatest(bin)) / 2;
        if (law.xmin > largest / MIN_TAIL_SPAN ||
            law.tail_vertices < divide_up(linked, MAX_VERTICES_PER_TAIL_VERTEX))
            continue;
        law.exponent = likeliest_exponent((double)law.xmin, log_sum / (double)law.tail_vertices);
        law.ks = ks_statistic(histogram, law, best.ks);
        if (law.ks < best.ks)
            best = law;
    }
    return best;
}
